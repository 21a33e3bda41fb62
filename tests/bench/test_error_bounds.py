"""The error bounds against the true worst case, and their witness against the exported C."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy import signal

import fxverify
from fxverify.jobs.request import read_case
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.settings import Settings
from fxverify.machine.interpreter import Interpreter
from fxverify.model.linear.model import input_range, linear_model
from tests.bench.instruments import realized, through_c

SAMPLES = 60


def transitions(realization):
    """For every reachable state and input word: [state, word] gives the next state, and the output."""
    low, high = input_range(realization.incoming, realization.arithmetic.input_peak)
    words = range(low, high + 1)
    states = [tuple(stage.initial for stage in realization.stages)]
    numbers, table = {states[0]: 0}, []
    for state in states:
        for word in words:
            machine = Interpreter(realization, state)
            output = machine.step(word)
            if (after := tuple(map(tuple, machine.state))) not in numbers:
                numbers[after] = len(states)
                states.append(after)
            table.append((numbers[after], output))
    following, outputs = np.array(table).reshape(len(states), len(words), 2).transpose(2, 0, 1)
    inputs = np.ldexp(words, -realization.incoming.frac_bits)
    return following, np.ldexp(outputs, -realization.output_frac_bits), inputs


def worst_error(table, sections):
    """Over every input of that many samples, by dynamic programming from the last one back."""
    following, outputs, inputs = table
    response = np.eye(1, SAMPLES)[0]
    for b, a in sections:
        response = signal.lfilter(np.array(b, float), np.array(a, float), response)
    worst = 0.0
    for sign in (1, -1):
        best = (sign * (outputs - response[0] * inputs)).max(axis=1)
        for weight in response[1:]:
            best = (best[following] - sign * weight * inputs).max(axis=1)
        worst = max(worst, best[0])
    return 20 * math.log10(worst)


SMALL = [
    *(
        ("lowpass:f0=0.17,q=1.2", {"form": form, "rounding": rounding})
        for form, rounding in zip(
            ["df1", "df2", "tdf1", "tdf2", "svf", "coupled", "delta", "lattice-ladder"],
            itertools.cycle(["nearest", "floor", "toward-zero"]),
        )
    ),
    ("lowpass1:f0=0.05", {"form": "df1-ef1", "rounding": "floor"}),
    ("lowpass1:f0=0.05", {"form": "df1", "rounding": "ceil", "round_products": True}),
    ("highpass1:f0=0.1+lowpass1:f0=0.2", {"form": "tdf2", "rounding": "nearest-even"}),
    ("lowpass1:f0=0.05", {"form": "df2", "input_format": "fixed8", "output_format": "fixed5"}),
]


@pytest.mark.parametrize(("filter", "options"), SMALL)
def test_no_input_passes_the_bounds(filter, options):
    if "+" in filter:
        filter = np.concatenate([fxverify.check(part).to_dict()["sos"] for part in filter.split("+")])
    one = Assessment(read_case(filter, {"format": "fixed6", "input_peak": 1 / 16} | options), Settings())
    one.add_coefficients()
    one.add_overflow()
    one.add_error_bounds()
    table = transitions(one.realization)
    for bound, sections in [
        (one.measured.roundoff_bound_dbfs, linear_model(one.realization).transfers),
        (one.measured.error_bound_dbfs, [(section.b, section.a) for section in one.case.filter.sections]),
    ]:
        assert 0 <= bound - worst_error(table, sections) < 12


@pytest.mark.parametrize(
    "options",
    [
        {"format": "q15"},  # it overflows
        {"format": "q31", "scaling": "l1", "output_format": "q15"},  # its output word clips
        {"format": "float32", "output_format": "q15"},
    ],
)
def test_there_is_no_bound_where_a_word_may_not_hold_its_value(options):
    row = fxverify.sweep(
        filters=["lowpass:f0=0.05"], forms=["df1"], formats=[options.pop("format")], **options
    )
    assert row[["roundoff_bound_dbfs", "error_bound_dbfs"]].isna().all(axis=None)


WITNESSED = [
    ("butter-lowpass:order=4,f0=0.005", {"form": "df1-ef2", "format": "fixed24", "scaling": "l1"}, 1),
    ("notch:f0=0.1,q=5", {"format": "q31", "coefficient_bits": 12, "input_peak": 0.3}, 1),
    (
        "lowpass:f0=0.05",
        {"format": "q31", "coefficient_bits": 12, "input_peak": 0.5, "input_format": "q11"},
        1,
    ),
    ("lowpass:f0=0.05", {"form": "df2", "format": "q23", "scaling": "l1", "rounding": "floor"}, 3),
    ("lowpass:f0=0.1", {"format": "float32", "input_peak": 0.5, "output_format": "q15"}, 1),
    ("lowpass:f0=0.1", {"format": "float32", "form": "tdf2"}, 20),
]


@pytest.mark.parametrize(("design", "options", "slack_db"), WITNESSED)
def test_the_witness_comes_close_to_the_bound_in_the_c_and_replays(cli, tmp_path, design, options, slack_db):
    result = fxverify.check(design, max_error=-20, max_response_error=None, **options)
    text, realization = result.witnesses()["error"], realized(design, **options)
    values, counts = zip(*json.loads(text)["input"], strict=True)
    x = np.repeat(values, counts) * (2.0**-realization.input.frac_bits if realization.input else 1)
    assert np.abs(x).max() <= options.get("input_peak", 1)
    error = through_c([realization], [x], tmp_path)[0] - signal.sosfilt(result.to_dict()["sos"], x)
    assert 0 <= result.row["error_bound_dbfs"] - 20 * np.log10(abs(error[-1])) < slack_db
    (tmp_path / "error.json").write_text(text)
    status, out, _ = cli("replay", "error.json")
    assert (status, f"{20 * np.log10(abs(error[-1])):.2f} dBFS" in " ".join(out.split())) == (0, True)


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"error": 0.5}, 1, "and not 0.5"),
        ({"ideal": [{"b": [1.0], "a": [1.0, -2.0]}]}, 1, "not stable"),
        ({"input": [[32767, 5]]}, 1, "leaves its range"),
        ({"ideal": []}, 2, "damaged"),
        ({"ideal": [{"b": ["1/0"], "a": [1.0]}]}, 2, "damaged"),
    ],
)
def test_a_false_witness_is_not_confirmed(cli, tmp_path, change, status, words):
    text = fxverify.check("lowpass:f0=0.2", input_peak=0.5, max_error=-20).witnesses()["error"]
    (tmp_path / "error.json").write_text(json.dumps(json.loads(text) | change))
    found, out, err = cli("replay", "error.json")
    assert (found, words in " ".join((out + err).split())) == (status, True)


def test_the_witness_keeps_an_ideal_that_no_float_holds(cli, tmp_path):
    options = {"arrangement": "unfactored", "format": "q31", "scaling": "l1", "max_error": -60}
    text = fxverify.check("butter-lowpass:order=4,f0=0.2", **options).witnesses()["error"]
    assert any(isinstance(term, str) for term in json.loads(text)["ideal"][0]["a"])
    (tmp_path / "error.json").write_text(text)
    assert cli("replay", "error.json")[0] == 0
