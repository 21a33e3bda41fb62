"""A block function is lifted from a block of one. Longer blocks must compute the same as that."""

from collections.abc import Collection, Mapping
from typing import Any

from fxverify.model.modes import word_range
from fxverify.sources.lifting.execution.memory import Pointer, Snapshot
from fxverify.sources.lifting.execution.phases import Cell, Phases
from fxverify.sources.lifting.places import LiftError
from fxverify.sources.lifting.symbols.forms import Atom, Form, Op, as_form, atoms_in

_SIZES = (2, 3, 4, 5, 8, 9, 17, 67, 259)
_LONGEST, _WORK, _STEPS_IN_A_REBUILD = 4100, 200_000, 50


def compare_blocks(phases: Phases, live: Collection[Cell]) -> list[int]:
    """The sizes that were proved, for all samples and from any state. Raises if one of them differs.

    Blocks may leave different values in memory that is only scratch. To prove it so, every run is made again
    with unknown values there.
    """
    scratch: dict[Pointer, tuple[int, bool]] = {}
    while True:
        proved, left = _compared(phases, live, scratch)
        if phases.last:
            left |= _compared(phases, live, scratch, phases.last)[1]
        if not (new := {at: held for at, held in left.items() if at not in scratch}):
            return proved
        scratch |= new


def _compared(
    phases: Phases,
    live: Collection[Cell],
    scratch: Mapping[Pointer, tuple[int, bool]],
    start: Snapshot | None = None,
) -> tuple[list[int], dict[Pointer, tuple[int, bool]]]:
    """Also gives the other memory in which blocks differ: its size, and whether it holds a float."""
    subject, machine = phases.subject, phases.subject.machine
    assert subject.count
    (first,) = atoms_in(phases.sample)

    def sample(number: int) -> Any:
        atom = machine.algebra.atom(Op.LEAF, "block", number, span=first.span)
        return as_form(atom) if isinstance(phases.sample, Form) else atom

    def begin(run: str) -> None:
        phases.begin(start)
        for at, (size, floating) in scratch.items():
            atom = machine.algebra.atom(Op.LEAF, "scratch", run, at, span=word_range(8 * size))
            machine.memory.put(at, size, atom if floating else as_form(atom))

    def work() -> int:
        return machine.steps + _STEPS_IN_A_REBUILD * machine.algebra.rebuilds

    def state() -> dict[Any, Any]:
        return {cell: phases.held(cell) for cell in live} | phases.control()

    # A count that the code compares with is where it may take another path.
    tested = {size + more for size in machine.integers.compared for more in (0, 1, 2)}
    most = min(_LONGEST, (1 << subject.count.bits - (not subject.count.unsigned)) - 1)
    sizes = sorted(size for size in {*_SIZES, *tested} if 1 < size <= most and (size > 9 or size in _SIZES))
    if (least := subject.least_block) > 1:
        sizes = sorted({n for size in (*sizes, least, 2 * least) if (n := -(-size // least) * least) <= most})
    sizes = sizes[:2] if start else sizes
    begin("singly")
    singly, expected, proved, begun = subject.snapshot(), list[Any](), [1], work()
    left: dict[Pointer, tuple[int, bool]] = {}
    for size in [1] * (bool(scratch) and least == 1) + sizes:
        per_sample = (work() - begun) / (sum(proved) + proved[-1])
        if size > max(5, 2 * least) and work() - begun + 2 * size * per_sample > _WORK:
            break
        subject.restore(singly)
        while len(expected) < size:
            expected += subject.process([sample(len(expected))])
        singly, wanted = subject.snapshot(), state()
        begin("at once")
        try:
            outputs = subject.process([sample(number) for number in range(size)])
        except LiftError as error:
            if "wild pointer" in error.reason and size > max(3, least):
                break  # past the block size that its buffers were made for
            raise LiftError(error.place, f"in a block of {size}, {error.reason}") from None
        got = state()
        differing = [key for key in wanted | got if wanted.get(key) != got.get(key)]
        for at in (key for key in differing if isinstance(key, Pointer)):
            width, value = at.block.cells.get(at.offset) or singly[at.block][at.offset]
            left[at] = width, isinstance(value, float | Atom)
        if outputs != expected or any(key in live for key in differing):
            differs = (
                f"one block of {size} samples is not the same as {size} blocks of one"
                if size > 1
                else "a call reads something that only a longer block leaves behind"
            )
            raise LiftError(
                subject.place,
                f"{differs}, so the output depends on where blocks begin. Keep all state in static "
                "variables of the type that the loop keeps it in, and treat every sample alike",
            )
        proved.append(size)
    return sorted({size for size in proved if size >= least}), left
