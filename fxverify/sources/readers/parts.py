"""Which of a file's arrays are the filter: by name where the names tell, otherwise by shape."""

import re
from dataclasses import dataclass, replace

from fxverify.ground.errors import InputError
from fxverify.ground.shell import quoted
from fxverify.sources.readers.diagnosis import is_stable, is_unit
from fxverify.sources.readers.fields import COEFFICIENTS
from fxverify.sources.readers.undecided import NoFilter, Undecided
from fxverify.sources.readers.variables import (
    Variable,
    coefficient_in,
    coefficient_name,
    is_index,
    role,
    stem,
)

_TABLE_NAME = re.compile(r"coef|tap|filt|iir|fir|biquad|sos|kernel", re.IGNORECASE)
_Named = list[tuple[str, Variable]]


@dataclass(frozen=True)
class Parts:
    main: Variable  # the sections, the numerator, or b and a together
    denominator: Variable | None = None
    gain: Variable | None = None
    shift: Variable | None = None
    fs: float | None = None
    layout: str | None = None  # where the names settle it
    feedback_sign: str | None = None  # where a header such as -a1 settles it
    columns: tuple[tuple[str, str], ...] = ()  # each coefficient that has a name of its own, and that name
    unused: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


def find_parts(variables: list[Variable]) -> Parts:
    rates = [each for each in variables if role(each.name) == "fs" and len(set(each.values)) == 1]
    others = [variable for variable in variables if not any(variable is rate for rate in rates)]
    named = named_section(others)
    parts, used = _from_coefficient_names(named) if named else _from_arrays_and_constants(others)
    rest = [each for each in others if not any(each is one for one in used)]
    beside = [each for each in rest if each.owner == used[0].owner]
    gain = _gain(parts, beside)
    shift = next((each for each in beside if _is_shift(each, parts.main)), None)
    rest = [variable for variable in rest if variable is not gain]
    if stray := next((each for each in rest if not each.name and not is_index(each.values)), None):
        raise stray.error(f"these numbers are no part of {parts.main.label}. Name them, or remove them.")
    unused = tuple(dict.fromkeys(each.owner or each.name for each in rest if each.name))
    unused = tuple(name for name in unused if name != used[0].owner)
    parts = replace(parts, gain=gain, shift=shift, unused=unused, fs=sample_rate(rates))
    return vouched(parts, [*used, *filter(None, [gain])])


def _is_shift(variable: Variable, main: Variable) -> bool:
    if "shift" not in variable.name.lower() and "exp" not in variable.name.lower() and not main.is_words:
        return False  # fractions have no use for fraction bits
    values = variable.values
    return role(variable.name) == "shift" and any(values) and all(value in range(-64, 65) for value in values)


def vouched(parts: Parts, used: list[Variable]) -> Parts:
    """A fault in an array matters once that array is part of the filter."""
    for variable in used:
        if variable.fault:
            raise InputError(variable.fault)
    return replace(parts, doubts=tuple(dict.fromkeys(each.doubt for each in used if each.doubt)))


def sample_rate(variables: list[Variable]) -> float | None:
    rates = {value for each in variables if role(each.name) == "fs" for value in each.values}
    return rates.pop() if len(rates) == 1 and min(rates) > 0 else None


def group_of(variable: Variable) -> str:
    """The struct or the prefix that the coefficients of one filter share in C."""
    found = coefficient_in(variable.name) if variable.shape is not None else None
    return variable.owner or (found[1] if found else "")


def named_section(variables: list[Variable]) -> _Named:
    """The columns or values that are named b0, b1, a1 and so on."""
    groups: dict[str, _Named] = {}
    for each in variables:
        in_c = coefficient_in(each.name) if each.shape is not None or each.fault else None
        if name := in_c[0] if in_c else coefficient_name(each.name):
            groups.setdefault(group_of(each), []).append((name, each))
    found = {group: named for group, named in groups.items() if _is_section(named)}
    if len(found) > 1:
        raise _several([f"'{group}' on line {named[0][1].line}" for group, named in found.items()], [*found])
    return next(iter(found.values()), [])


def _is_section(named: _Named) -> bool:
    names = {name for name, _ in named}
    if named[0][1].shape is not None:  # C has A0 for a pin, and b1 for all sorts
        above = [each for name, each in named if name[0] == "b"]
        values = [value for _, each in named for value in each.values]
        are_pins = all(value in range(64) for value in values)
        return (
            "a1" in names
            and {"b0", "a0"} & names != set()
            and not are_pins
            and any(any(b.values) for b in above)
        )
    # MATLAB's [b1, a1] = butter(...) is a pair of polynomials.
    return bool({"b0", "a0"} & names) or (len(named) > 2 and any(len(each.rows[0]) == 1 for _, each in named))


