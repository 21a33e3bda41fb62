"""Whatever is printed as advice, followed as printed, passes."""

import json
import random
import re
import shlex

import numpy as np
import pytest

import fxverify
from tests.quoting import QUOTE

FILES = {
    "q15.c": "const q15_t coeffs[] = {16, 0, 31, 16, 31708, -15387};\nconst int8_t postShift = 1;\n",
    "two.csv": "1e-6,2e-6,1e-6,1,-1.89,0.893\n1,2,1,1,-1.95,0.954\n",
}
FILTERS = [
    "lowpass:f0=100,fs=8000",
    "highpass:f0=0.003",
    "notch:f0=0.01,q=5",
    "cheby1-lowpass:order=3,f0=0.02",
]
CHOICES = [
    ["--form df2", "--form tdf2", "--form df1-ef2", "--form svf"],
    ["--format fixed12", "--format fixed20", "--format float32"],
    ["--rounding floor", "--rounding toward-zero"],
    ["--scaling l1", "--scaling l2"],
    ["--accumulator-bits 24", "--coefficient-frac-bits 9", "--coefficient-bits 10", "--round-products"],
    ["--overflow wrap --no-oscillation", "--input-peak 0.5", "--min-snr 75", "--max-limit-cycle -70"],
]
REPORTED = [
    "lowpass:f0=100,fs=8000 --form df1-ef2 --scaling l1 --accumulator-bits 32",
    "lowpass:f0=200,fs=48000 --format fixed32 --coefficient-frac-bits 13 --input-peak 0.25",
    "lowpass:f0=0.01 --format fixed20 --scaling l1 --rounding floor",
    "lowpass:f0=0.004 --target cmsis-q15 --post-shift 1 --format q15",
    "q15.c --post-shift 1",
    "two.csv --format q31",
    "lowpass:f0=80,fs=640",
    "lowpass:f0=0.008 --form df2 --min-snr 55",
    "highpass:f0=0.002 --format fixed24 --min-snr 90 --max-response-error off",
    "butter-lowpass:order=4,f0=0.01 --target cmsis-q15",
    "lowpass:f0=0.125 --input-peak 0.5 --no-limit-cycle",
    "lowpass:f0=0.05 --format fixed8 --overflow wrap --no-oscillation --allow-overflow --min-snr off "
    "--max-response-error 3",
]


def random_case(seed):
    draw = random.Random(seed)
    return " ".join([draw.choice(FILTERS), *(draw.choice(each) for each in CHOICES if draw.random() < 0.5)])


@pytest.mark.parametrize("arguments", [*REPORTED, *map(random_case, range(14))])
def test_every_remedy_passes_when_followed_as_printed(cli, tmp_path, arguments):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    own = ["check", *arguments.split()]
    status, out, _ = cli(*own, "--json")
    remedies = json.loads(out)["remedies"]
    assert status == 0 or remedies
    for remedy in remedies:
        assert cli(*shlex.split(remedy["command"])[1:])[0] == 0
        assert not remedy["flags"] or cli(*own, *remedy["flags"].split())[0] == 0


@pytest.mark.parametrize(
    ("arguments", "printed"),
    list(
        zip(
            REPORTED[:4],
            [
                "--accumulator-bits off",
                "drop --coefficient-frac-bits",
                "--rounding nearest",
                f"fxverify check {QUOTE}lowpass",
            ],
            strict=True,
        )
    ),
)
def test_a_remedy_names_every_change(cli, arguments, printed):
    assert printed in cli("check", *arguments.split())[1].partition("Remedies")[2]


def test_a_pass_names_the_overload_that_latches_the_filter():
    case = {"form": "tdf2", "format": "fixed24", "scaling": "l1", "input_peak": 0.5}
    result = fxverify.check("lowpass:f0=480,fs=48000", **case)
    beside = " ".join(str(result).partition("PASS: ")[2].split())
    samples, level = re.search(r"overflow oscillation.*? (\d+) samples of (\S+),", beside).groups()
    assert result.passed
    assert 0.5 < abs(float(level)) <= 0.55
    burst = np.concatenate([np.full(int(samples), round(float(level) * 2**23)), np.zeros(100_000, int)])
    assert abs(fxverify.run("lowpass:f0=480,fs=48000", burst, raw=True, **case)[-1000:]).min() >= 2**23 - 1
    assert any("overflow oscillation" in note for note in result.to_dict()["notes"])


def test_a_wrong_post_shift_is_mended_and_not_papered_over(cli, tmp_path):
    source = "#define POST_SHIFT 0\nconst q15_t lp[6] = {59, 0, 119, 59, 29863, -13716};\n"
    (tmp_path / "lp.c").write_text(source, encoding="utf-8")
    remedies = json.loads(cli("check", "lp.c", "--json")[1])["remedies"]
    assert remedies
    for remedy in remedies:
        status, out, _ = cli(*shlex.split(remedy["command"])[1:], "--json")
        (row,) = json.loads(out)["stored_sos"]
        assert (status, sum(row[:3]) / sum(row[3:])) == (0, pytest.approx(237 / (16384 - 29863 + 13716)))
