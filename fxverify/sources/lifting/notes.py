"""What the reader must know of a lifted function: what was assumed, and what was not judged."""

from collections.abc import Iterator, Sequence
from typing import Any

from fxverify.model.code import Build
from fxverify.sources.lifting.compiler import DATA_MODELS, type_widths
from fxverify.sources.lifting.execution.subject import Subject
from fxverify.sources.lifting.writing.recurrence import Recurrence


def notes_on(
    build: Build, subject: Subject, rule: Recurrence, blocks: Sequence[int], moved: bool
) -> Iterator[str]:
    widths, machine = type_widths(build.data_model), subject.machine
    yield (
        f"Lifted from C for {DATA_MODELS[build.data_model].description}: int has {widths['int']} bits, long "
        f"{widths['long']} and double {widths['double']}. --data-model takes {', '.join(DATA_MODELS)}."
    )
    if subject.least_block > 1:
        yield f"The function was judged for multiples of {subject.least_block} samples, and no others."
    if blocks:
        yield (
            f"Blocks of {_listed(blocks)} samples are proved to compute the same; other sizes are taken to. "
            "A call in place is not judged."
        )
    taken, given = subject.input, subject.output
    kind = "unsigned" if given.unsigned else "fixed"
    if (
        not (taken.floating or given.floating or build.input_format or build.output_format)
        and taken.bits < given.bits
    ):
        yield (
            f"The result has {given.bits} bits, so its full scale is 2^{given.bits - 1}. If it counts in the "
            f"input's steps, give --output-format {kind}{taken.bits}."
        )
    if moved:
        yield "The state does not start at rest. The overflow verdict covers that; other figures do not."
    settings = (at for at in machine.memory.volatile if at not in machine.memory.changed)
    if names := [
        *dict.fromkeys(f"`{at.block.variable(at.offset).path.partition('[')[0]}`" for at in settings)
    ]:
        yield (
            f"Warning: Volatile, so other code may change it: {_listed(names)}. Only the value at the start "
            "was judged. Set each other value with --init, and check again."
        )
    if machine.approximated:
        yield (
            f"The coefficients come from {_listed([*machine.approximated])}, whose last bit may differ in "
            "your C library."
        )
    for place in machine.integers.certain_overflows:
        yield f"Warning: {place}: signed arithmetic overflows here whatever the input. It is taken to wrap."
    if places := [*dict.fromkeys(map(str, rule.unjudged))]:
        yield (
            f"Warning: Signed arithmetic at {_listed(places)} may overflow. It does not reach the output, "
            "and is not judged."
        )


def _listed(things: Sequence[Any]) -> str:
    *first, last = map(str, things)
    return f"{', '.join(first)} and {last}" if first else last
