"""The targets of Sound Open Firmware, Teensy Audio and ESP-DSP.

RECORDED holds outputs of the libraries' compiled code: SOF 12dd726, Teensy Audio 3039be2 on an emulated
Cortex-M4, and ESP-DSP 3c8ac0f's C kernel, unfused and fused.
"""

import json
import re

import numpy as np
import pytest

import fxverify
from fxverify.jobs.compare import compare_capture
from fxverify.jobs.request import read_case
from tests.export.toolchain import build, run

SOF = [2, 2, 0, 0, 0, 0]
SOF += [-596808838, 1588788093, 920440642, -1840881285, 920440642, -1, 23170]
SOF += [-846645149, 1826396544, 223497607, 446995214, 223497607, 2, 30000]
TEENSY = [1920440642, -2040881285, 1920440642, -1588788093, 596808838]
TEENSY += [223497607, 446995214, 223497607, -1826396544, 846645149]
INPUT = [3, -2, 0, 1, 900, -5000, 32767, 32767, 32767, -32768, -32768, -32768, 32767, -32768, 0, 0]
RECORDED = json.loads("""{
"sof": [1, 2, 3, 4, 13626018, -32360641, -13124293, 534256880, 983040000, 983040000, 663385832,
525451380, 983040000, 983040000, 896989192, 983040000],
"teensy": [1, 3, 5, 8, 347, -465, 2650, 23614, 32767, 32767, 22707, -2070, -32500, -32768, -20038,
-21888],
"unfused": [937846375, -1206533490, 900198272, 927971304, 1007090300, -1118773675, 1051122201,
1040264086, 997509376, -1088093782, -1098991632, 1026503296, 1062361900, -1112356160,
1051737231, 1045556172],
"fused": [937846375, -1206533490, 900198320, 927971302, 1007090300, -1118773675, 1051122201,
1040264087, 997509514, -1088093782, -1098991630, 1026503326, 1062361899, -1112356166,
1051737231, 1045556171]
}""")
ARRAYS = {"sof-df1": SOF, "sof-df2t": SOF, "teensy-biquad": TEENSY}


def array_file(folder, values, c_type="int32_t"):
    (path := folder / "array.h").write_text(f"const {c_type} eq[] = {{{', '.join(map(str, values))}}};")
    return path


def wrapped(value, bits):
    return (value + (1 << bits - 1)) % (1 << bits) - (1 << bits - 1)


def clipped(value, bits):
    return max(-(1 << bits - 1), min(value, (1 << bits - 1) - 1))


def sof_section(words, samples):
    *weights, shift, gain = words
    past = [0, 0, 0, 0]  # y2, y1, x2, x1
    for x in samples:
        total = wrapped(sum(w * v for w, v in zip(weights, [*past, x], strict=True)), 64)
        y = clipped(total + (1 << 29) >> 30, 32)
        past = [past[1], y, past[3], x]
        yield clipped(gain * y + (1 << 13 + shift) >> 14 + shift, 32)


def teensy_section(words, samples):
    weights, past, kept = [*words[:3], -words[3], -words[4]], [0, 0, 0, 0], 0
    for x in samples:
        total = wrapped(kept + sum(w * v >> 16 for w, v in zip(weights, [x, *past], strict=True)), 32)
        y, kept = clipped(total >> 14, 16), total % (1 << 14)
        past = [x, past[0], y, past[2]]
        yield y


@pytest.mark.parametrize("target", ARRAYS)
def test_an_array_gives_the_recorded_output(tmp_path, target):
    is_sof = target.startswith("sof")
    samples = [v << 16 if is_sof and abs(v) > 9 else v for v in INPUT]
    output = fxverify.run(array_file(tmp_path, ARRAYS[target]), samples, target=target, raw=True)
    assert output.tolist() == RECORDED[target.split("-")[0]]


@pytest.mark.parametrize("fma", [False, True])
def test_esp_dsp_gives_the_recorded_output(tmp_path, fma):
    path = array_file(tmp_path, ["0.3f", "-0.7f", "0.45f", "-1.7f", "0.8f"], "float")
    output = fxverify.run(path, np.array(INPUT) / 32768, target="esp-dsp-f32", fma=fma)
    assert output.astype("float32").view("int32").tolist() == RECORDED["fused" if fma else "unfused"]
    assert RECORDED["fused"] != RECORDED["unfused"]


