import pytest

from fxverify.ground.errors import InputError
from fxverify.model.filter import origin
from fxverify.sources.designs.catalog import design
from fxverify.sources.designs.text import looks_like_design, parse_design, split_design


@pytest.mark.parametrize(
    "text",
    [
        "analog:num=[1],den=[1,-2,2.5],method=zoh",
        "analog:num=1,den=1 -2 2.5,method=zoh",
        "analog:num=(1,),den=1,-2,2.5,method=zoh,",
        " Analog : NUM = [1] , den = [1, \N{MINUS SIGN}2, 25e-1], method = ZOH ",
    ],
)
def test_ways_to_write_one_design(text):
    assert parse_design(text) == design("analog", num=[1], den=[1, -2, 2.5], method="zoh")


def test_split_gives_typed_values():
    assert split_design("x-y:order=4,f0=2e1,impulse-scale=off,window=hann") == (
        "x-y",
        {"order": 4, "f0": 20.0, "impulse_scale": False, "window": "hann"},
    )


def test_a_separate_sample_rate_fills_in_but_never_overrides():
    assert origin(parse_design("lowpass:f0=80", fs=640)).source == "lowpass:f0=80,fs=640"
    assert parse_design("lowpass:f0=80,fs=640", fs=640).f0_norm == 0.125
    with pytest.raises(InputError, match="says fs=640"):
        parse_design("lowpass:f0=80,fs=640", fs=48000)


@pytest.mark.parametrize("text", ["lowpass:f0", "lowpass:f0=", "lowpass:f0=80 fs=640", "lowpass:f0=.1,f0=.2"])
def test_malformed_strings_are_refused(text):
    with pytest.raises(InputError, match=r"name=value|twice"):
        split_design(text)


def test_designs_are_told_from_paths():
    assert all(map(looks_like_design, ["lowpass:f0=0.1", "lowpas:f0=0.1", "a-weighting", "lowpass:0.1"]))
    paths = [r"C:\x.csv", "C:/f0=1/x.csv", "C:q=1.csv", "lowpass.csv", "runs/lowpass:f0=1", "take:2.txt", ""]
    assert not any(map(looks_like_design, paths))
