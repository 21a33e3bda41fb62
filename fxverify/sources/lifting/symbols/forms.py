"""An integer that depends on the samples is a linear form in atoms. A float is a single atom."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from fxverify.sources.lifting.places import Origin

Interval = tuple[int, int]


class Op(Enum):
    """What an atom is. Each comment lists its arguments."""

    LEAF = auto()  # label: an input or a state
    OPAQUE = auto()  # reason, number: has no model, which matters only if it reaches the output
    FLOOR = auto()  # form, divisor
    ROUND = auto()  # form, divisor, a mode that is not a floor after adding a constant
    REST = auto()  # a FLOOR atom: the remainder that it leaves
    WRAP = auto()  # form, least value, bits
    CLAMP = auto()  # form, low or None, high or None
    SELECT = auto()  # test, form if the test is at least 0, form otherwise
    SCALE = auto()  # float atom, gain, bits
    ADD = auto()  # float atom, float atom, bits
    FUSED = auto()  # float atom, gain, float atom to add, bits
    NARROW = auto()  # float atom: from double to float
    TO_FLOAT = auto()  # form, bits
    TO_INTEGER = auto()  # float atom, rounding mode, bits


@dataclass(eq=False, repr=False, slots=True)
class Atom:
    """Equal atoms are one object. Its arguments hold only atoms of lower `serial`."""

    op: Op
    args: tuple[Any, ...]
    serial: int
    span: Interval  # holds whatever path the code takes
    origin: Origin

    def reads(self) -> list["Atom"]:
        return [atom for arg in self.args for atom in atoms_in(arg)]


class Form:
    """`constant + sum(weight * atom)`. In an N-bit register it is right only modulo 2^N."""

    __slots__ = ("_hash", "constant", "origin", "terms")

    def __init__(self, terms: Mapping[Atom, int], constant: int = 0, origin: Origin | None = None) -> None:
        self.terms, self.constant, self.origin = terms, constant, origin
        self._hash: int | None = None

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash((frozenset(self.terms.items()), self.constant))
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Form) and self.constant == other.constant and self.terms == other.terms

    def __add__(self, other: "Form | int") -> "Form":
        if isinstance(other, int):
            return Form(self.terms, self.constant + other)
        terms = dict(self.terms)
        for atom, weight in other.terms.items():
            if total := terms.get(atom, 0) + weight:
                terms[atom] = total
            else:
                del terms[atom]
        return Form(terms, self.constant + other.constant)

    def __mul__(self, factor: int) -> "Form":
        terms = {atom: weight * factor for atom, weight in self.terms.items()} if factor else {}
        return Form(terms, self.constant * factor)

    def __neg__(self) -> "Form":
        return self * -1

    def __sub__(self, other: "Form | int") -> "Form":
        return self + -other

    @property
    def linear(self) -> "Form":
        return Form(self.terms)

    @property
    def sole(self) -> Atom | None:
        """The atom, if this is one atom plus a constant."""
        if len(self.terms) != 1:
            return None
        ((atom, weight),) = self.terms.items()
        return atom if weight == 1 else None

    def divided(self, divisor: int) -> "Form":
        """Every weight must be a multiple of `divisor`. The constant is floored."""
        return Form({atom: w // divisor for atom, w in self.terms.items()}, self.constant // divisor)

    def made(self, origin: Origin) -> "Form":
        return Form(self.terms, self.constant, origin)


def as_form(value: Form | Atom | int) -> Form:
    if isinstance(value, Form):
        return value
    return Form({value: 1}) if isinstance(value, Atom) else Form({}, value)


def total(parts: Iterable[tuple[Form, int]], constant: int = 0) -> Form:
    """A weighted sum, in one pass."""
    terms: dict[Atom, int] = {}
    for form, factor in parts:
        constant += form.constant * factor
        for atom, weight in form.terms.items():
            terms[atom] = terms.get(atom, 0) + weight * factor
    return Form({atom: weight for atom, weight in terms.items() if weight}, constant)


def atoms_in(value: object) -> Iterable[Atom]:
    return value.terms if isinstance(value, Form) else (value,) if isinstance(value, Atom) else ()


def ancestry(values: Iterable[object], oldest: int = 0) -> list[Atom]:
    """The atoms that the values depend on, back to the serial `oldest`, each after those that it reads."""
    found: set[Atom] = set()
    pending = [atom for value in values for atom in atoms_in(value)]
    while pending:
        atom = pending.pop()
        if atom not in found and atom.serial >= oldest:
            found.add(atom)
            pending += atom.reads()
    return sorted(found, key=lambda atom: atom.serial)
