"""CMSIS-DSP biquad arrays: b0 b1 b2 -a1 -a2 for each stage, with a zero after b0 in q15."""

import re
from dataclasses import replace

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, Section, Stored, Word, with_origin
from fxverify.sources.readers.cascade import WITH_A0, biquads, remarked, warned
from fxverify.sources.readers.containers.c_source import CArray, CSource, integer_bits, may_be_coefficients
from fxverify.sources.readers.diagnosis import is_bounded, stable_signs
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts.cmsis_calls import Use, find_uses, kernel_target
from fxverify.sources.readers.layouts.sos import lost_gain_warnings
from fxverify.sources.readers.numbers import at, line_of
from fxverify.sources.readers.shapes import has_marks_of_a_section, is_symmetric
from fxverify.sources.readers.variables import Rows, Variable, role

# The width of each target's coefficients; None for floating point.
TARGET_BITS = {
    "cmsis-q15": 16,
    "cmsis-fast-q15": 16,
    "cmsis-q31": 32,
    "cmsis-fast-q31": 32,
    "cmsis-32x64-q31": 32,
    "cmsis-f32": None,
    "cmsis-df2t-f32": None,
}
_WORD_NAMES = ("b0", "b1", "b2", "a1", "a2")
_NAMES_CMSIS = re.compile(r"cmsis|arm_|float32_t", re.IGNORECASE)
_SHIFT_NAME = re.compile(r"post_?shift", re.IGNORECASE)


def recognizes(document: Document) -> bool:
    source = document.c_source
    if source is None:
        parts = document.parts
        return (
            not parts.denominator
            and parts.layout in (None, "five-columns")
            and _is_bare_words(parts.main, document)
        )
    if "arm_biquad" in source.code:
        return True
    roles = {role(array.name) for array in source.arrays}
    says_fir = "arm_fir" in source.code or re.search(r"\bFIR\b", document.text)
    says_biquad = re.search(r"(?i)biquad|\bIIR|post[_ ]?shift|stages", document.text)
    flagged = document.options.target or document.options.post_shift is not None
    if {"b", "a"} <= roles or (says_fir and not says_biquad and not flagged):
        return False
    return any(_has_stages(source.variable(array)) for array in _candidates(source, document))


def read(document: Document) -> Filter:
    source, options = document.c_source, document.options
    variable = source.variable(_chosen(source, document)) if source else document.parts.main
    uses = [use for use in find_uses(source) if use.array == variable.name] if source else []
    implied = {use.target for use in uses if use.target}
    if len(implied) > 1 and not options.target:
        raise variable.error(
            f"'{variable.name}' is used with {' and '.join(sorted(implied))}. Choose with --target."
        )
    target = options.target or next(iter(implied), None)
    bits = _bits(variable, target)
    rows, warnings = _stages(variable, bits, source, uses)
    named = f" '{variable.name}'" if variable.name else ""
    if bits is None:
        rows = [[*row[:3], 1.0, *row[3:]] for row in rows]
        result = biquads(rows, f"a CMSIS-DSP floating-point array{named}", "negated", options)
        if target and not options.target:
            result = remarked(result, f"The file runs it as --target {target}.")
        warnings += _doubts(rows, variable, document)
        return warned(result, warnings if options.gain else warnings + lost_gain_warnings(result))
    target = target or kernel_target(f"q{bits - 1}", source.code if source else "")
    shift = _post_shift(document, variable, uses, bits, warnings)
    what = f"a CMSIS-DSP q{bits - 1} array{named} for {target}, postShift {shift}"
    return warned(_stored(rows, bits, shift, target, what, document), warnings)


def _doubts(rows: Rows, variable: Variable, document: Document) -> list[str]:
    """Any C code may keep floats in fives. That matters where stability cannot vouch for the reading."""
    options = document.options
    is_known = options.feedback_sign or options.target or _NAMES_CMSIS.search(document.text)
    if is_known or len(stable_signs([row[3:] for row in rows])) < 2:
        return []
    if not any(has_marks_of_a_section(row[:3] + row[4:]) or not any(row[4:]) for row in rows):
        raise variable.error(
            "these values may be FIR taps (--layout fir) or biquads. For biquads give --feedback-sign: "
            "negated for CMSIS-DSP, scipy for code that subtracts a1 and a2."
        )
    doubt = (
        "Nothing in the file names CMSIS-DSP, and the array is stable with either sign. If the code that "
        "runs it subtracts a1 and a2, give --feedback-sign scipy."
    )
    return [doubt] if any(any(row[4:]) for row in rows) else []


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


def _is_words(variable: Variable) -> bool:
    """Whole numbers too large to be coefficients as they stand."""
    values = variable.values
    return all(value.is_integer() for value in values) and max(map(abs, values)) > 16


def _is_padded(values: list[float]) -> bool:
    return len(values) % 6 == 0 and not any(values[1::6])


