"""Compare the output captured from a device with the simulation, and look for what explains a difference.

The search tries one change of options, then two, then three. Each candidate first runs a few samples in the
interpreter, which turns away nearly all; those that are left run the whole capture in compiled code.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.errors import InputError, UnrealizableError
from fxverify.ground.long_arrays import BLOCK, Samples, blocks, first_where, head
from fxverify.ground.progress import counted
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.runner import Runner
from fxverify.model.filter import Filter, Section, origin
from fxverify.model.modes import Overflow, Rounding
from fxverify.model.realization import Realization
from fxverify.model.realize.samples import at_port
from fxverify.model.realize.targets import TARGETS, post_shift_of
from fxverify.model.structures.catalog import FORMS
from fxverify.sources.case import GIVEN, Case, make_case

MOST_CHANGES = 3
MOST_LATENCY = 8
_SCREEN = 24
# Candidates times the terms in the filter's graphs. It counts work, so every machine gives the same answer.
_BUDGET = 400_000
_MOST_EXPLANATIONS = 4

Change = tuple[tuple[str, Any], ...]


class Difference(NamedTuple):
    sample: int  # counted from 0
    expected: int | float
    captured: int | float


@dataclass(frozen=True)
class Explanation:
    """With these changes, `case` gives every compared sample of the capture.

    Names are those of `make_case`, and None drops an option. Two are no options: `latency` is how many
    samples late the capture is (negative if it lacks the first ones), and `init_post_shift` is the postShift
    that the init call passes with an array that was made for another.
    """

    changes: Change
    case: Case


@dataclass(frozen=True)
class CaptureResult:
    """Only the first `compared` samples, which both arrays have, are judged."""

    input_length: int
    capture_length: int
    differing: int
    first_difference: Difference | None
    explanations: tuple[Explanation, ...] = ()  # equally small, the likeliest first
    tried: int = 0  # candidates, each at every latency
    search_complete: bool = True  # False if the budget ran out first

    @property
    def compared(self) -> int:
        return min(self.input_length, self.capture_length)

    @property
    def matches(self) -> bool:
        """Every sample is there, and every one is equal."""
        return self.differing == 0 and self.input_length == self.capture_length


def compare_capture(case: Case, input: Samples, captured: Samples) -> CaptureResult:
    """Both are encoded. Floats compare by value, as text keeps them: -0 is 0, and NaN is NaN."""
    count = min(len(input), len(captured))
    if count == 0:
        raise InputError(
            f"The {'capture' if len(input) else 'input'} has no samples, so nothing can be compared."
        )
    realization = case.realize()
    runner, offset = Runner(realization), realization.output.offset if realization.output else 0
    differing, first = 0, None
    for block in blocks(head(input, count), "Comparing"):
        start = runner.samples
        sides = at_port(runner.process(block), realization), captured[start : start + len(block)]
        wrong = np.flatnonzero(~_equal(*sides))
        differing += len(wrong)
        if len(wrong) and not first:
            first = Difference(start + int(wrong[0]), *(side[wrong[0]].item() + offset for side in sides))
    result = CaptureResult(len(input), len(captured), differing, first)
    if not first:
        return result
    return _explained(result, case, realization, _Evidence(input, head(captured, count), first.sample))


def _explained(result: CaptureResult, case: Case, own: Realization, evidence: "_Evidence") -> CaptureResult:
    allowed = _BUDGET // sum(len(node.terms) for stage in own.stages for node in stage.graph.nodes)
    found: list[tuple[int, Explanation]] = []
    seen: set[Realization] = set()
    tried, complete = 0, True
    # Many odd combinations put out silence, so silence is weak evidence for any of them.
    least = MOST_CHANGES + 1 if evidence.has_signal else 1
    for size, changes in counted(_candidates(case, own), "Looking for an explanation"):
        if size > least:
            break
        if tried > allowed:
            complete = False
            break
        with contextlib.suppress(UnrealizableError):
            other = _changed(case, own, changes)
            realization = other.realize()
            if realization not in seen:
                seen.add(realization)
                tried += 1
                if (latency := evidence.latency_of(realization)) is not None:
                    late = (("latency", latency),) if latency else ()
                    found.append((size + len(late), Explanation(changes + late, other)))
                    least = min(least, size + len(late))
    smallest = tuple(explanation for size, explanation in found if size == least)
    return replace(result, explanations=smallest[:_MOST_EXPLANATIONS], tried=tried, search_complete=complete)


class _Evidence:
    def __init__(self, input: Samples, captured: Samples, first_wrong: int) -> None:
        self._input, self._captured, self._first_wrong = input, captured, first_wrong
        self._first_heard = first_where(captured, lambda block: block != 0)
        self.has_signal = self._first_heard is not None
        # Silence in gives silence out in every arithmetic, so the first pass starts after it.
        self._start = first_where(input, lambda block: block != 0) or 0
        # Each captured sample must be accounted for, and most of them by the filter and not by the latency.
        most = min(MOST_LATENCY, (len(captured) - self._start) // 2) if self.has_signal else 0
        self._early = min(MOST_LATENCY, len(input) - len(captured))
        self._latencies = sorted(range(-self._early, max(most, 0) + 1), key=abs)

    def latency_of(self, realization: Realization) -> int | None:
        """The least latency at which this realization gives the whole capture, if there is one."""
        opening = self._input[self._start : self._start + _SCREEN]
        output = at_port(np.array(Interpreter(realization).run(opening.tolist()), opening.dtype), realization)
        latencies = [
            latency
            for latency in self._latencies
            if (self._first_heard is None or self._start + latency <= self._first_heard)
            and self._agrees(output, self._start + latency)
        ]
        if not latencies:
            return None
        runner, end = Runner(realization), len(self._captured) + self._early
        # What differs only on overflow shows soon after the first wrong sample, so look there first.
        stops = sorted({0, min(self._first_wrong + 1024, end), end, *range(BLOCK, end, BLOCK)})
        for start, stop in itertools.pairwise(stops):
            output = at_port(runner.process(self._input[start:stop]), realization)
            latencies = [latency for latency in latencies if self._agrees(output, start + latency)]
            if not latencies:
                return None
        return latencies[0]

    def _agrees(self, output: NDArray[Any], position: int) -> bool:
        """Whether the capture has this output at that position, as far as the two overlap."""
        output, position = output[max(-position, 0) :], max(position, 0)
        captured = self._captured[position : position + len(output)]
        return bool(_equal(output[: len(captured)], captured).all())


def _equal(expected: NDArray[Any], captured: NDArray[Any]) -> NDArray[np.bool_]:
    same: NDArray[np.bool_] = (expected == captured) | ((expected != expected) & (captured != captured))
    return same


def _candidates(case: Case, own: Realization) -> list[tuple[int, Change]]:
    """Changes with their sizes, smallest first."""
    if origin(case.filter).code:  # no option changes what its source says
        return [(0, ())]
    arithmetic = own.arithmetic
    kernels = [
        t.name for t in TARGETS.values() if t.arithmetic.format == arithmetic.format and t != case.target
    ]
    targets = _choices("target", kernels, None)
    fusing = [] if arithmetic.is_fixed else [_choices("fma", (False, True), arithmetic.fma)]
    if case.target:
        found = _combinations([*fusing, targets, _post_shifts(case, own)])
        # Or the firmware is not a library at all, but its own code with the same coefficients.
        leaving = _combinations(_option_axes(case, own) + fusing)
        found += [
            (size + 1, (("target", None), *changes)) for size, changes in leaving if size < MOST_CHANGES
        ]
    else:
        found = _combinations(_option_axes(case, own) + fusing)
        # A target sets several options at once. It counts as two, so that one plain option comes first.
        found += [
            (size + 2, kernel + changes) for kernel in targets for size, changes in _combinations(fusing)
        ]
    return sorted(found, key=lambda candidate: candidate[0])


def _option_axes(case: Case, own: Realization) -> list[list[Change]]:
    arithmetic = own.arithmetic
    forms = _choices("form", tuple(FORMS), case.form.name)
    roundings = _choices("rounding", [str(mode) for mode in Rounding], arithmetic.rounding)
    if not arithmetic.is_fixed:
        return [forms, roundings] if arithmetic.output_format else [forms]
    # A processor's accumulator, or one as wide as the word or the product.
    widths = sorted({32, 40, 48, 56, 64, arithmetic.bits, 2 * arithmetic.bits})
    rounds = arithmetic.round_products
    products = (("round_products", not rounds),)
    return [
        roundings,
        _choices("overflow", [str(mode) for mode in Overflow], arithmetic.overflow),
        [(*products, ("product_frac_bits", None)) if arithmetic.product_frac_bits is not None else products],
        _choices("wide_states", (False, True), arithmetic.wide_states),
        _choices("accumulator_bits", [None, *widths], arithmetic.accumulator_bits),
        forms,
    ]


def _post_shifts(case: Case, own: Realization) -> list[Change]:
    if not (case.target and case.target.has_post_shift):
        return []
    present = post_shift_of(own)
    near = sorted(
        range(max(present - 3, 0), min(present + 4, own.arithmetic.bits)), key=lambda n: abs(n - present)
    )
    if origin(case.filter).stored:  # for stored integers, that is just what post_shift means
        return _choices("post_shift", near, present)
    return _choices("init_post_shift", near, present) + _choices("post_shift", near, present)


def _choices(name: str, values: Sequence[Any], present: Any) -> list[Change]:
    return [((name, value),) for value in values if value != present]


def _combinations(axes: Sequence[Sequence[Change]]) -> list[tuple[int, Change]]:
    def of_size(size: int) -> Iterator[Change]:
        for chosen in itertools.combinations(axes, size):
            yield from (tuple(itertools.chain(*changes)) for changes in itertools.product(*chosen))

    return [(size, changes) for size in range(MOST_CHANGES + 1) for changes in of_size(size)]


def _changed(case: Case, own: Realization, changes: Change) -> Case:
    options = dict(changes)
    form = FORMS[options.pop("form")] if "form" in options else None
    target = options.pop("target", case.target and case.target.name)
    if target is None:
        arithmetic = own.arithmetic.changed(**options)
        form = form or (FORMS[case.form.name] if case.target else case.form)
        return replace(case, form=form, arithmetic=arithmetic, target=None, post_shift=None)
    filter, arrangement = case.filter, case.arrangement
    shift: Any = options.get("init_post_shift", options.get("post_shift", case.post_shift))
    if "init_post_shift" in options or ("post_shift" in options and origin(filter).stored):
        filter, arrangement = _with_same_integers(own, shift), GIVEN
    if not TARGETS[target].has_post_shift:
        shift = None
    free = case.free_options() | {"fma": options.get("fma", case.arithmetic.fma)}
    return make_case(filter, arrangement=arrangement, target=target, post_shift=shift, **free)


def _with_same_integers(own: Realization, post_shift: int) -> Filter:
    """The filter that a CMSIS array becomes when the kernel is told another postShift."""
    rows = [
        [math.ldexp(value, post_shift - post_shift_of(own)) for value in stage.values] for stage in own.stages
    ]
    return Filter(tuple(Section((b0, b1, b2), (1.0, -a1, -a2)) for b0, b1, b2, a1, a2 in rows))
