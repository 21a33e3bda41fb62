"""Of the CMSIS-DSP kernels that a file sets up, the one that is meant."""

from dataclasses import replace

from fxverify.ground.errors import InputError
from fxverify.model.realize.targets import CMSIS, TARGETS
from fxverify.sources.readers.c.cmsis_calls import Use
from fxverify.sources.readers.c.types import integer_bits
from fxverify.sources.readers.selection import name_and_offset
from fxverify.sources.readers.undecided import Undecided
from fxverify.sources.readers.variables import Variable

# The width of each CMSIS-DSP target's coefficients; None for floating point.
TARGET_BITS = {
    name: each.arithmetic.bits if each.arithmetic.is_fixed else None
    for name, each in TARGETS.items()
    if each.library is CMSIS
}


def fits(table: Variable, target: str | None) -> bool:
    return target is not None and integer_bits(table.c_type) == TARGET_BITS[target]


def chosen_use(uses: list[Use], array: str | None, target: str | None) -> Use | None:
    """With `array`, the use of that array. Its offset then comes from `array`, if that gives one."""
    known = [use for use in uses if use.table]
    if array:
        known = _of_array(known, array)
    elif known:
        known = [use for use in known if use.is_biquad] or known
        known = [use for use in known if use.table and fits(use.table, target)] or known
    elif len({use.setup for use in uses}) == 1:  # set up through a function's parameter, say
        return _merged(uses, target)
    starts = {f"{use.table.path}+{use.offset}".removesuffix("+0"): use for use in known if use.table}
    if unknown := next((use for use in known if use.offset is None and use.table), None):
        assert unknown.table
        raise InputError(
            f"line {unknown.line}: which coefficients '{unknown.pointer}' points to is decided at run time. "
            f"Give the element that they start at, as in --array {unknown.table.path}+0."
        )
    if len(starts) > 1:
        lines = ", ".join(f"'{name}' on line {use.line}" for name, use in [*starts.items()][:6])
        paths = [use.table.path for use in starts.values() if use.table]
        names = [f"{name}+0" if paths.count(name) > 1 else name for name in starts]
        raise Undecided(
            f"The file sets up several filters: {lines}. Choose one:", [{"array": name} for name in names]
        )
    return _merged(known, target) if known else None


def _of_array(uses: list[Use], array: str) -> list[Use]:
    items = array.split(",")
    found = []
    for use in uses:
        assert use.table
        for name, offset in (name_and_offset(use.table, item) for item in items):
            if name.lower() in ("", use.table.path.lower(), use.table.name.lower()):
                found.append((use, offset))
    if len(items) > 1:
        return [replace(use, table=found[0][0].table, offset=0, count=None) for use, _ in found]
    exact = [use for use, offset in found if offset in (None, use.offset)]
    return exact or [replace(use, offset=offset) for use, offset in found]


def _merged(uses: list[Use], target: str | None) -> Use:
    """One use, in which whatever these disagree on is unsettled."""
    first = uses[0]
    targets = sorted({use.target for use in uses if use.target})
    if len(targets) > 1 and not target:
        raise InputError(
            f"line {first.line}: '{first.pointer}' is used with {' and '.join(targets)}. Choose with "
            "--target."
        )
    counts, shifts = {use.count for use in uses}, {use.post_shift for use in uses}
    return replace(
        next((use for use in uses if use.variant), first),
        count=-1 if len(counts - {None}) > 1 else max(counts, key=bool),
        post_shift=shifts.pop() if len(shifts) == 1 else None,
    )
