"""CMSIS-DSP biquad arrays: b0 b1 b2 -a1 -a2 for each stage, with a zero after b0 in q15."""

import re
from dataclasses import replace

from fxverify.ground.errors import InputError
from fxverify.ground.wording import counted
from fxverify.model.filter import Filter, Section, Stored, Word, with_origin
from fxverify.sources.readers.c.cmsis_calls import kernel_target
from fxverify.sources.readers.c.types import integer_bits, is_float
from fxverify.sources.readers.cascade import OWN_SCALE, biquads, remarked, warned, with_parts
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.kernel_use import TARGET_BITS
from fxverify.sources.readers.layouts.five_columns import says_fir
from fxverify.sources.readers.layouts.sos import lost_gain_warnings
from fxverify.sources.readers.numbers import at, line_of
from fxverify.sources.readers.response import has_unit_gain, in_words
from fxverify.sources.readers.shapes import has_stages, is_padded, is_symmetric
from fxverify.sources.readers.variables import Rows, Variable

_WORD_NAMES = ("b0", "b1", "b2", "a1", "a2")
_NAMES_CMSIS = re.compile(r"cmsis|\barm_|float32_t|\bq(?:15|31)_t|post_?shift", re.IGNORECASE)
_SHIFT_NAME = re.compile(r"post_?shift", re.IGNORECASE)


def recognizes(document: Document) -> bool:
    """Five values to a stage are no mark of CMSIS-DSP. A call, a flag, a type or q15's padding is."""
    if document.use:
        return document.use.is_biquad
    parts, options = document.unscaled, document.options
    main, values = parts.main, parts.main.values
    if parts.denominator or is_symmetric(values):
        return False
    flagged = options.target is not None or options.post_shift is not None
    if not document.c_source:
        return parts.layout in (None, "five-columns") and _is_bare_words(main, document)
    if parts.columns or (main.width == 6 and not main.is_vector and not is_padded(values)):
        return False
    if options.frac_bits is not None and len(values) % 6 and integer_bits(main.c_type) == 16:
        return False
    if flagged:  # and a flag outranks the array's name
        return has_stages(replace(main, name="")) or _is_short_q(main) or bool(options.sections)
    if says_fir(document) or document.evidence.feedback_sign:
        return False
    if main.is_words and is_padded(values):
        return has_stages(main)
    marked = _NAMES_CMSIS.search(document.text) and options.frac_bits is None
    return bool(marked) and (has_stages(main) or (_is_short_q(main) and parts.layout != "fir"))


def read(document: Document) -> Filter:
    source, options, use, parts = document.c_source, document.options, document.use, document.unscaled
    variable = parts.main
    target = options.target or (use.target if use else None)
    bits = _bits(variable, target)
    rows, warnings = _stages(variable, bits, document)
    if use and use.target and target != use.target:
        warnings.append(f"Line {use.line} sets up {use.target}, but --target {target} is used.")
    if bits is None:
        if options.frac_bits is not None:
            raise variable.error("the array holds floats, not integers. Leave --frac-bits out.")
        rows = [[*row[:3], 1.0, *row[3:]] for row in rows]
        result = biquads(rows, f"a CMSIS-DSP floating-point array{document.naming}", "negated", options)
        if target and not options.target:
            result = remarked(result, f"The file runs it as --target {target}.")
        elif use and use.setup.endswith("f64"):
            result = remarked(
                result, f"No target models {use.setup}; --form tdf2 --format float64 is nearest."
            )
        warnings += [] if options.gain or parts.gain else lost_gain_warnings(result)
        return with_parts(warned(result, warnings), parts, options)
    target = target or kernel_target(f"q{bits - 1}", source.code if source else "")
    shift = _post_shift(document, variable, bits, warnings)
    what = f"a CMSIS-DSP q{bits - 1} array{document.naming} for {target}, postShift {shift}"
    result = _stored(rows, bits, shift, target, what, document)
    warnings += _shift_warnings(result, shift)
    return with_parts(warned(result, warnings), replace(parts, gain=None, shift=None), options)


