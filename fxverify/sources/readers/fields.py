"""`--fields`: what each stored number of a section is."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fxverify.ground.errors import InputError
from fxverify.sources.readers.numbers import UNSIGNED

SKIPPED = "_"
COEFFICIENTS = ("b0", "b1", "b2", "a0", "a1", "a2")
_FIELD = re.compile(
    rf"(?P<sign>[-+]?)(?:(?P<before>{UNSIGNED})\*)?(?P<name>[ab][012]|gain|shift)"
    rf"(?:(?P<operator>[*/])(?P<after>{UNSIGNED}))?"
)


class Field(NamedTuple):
    """The stored number is `scale` times the coefficient, which has SciPy's sign."""

    name: str
    scale: float = 1.0


def parse_fields(text: str) -> tuple[Field, ...]:
    fields = tuple(map(_field, re.split(r"\s*,\s*|\s+", text.strip().lower().replace("\u2212", "-"))))
    names = [field.name for field in fields if field.name != SKIPPED]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"--fields names {twice[0]} twice. List one section's numbers; they repeat for each."
        )
    if not any(name[0] == "b" for name in names):
        raise InputError("--fields names no numerator. Include b0, as in b0,b1,b2,-a1,-a2.")
    return fields


def _field(text: str) -> Field:
    if text in (SKIPPED, "0"):
        return Field(SKIPPED)
    found = _FIELD.fullmatch(text)
    factors = [float(found[key] or 1) for key in ("before", "after")] if found else []
    if not found or not all(1e-30 < factor < 1e30 for factor in factors):
        raise InputError(
            f"{text!r} in --fields is not understood. Each is one of b0, b1, b2, a0, a1, a2, gain and shift, "
            "perhaps as in -a1/2, or _ for a number to skip."
        )
    scale = factors[0] / factors[1] if found["operator"] == "/" else factors[0] * factors[1]
    return Field(found["name"], -scale if found["sign"] == "-" else scale)


def named(fields: Sequence[Field], stored: Sequence[float]) -> dict[str, float]:
    """One section's coefficients, from its stored numbers."""
    pairs = zip(fields, stored, strict=True)
    return {name: value if scale == 1 else value / scale + 0.0 for (name, scale), value in pairs}


def laid_out(fields: Sequence[Field], coefficients: Mapping[str, float]) -> list[float]:
    """One section's stored numbers. A skipped one is zero."""
    return [0.0 if name == SKIPPED else coefficients[name] * scale + 0.0 for name, scale in fields]
