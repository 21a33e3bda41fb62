"""The search kernel against the interpreter, at widths that brute force cannot reach."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from fxverify.judgement.cycles.constant_input import constant_input
from fxverify.judgement.cycles.limit_cycles import limit_cycles
from fxverify.judgement.cycles.orbits import Orbits
from fxverify.judgement.cycles.oscillation import overflow_oscillations
from fxverify.judgement.cycles.starts import Starts
from fxverify.judgement.witnesses.replay import replay
from fxverify.machine.interpreter import Interpreter
from tests import strategies
from tests.proofs.examples import built

_realized = strategies.realized(
    strategies.filters() | strategies.fir_filters(max_taps=60),
    options=st.one_of(strategies.fixed_options(), strategies.fixed_options(), strategies.float_options),
)


def check_follows_interpreter(realization):
    orbits = Orbits(realization)
    start = Starts(orbits).large(1) if orbits.delays else orbits.zeros(1)
    ends = orbits.follow(start, 5, 1 << 20, inputs=-3)
    values = orbits.unpack(start[0])
    interpreter = Interpreter(realization, [values[a:b] for a, b in itertools.pairwise(orbits.offsets)])
    # A run stops early only on a cycle, so the longest run passes through the same state.
    visited = []
    for _ in range(5 + 2 * orbits.delays):
        interpreter.step(-3)
        visited.append([value for row in interpreter.state for value in row])
    assert orbits.unpack(ends.states[0]) in (visited if ends.periods[0] else visited[-1:])


@settings(max_examples=50)
@given(_realized)
def test_any_realization_is_followed_exactly_and_its_witnesses_replay(realized):
    realization = realized[1]
    check_follows_interpreter(realization)
    cycles = limit_cycles(realization, thorough=False)
    for result in (cycles, overflow_oscillations(realization, thorough=False)):
        assert result.witness is None or replay(result.witness).confirmed
    for seen, bound in (
        (cycles.amplitude_lsb, cycles.bound_lsb),
        ((step := constant_input(realization, thorough=False)).settle_error_lsb, step.settle_bound_lsb),
    ):
        assert seen is None or bound is None or seen <= bound


def test_a_later_section_may_need_wider_arithmetic_than_the_first():
    sections = [([0.5, 0.5], [1, -0.5]), ([1e-14, 1e-9], [1, -0.9]), (np.full(60, 0.01), [1])]
    check_follows_interpreter(built(sections, "tdf2", format="fixed55", separate_numerator=True))
