"""FIR taps: one list of numbers."""

from fxverify.model.filter import Filter, Section
from fxverify.sources.readers.cascade import counted, remarked, warned, with_parts
from fxverify.sources.readers.containers.c_source import integer_bits
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.shapes import guess_layout, is_symmetric

# Whole-number taps up to here pass for a kernel such as 1 4 6 4 1.
_LARGEST_PLAIN_TAP = 100


def recognizes(document: Document) -> bool:
    return guess_layout(document.parts) == "fir"


def read(document: Document, what: str = "FIR taps") -> Filter:
    parts, options = document.parts, document.options
    if parts.denominator and parts.denominator.values != [1]:
        raise parts.denominator.error("the file has a denominator, so it is not an FIR. Leave --layout out.")
    taps, remarks, warnings = parts.main.values, [], []
    if document.c_source and "arm_fir" in document.c_source.code and not is_symmetric(taps):
        taps = taps[::-1]
        remarks.append("Their order is reversed, since CMSIS-DSP stores an FIR's last tap first.")
    if parts.main.c_type.startswith("q") and (bits := integer_bits(parts.main.c_type)):
        taps = [tap / 2 ** (bits - 1) for tap in taps]
        remarks.append(f"Each {parts.main.c_type} is divided by 2^{bits - 1}.")
    elif (
        all(tap.is_integer() for tap in taps)
        and max(map(abs, taps)) > _LARGEST_PLAIN_TAP
        and not (options.gain or parts.gain)
    ):
        warnings.append(
            "The taps are integers, and are taken at face value. If they have fraction bits, give the worth "
            f"of one unit with --gain: {2**-15!r} for 15 bits."
        )
    note = f"Read as {what}: {counted(len(taps), 'tap')}, with no feedback and so no sign convention."
    result = Filter((Section(tuple(taps), (1.0,)),), notes=(note,))
    for remark in remarks:
        result = remarked(result, remark)
    return with_parts(warned(result, warnings), parts, options)
