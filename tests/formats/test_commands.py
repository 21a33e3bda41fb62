"""The words at the edges, as a user meets them."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile
from scipy.signal import sosfilt

import fxverify
from fxverify.jobs.checking.check import checked
from fxverify.jobs.request import make_request
from fxverify.sources.case import make_case
from tests.export import toolchain

LOWPASS = "lowpass:f0=100,fs=8000"
REQUEST = make_request(fxverify.load(LOWPASS), {})
EDGES = ("--input-format", "unsigned12", "--output-format", "unsigned10")
FILTER_PCM = """
#include <stdio.h>
#include "filter.h"
int main(void) {
    filter_state state; int x;
    filter_init(&state);
    while (scanf("%d", &x) == 1) printf("%d\\n", (int)filter_step(&state, (int16_t)x));
    return 0;
}
"""


def test_a_wav_gets_a_warning_whose_advice_gives_c_that_takes_its_samples(cli):
    tone = 0.3 * np.sin(2 * np.pi * 40 / 8000 * np.arange(2000))
    pcm = np.rint(32767 * (tone + 0.1 * np.random.default_rng(0).standard_normal(2000))).astype(np.int16)
    assert np.mean(np.abs(pcm) > 2**13) > 1 / 3
    wavfile.write("tone.wav", 8000, pcm)
    asked = ["choose", LOWPASS, "--input", "tone.wav", "--min-snr", 55, "--form", "svf", "--widths", "14"]
    text = " ".join(cli(*asked)[1].split())
    assert "16-bit samples, but this filter takes 14-bit ones" in text
    advice = re.search(r"add (--input-format \w+ --output-format \w+)", text)[1]

    status, out, _ = cli(*asked, *advice.split(), "--json")
    assert status == 0
    assert "16-bit samples" not in out
    assert cli("export", *shlex.split(json.loads(out)["command"])[2:], "--out", "c")[0] == 0
    Path("c/main.c").write_text(FILTER_PCM)
    program = toolchain.build(Path("c").resolve(), sources=["main.c", "filter.c"])
    output = np.array(toolchain.run([program], "c", input=" ".join(map(str, pcm))).stdout.split(), float)
    (section,) = fxverify.load(LOWPASS).sections
    ideal = sosfilt([[*section.b, *section.a]], pcm.astype(float))
    assert 10 * np.log10(np.sum(ideal**2) / np.sum((output - ideal) ** 2)) >= 55


def test_a_wav_of_the_filters_own_width_gets_no_warning(cli):
    wavfile.write("tone.wav", 8000, np.rint(9000 * np.sin(np.arange(500) / 30)).astype(np.int16))
    assert "16-bit samples" not in cli("check", LOWPASS, "--input", "tone.wav", "--min-snr", 10)[1]


@pytest.mark.parametrize("format", ["q31", "float32"])
def test_run_and_compare_speak_the_converters_words(cli, format):
    Path("adc.txt").write_text("2048\n" * 3 + "4095\n" * 150 + "100\n" * 60)
    case = (LOWPASS, "--format", format, *EDGES, "--input", "adc.txt", "--raw")
    _, out, err = cli("run", *case, "--rounding", "floor")
    words = [int(word) for word in out.split()]
    assert (words[0], max(words)) == (512, 1023)
    assert "on a rail of unsigned10" in err
    Path("dac.txt").write_text(out)
    assert cli("compare", *case, "--capture", "dac.txt", "--rounding", "floor")[0] == 0
    status, out, _ = cli("compare", *case, "--capture", "dac.txt")
    assert status == 1
    assert "--rounding floor" in out


def test_check_shows_clipping_and_accumulators_and_its_witness_replays(cli):
    Path("adc.txt").write_text("\n".join(str(round(2048 + 900 * np.sin(n / 30))) for n in range(400)))
    case = (LOWPASS, "--form", "df2", "--format", "fixed24", "--scaling", "l1", *EDGES, "--min-snr", 40)
    recording = ("--input", "adc.txt", "--input-bits", 12)
    status, out, _ = cli("check", *case, *recording, "--witnesses", "w", "--html", "page.html")
    assert status == 0
    assert re.search(r"output clipping +found", out)
    # Two 24-bit words times a1 and a2, whose sizes add up to 2.8 at 22 fraction bits.
    assert re.search(r"accumulators +w 48, y \d+ bits \(int64_t\)", out)
    assert "its word holds 0 to 1023" in " ".join(cli("replay", "w/output_clipping.json")[1].split())
    assert "Output clipping" in Path("page.html").read_text(encoding="utf-8")


def test_edge_words_are_axes_of_a_sweep(cli):
    Path("edges.toml").write_text(
        f'[sweep]\nfilters = ["{LOWPASS}"]\nforms = ["df1"]\nformats = ["q31", "float32"]\nscaling = "l1"\n'
        'input_peak = [0.5, 1.0]\ninput_format = "q23"\noutput_format = ["q7", "q11"]\n'
    )
    assert cli("sweep", "edges.toml", "--out", "results")[0] == 0
    rows = pd.read_csv("results/results.csv")
    assert len(rows) == 8
    assert list(rows.output_clipping) == ["absent" if peak < 1 else "found" for peak in rows.input_peak]
    for bits in (8, 12):  # an LSB squared over 12
        noise = rows[(rows.output_format == f"fixed{bits}") & (rows.input_peak < 1)].noise_dbfs
        assert list(noise) == pytest.approx([-10.79 - 6.02 * (bits - 1)] * 2, abs=0.5)


@pytest.mark.parametrize(
    ("filter", "options", "cause"),
    [
        ("lowshelf:f0=100,gain_db=24,fs=8000", {"output_format": "q15"}, "the output word clips"),
        (LOWPASS, {"input_format": "unsigned8", "output_format": "q15"}, "the input word is too short"),
        (LOWPASS, {"format": "float32", "output_format": "q7"}, "the output word is too short"),
    ],
)
def test_a_failed_snr_names_the_edge_that_causes_it(filter, options, cause):
    options = {"format": "q31", "scaling": "l1"} | options
    result = checked(make_case(fxverify.load(filter), **options), REQUEST, with_remedies=False)
    (failure,) = [finding for finding in result.findings if not finding.met]
    assert cause in failure.cause.lower()


@pytest.mark.parametrize("arithmetic", ["--format float32", "--format q31 --scaling l1", "--format fixed10"])
def test_the_exported_self_test_passes_with_edge_words(cli, arithmetic):
    edges = ("--input-format", "unsigned12", "--output-format", "q15", "--rounding", "floor")
    cli("export", "lowpass:f0=0.05", *arithmetic.split(), *edges, "--out", "c")
    program = toolchain.build(Path("c").resolve(), flags=toolchain.STRICT)
    assert "every bit matches" in toolchain.run([program], "c").stdout
