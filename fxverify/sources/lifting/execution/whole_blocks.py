"""Code that only takes whole blocks, such as pairs of samples, has no call that shows what one sample does.

That step is guessed: from rest, a block that starts with a zero ends one sample short of one that does not.
The guess counts only once `compare_blocks` has proved that repeating it gives the block, from any state.
"""

import contextlib
from collections.abc import Sequence
from typing import Any

from fxverify.sources.lifting.execution.memory import Pointer
from fxverify.sources.lifting.execution.subject import Subject
from fxverify.sources.lifting.places import LiftError
from fxverify.sources.lifting.symbols.forms import Atom, Form, Op, ancestry, as_form, atoms_in

_LENGTHS = tuple(1 << n for n in range(9))
# Ranges grow with each sample. After this many, the early ones no longer make a saturation needless.
_SETTLED = 48


def least_block(subject: Subject) -> int:
    """The fewest samples that the function can be given."""
    for length in _LENGTHS if subject.count else ():
        with contextlib.suppress(LiftError):
            subject.restore(subject.start)
            subject.process([0.0 if subject.input.floating else 0] * length)
            return length
    return 1


class Step:
    """What one sample does to the state. It stands in for a call with a block of one."""

    def __init__(self, subject: Subject, sample: Any) -> None:
        self._subject, self._algebra = subject, subject.machine.algebra
        self._algebra.unfolds_rests = False
        (self._input,) = atoms_in(sample)
        length = -(-_SETTLED // subject.least_block) * subject.least_block
        earlier = [self._leaf("earlier", n, like=self._input, value=sample) for n in range(length - 1)]
        zero = 0.0 if subject.input.floating else 0
        _, before, hazards = self._from_rest([zero, *earlier])
        output, after, more = self._from_rest([*earlier, sample])

        self._sizes = {at: size for at, (size, _) in after.items()}
        held = {at: value for at, (_, value) in after.items()}
        self.state: dict[Pointer, Atom] = {}
        replaced: dict[Atom, Any] = {}
        for at in self._read_by_output(held, length):
            value = before.get(at, (0, None))[1]
            atom = value.sole if isinstance(value, Form) and not value.constant else value
            if not isinstance(atom, Atom):
                raise self._unknown()
            # One section's past outputs are the next one's past inputs. Such cells share a leaf.
            replaced.setdefault(atom, self._leaf("state", at, like=atom, value=value))
            (self.state[at],) = atoms_in(replaced[atom])
        new = [as_form(atom) for atom in more if atom not in hazards]
        self._results = self._algebra.rebuilt([output, *map(held.get, self.state), *new], replaced)
        known = {self._input, *self.state.values()}
        if any(atom.op is Op.LEAF and atom not in known for atom in ancestry(self._results)):
            raise self._unknown()
        self._spans = {at: atom.span for at, atom in self.state.items() if isinstance(held[at], Form)}
        self._check([*earlier[: subject.least_block - 1], sample])

    def __call__(self, sample: Any) -> Any:
        machine = self._subject.machine
        values = {atom: self._held(at) for at, atom in self.state.items()} | {self._input: sample}
        output, *rest = self._algebra.rebuilt(self._results, values)
        for at, value in zip(self.state, rest, strict=False):
            machine.memory.put(at, self._sizes[at], value)
        for hazard in rest[len(self.state) :]:
            machine.integers.hazards |= dict.fromkeys(atoms_in(hazard))
        return output

    def _check(self, samples: Sequence[Any]) -> None:
        """What is assumed of the state always holds, and a block risks no other overflow."""
        subject, machine = self._subject, self._subject.machine
        subject.restore(subject.start)
        shared: dict[Atom, Any] = {}
        for at, new in zip(self.state, self._results[1:], strict=False):
            both = new, machine.memory.contents(at, self._sizes[at])
            if shared.setdefault(self.state[at], both) != both:
                raise self._unknown()
            for value in (self._held(at), new) if at in self._spans else ():
                low, high = self._algebra.facts.span(value)
                if low < self._spans[at][0] or high > self._spans[at][1]:
                    raise self._unknown()
        risked = []
        for run in (subject.process, lambda block: [*map(self, block)]):
            subject.restore(subject.start)
            for at, atom in self.state.items():
                machine.memory.put(at, self._sizes[at], as_form(atom) if at in self._spans else atom)
            machine.integers.hazards = {}
            run(samples)
            risked.append(set(machine.integers.hazards))
        if risked[0] != risked[1]:
            raise self._unknown()

    def _held(self, at: Pointer) -> Any:
        memory, size = self._subject.machine.memory, self._sizes[at]
        value = memory.contents(at, size)
        if isinstance(value, int) and at not in self._spans:
            value = memory.reinterpreted(value, size, True)
        if isinstance(value, int | Form):
            return self._subject.machine.integers.read(value, 8 * size, unsigned=self._spans[at][0] >= 0)
        if not isinstance(value, Atom):
            # A known float has no place in an expression, so it stands for any.
            return self._algebra.atom(Op.LEAF, "start", at)
        return value

    def _from_rest(self, samples: Sequence[Any]) -> tuple[Any, dict[Pointer, tuple[int, Any]], list[Atom]]:
        """The last output, the memory that depends on samples, and the overflows that were risked."""
        self._subject.restore(self._subject.start)
        self._subject.machine.integers.hazards = {}
        output = self._subject.process(samples)[-1]
        return output, self._symbolic(), list(self._subject.machine.integers.hazards)

    def _symbolic(self) -> dict[Pointer, tuple[int, Any]]:
        return {
            Pointer(block, offset): cell
            for block in self._subject.machine.linker.variables
            for offset, cell in block.cells.items()
            if isinstance(cell[1], Form | Atom)
        }

    def _read_by_output(self, held: dict[Pointer, Any], length: int) -> list[Pointer]:
        """The rest of that memory is the block's own buffer."""
        subject, leaves = self._subject, {}
        subject.restore(subject.start)
        for at, value in held.items():
            span = self._algebra.facts.span(as_form(value))
            atom = self._algebra.atom(Op.LEAF, "any", at, span=span)
            leaves[atom] = at
            subject.machine.memory.put(
                at, self._sizes[at], as_form(atom) if isinstance(value, Form) else atom
            )
        outputs = subject.process([0.0 if subject.input.floating else 0] * length)
        reached = set(ancestry(outputs))
        return [at for atom, at in leaves.items() if atom in reached]

    def _leaf(self, *label: Any, like: Atom, value: Any) -> Any:
        with self._algebra.at(like.origin):
            atom = self._algebra.atom(Op.LEAF, *label, span=like.span)
        return as_form(atom) if isinstance(value, Form) else atom

    def _unknown(self) -> LiftError:
        return LiftError(
            self._subject.place,
            f"this takes only blocks of {self._subject.least_block} samples, and what it does with each "
            "sample could not be told apart. Let it take a block of one too",
        )
