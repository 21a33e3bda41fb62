"""Which of a file's arrays are the filter: by name where the names tell, otherwise by shape."""

from dataclasses import dataclass, replace

from fxverify.ground.errors import InputError
from fxverify.sources.readers.variables import Variable, coefficient_name, is_index, role

_SECTION = ("b0", "b1", "b2", "a0", "a1", "a2")


@dataclass(frozen=True)
class Parts:
    main: Variable  # the sections, the numerator, or b and a together
    denominator: Variable | None = None
    gain: Variable | None = None
    fs: float | None = None
    layout: str | None = None  # where the names settle it
    feedback_sign: str | None = None  # where a header such as -a1 settles it
    unused: tuple[str, ...] = ()


def find_parts(variables: list[Variable]) -> Parts:
    if not variables:
        raise InputError("The file holds no filter coefficients. Give, for instance, one sos row a line.")
    rates = [
        variable for variable in variables if role(variable.name) == "fs" and len(set(variable.values)) == 1
    ]
    others = [variable for variable in variables if not any(variable is rate for rate in rates)]
    parts, used = _from_coefficient_names(others) or _from_arrays(others or variables)
    rest = [variable for variable in others if not any(variable is each for each in used)]
    gain = _gain(parts, rest)
    rest = [variable for variable in rest if variable is not gain]
    if stray := next(
        (variable for variable in rest if not variable.name and not is_index(variable.values)), None
    ):
        raise stray.error(f"these numbers are no part of {parts.main.label}. Name them, or remove them.")
    fs = {rate.values[0] for rate in rates}
    unused = tuple(variable.name for variable in rest if variable.name)
    return replace(parts, gain=gain, fs=fs.pop() if len(fs) == 1 else None, unused=unused)


def _from_coefficient_names(variables: list[Variable]) -> tuple[Parts, list[Variable]] | None:
    """Sections from columns or values named b0 to a2, in any order."""
    named = [(name, variable) for variable in variables if (name := coefficient_name(variable.name))]
    # MATLAB's [b1, a1] = butter(...) is a pair of polynomials.
    if len(named) < 3 and not any(name in ("b0", "a0") for name, _ in named):
        return None
    columns: dict[str, list[float]] = {}
    for name, variable in named:
        columns.setdefault(name, []).extend(variable.values)
    first = named[0][1]
    negated = "-a1" in columns and "-a2" in columns and not {"a1", "a2"} & set(columns)
    if negated:
        columns["a1"], columns["a2"] = columns.pop("-a1"), columns.pop("-a2")
    if extra := [name for name in columns if name not in _SECTION]:
        raise first.error(
            f"a section has b0 b1 b2 a0 a1 a2, but no {extra[0]}. For a higher order, list b and a."
        )
    if missing := [name for name in _SECTION if name not in columns and name != "a0"]:
        swapped = " If a0, a1, a2 are the numerator, as some calculators have it, swap the letters a and b."
        hint = swapped if missing == ["b0"] else " Write 0 where it is zero."
        raise first.error(f"{', '.join(missing)} is missing: a section needs b0, b1, b2, a1 and a2.{hint}")
    if len(set(map(len, columns.values()))) > 1:
        counts = ", ".join(f"{len(values)} of {name}" for name, values in columns.items())
        raise first.error(f"the sections are incomplete: there are {counts}.")
    rows = [list(row) for row in zip(*(columns[name] for name in _SECTION if name in columns), strict=True)]
    layout = "sos" if "a0" in columns else "five-columns"
    parts = Parts(Variable("", rows, first.line), layout=layout, feedback_sign="negated" if negated else None)
    return parts, [variable for _, variable in named]


def _from_arrays(variables: list[Variable]) -> tuple[Parts, list[Variable]]:
    def called(wanted: str) -> list[Variable]:
        found = [variable for variable in variables if role(variable.name) == wanted]
        return [variable for variable in found if len(variable.values) > 1] or found

    arrays = [variable for variable in variables if len(variable.values) > 1]
    if sections := [variable for variable in called("sos") if len(variable.values) > 1]:
        main = _only(sections)
        return Parts(main, layout="five-columns" if main.width == 5 else "sos"), [main]
    if called("b") and called("a") and any(len(each.values) > 1 for each in called("b") + called("a")):
        b, a = _only(called("b")), _only(called("a"))
        return Parts(b, a), [b, a]
    if called("ba"):
        return Parts(_only(called("ba")), layout="ba"), called("ba")
    arrays = [variable for variable in arrays if role(variable.name) not in ("gain", "ignored")] or arrays
    if len(arrays) == 2 and all(
        each.width == 3 and len(each.rows) == len(arrays[0].rows) > 1 for each in arrays
    ):
        b, a = arrays[::-1] if role(arrays[0].name) == "a" or role(arrays[1].name) == "b" else arrays
        return Parts(b, a), arrays
    matrices = [variable for variable in arrays if variable.width == 6]
    if len(matrices) > 1:  # G has six values when there are five sections
        matrices = [variable for variable in matrices if len(variable.rows) > 1] or matrices
    main = _only(matrices or arrays or variables)
    if role(main.name) in ("a", "gain") and main.is_vector:
        what = "a denominator" if role(main.name) == "a" else "scale values (give those after --gain)"
        raise main.error(f"'{main.name}' is only {what}. The rest of the filter is missing.")
    return Parts(main, layout="fir" if role(main.name) == "b" and main.is_vector else None), [main]


def _only(candidates: list[Variable]) -> Variable:
    if len(candidates) > 1:
        labels = ", ".join(each.label for each in candidates[:6])
        raise InputError(
            f"There are several arrays that may be the filter: {labels}. "
            "Keep one filter in the file, and name its parts sos and g, or b and a."
        )
    return candidates[0]


def _gain(parts: Parts, rest: list[Variable]) -> Variable | None:
    names = {variable.name.lower() for variable in rest}
    # Beside z and p, k belongs to another description of the same filter.
    named = [
        each for each in rest if role(each.name) == "gain" and not (each.name == "k" and {"z", "p"} & names)
    ]
    if len(named) > 1:
        raise InputError(f"Both {named[0].label} and {named[1].label} may be the gain. Remove one.")
    if named:
        return named[0]
    # MATLAB's G under another name: the one list that fits sections whose gain has been taken out.
    rows = parts.main.rows
    if parts.main.width != 6 or parts.denominator:
        return None
    bare = all(row[0] == row[3] for row in rows)
    fitting = [
        each
        for each in rest
        if each.is_vector
        and role(each.name) is None
        and len(each.values) in (1, len(rows), len(rows) + 1)
        and (len(each.values) == len(rows) + 1 or bare)
        and not all(value.is_integer() and value != 1 for value in each.values)
    ]
    return fitting[0] if len(fitting) == 1 and (bare or len(rest) == 1) else None