@pytest.mark.parametrize("target", ARRAYS)
def test_any_array_follows_the_arithmetic_through_overloads(tmp_path, target):
    draw = np.random.default_rng(1)
    section, bits = (sof_section, 32) if target.startswith("sof") else (teensy_section, 16)
    top = 1 << bits - 1
    samples = np.concatenate([draw.integers(-9, 9, 50), draw.choice([-top, top - 1, 0, top // 3], 300)])
    for _ in range(4):
        rows = draw.integers(1 - 2**31, 2**31, (2, 5)).tolist()
        if bits == 32:
            rows = [[*row, int(draw.integers(-2, 3)), int(draw.integers(1, 2**15))] for row in rows]
        output = fxverify.run(array_file(tmp_path, rows[0] + rows[1]), samples, target=target, raw=True)
        assert output.tolist() == list(section(rows[1], section(rows[0], samples.tolist())))


@pytest.mark.parametrize("target", ARRAYS)
def test_an_export_holds_the_librarys_own_array_and_reads_back(cli, tmp_path, target):
    path, out = array_file(tmp_path, ARRAYS[target]), tmp_path / "out"
    cli("export", path, "--out", out, "--name", "eq", "--target", target)
    header = out / f"eq_{target.split('-')[0]}.h"
    array = re.search(r"= \{(.*?)\};", header.read_text(), re.DOTALL)[1]
    assert [int(word) for word in re.findall(r"-?\d+", array)] == ARRAYS[target]
    assert not re.search("cmsis|post_?shift", "".join(each.read_text() for each in out.iterdir()), re.I)
    assert run([build(out, flags=["-O1"])], out).returncode == 0
    samples = np.array(INPUT) / 32768
    for again in (header, out / "eq_coefficients.json"):
        assert (
            fxverify.run(again, samples, target=target) == fxverify.run(path, samples, target=target)
        ).all()


def test_esp_dsp_gives_the_signs_where_both_would_be_stable(tmp_path):
    path = array_file(tmp_path, [0.25, 0.125, 0.0, -0.5, 0.0], "float32_t")
    assert fxverify.load(path, target="esp-dsp-f32").sections[0].a[1] == -0.5


def test_a_numerator_past_two_goes_into_the_output_shift():
    stage = read_case([[3, 6, 3, 1, -0.5, 0.25]], {"target": "sof-df1"}).realize().stages[0]
    assert stage.values == (0.75, 1.5, 0.75, 0.5, -0.25, 4)


@pytest.mark.parametrize(
    ("filter", "options", "message"),
    [
        ("butter-lowpass:f0=0.1,order=10", {"target": "teensy-biquad"}, "at most 4 sections"),
        ([[1, 2, 1, 1, -0.5, 0.25]], {"target": "teensy-biquad"}, "below 2, and section 1 has 2"),
        ("lowpass:f0=0.1", {"target": "sof-df1", "post_shift": 1}, "has no postShift"),
    ],
)
def test_what_a_library_cannot_hold_is_refused(filter, options, message):
    with pytest.raises(fxverify.InputError, match=message):
        read_case(filter, options).realize()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([2, 1, *SOF[2:]], "parallel"),
        (SOF[:-1], "ends before"),
        (TEENSY, "has 7"),
        (TEENSY[:7], "output shift"),
    ],
)
def test_an_array_that_is_not_a_series_of_sof_sections_is_refused(tmp_path, values, message):
    with pytest.raises(fxverify.InputError, match=message):
        fxverify.load(array_file(tmp_path, values), target="sof-df1")


@pytest.mark.parametrize(
    ("believed", "real"), [("cmsis-q15", "teensy-biquad"), ("teensy-biquad", "cmsis-q15")]
)
def test_compare_names_the_library_that_made_a_capture(believed, real):
    samples = np.random.default_rng(2).integers(-9000, 9000, 200)
    captured = fxverify.run("lowpass:f0=0.05", samples, target=real, raw=True)
    result = compare_capture(read_case("lowpass:f0=0.05", {"target": believed}), samples, captured)
    assert (("target", real),) in [each.changes for each in result.explanations]


def test_a_sweep_gives_a_post_shift_only_to_cmsis():
    rows = fxverify.sweep(types="lowpass", f0=0.05, targets=["cmsis-q15", "teensy-biquad"], post_shift=2)
    assert rows.post_shift.isna().tolist() == [False, True]
    assert rows.stable.all()
