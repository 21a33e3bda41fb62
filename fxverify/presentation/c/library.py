"""A header for firmware that calls a target's library: the array in its layout, and the calls."""

from collections.abc import Sequence

from fxverify.firmware.c_text import block_comment, float_literal
from fxverify.firmware.rendering import render
from fxverify.judgement.measured import Measures
from fxverify.model.realization import Realization, Stage
from fxverify.model.realize.targets import CMSIS, Target
from fxverify.model.structures.libraries import SOF_GAIN_FRAC_BITS
from fxverify.presentation.c.cmsis import cmsis_kernel
from fxverify.presentation.c.conditions import overflow_condition
from fxverify.presentation.c.description import LIBRARY_SIGNATURE, failure_banner

_UNFUSED = "They assume that the library is built with -ffp-contract=off and without -ffast-math."


def library_header(
    name: str, target: Target, realization: Realization, failures: Sequence[str], measured: Measures | None
) -> str:
    library, arithmetic = target.library, realization.arithmetic
    lines = [
        f"The filter for {library.title}'s {target.function}(), {LIBRARY_SIGNATURE}",
        f"{name}.h has its equations and verdicts. {library.covered}".rstrip(),
    ]
    if measured:
        whose_words = f" of {name}.c" if arithmetic.input_port else ""
        lines.append(overflow_condition(realization, measured, whose_words))
    if arithmetic.input_port or arithmetic.output_port:
        lines.append(
            f"The kernel takes and gives {arithmetic.format}. Only {name}.c converts from --input-format and "
            "to --output-format, which the verdicts include."
        )
    if not arithmetic.is_fixed:
        lines.append(f"They assume {library.fused_by}." if arithmetic.fma else _UNFUSED)
    fields, prefix = library.fields.split(","), f"{name}_{library.key}"
    rows = [_row(stage, fields) for stage in realization.stages]
    return render(
        f"{library.key}.h",
        "fxverify.presentation.c",
        name=name,
        prefix=prefix,
        macro=prefix.upper(),
        comment=block_comment([*failure_banner(failures), *lines]),
        target=target,
        fused=arithmetic.fma,
        **cmsis_kernel(target, realization, fields, rows)
        if library is CMSIS
        else {"fields": ", ".join(fields), "rows": rows},
    )


def _row(stage: Stage, fields: Sequence[str]) -> list[str]:
    numbers = [word.integer for word in stage.words] or stage.values
    stored = {"gain": 1 << SOF_GAIN_FRAC_BITS, "shift": 0.0}
    for name, number in zip(stage.graph.coefficients, numbers, strict=True):
        stored[name.replace("minus_", "-")] = number
        if name.startswith("minus_"):
            stored[name.removeprefix("minus_")] = 0 - number
    if "gain" in stage.graph.coefficients:
        stored["shift"] = stage.words[-1].frac_bits - SOF_GAIN_FRAC_BITS
    return [
        str(int(stored[each])) if stage.words else float_literal(stored[each], "float32") for each in fields
    ]
