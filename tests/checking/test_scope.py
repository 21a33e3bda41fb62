"""A verdict says when it is for a factored filter, and an option either applies or says that it does not."""

import json

import pytest
from scipy import signal

import fxverify
from tests.realization.test_unfactored import A, B

SPLIT = """
from fxverify import coefficient, delay, feedback, quantize
def split(x, s):
    (b0, b1, b2), (_, a1, a2) = s.b, s.a
    e, f = coefficient("e", 2 + a1, group="fb"), coefficient("f", 1 - a2, group="fb")
    y = feedback()
    y1, x1 = delay(y), delay(x)
    y2 = delay(y1)
    return y.define(quantize(b0 * x + b1 * x1 + b2 * delay(x1) + 2 * y1 - y2 - e * y1 + f * y2, "y"))
"""
LOWPASS = "lowpass:f0=0.1"


def test_a_factored_file_says_beside_its_verdict_that_it_is_unstable_as_written(cli, tmp_path):
    (tmp_path / "f.json").write_text(json.dumps({"b": B, "a": A}))
    (tmp_path / "in.txt").write_text("0.5\n0\n")
    case = ["f.json", "--form", "df2", "--format", "float32"]
    status, output, _ = cli("check", *case)
    after_verdict = " ".join(output.partition("PASS")[2].split())
    assert status == 0
    assert "not stable in float32 (pole radius 1.00554)" in after_verdict
    assert "--arrangement unfactored" in after_verdict
    assert "not stable in float32" in cli("run", *case, "--input", "in.txt")[2]
    status, output, _ = cli("check", *case, "--arrangement", "unfactored", "--json")
    assert (status, json.loads(output)["stable"]) == (1, False)


def test_an_unfactored_filter_is_not_counted_in_sections(cli, tmp_path):
    b, a = signal.butter(4, 0.1)
    (tmp_path / "f.json").write_text(json.dumps({"b": list(b), "a": list(a)}))
    output = cli("check", "f.json", "--arrangement", "unfactored", "--format", "float64")[1]
    assert output.startswith("f.json: order 4, unfactored\n")
    assert "2 sections once factored" in output


def test_one_of_anything_is_singular(cli, tmp_path):
    (tmp_path / "one.txt").write_text("1.5\n")
    (tmp_path / "top.txt").write_text(f"{32767 / 32768}\n")
    said = " ".join(cli("compare", "fir:taps=[1.0]", "--input", "one.txt", "--capture", "top.txt")[1:])
    assert "Read 1 sample from" in said
    assert "1 input sample is beyond" in said
    assert "Every bit of 1 sample matches" in said
    assert repr(fxverify.check("fir:taps=[0.5]")).startswith("fir: 1 tap\n")


def test_only_polynomials_get_that_caution():
    def notes(system):
        return " ".join(fxverify.check(system, format="float64").notes)

    assert "it is stable in float64" in notes(signal.butter(4, 0.2))
    assert "factored" not in notes(signal.butter(4, 0.2, output="sos")) + notes(signal.butter(2, 0.2))


def test_a_named_group_says_that_it_keeps_its_binary_point(cli, tmp_path):
    (tmp_path / "grouped.py").write_text(SPLIT)
    case = ["highpass:f0=80,q=3,fs=48000", "--form", "grouped.py:split", "--format", "fixed32"]
    output = cli("check", *case, "--coefficient-frac-bits", 12, "--input-peak", 0.01, "--json")[1]
    (note,) = json.loads(output)["notes"]
    # e is 0.0036, just under 2^-8, so it fills 31 bits with 39 of them behind the point.
    assert note.startswith("Warning: --coefficient-frac-bits does not apply")
    assert note.endswith("e has 39, f has 39.")


@pytest.mark.parametrize(
    ("option", "idle", "used"),
    [
        ({"wide_states": True}, {"form": "df1"}, {"form": "tdf2"}),
        ({"separate_numerator": True}, {"form": "svf"}, {"form": "df1"}),
        ({"fma": True}, {}, {"format": "float32"}),
        ({"coefficient_frac_bits": 13}, {"separate_numerator": True}, {}),
        ({"arrangement": "reversed"}, {}, {"filter": "butter-lowpass:order=4,f0=0.1"}),
    ],
)
def test_an_option_applies_or_says_that_it_does_not(option, idle, used):
    def named(filter=LOWPASS, **options):
        lenient = {"min_snr": None, "no_overflow": False, "max_response_error": None}
        flag = "--" + next(iter(option)).replace("_", "-")
        return any(flag in note for note in fxverify.check(filter, **options, **option, **lenient).notes)

    assert (named(**idle), named(**used)) == (True, False)
