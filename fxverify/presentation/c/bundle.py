"""Every file of an export."""

from collections.abc import Sequence

from fxverify.firmware.c_text import block_comment, prefix_from
from fxverify.firmware.program import Program
from fxverify.firmware.source import printed
from fxverify.jobs.export import Vector
from fxverify.jobs.export_fields import FieldsTable
from fxverify.judgement.measured import Measures
from fxverify.presentation.c.coefficient_files import coefficient_files
from fxverify.presentation.c.description import describe
from fxverify.presentation.c.fields_header import fields_header
from fxverify.presentation.c.library import library_header
from fxverify.presentation.c.selftest import self_test
from fxverify.sources.case import Case


def export_files(
    case: Case,
    program: Program,
    vectors: Sequence[Vector],
    *,
    name: str,
    verdicts: Sequence[str],
    failures: Sequence[str],
    measured: Measures | None = None,
    table: FieldsTable | None = None,
) -> dict[str, str]:
    """Each file's text by its name. The same arguments always give the same text.

    `name` is made into a C identifier. `verdicts` and `failures` (the unmet requirements) are lines for
    the header's comment, which also states the conditions of what was `measured`.
    """
    realization, name = program.realization, prefix_from(name)
    comment = block_comment(describe(case, program, verdicts, failures, measured))
    header, source = printed(program, name, comment)
    files = {f"{name}.h": header, f"{name}.c": source}
    files[f"{name}_selftest.c"] = self_test(name, realization, vectors)
    if case.target:
        files[f"{name}_{case.target.library.key}.h"] = library_header(
            name, case.target, realization, failures, measured
        )
    if table:
        files[f"{name}_fields.h"] = fields_header(name, table, realization.arithmetic.format, failures)
    return files | coefficient_files(name, case, realization)