def _from_coefficient_names(named: _Named) -> tuple[Parts, list[Variable]]:
    """Sections from columns or values named b0 to a2, in any order."""
    if {name for name, _ in named} == {"a0", "a1", "a2", "b1", "b2"}:  # as some calculators have it
        named = [(name.translate(str.maketrans("ab", "ba")), variable) for name, variable in named]
    columns: dict[str, list[float]] = {}
    for name, variable in named:
        columns.setdefault(name, []).extend(variable.values)
    first, used = named[0][1], [variable for _, variable in named]
    negated = "-a1" in columns and "-a2" in columns and not {"a1", "a2"} & set(columns)
    if negated:
        columns["a1"], columns["a2"] = columns.pop("-a1"), columns.pop("-a2")
    if len(set(map(len, columns.values()))) > 1:
        counts = ", ".join(f"{len(values)} of {name}" for name, values in columns.items())
        raise first.error(f"the sections are incomplete: there are {counts}.")
    if extra := [name for name in columns if name not in COEFFICIENTS]:
        return _of_higher_order(named, columns, extra[0]), used
    if set(columns) - {"a0"} == {"b0", "b1", "a1"}:
        columns["b2"] = columns["a2"] = [0.0] * len(columns["b0"])
    if missing := [name for name in COEFFICIENTS if name not in columns and name != "a0"]:
        raise first.error(
            f"{', '.join(missing)} is missing: a section needs b0, b1, b2, a1 and a2. Write 0 where it is "
            "zero."
        )
    rows = [
        list(row) for row in zip(*(columns[name] for name in COEFFICIENTS if name in columns), strict=True)
    ]
    parts = Parts(
        Variable(group_of(first), rows, first.line, first.c_type),
        layout="sos" if "a0" in columns else "five-columns",
        feedback_sign="negated" if negated else None,
        columns=tuple((name, variable.name) for name, variable in named),
    )
    return parts, used


def _of_higher_order(named: _Named, columns: dict[str, list[float]], extra: str) -> Parts:
    first = named[0][1]
    order = max(int(name.lstrip("-")[1:]) for name in columns)
    sides = [
        [f"{side}{k}" for k in range(order + 1) if f"{side}{k}" != "a0" or "a0" in columns] for side in "ba"
    ]
    if {*sides[0], *sides[1]} != set(columns) or len(columns["b0"]) > 1:
        raise first.error(
            f"a section has b0 b1 b2 a0 a1 a2, but no {extra}. For a higher order, give each of b0 to "
            f"b{order} "
            f"and a1 to a{order} once."
        )
    b, a = (Variable(side[-1][0], [[columns[name][0] for name in side]], first.line) for side in sides)
    layout = "ba" if "a0" in columns else "implied-a0"
    return Parts(b, a, layout=layout, columns=tuple((name, variable.name) for name, variable in named))


def _from_arrays_and_constants(variables: list[Variable]) -> tuple[Parts, list[Variable]]:
    """C may keep b in an array and a1 and a2 as constants. Small whole ones are numbers of pins."""
    constants = [
        (found[0], each) for each in variables if each.shape == () and (found := coefficient_in(each.name))
    ]
    arrays = [each for each in variables if not any(each is one for _, one in constants)]
    # In C, an array of zeros named a1 is as likely a state.
    parts, used = _from_arrays([each for each in arrays if each.shape is None or any(each.values)])
    below = sorted(((name, each) for name, each in constants if name[0] == "a"), key=lambda pair: pair[0])
    if parts.layout != "fir" or all(each.values[0] in range(64) for _, each in below):
        return parts, used
    if [name for name, _ in below] not in (["a1"], ["a1", "a2"], ["a0", "a1"], ["a0", "a1", "a2"]):
        raise below[0][1].error(
            f"{below[0][1].label} may be feedback for {parts.main.label}. Give a as an array."
        )
    a = Variable("a", [[each.values[0] for _, each in below]], below[0][1].line)
    columns = (("b0", parts.main.name), *((name, each.name) for name, each in below))
    layout = "ba" if below[0][0] == "a0" else "implied-a0"
    return Parts(parts.main, a, layout=layout, columns=columns), [*used, *(each for _, each in below)]