def _is_bare_words(variable: Variable, document: Document) -> bool:
    values, options = variable.values, document.options
    if not _is_words(variable) or is_symmetric(values):
        return False
    asked = options.post_shift is not None or TARGET_BITS.get(options.target or "") is not None
    if _is_padded(values) and (variable.is_vector or variable.width == 6):
        # Integer sos rows of a band-pass have b1 = 0 too, but they share an a0 that keeps them stable.
        as_sos = len(set(values[3::6])) == 1 and all(
            is_bounded(values[n + 3 : n + 6]) for n in range(0, len(values), 6)
        )
        return not as_sos or options.post_shift is not None
    if variable.width == 5:
        return asked or len(variable.rows) != 2
    return asked and variable.is_vector and len(values) % 5 == 0


def _has_stages(variable: Variable) -> bool:
    values = variable.values
    # A letter in a name is a weak clue: lowpass_b may be a numerator, or the second of two filters.
    named_taps = role(variable.name) == "b" and not re.search(r"(?i)coef|biquad|iir", variable.name)
    if is_symmetric(values) or named_taps:
        return False
    if integer_bits(variable.c_type) == 16 and _is_padded(values):
        return True
    if variable.c_type in ("q15_t", "q31_t") and len(variable.rows) == 1 and len(values) <= 6:
        return True
    if not variable.is_vector:
        return variable.width == 5
    is_sos = len(values) % 6 == 0 and all(a0 == 1 for a0 in values[3::6])
    return (len(values) % 5 == 0 and not is_sos) or (_is_words(variable) and _is_padded(values))


def _candidates(source: CSource, document: Document) -> list[CArray]:
    used = {use.array for use in find_uses(source)}
    arrays = [array for array in source.arrays if array.name in used]
    arrays = arrays or [array for array in source.arrays if may_be_coefficients(array)]
    if target := document.options.target:
        return [array for array in arrays if integer_bits(array.c_type) == TARGET_BITS[target]] or arrays
    return arrays


def _chosen(source: CSource, document: Document) -> CArray:
    arrays = _candidates(source, document)
    if not arrays:
        raise InputError("No array here lists coefficients. Give the file that has their values.")
    if len(arrays) > 1:
        names = ", ".join(f"'{array.name}' on line {array.line}" for array in arrays[:6])
        raise InputError(
            f"There are several arrays that may be the filter: {names}. Copy one into a file of its own."
        )
    return arrays[0]


def _bits(variable: Variable, target: str | None) -> int | None:
    """The width of the stored words, or None if the array holds real numbers."""
    declared = integer_bits(variable.c_type)
    if re.match("float|real|double", variable.c_type):
        return None
    if not declared and variable.c_type not in ("int", "long") and not _is_words(variable):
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
    if _is_padded(variable.values):
        return 16
    raise variable.error(
        "these integers have no stated format. If they are for CMSIS-DSP, give --target and --post-shift; "
        f"otherwise {WITH_A0}."
    )


def _stages(
    variable: Variable, bits: int | None, source: CSource | None, uses: list[Use]
) -> tuple[Rows, list[str]]:
    """Five values for each stage that the kernel runs, and any warnings."""
    values, size = variable.values, 6 if bits == 16 else 5
    if len(values) % size or (not variable.is_vector and variable.width not in (None, size)):
        layout = "b0, 0, b1, b2, a1, a2, with a padding zero after b0" if bits == 16 else "b0, b1, b2, a1, a2"
        other = f" If these integers are not for CMSIS-DSP, {WITH_A0}." if bits else ""
        raise variable.error(
            f"the array has {len(values)} values, but each CMSIS-DSP stage needs {size}: {layout}.{other}"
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
    rows = [[row[0], *row[-4:]] for row in rows]
    counts: set[float | None] = {source.number(use.stages) for use in uses} if source else set()
    if len(counts) != 1 or (count := counts.pop()) is None or count == len(rows):
        return rows, []
    if not 1 <= count < len(rows) or len(uses) > 1:
        raise InputError(
            f"line {uses[0].line}: the filter is set up with {count:g} stages, but the array has {len(rows)}."
        )
    return rows[: int(count)], [
        f"Line {uses[0].line} runs only {count:g} of the array's {len(rows)} stages; the rest are left out."
    ]


def _post_shift(
    document: Document, variable: Variable, uses: list[Use], bits: int, warnings: list[str]
) -> int:
    source, shift = document.c_source, document.options.post_shift
    stated: set[float | None] = set()
    if source:
        names = [use.post_shift or "" for use in uses] or [
            name for name in source.constants if _SHIFT_NAME.search(name)
        ]
        stated = {source.number(name) for name in names}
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
            f"CMSIS-DSP, {WITH_A0}."
        )
    if shift is not None and in_file not in (None, shift):
        warnings.append(f"The file says postShift {in_file:g}, but --post-shift {shift} is used.")
    value = in_file if shift is None else shift
    if value not in range(bits):
        raise InputError(f"postShift must be from 0 to {bits - 1} for q{bits - 1}; got {value:g}.")
    return int(value or 0)
