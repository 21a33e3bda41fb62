from dataclasses import replace

import pytest

from fxverify.judgement.verdict import Fault, Witness
from fxverify.judgement.witnesses.replay import replay
from tests.proofs.examples import built

Y = 3  # the nodes of a first-order df1 are x, x1, y1 and y


def leaky(pole, **options):
    return built([([1, 0], [1, -pole])], format="fixed8", **options)


# y = x + y1 / 2 goes 100, 150.
OVERFLOW = Witness(Fault.OVERFLOW, leaky(0.5), ((0, 0),), ((100, 2),), 0, Y)
# -3/4 of 1 rounds to -1, and -3/4 of -1 to 1.
CYCLE = Witness(Fault.LIMIT_CYCLE, leaky(-0.75), ((0, 1),), ((0, 2),), 0)
# 5/4 of 127 saturates.
OSCILLATION = Witness(Fault.OVERFLOW_OSCILLATION, leaky(1.25), ((0, 127),), ((0, 1),), 0, Y)


def test_an_overflow_is_shown():
    shown = replay(OVERFLOW)
    assert shown.confirmed
    assert (shown.inputs, shown.outputs) == ((100, 100), (100, 127))
    assert (shown.signal_name, shown.signal) == ("y", (100, 127))
    assert "signal y of section 1 at sample 1" in shown.explanation
    assert "should be 150, but its word holds -128 to 127, so it saturates at 127" in shown.explanation


@pytest.mark.parametrize(
    ("options", "words"),
    [({"overflow": "wrap"}, "wraps to -106"), ({"accumulator_bits": 14}, "accumulator wraps")],
)
def test_wrapping_is_told_from_saturating(options, words):
    assert words in replay(replace(OVERFLOW, realization=leaky(0.5, **options))).explanation


def test_a_limit_cycle_is_shown():
    shown = replay(CYCLE)
    assert shown.confirmed
    assert (shown.outputs, shown.signal_name, shown.signal) == ((-1, 1), "y1", (1, -1))
    assert "period of 2 samples and an amplitude of 1 LSB" in shown.explanation


def test_an_oscillation_is_shown():
    shown = replay(OSCILLATION)
    assert shown.confirmed
    assert "signal y of section 1 overflows in every period" in shown.explanation


@pytest.mark.parametrize(
    ("witness", "changes", "words"),
    [
        (OVERFLOW, {"runs": ((80, 2),)}, "does not overflow"),
        (OVERFLOW, {"runs": ((100, 2), (0, 1))}, "does not overflow at sample 2"),
        (OVERFLOW, {"runs": ((200, 2),)}, "leaves its range"),
        (OVERFLOW, {"realization": leaky(0.5, input_peak=0.5)}, "leaves its range"),
        (OVERFLOW, {"state": ((0, 100),)}, "zero state"),
        (OVERFLOW, {"node": 1}, "does not overflow"),
        (OVERFLOW, {"node": None}, "names no signal"),
        (OVERFLOW, {"node": 9}, "no such signal"),
        (OVERFLOW, {"stage": 1}, "no section 2"),
        (CYCLE, {"state": ((0, 0),)}, "is zero"),
        (CYCLE, {"state": ((0, 9),)}, "not the one it started from"),
        (CYCLE, {"state": ((1,),)}, "one value for each delay"),
        (CYCLE, {"runs": ((0, 3),)}, "not the one it started from"),
        (CYCLE, {"runs": ((0, 0),)}, "empty"),
        (CYCLE, {"runs": ((1, 2),)}, "must be zero"),
        (CYCLE, {"fault": Fault.OVERFLOW_OSCILLATION, "node": Y}, "never overflows"),
        (OSCILLATION, {"fault": Fault.LIMIT_CYCLE}, "overflows at sample 0"),
    ],
)
def test_a_tampered_witness_is_not_confirmed(witness, changes, words):
    shown = replay(replace(witness, **changes))
    assert not shown.confirmed
    assert words in shown.explanation