def _from_arrays(variables: list[Variable]) -> tuple[Parts, list[Variable]]:
    def called(wanted: str) -> list[Variable]:
        found = [variable for variable in variables if role(variable.name) == wanted]
        return [variable for variable in found if len(variable.values) > 1] or found

    arrays = [variable for variable in variables if len(variable.values) > 1]
    if sections := [variable for variable in called("sos") if len(variable.values) > 1]:
        main = _only(sections)
        return Parts(main, layout="five-columns" if main.width == 5 else "sos"), [main]
    if called("b") and called("a") and any(len(each.values) > 1 for each in called("b") + called("a")):
        b = _only(called("b"))
        a = _only([each for each in called("a") if is_partner(each, b)] or called("a"), over=b)
        return Parts(b, a), [b, a]
    if called("ba"):
        return Parts(_only(called("ba")), layout="ba"), called("ba")
    arrays = [each for each in arrays if role(each.name) not in ("gain", "shift", "ignored")] or arrays
    if len(arrays) == 2 and all(
        each.width == 3 and len(each.rows) == len(arrays[0].rows) > 1 for each in arrays
    ):
        b, a = arrays[::-1] if _denominators_first(*arrays) else arrays
        return Parts(b, a), arrays
    matrices = [variable for variable in arrays if variable.width == 6 and variable.shape != (6,)]
    if len(matrices) > 1:  # G has six values when there are five sections
        matrices = [variable for variable in matrices if len(variable.rows) > 1] or matrices
    # Firmware has tables of pins and sines too. One as long as the named table may be its other half.
    tables = [each for each in arrays if each.shape and _TABLE_NAME.search(each.path)]
    near = [each for each in arrays for one in tables if abs(len(each.values) - len(one.values)) <= 1]
    # A lone number is a filter only if nothing says that it is something else.
    taps = [each for each in variables if not each.name or role(each.name) in ("b", "a", "gain")]
    main = _only(matrices or (tables if len(near) == 1 else []) or arrays or taps)
    if role(main.name) in ("a", "gain") and main.is_vector and not (main.shape and len(main.values) % 5 == 0):
        what = "a denominator" if role(main.name) == "a" else "scale values (give those after --gain)"
        raise main.error(f"'{main.name}' is only {what}. The rest of the filter is missing.")
    return Parts(main, layout="fir" if role(main.name) == "b" and main.is_vector else None), [main]


def _denominators_first(first: Variable, second: Variable) -> bool:
    """By name; or else only the first has stable rows that all start with the same a0."""
    if role(first.name) in ("b", "a") or role(second.name) in ("b", "a"):
        return role(first.name) == "a" or role(second.name) == "b"
    has_a0 = [all(is_unit(row[0]) for row in each.rows) for each in (first, second)]
    return has_a0 == [True, False] and all(
        row[0] == first.rows[0][0] and is_stable(row) for row in first.rows
    )


def is_partner(one: Variable, other: Variable) -> bool:
    return one is not other and (one.owner, stem(one.name)) == (other.owner, stem(other.name))


def _only(candidates: list[Variable], over: Variable | None = None) -> Variable:
    if not candidates:
        raise NoFilter("The file holds no filter coefficients. Give, for instance, one sos row a line.")
    if len(candidates) > 1:
        names = [f"{over.path}/{each.path}" if over else each.path for each in candidates]
        owners = [each.owner for each in candidates]
        names = owners if all(owners) and len(set(owners)) == len(owners) and not over else names
        raise _several([each.label for each in candidates], names)
    return candidates[0]


def _several(labels: list[str], names: list[str]) -> InputError:
    start = f"There are several arrays that may be the filter: {', '.join(labels[:6])}."
    if not all(names) or len(set(names)) < len(names):
        return InputError(f"{start} Keep one filter in the file, or give each a name of its own.")
    series = "--array " + quoted(",".join(names[:2]) + ",..." * (len(names) > 2))
    return Undecided(
        f"{start} Choose one, or b over a as B/A, or those in series as in {series}:",
        [{"array": name} for name in names],
    )


def _gain(parts: Parts, rest: list[Variable]) -> Variable | None:
    names = {variable.name.lower() for variable in rest}
    # Beside z and p, k belongs to another description of the same filter.
    named = [
        each for each in rest if role(each.name) == "gain" and not (each.name == "k" and {"z", "p"} & names)
    ]
    named = [each for each in named if is_partner(each, parts.main)] or named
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
