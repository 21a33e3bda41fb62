"""The words at the edges, against a model of the converters written from their definition."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fxverify
from fxverify import InputError, UnrealizableError
from fxverify.judgement.overflow.clipping import output_clipping
from fxverify.judgement.overflow.proof import overflows
from fxverify.judgement.witnesses.file import read_witness, witness_json
from fxverify.judgement.witnesses.replay import replay
from fxverify.machine.batches.measure import Trial, measure
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.runner import Runner
from fxverify.machine.stimulus import Recorded
from fxverify.model.modes import Rounding
from fxverify.model.realize.samples import decode, encode
from fxverify.sources.case import make_case
from tests import strategies
from tests.engine.test_runner import assert_same_run
from tests.formats.test_engines import WIRE
from tests.proofs import brute_force
from tests.proofs.test_soundness import check_sound

LOWPASS = fxverify.design("lowpass", f0=0.05, q=2)
ROUND = {
    "nearest": lambda v: math.floor(v + Fraction(1, 2)),
    "floor": math.floor,
    "ceil": math.ceil,
    "toward-zero": math.trunc,
    "nearest-away": lambda v: math.floor(abs(v) + Fraction(1, 2)) * (1 if v > 0 else -1),
    "nearest-even": round,
}


def into_word(value, bits, rounding):
    half = 2 ** (bits - 1)
    return min(max(ROUND[rounding](Fraction(value) * half), -half), half - 1)


edge_words = st.tuples(st.sampled_from(["fixed", "unsigned"]), st.sampled_from([8, 12, 16, 24, 32, 63]))


@settings(max_examples=25)
@given(
    strategies.filters(2),
    st.sampled_from(["df1", "df2", "tdf1", "tdf2", "df1-ef2"]),
    strategies.fixed_options(st.sampled_from([10, 16, 24, 32]), st.just("none") | st.just("l2")),
    edge_words,
    edge_words,
    st.data(),
)
def test_edges_are_converters_round_the_plain_filter(filter, form, options, adc, dac, data):
    # Under scaling the input word moves the binary points a little, so only the output word is added.
    bits, rounding = int(options["format"][5:]), options["rounding"]
    adc = adc if options["scaling"] == "none" else (adc[0], bits)
    try:
        plain = make_case(filter, form, **options).realize()
    except UnrealizableError:
        assume(False)
    words = data.draw(strategies.words(adc[1])).tolist()
    inside = Interpreter(plain)
    output = inside.run(into_word(Fraction(word, 2 ** (adc[1] - 1)), bits, rounding) for word in words)
    lsb, offsets = Fraction(2) ** -plain.output_frac_bits, [(k == "unsigned") << n - 1 for k, n in (adc, dac)]
    expected = [into_word(word * lsb, dac[1], rounding) + offsets[1] for word in output]

    edges = {"input_format": f"{adc[0]}{adc[1]}", "output_format": f"{dac[0]}{dac[1]}"}
    realization = make_case(filter, form, **options, **edges).realize()
    runner = Runner(realization)
    found = runner.process(encode([word + offsets[0] for word in words], realization, raw=True))
    assert decode(found, realization, raw=True).tolist() == expected
    assert runner.overflow_count == len(inside.overflows)
    assert Interpreter(realization).run(words) == found.tolist()


@pytest.mark.parametrize("rounding", Rounding)
def test_a_float_filter_takes_and_gives_words(rounding):
    words = np.concatenate([np.random.default_rng(0).integers(0, 4096, 60), [4095] * 30, [0] * 30])
    for filter in (LOWPASS, ([0.25], [1])):  # the second makes ties
        floats = fxverify.run(filter, (words - 2048) / 2048, format="float32")
        edges = {"input_format": "unsigned12", "output_format": "fixed11", "rounding": rounding}
        found = fxverify.run(filter, words, raw=True, format="float32", **edges)
        assert found.tolist() == [into_word(value, 11, rounding) for value in floats.tolist()]


def test_a_target_takes_edge_words():
    words = np.random.default_rng(0).integers(-(2**13), 2**13, 50)
    inner = fxverify.run(LOWPASS, words << 16, raw=True, target="cmsis-q31")
    found = fxverify.run(
        LOWPASS, words, raw=True, target="cmsis-q31", input_format="q15", output_format="q15"
    )
    assert found.tolist() == (inner >> 16).tolist()


def test_a_long_fir_has_edges_too():
    fir = fxverify.to_filter(([0.03] * 60, [1]))
    case = make_case(
        fir, format="fixed12", overflow="wrap", input_format="q15", output_format="q7", scaling="l1"
    )
    assert_same_run(case.realize(), np.repeat([32767, -32768, 99], 70))


def test_measurements_include_both_converters():
    samples = np.random.default_rng(0).uniform(-1, 1, 400).repeat(3)
    edges = [
        {"input_format": "unsigned8"},
        {"output_format": "q7"},
        {"input_format": "q31", "output_format": "q9"},
    ]
    formats = [{"format": "fixed20", "scaling": "l1"}, {"format": "fixed48"}, {"format": "float32"}]
    realizations = [make_case(LOWPASS, **a, **b).realize() for a in edges for b in formats]
    ideal = fxverify.run(LOWPASS, samples, format="float64")
    results = measure([Trial(each, Recorded(samples), LOWPASS.sections) for each in realizations])
    for each, found in zip(realizations, results, strict=True):
        runner = Runner(each)
        error = decode(runner.process(encode(samples, each)), each) - ideal
        assert found.error_power == pytest.approx(np.mean(error**2), rel=1e-6)
        assert found.overflow_count == runner.overflow_count


def can_clip(realization, peak, most_states=150):
    """Try every input from every reachable state. None if there are too many."""
    stage, (low, high) = realization.stages[-1], realization.input.range
    step, source = stage.steps[stage.graph.output], stage.graph.nodes[stage.graph.output].terms[0].operand
    pending = [tuple(each.initial for each in realization.stages)]
    seen = set(pending)
    while pending and len(seen) < most_states:
        state = pending.pop()
        for sample in range(int(low * peak), min(int(-low * peak), high) + 1):
            run = Interpreter(realization, state)
            output = run.step(sample)
            value = Fraction(run.values[-1][source]) / Fraction(2) ** stage.steps[source].frac_bits
            if ROUND[step.rounding](value * 2**step.frac_bits) != output:
                return True
            if (after := tuple(map(tuple, run.state))) not in seen:
                seen.add(after)
                pending.append(after)
    return None if pending else False


@settings(max_examples=20)
@given(strategies.mixed_cases((4, 5, 6), sections=1), st.sampled_from([0.25, 0.5, 1.0]), st.integers(4, 6))
def test_verdicts_with_edges_agree_with_brute_force(drawn, peak, adc):
    try:
        realization = (
            drawn[0].changed(input_peak=peak, input_format=f"fixed{adc}", output_format="fixed4").realize()
        )
    except UnrealizableError:
        assume(False)
    result = output_clipping(realization, thorough=False)
    if result.verdict == "absent":
        assert not can_clip(realization, peak)
    elif result.verdict == "found":
        assert replay(result.witness).confirmed
    if 0 < sum(brute_force.state_bits(realization)) <= 14 and brute_force.is_exact_for(realization):
        check_sound(realization, brute_force.any_structure(realization), False)


@pytest.mark.parametrize("format", ["q31", "float32"])
def test_clipping_is_a_verdict_of_its_own(format, tmp_path):
    options = {"format": format, "scaling": "l1", "input_format": "unsigned12", "output_format": "q15"}
    loud, quiet = (make_case(LOWPASS, input_peak=peak, **options).realize() for peak in (1, 0.25))
    assert format == "float32" or overflows(loud, thorough=False).verdict == "absent"
    assert output_clipping(quiet, thorough=False).verdict == "absent"
    file = tmp_path / "clipping.json"
    file.write_text(witness_json(output_clipping(loud, thorough=False).witness))
    shown = replay(read_witness(file))
    assert shown.confirmed
    assert "holds -32768 to 32767" in shown.explanation

    fields = json.loads(file.read_text())
    fields["input"] = [[value / 4 if format == "float32" else value // 4, n] for value, n in fields["input"]]
    file.write_text(json.dumps(fields))
    assert "does not clip" in replay(read_witness(file)).explanation


def test_without_an_output_word_there_is_no_such_verdict():
    assert output_clipping(make_case(LOWPASS, input_format="q7").realize(), thorough=False) is None


def test_rounding_a_wide_input_up_to_full_scale_is_no_overflow():
    realization = make_case(WIRE, format="q15", input_format="q31", overflow="wrap").realize()
    assert Runner(realization).process(np.array([2**31 - 1])).tolist() == [32767]
    assert overflows(realization, thorough=False).verdict == "absent"


@settings(max_examples=15)
@given(strategies.mixed_cases(clamps=True))
def test_a_mixed_witness_replays_from_its_file(tmp_path_factory, drawn):
    witness = overflows(drawn[1], thorough=False).witness
    assume(witness and witness.samples < 500)
    file = tmp_path_factory.mktemp("witness") / "overflow.json"
    file.write_text(witness_json(witness))
    shown = replay(read_witness(file))
    assert shown.confirmed
    assert shown == replay(witness)


@pytest.mark.parametrize(
    ("options", "samples", "words"),
    [
        ({"input_format": "float32"}, [0], "fixedN, qN or unsignedN"),
        ({"output_format": "unsigned64"}, [0], "from 4 to 63"),
        ({"input_format": "unsigned12"}, [-5], "state their format as fixed12"),
        ({"input_format": "fixed12"}, [4000], "state their format as unsigned12"),
        ({"format": "float32"}, [0], "give --input-format and --output-format"),
    ],
)
def test_a_wrong_word_is_refused_with_its_mend(options, samples, words):
    with pytest.raises(InputError, match=words):
        fxverify.run(LOWPASS, samples, raw=True, **options)
