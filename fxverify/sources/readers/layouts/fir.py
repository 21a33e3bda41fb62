"""FIR taps: one list of numbers."""

import math

from fxverify.ground.errors import InputError
from fxverify.ground.wording import counted
from fxverify.model.filter import MAX_TAPS, Filter, Section
from fxverify.sources.readers.c.types import integer_bits
from fxverify.sources.readers.c.usage import folds
from fxverify.sources.readers.cascade import remarked, warned, with_parts
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.integers import has_unsigned_words
from fxverify.sources.readers.response import peak_gain
from fxverify.sources.readers.shapes import guess_layout, is_symmetric

# Taps up to here pass for a kernel such as 1 4 6 4 1.
_LARGEST_PLAIN_TAP = 100


def recognizes(document: Document) -> bool:
    return guess_layout(document.parts) == "fir"


def read(document: Document, what: str = "FIR taps") -> Filter:
    parts, options, use = document.parts, document.options, document.use
    if parts.denominator and parts.denominator.values != [1]:
        raise parts.denominator.error("the file has a denominator, so it is not an FIR. Leave --layout out.")
    if options.sections:
        raise InputError("An FIR is one tapped line, and has no sections. Leave --sections out.")
    taps = parts.main.values
    remarks: list[str] = []
    warnings: list[str] = []
    if has_unsigned_words(document.unscaled.main.values) and not (options.layout or is_symmetric(taps)):
        raise parts.main.error(
            "these look like unsigned 32-bit configuration words, not taps. If sections are among them, give "
            "their place with --array +K and --sections, their order with --fields and their scale with "
            "--frac-bits. For taps, give --layout fir and --frac-bits."
        )
    if document.c_source and not (use or options.layout) and _peaks_at_an_end(taps):
        if folds(document.c_source, parts.main.name):
            raise parts.main.error(
                f"the code applies each value of '{parts.main.name}' to two samples, so this is half of a "
                "symmetric FIR. List all of its taps, or check the code with --function. For these values "
                "alone, give --layout fir."
            )
        if abs(taps[-1]) > max(map(abs, taps[:-1])) and "arm_fir" not in document.c_source.code:
            warnings.append("The last tap is the largest. If this is half of a symmetric FIR, list it all.")
    if use and not use.is_biquad:
        taps = _run_by_kernel(taps + [0.0] * min(parts.main.unlisted, MAX_TAPS), document, remarks, warnings)
    elif document.c_source and "arm_fir" in document.c_source.code and not is_symmetric(taps):
        taps = taps[::-1]
        remarks.append("Their order is reversed, since CMSIS-DSP stores an FIR's last tap first.")
    c_type = "" if document.frac_bits else parts.main.c_type
    if use and use.setup.endswith(("q7", "q15", "q31")) and not document.frac_bits:
        c_type = use.setup.rpartition("_")[2] + "_t"
    if c_type.startswith("q") and (bits := integer_bits(c_type)):
        taps = [tap / 2 ** (bits - 1) for tap in taps]
        remarks.append(f"Each {c_type} is divided by 2^{bits - 1}.")
    section = Section(tuple(taps), (1.0,))
    if max(map(abs, taps)) > _LARGEST_PLAIN_TAP and not (options.gain or parts.gain):
        point = round(math.log2(peak_gain([section])))
        kind = "integers" if all(tap.is_integer() for tap in taps) else "large"
        warnings.append(
            f"The taps are {kind}, and are taken at face value. If they have fraction bits, give "
            "--frac-bits: "
            f"{point} brings the peak gain nearest to 1. Any other scale goes after --gain."
        )
    note = (
        f"Read as {what}{document.naming}: {counted(len(taps), 'tap')}, with no feedback and so no sign "
        "convention."
    )
    result = Filter((section,), notes=(note,))
    for remark in remarks:
        result = remarked(result, remark)
    return with_parts(warned(result, warnings), parts, options)


def _peaks_at_an_end(taps: list[float]) -> bool:
    """As half of a symmetric FIR does. All of one has its weight in the middle, even if it is padded."""
    sizes = [abs(tap) for tap in taps if tap]
    return len(sizes) > 3 and not is_symmetric(sizes) and max(sizes) in (sizes[0], sizes[-1])


def _run_by_kernel(
    taps: list[float], document: Document, remarks: list[str], warnings: list[str]
) -> list[float]:
    use = document.use
    assert use
    if use.count is None:
        warnings += [f"numTaps on line {use.line} is not known, so all {len(taps)} values are taken."] * (
            not taps[-1]
        )
    elif not 0 < use.count <= len(taps):
        stated = counted(use.count, "tap") if use.count >= 0 else "different numbers of taps"
        raise InputError(
            f"line {use.line}: the filter is set up with {stated}, but the array has {len(taps)}."
        )
    elif use.count < len(taps):
        told = warnings if any(taps[use.count :]) and not use.offset else remarks
        told.append(f"Line {use.line} runs only {use.count} of the array's {len(taps)} values.")
        taps = taps[: use.count]
    if not is_symmetric(taps):
        remarks.append("Their order is reversed, since CMSIS-DSP stores an FIR's last tap first.")
    remarks.append(f"No target models the arithmetic of {use.setup.replace('_init', '')}.")
    if "decimate" in use.setup or "interpolate" in use.setup:
        warnings.append(f"{use.setup} also changes the sample rate. Only its filter is checked.")
    return taps[::-1]