def _shift_warnings(result: Filter, shift: int) -> list[str]:
    """A wrong postShift scales every coefficient, and leaves a filter that is stable but not the design."""
    if has_unit_gain(result.sections, tolerance=0.1):
        return []
    for other in (other for other in range(5) if other != shift):
        factor = 2.0 ** (other - shift)
        sections = [
            Section(tuple(v * factor for v in each.b), (1.0, *(v * factor for v in each.a[1:])))
            for each in result.sections
        ]
        # Without feedback, a larger shift is a mere gain.
        if any(any(each.a[1:]) for each in sections) and has_unit_gain(sections):
            return [
                f"postShift {shift} may be wrong: it gives {in_words(result.sections, None)}; postShift "
                f"{other} "
                f"would give {in_words(sections, None)}. Try --post-shift {other}."
            ]
    return []


def _stored(rows: Rows, bits: int, shift: int, target: str, what: str, document: Document) -> Filter:
    frac_bits = bits - 1 - shift
    unit = float(2**frac_bits)
    result = biquads(
        [[*map(float, row[:3]), unit, *map(float, row[3:])] for row in rows],
        what,
        "negated",
        document.options,
    )
    feedback = 1 if document.options.feedback_sign == "scipy" else -1
    integers = [[*map(int, row[:3]), feedback * int(row[3]), feedback * int(row[4])] for row in rows]
    words = tuple(
        tuple(Word(name, value, frac_bits) for name, value in zip(_WORD_NAMES, row, strict=True))
        for row in integers
    )
    # The kernel runs all five products even where b2 and a2 are zero.
    sections = tuple(
        Section(tuple(v / unit for v in row[:3]), (1.0, row[3] / unit, row[4] / unit)) for row in integers
    )
    return with_origin(replace(result, sections=sections), stored=Stored(bits, words, (("target", target),)))


def _is_short_q(variable: Variable) -> bool:
    return variable.c_type in ("q15_t", "q31_t") and variable.shape in ((5,), (6,))


def _is_bare_words(variable: Variable, document: Document) -> bool:
    values, options = variable.values, document.options
    if not variable.is_words or (document.words and document.words.are_taps):
        return False
    asked = options.post_shift is not None or TARGET_BITS.get(options.target or "") is not None
    if len(values) % 6 == 0 and not any(values[1::6]) and (variable.is_vector or variable.width == 6):
        return is_padded(values) or options.post_shift is not None
    if variable.width == 5:
        return asked or (
            len(variable.rows) != 2 and options.frac_bits is None and not document.unscaled.columns
        )
    return asked and variable.is_vector and len(values) % 5 == 0


def _bits(variable: Variable, target: str | None) -> int | None:
    """The width of the stored words, or None if the array holds real numbers."""
    declared = integer_bits(variable.c_type)
    if is_float(variable.c_type):
        return None
    if not declared and variable.c_type not in ("int", "long") and not variable.is_words:
        return None
    if declared not in (None, 16, 32):
        raise variable.error(f"CMSIS-DSP has no biquad kernel for {variable.c_type} coefficients.")
    if target and (TARGET_BITS[target] is None or declared not in (None, TARGET_BITS[target])):
        kind = f"{declared}-bit integers" if declared else "integers"
        raise variable.error(
            f"the array holds {kind}, which {target} cannot run. Give the --target that they are for."
        )
    if target or declared:
        return TARGET_BITS[target] if target else declared
    if max(map(abs, variable.values)) > 2**15:
        return 32
    if len(variable.values) % 6 == 0 and not any(variable.values[1::6]):
        return 16
    raise variable.error(
        "these integers have no stated format. If they are for CMSIS-DSP, give --target and --post-shift; "
        f"otherwise {OWN_SCALE}."
    )


