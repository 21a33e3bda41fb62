"""What `choose` may try: the structures, the formats, and the options that an engineer would vary."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from fxverify.ground.errors import InputError, UnrealizableError
from fxverify.model.arithmetic import MAX_BITS, MIN_BITS, OPTIONS, Arithmetic, parse_format
from fxverify.model.filter import Filter, origin
from fxverify.model.realize.build import diagrams
from fxverify.model.structures.catalog import FORMS, SPECIAL_FORMS
from fxverify.options.declaration import picked
from fxverify.sources.case import GIVEN, Case, make_case
from fxverify.sources.designs.cascade import arrangements

ALL_WIDTHS = tuple(f"fixed{bits}" for bits in range(MIN_BITS, MAX_BITS + 1))
STANDARD = ("fixed16", "fixed24", "fixed32", "float32")
_WORTH_A_HELPER = 12  # structures times sections


@dataclass(frozen=True)
class Family:
    """One structure or one target, with its variants from plainest to most elaborate."""

    name: str
    variants: tuple[Case, ...]
    formats: tuple[str, ...]

    def at(self, format: str) -> list[Case]:
        cases = [resized(variant, format) for variant in self.variants]
        return cases if format.startswith("fixed") else list(dict.fromkeys(cases))

    def below(self, bits: float) -> "Family":
        return replace(self, formats=tuple(f for f in self.formats if Arithmetic(f).bits < bits))

    def leading(self) -> "Family":
        """The variants that usually win: every option on, with the sections as given or next best."""
        best: dict[str, Case] = {}
        for variant in self.variants:
            if variant.arithmetic.scaling in ("none", "l1") or variant.arrangement not in best:
                best[variant.arrangement] = variant
        return replace(self, variants=tuple(best.values())[:2])

    def retuned(self, filter: Filter) -> "Family":
        return replace(self, variants=tuple(replace(variant, filter=filter) for variant in self.variants))


def resized(case: Case, format: str, coefficient_bits: int | None = None) -> Case:
    """As `Case.changed`, for the thousands of cases of a search. Families share the arithmetic."""
    return replace(case, arithmetic=_resized(case.arithmetic, format, coefficient_bits))


@lru_cache(maxsize=2048)
def _resized(arithmetic: Arithmetic, format: str, coefficient_bits: int | None) -> Arithmetic:
    return arithmetic.changed(format=format, coefficient_bits=coefficient_bits or arithmetic.coefficient_bits)


def families(filter: Filter, options: Mapping[str, Any], overflow_matters: bool) -> list[Family]:
    """Scaling, arrangement and the numerator's point are searched, unless they are stated."""
    arithmetic = picked(options, (name for name in OPTIONS if name != "format"))
    orders = listed(options.get("arrangement")) or list(arrangements(filter))
    if targets := listed(options.get("target")):
        if options.get("widths") is not None:
            raise InputError("A target has its own word length. Drop --widths, or drop --target.")
        stated = arithmetic | picked(options, ("form", "format", "post_shift"))
        by_target = [[make_case(filter, target=t, arrangement=a, **stated) for a in orders] for t in targets]
        return [
            Family(str(name).lower(), tuple(cases), (cases[0].arithmetic.format,))
            for name, cases in zip(targets, by_target, strict=True)
        ]

    # linf and l2 never prove overflow absent at a finer binary point than l1 does.
    scalings = listed(arithmetic.pop("scaling", None)) or [
        "none",
        "l1",
        *(() if overflow_matters else ("linf", "l2")),
    ]
    separate = arithmetic.pop("separate_numerator", None)
    found = []
    for form in listed(options.get("form")) or list(FORMS):
        plain = make_case(filter, form, format="fixed16", post_shift=options.get("post_shift"), **arithmetic)
        if form in SPECIAL_FORMS and options.get("form") is None and not _groups(plain):
            continue
        if origin(filter).stored and "coefficient_bits" not in arithmetic:
            plain = plain.changed(coefficient_bits=None)
        points = [False, True][: 1 + ("numerator" in _groups(plain))] if separate is None else [separate]
        variants = [
            replace(plain.changed(scaling=scaling, separate_numerator=own), arrangement=order)
            for order, own, scaling in itertools.product(orders, points, scalings)
        ]
        found.append(Family(plain.form.name, tuple(sorted(variants, key=elaborateness)), formats(options)))
    return found


def elaborateness(case: Case) -> int:
    return (
        (case.arrangement != GIVEN) + case.arithmetic.separate_numerator + (case.arithmetic.scaling != "none")
    )


def _groups(case: Case) -> tuple[str, ...]:
    """Of the first section's coefficients. Empty if the structure cannot hold the filter."""
    try:
        return diagrams(case.filter, case.form)[0].graph.groups
    except UnrealizableError:
        return ()


def formats(options: Mapping[str, Any]) -> tuple[str, ...]:
    """Narrowest first, and fixed point before a float of the same width."""
    chosen = [parse_format(format) for format in listed(options.get("format"))]
    for entry in listed(options.get("widths")):
        span = re.fullmatch(r"(\d{1,6})(?:[-:](\d{1,6}))?", str(entry).strip(), re.ASCII)
        if not span or int(span[1]) > int(span[2] or span[1]):
            raise InputError(f"Cannot read the widths '{entry}'. Write them as 16,24,32 or 8-32.")
        chosen += [parse_format(f"fixed{bits}") for bits in range(int(span[1]), int(span[2] or span[1]) + 1)]
    return tuple(sorted(set(chosen), key=lambda format: (Arithmetic(format).bits, format))) or ALL_WIDTHS


def listed(value: Any) -> list[Any]:
    """One value, several, or several with commas between."""
    if value is None:
        return []
    several = isinstance(value, Iterable) and not isinstance(value, str) and not hasattr(value, "n_word")
    entries = [
        part
        for entry in (value if several else [value])
        for part in ([piece.strip() for piece in entry.split(",")] if isinstance(entry, str) else [entry])
    ]
    return entries if any(hasattr(entry, "n_word") for entry in entries) else list(dict.fromkeys(entries))


def helpers_for(space: Sequence[Family]) -> int | None:
    """The count of workers. A small search is over before a second process could start."""
    sections = len(space[0].variants[0].filter.sections)
    return None if len(space) * sections >= _WORTH_A_HELPER else 1
