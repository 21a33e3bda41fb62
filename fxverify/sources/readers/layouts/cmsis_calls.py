"""What C source says about a CMSIS-DSP coefficient array: its stages, its postShift and its kernel."""

import re
from dataclasses import dataclass

from fxverify.sources.readers.containers.c_source import CSource

_INIT = re.compile(r"\barm_biquad_cas(?:cade)?_(\w*?)_init_(q15|q31|f32|f64)\s*\(([^;{}]{0,600})\)\s*;")
_INSTANCE = re.compile(
    r"\barm_biquad_cas\w*?_(df\w*?)_inst?(?:ance)?_(q15|q31|f32|f64)\s+\w+\s*=\s*\{([^;{}]{0,600})\}"
)


@dataclass(frozen=True)
class Use:
    """An init call or an instance's initializer. The fields are C expressions, as written."""

    array: str
    stages: str
    post_shift: str | None
    target: str | None
    line: int


def find_uses(source: CSource) -> list[Use]:
    uses = []
    # An init call lists instance, stages, coefficients, state, postShift; an instance has state first.
    for pattern, fields in (
        (_INIT, ("", "numStages", "pCoeffs", "pState", "postShift")),
        (_INSTANCE, ("numStages", "pState", "pCoeffs", "postShift")),
    ):
        for found in pattern.finditer(source.code):
            arguments = {}
            for field, argument in zip(fields, found[3].split(","), strict=False):
                designated = re.fullmatch(r"\s*\.(\w+)\s*=(.*)", argument, re.DOTALL)
                arguments[designated[1] if designated else field] = designated[2] if designated else argument
            names = re.findall(r"[A-Za-z_]\w*", arguments.get("pCoeffs", "").partition("[")[0])
            if names:
                target = _target(found[1], found[2], source.code)
                line = source.line_at(found.start())
                uses.append(
                    Use(names[-1], arguments.get("numStages", ""), arguments.get("postShift"), target, line)
                )
    return uses


def kernel_target(word: str, code: str) -> str:
    """The target for "q15" or "q31" coefficients: the fast and the plain kernels share an init call."""
    if word == "q31" and "df1_32x64" in code and not re.search(r"df1_(fast_|init_)?q31", code):
        return "cmsis-32x64-q31"
    return f"cmsis-fast-{word}" if re.search(rf"df1_fast_{word}\s*\(", code) else f"cmsis-{word}"


def _target(form: str, word: str, code: str) -> str | None:
    if "32x64" in form:
        return "cmsis-32x64-q31"
    if word in ("q15", "q31"):
        return kernel_target(word, code)
    return None if word == "f64" else "cmsis-df2t-f32" if "df2T" in form else "cmsis-f32"