def _stages(variable: Variable, bits: int | None, document: Document) -> tuple[Rows, list[str]]:
    """Five values for each stage that the kernel runs, and any warnings."""
    use, wanted = document.use, document.options.sections
    listed, size = variable.values, 6 if bits == 16 else 5
    count = wanted or (use.count if use else None)
    room = (len(listed) + variable.unlisted) // size
    padded = size == 5 and len(listed) % 6 == 0 and not any(listed[1::6])
    warnings = []
    if (
        (count is None and len(listed) % size)
        or not room
        or not (count or variable.is_vector or variable.width == size)
    ):
        layout = "b0, 0, b1, b2, a1, a2, with a padding zero after b0" if bits == 16 else "b0, b1, b2, a1, a2"
        other = f" If these integers are not for CMSIS-DSP, {OWN_SCALE}." if bits else ""
        other = (
            " Only q15 has a padding zero after b0. With --sections it is read as the kernel would."
            if padded
            else other
        )
        raise variable.error(
            f"the array has {len(listed)} values, but each CMSIS-DSP stage needs {size}: {layout}.{other}"
        )
    if count is not None and not 1 <= count <= room:
        stated = counted(count, "stage") if count >= 0 else "different numbers of stages"
        source = (
            f"line {use.line}: the filter is set up with" if use and not wanted else "--sections asks for"
        )
        mend = "Mend one" if wanted else "Mend one, or give --sections"
        raise InputError(f"{source} {stated}, but the array has {room}. {mend}.")
    if count is None and use and use.table and len(listed) > size and (use.offset or "+" in use.pointer):
        raise InputError(f"line {use.line}: the number of stages is not known. Give it with --sections.")
    if use and wanted and use.count not in (None, -1, wanted):
        warnings.append(
            f"Line {use.line} sets up {counted(use.count or 0, 'stage')}, but --sections {wanted} is used."
        )
    values = (listed + [0.0] * min(variable.unlisted, 1000))[: count * size] if count else listed
    if padded and count and len(listed) == 6 * count:
        warnings.append(
            "The array has q15's padding zero after b0, but this kernel takes five values a stage, with no "
            f"padding. It reads the first {len(values)}, and so does this check. Remove the padding."
        )
    elif len(values) < len(listed) and use and not (wanted or use.offset or document.array):
        warnings.append(
            f"Line {use.line} runs only {count} of the array's {room} stages; the rest are left out."
        )
    for index, value in enumerate(values if bits else ()):
        limit = 2 ** ((bits or 0) - 1)
        if not (value.is_integer() and -limit <= value < limit):
            raise InputError(
                f"{at(line_of(value))}{value:.12g} is not a {bits}-bit integer, so a compiler would store "
                "another value. Scale the coefficients to fit, with a larger postShift if need be."
            )
        if size == 6 and index % 6 == 1 and value:
            raise InputError(
                f"{at(line_of(value))}a q15 stage is b0, 0, b1, b2, a1, a2, but {value:g} stands for the 0."
            )
    rows = [values[start : start + size] for start in range(0, len(values), size)]
    return [[row[0], *row[-4:]] for row in rows], warnings


def _post_shift(document: Document, variable: Variable, bits: int, warnings: list[str]) -> int:
    source, use, options = document.c_source, document.use, document.options
    shift = options.post_shift
    if options.frac_bits is not None:
        if shift not in (None, bits - 1 - options.frac_bits):
            raise InputError("--frac-bits and --post-shift say different things. Give one of them.")
        shift = bits - 1 - options.frac_bits
    stated: set[float | None] = {use.post_shift} if use else set()
    if source and not use:
        stated = {each.values[0] for each in source.everything if _SHIFT_NAME.search(each.name)}
    in_file = stated.pop() if len(stated) == 1 else None
    if shift is None and in_file is None:
        comment = re.search(r"post[_ ]?shift\W{0,4}(\d{1,2})\b", document.text, re.IGNORECASE)
        hint = (
            f" The text mentions {comment[1]}: if that is current, give --post-shift {comment[1]}."
            if comment
            else ""
        )
        raise variable.error(
            "CMSIS-DSP integers mean nothing without their postShift, the last argument of the init call, "
            f"and the file does not settle it. Give it with --post-shift.{hint} If they are not for "
            f"CMSIS-DSP, {OWN_SCALE}."
        )
    if shift is not None and in_file not in (None, shift):
        warnings.append(f"The file says postShift {in_file:g}, but --post-shift {shift} is used.")
    value = in_file if shift is None else shift
    if value not in range(bits):
        raise InputError(f"postShift must be from 0 to {bits - 1} for q{bits - 1}; got {value:g}.")
    return int(value or 0)
