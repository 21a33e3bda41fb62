"""From a C object to the arrays and named values that it holds."""

import itertools
import math
from collections.abc import Iterator

from fxverify.sources.readers.c.constants import NotConstant, converted, evaluate, text_of
from fxverify.sources.readers.c.objects import Object, Path, Write
from fxverify.sources.readers.c.types import POINTER, Array, CType, Struct, is_integer, member_type
from fxverify.sources.readers.numbers import Printed
from fxverify.sources.readers.text import excerpt
from fxverify.sources.readers.variables import MAX_VALUES, Variable, coefficient_name

_Index = tuple[int, ...]


def tables(whole: Object) -> Iterator[Variable]:
    """One for an array or a number, and one for each member of a struct or of an array of them."""
    members: dict[tuple[str, ...], dict[Path, list[Write]]] = {}
    for path, writes in whole.elements.items():
        if whole.type_at(path) != POINTER:
            members.setdefault(tuple(key for key in path if isinstance(key, str)), {})[path] = writes
    if isinstance(record := whole.type.element if isinstance(whole.type, Array) else whole.type, Struct):
        _fill_with_zeros(record, members)
    for names, elements in members.items():
        name, owner = (names[-1], ".".join((whole.name, *names[:-1]))) if names else (whole.name, "")
        if table := _table(whole, name, owner, elements):
            yield table


def _fill_with_zeros(record: Struct, members: dict[tuple[str, ...], dict[Path, list[Write]]]) -> None:
    """C sets to zero the members that an initializer leaves out, such as b2 of a first-order section."""
    named = [name for name, c_type in record.members if coefficient_name(name) and isinstance(c_type, str)]
    for start in {path[:-1] for name in named for path in members.get((name,), ())}:
        for name in named:
            members.setdefault((name,), {}).setdefault((*start, name), [])


def _table(whole: Object, name: str, owner: str, elements: dict[Path, list[Write]]) -> Variable | None:
    values: dict[_Index, float] = {}
    faults, doubt = [], ""
    longest = max(elements, key=len)
    c_type = whole.type_at(longest)
    c_type = c_type if isinstance(c_type, str) else ""
    for path, writes in elements.items():
        known, unknown = [], []
        for write in writes:
            try:
                known.append(_stored(write, c_type, path))
            except NotConstant as error:
                unknown.append((write, str(error)))
        known = [value for value in known if value] or known[
            :1
        ]  # a zero only stands in until the value comes
        if unknown and (known or None in path) and not unknown[0][0].initial:
            doubt = f"Line {unknown[0][0].line} changes '{name}' at run time. Only its first values are read."
        elif unknown:
            faults.append(_not_constant(name, *unknown[0]))
        if len(set(known)) > 1:
            lines = " and ".join(str(each.line) for each in known[:2])
            faults.append(f"line {known[1].line}: '{name}' gets different values on lines {lines}. Keep one.")
        if None not in path and (known or not writes):
            values[tuple(key for key in path if isinstance(key, int))] = known[0] if known else 0.0
    if not values:
        first = next(itertools.chain(*elements.values()), None)
        listed = faults and first and first.initial and any(isinstance(key, int) for key in longest)
        return (
            Variable(name, [[math.nan] * 2], whole.line, c_type, owner, fault=faults[0]) if listed else None
        )
    declared = _lengths(whole.type, longest)
    shape = tuple(max(index) + 1 for index in itertools.zip_longest(*values, fillvalue=0))
    if len({len(index) for index in values}) > 1 or min(min(values) or (0,)) < 0:
        faults.append(f"line {whole.line}: '{name}' mixes numbers and lists. Give the coefficients alone.")
    if len(declared) == len(shape):
        if any(size and listed > size for size, listed in zip(declared, shape, strict=True)):
            faults.append(f"line {whole.line}: '{name}' lists more values than it is declared with. Mend it.")
        shape = (*shape[:1], *(size or listed for size, listed in zip(declared[1:], shape[1:], strict=True)))
    if math.prod(shape) > MAX_VALUES:
        fault = f"line {whole.line}: '{name}' is past the limit of {MAX_VALUES:,} numbers. Is it a signal?"
        return Variable(name, [[math.nan] * 2], whole.line, c_type, owner, fault=fault)
    flat = [values.get(index, 0.0) for index in itertools.product(*map(range, shape))]
    if whole.specifier is None and len(values) < len(flat):
        faults.append(f"line {whole.line}: some elements of '{name}' are never set. Set each, zeros too.")
    width = shape[-1] if shape else 1
    unlisted = ((declared[0] or shape[0]) - shape[0]) * len(flat) // shape[0] if declared and shape else 0
    rows = [flat[start : start + width] for start in range(0, len(flat), width)]
    return Variable(name, rows, whole.line, c_type, owner, shape, unlisted, next(iter(faults), ""), doubt)


def _stored(write: Write, c_type: str, path: Path) -> Printed:
    if write.value is None or None in path or write.value.is_missing:
        raise NotConstant
    number = evaluate(write.value, write.scope)
    if is_integer(c_type) and isinstance(number.value, Printed) and 0 < abs(number.value) < 1:
        raise NotConstant(f"an array of {c_type} would store 0")
    value = converted(number, c_type).value
    if not math.isfinite(value):
        raise NotConstant("it is not finite")
    text = value.text if isinstance(value, Printed) else repr(value)
    return Printed(text.removesuffix(".0") if isinstance(number.value, int) else text, write.line)


def _not_constant(name: str, write: Write, why: str) -> str:
    what = excerpt(text_of(write.value)) if text_of(write.value) else "a value"
    return (
        f"line {write.line}: {what} in '{name}' is not a constant{f': {why}' * bool(why)}. "
        "Write the value that the compiler would store, or define what it needs in this file."
    )


def _lengths(c_type: CType, path: Path) -> list[int | None]:
    """The declared length at each index of `path`."""
    lengths = []
    for key in path:
        if not isinstance(key, str):
            lengths.append(c_type.length if isinstance(c_type, Array) else None)
        c_type = member_type(c_type, key)
    return lengths
