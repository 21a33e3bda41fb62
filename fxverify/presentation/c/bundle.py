"""Every file of an export."""

from collections.abc import Sequence

from fxverify.jobs.export import Vector
from fxverify.presentation.c.c_files import c_files
from fxverify.presentation.c.c_text import block_comment, prefix_from
from fxverify.presentation.c.cmsis import cmsis_header
from fxverify.presentation.c.coefficient_files import coefficient_files
from fxverify.presentation.c.description import describe
from fxverify.presentation.c.shapes import shapes_of
from fxverify.sources.case import Case


def export_files(
    case: Case,
    vectors: Sequence[Vector],
    *,
    name: str,
    verdicts: Sequence[str],
    failures: Sequence[str],
) -> dict[str, str]:
    """Each file's text by its name. The same arguments always give the same text.

    `name` is made into a C identifier. `verdicts` and `failures` (the unmet requirements) are lines for
    the header's comment.
    """
    realization = case.realize()
    name = prefix_from(name)
    shapes = shapes_of(realization, case.cascade.sections)
    comment = block_comment(describe(case, realization, shapes, verdicts, failures))
    files = c_files(name, realization, shapes, comment, vectors)
    if case.target:
        files[f"{name}_cmsis.h"] = cmsis_header(name, case.target.name, realization, failures)
    return files | coefficient_files(name, case, realization)
