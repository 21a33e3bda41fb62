"""What `choose --cpu` may try: words that make sums fit 32 or 64 bits, floats, and the CMSIS kernels."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.jobs.choosing.space import ALL_WIDTHS, Family, families, formats
from fxverify.model.filter import Filter
from fxverify.model.realize.targets import CMSIS, TARGETS
from fxverify.sources.case import Case

MACHINE_FORMATS = (*(f"fixed{bits}" for bits in (16, 18, 20, 22, 24, 28, 30, 32)), "float32")
LAST_RESORTS = ("fixed40", "fixed48", "fixed64", "float64")
# These words are there only for sums of 32 bits. In a longer sum, 24 bits cost the same.
_ONLY_IN_SHORT_SUMS = (18, 20, 22)
# Signal and coefficient bits together, for a sum of 32: where it may wrap on the way, and with guard bits.
_SHORT_PRODUCTS = (34, 32, 30)
_FEWEST_COEFFICIENT_BITS = 8
# Each may save instructions. The last three let an overload wrap.
_ECONOMIES = (
    ("rounding", "floor"),
    ("round_products", True),
    ("overflow", "wrap"),
    ("accumulator_bits", 64),
    ("accumulator_bits", 32),
)


def processor_families(filter: Filter, options: Mapping[str, Any], overflow_matters: bool) -> list[Family]:
    """The structures, and each CMSIS kernel that the stated options allow."""
    is_open = options.get("target") is None and options.get("form") is None
    if is_open and all(section.is_fir for section in filter.sections):
        # Without poles the other structures are one of these two, or add steps to it.
        return families(filter, {**options, "form": ("df1", "tdf2")}, overflow_matters)
    found = families(filter, options, overflow_matters)
    if is_open:
        any_format = {name: value for name, value in options.items() if name not in ("format", "widths")}
        # The other libraries belong to one product or chip, so only --target brings them in.
        for target in (each for each in TARGETS.values() if each.library is CMSIS):
            if formats(options) == ALL_WIDTHS or target.arithmetic.format in formats(options):
                with contextlib.suppress(InputError):
                    kernel = families(filter, any_format | {"target": target.name}, overflow_matters)
                    kernel[0].variants[0].coefficients()
                    found += kernel
    return found


def datapaths(family: Family, *, last_resort: bool) -> list[Case]:
    """The family's most accurate variants, with each pair of signal and coefficient widths."""
    is_stated = family.formats != ALL_WIDTHS
    tried = family.formats if is_stated else LAST_RESORTS if last_resort else MACHINE_FORMATS
    variants = family.variants if last_resort or family.variants[0].target else family.leading().variants
    cases = (variant.changed(format=format) for format in tried for variant in variants)
    return list(dict.fromkeys(pair for case in cases for pair in _with_coefficients(case, is_stated)))


def _with_coefficients(case: Case, is_stated: bool) -> list[Case]:
    arithmetic, bits = case.arithmetic, case.arithmetic.bits
    is_settled = arithmetic.coefficient_bits or arithmetic.coefficient_frac_bits is not None
    if case.target or not arithmetic.is_fixed or is_settled or bits > 32:
        return [case]
    widths = [n for total in _SHORT_PRODUCTS if _FEWEST_COEFFICIENT_BITS <= (n := total - bits) <= bits]
    if is_stated or bits not in _ONLY_IN_SHORT_SUMS:
        widths += [bits, 16, 32]
    return [case.changed(coefficient_bits=None if width == bits else width) for width in widths]


def neighbours(case: Case, family: Family, options: Mapping[str, Any]) -> Iterator[Case]:
    """The case with one choice changed, of those that the user left open."""
    for order in dict.fromkeys(variant.arrangement for variant in family.variants):
        yield replace(case, arrangement=order)
    if case.target:
        return
    for name in ("scaling", "separate_numerator"):
        for value in dict.fromkeys(getattr(variant.arithmetic, name) for variant in family.variants):
            yield case.changed(**{name: value})
    for name, value in (*_ECONOMIES, ("fma", True)):
        if options.get(name) is None:
            yield case.changed(**{name: value})


def wraps_unasked(case: Case, options: Mapping[str, Any]) -> bool:
    """Whether the search, and not the user or a kernel, gave up saturation."""
    arithmetic = case.arithmetic
    wraps = {"overflow": arithmetic.overflow == "wrap", "accumulator_bits": arithmetic.accumulator_bits}
    return not case.target and any(does and options.get(name) is None for name, does in wraps.items())
