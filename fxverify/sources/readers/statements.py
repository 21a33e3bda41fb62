"""What a file states beside its coefficients: a kernel, a structure, a gain."""

import re
from dataclasses import replace

from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, origin
from fxverify.sources.readers.cascade import remarked, scaled, warned
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.response import has_unit_gain, peak_gain

_STRUCTURE = re.compile(r"Filter Structure[ \t]*:[ \t]*([\w ,-]{1,80}\w)")
_ARITHMETIC = re.compile(r"Arithmetic[ \t]*:[ \t]*(single|double|fixed)")
_FORMS = {
    "direct-form i": "df1",
    "direct-form ii": "df2",
    "direct-form i transposed": "tdf1",
    "direct-form ii transposed": "tdf2",
    "direct-form fir": "df1",
    "direct-form fir transposed": "tdf2",
}
_LOST_GAIN = "Every b0 is 1"


def kernel_warnings(document: Document) -> list[str]:
    """A kernel that no target models is refused, unless a flag says what to check in its place."""
    use, options = document.use, document.options
    if use and use.is_other_structure and not options.layout:
        raise InputError(
            f"line {use.line}: {use.setup} is a kernel that is not modelled, and its coefficients are not "
            "those "
            "of a fixed direct form. Convert them to b and a, as MATLAB's latc2tf does for a lattice."
        )
    if not use or not (use.variant or use.is_other_structure):
        return []
    what = f"{use.setup} sets up {use.variant or 'another structure'}, and no target models it."
    if not (options.layout or options.target or options.fields):
        layout = "cmsis" if use.is_biquad else "fir"
        raise InputError(
            f"line {use.line}: {what} To check its coefficients in another arithmetic, give --layout "
            f"{layout}."
        )
    return [f"On line {use.line}, {what} The verdict is not for that kernel."]


def stated_structure(result: Filter, text: str) -> Filter:
    """From the comment that MATLAB puts above its coefficients."""
    if not (structure := _STRUCTURE.search(text)):
        return result
    name = structure[1].lower().partition(",")[0]
    if not name.startswith("direct-form"):
        raise InputError(
            f"The file says that its structure is {structure[1]}, whose coefficients are not b and a. "
            "Convert "
            "the filter to second-order sections, and export it again."
        )
    if name not in _FORMS:
        return warned(
            result, [f"The file says {structure[1]}, which is not modelled. A plain tapped line is checked."]
        )
    arithmetic = found[1] if (found := _ARITHMETIC.search(text)) else ""
    flags = f"--form {_FORMS[name]}" + " --arrangement unfactored" * bool(origin(result).written)
    flags += {"single": " --format float32", "double": " --format float64"}.get(arithmetic, "")
    stated = structure[1] + f", in {arithmetic} arithmetic" * bool(arithmetic)
    return remarked(result, f"The file says {stated}: to check that, give {flags}.")


def _has_gain(document: Document) -> bool:
    return document.options.fields is None and document.unscaled.gain is not None


def with_gain_constant(result: Filter, document: Document) -> Filter:
    """Code may multiply by a constant named like a gain, divide by it, or use it for something else.

    It is the filter's if it brings the gain to 1.
    """
    options = document.options
    constants = document.c_source.gains if document.c_source and not options.gain else []
    if not constants or "gain" in (options.fields or "") or _has_gain(document):
        return result
    names = ", ".join(each.name for each in constants[:8])
    if has_unit_gain(result.sections):
        return remarked(result, f"The gain is 1 without {names}.")
    tried = (
        scaled(result, [factor], source, options.gain_position)
        for each in constants[:20]
        for factor, source in ((each.values[0], each.label), (1 / each.values[0], f"1 / {each.label}"))
    )
    fitting = [each for each in tried if has_unit_gain(each.sections, tolerance=0.06)]
    if len(set(fitting)) == 1 and not origin(result).stored:
        notes = tuple(
            note for note in fitting[0].notes if _LOST_GAIN not in note and "face value" not in note
        )
        return remarked(replace(fitting[0], notes=notes), "That brings the gain to 1; --gain overrules it.")
    doubt = f"{names} may scale the filter, but the file does not show how."
    if all(section.b[0] == 1 for section in result.sections) and peak_gain(result.sections) > 4:
        raise InputError(
            f"line {constants[0].line}: {doubt} Give the factor with --gain, or --gain 1 for none."
        )
    advice = "" if origin(result).stored else " If it belongs to the filter, give the factor with --gain."
    return warned(result, [f"{doubt} It is left out.{advice}"])
