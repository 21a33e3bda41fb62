"""`choose` for a specification: first the integers, and then the signals as for any filter."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fxverify.ground.errors import UnrealizableError
from fxverify.jobs.choosing.choice import Choice, Integers
from fxverify.jobs.choosing.integers.search import fewest_coefficient_bits
from fxverify.jobs.choosing.space import formats, listed
from fxverify.model.arithmetic import MIN_BITS, Arithmetic
from fxverify.model.filter import Filter, whole_mask, with_origin
from fxverify.model.linear.spectrum import exact_transfers, peak_gain
from fxverify.model.realize.build import diagrams
from fxverify.model.realize.coefficients import finest_point
from fxverify.model.structures.catalog import FORMS, resolve_form
from fxverify.options.mask import Bound
from fxverify.sources.case import GIVEN
from fxverify.sources.designs.masks.grid import OVERSHOOT_DB, crowded_points, highest_db, on_grid
from fxverify.sources.designs.specification import mask_design
from fxverify.sources.designs.text import exact_design, parse_design

_NOISE_LIMITS = ("min_sinad", "min_snr", "max_error")
_SIGNAL_FORMATS = ("format", "widths", "output_format")
Choose = Callable[[Filter, Mapping[str, Any]], Choice]


def choose_specified(spec: Filter, options: Mapping[str, Any], choose: Choose) -> Choice:
    """`choose` is the search for a filter whose coefficients are given."""
    design, options = mask_design(spec), {**options, "mask": whole_mask(spec, options.get("mask"))}
    spec = with_origin(spec, mask=())
    forms = [form for form in listed(options.get("form")) or FORMS if _stores_as_given(spec, form)]
    if obstacle := _obstacle(options, forms):
        note = f"The integers were not searched, because {obstacle}. The floating-point design is rounded."
        return choose(replace(spec, notes=(*spec.notes, note)), options)
    stated = Arithmetic("fixed16", coefficient_bits=options.get("coefficient_bits")).coefficient_bits
    found = fewest_coefficient_bits(design, enough=stated or MIN_BITS) if design.meets else None
    if found is None:
        # Wider words cannot mend the design, so one case is enough to show the miss.
        only = {"form": forms[:1], "format": formats(options)[-1], "widths": None, "arrangement": GIVEN}
        return choose(spec, {**options, **only})
    bits = stated or found.bits
    notes = (*spec.notes, *_warnings(found, highest_db(design.bounds)))
    if found.bits > bits:
        notes += (f"Warning: No integers of {bits} bits were found to meet the mask; {found.bits} will do.",)
    filter = replace(parse_design(exact_design(found.sections), spec.fs), name=spec.name, notes=notes)
    point = finest_point([0.0, *found.sections[0].a[1:]], bits, 2 * bits + 16)
    too_fine = any((a * 2 ** (found.bits - 1)) % 1 for a in found.sections[0].a)
    settled = {
        "form": forms,
        "arrangement": GIVEN,
        "separate_numerator": True,
        "coefficient_bits": bits,
        "coefficient_frac_bits": point if too_fine else None,
    }
    choice = None
    if ceiling := _round_off_ceiling(design.bounds, options):
        note = (
            f"No noise limit is stated, so round-off must stay within the mask's finest tolerance, {ceiling} "
            "dBFS. --min-sinad, --max-error or --format takes its place."
        )
        choice = choose(replace(filter, notes=(*notes, note)), {**options, **settled, "max_error": ceiling})
        # The ceiling only guides the search. Without it, `run` takes the same words as `check`.
        first, second = (
            command and command.replace(f" --max-error {ceiling}", "")
            for command in (choice.command, choice.standard_command)
        )
        choice = replace(choice, command=first, standard_command=second)
    if not (choice and choice.passed):
        choice = choose(filter, {**options, **settled})
    return replace(choice, integers=None if found.bits == stated else found, baseline_bits=None)


def _round_off_ceiling(bounds: tuple[Bound, ...], options: Mapping[str, Any]) -> int | None:
    """A mask says nothing of the signals, and the narrowest that cannot overflow may pass no tone at all."""
    if any(name in options for name in _NOISE_LIMITS) or any(options.get(name) for name in _SIGNAL_FORMATS):
        return None
    finest = on_grid(bounds, crowded_points(bounds, 1)).width.min() * (options.get("input_peak") or 1)
    return min(math.floor(round(20 * math.log10(finest), 6)), -1)


def _stores_as_given(filter: Filter, form: Any) -> bool:
    """Whether the structure's own coefficients are b and a, with the numerator in a group of its own."""
    try:
        drawn = diagrams(filter, resolve_form(form))
    except UnrealizableError:
        return False
    return all(
        "numerator" in diagram.graph.groups and set(diagram.values) <= {*section.b, *section.a[1:]}
        for diagram, section in zip(drawn, filter.sections, strict=True)
    )


def _obstacle(options: Mapping[str, Any], forms: list[Any]) -> str:
    if options.get("target"):
        return "a target has its own coefficient format"
    if not any(format.startswith("fixed") for format in formats(options)):
        return "the format is floating point"
    if options.get("coefficient_frac_bits") is not None or options.get("separate_numerator") is False:
        return "the search places each binary point itself"
    if listed(options.get("arrangement")) not in ([], [GIVEN]):
        return "the search arranges the sections itself"
    return "" if forms else "only the direct forms store them"


def _warnings(found: Integers, highest: float) -> list[str]:
    warnings = []
    peak = 20 * np.log10(peak_gain(exact_transfers(found.sections)))
    if peak > highest + OVERSHOOT_DB + 0.1:
        warnings.append(
            f"Warning: The gain reaches {peak:.1f} dB where the mask has no ceiling. Add one with --mask."
        )
    at_dc = np.prod([sum(section.b) / sum(section.a) for section in found.sections])
    if at_dc < -0.5 * 10 ** (highest / 20):
        warnings.append("Warning: The filter inverts: its gain at DC is negative.")
    return warnings
