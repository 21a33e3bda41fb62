"""`choose` as a whole process with an empty cache, against the first release. Figures go to extra_info."""

import re
import shlex
from statistics import median_high

import pytest

from tests.benchmarks.first_release import FXVERIFY, TODAY, first_release, timed

pytestmark = pytest.mark.speed

ROUNDS = 3
ORDER_4 = "butter-lowpass:order=4,f0=20,fs=48000"
FIVE_BANDS = [
    "LSC Fc 80 Hz Gain 4 dB Q 0.7",
    "PK Fc 250 Hz Gain -3 dB Q 1.4",
    "PK Fc 1000 Hz Gain 2 dB Q 1",
    "PK Fc 4000 Hz Gain -4 dB Q 2",
    "HSC Fc 10000 Hz Gain 5 dB Q 0.7",
]
CENTRES = "30 42 58 81 113 157 218 303 422 587 817 1137 1583 2203 3065 4266 5937 8262 11497 16000"
TWENTY_BANDS = [f"PK Fc {hz} Hz Gain {3 * (-1) ** k} dB Q 2" for k, hz in enumerate(CENTRES.split())]


def equalizer(folder, bands):
    path = folder / f"eq{len(bands)}.txt"
    path.write_text("Preamp: -6 dB\n" + "".join(f"Filter {k}: ON {b}\n" for k, b in enumerate(bands, 1)))
    return [path.name, "--fs", "48000"]


def table(text):
    """For each structure: fewest bits, all pass from, stored bits, multiplies and the leanest split."""
    rows = re.findall(r"^  (\S+) +(\d+) +(\d+|-) +(\d+) +(\d+) +(\d+/\d+|-)", text, re.MULTILINE)
    return {name: figures for name, *figures in rows}


def recommended_bits(text):
    return int(re.search(r"Recommended: \S+ in (\d+) bits", text)[1])


def in_turn(folder, *searches):
    """The median run of each source and arguments. They take turns, so that all meet the same load."""
    rounds = [
        [timed(source, [*FXVERIFY, "choose", *arguments], folder) for source, arguments in searches]
        for _ in range(ROUNDS)
    ]
    for (source, _), runs in zip(searches, zip(*rounds, strict=True), strict=True):
        if source == TODAY:
            assert len({run.stdout for run in runs}) == 1
            for command in re.findall(r"^  fxverify (check .*)", runs[0].stdout, re.MULTILINE):
                timed(TODAY, [*FXVERIFY, *shlex.split(command)], folder)  # what it recommends must pass
    return [median_high(runs) for runs in zip(*rounds, strict=True)]


@pytest.mark.parametrize("bands", [[], FIVE_BANDS, TWENTY_BANDS[:10]], ids=["order 4", "5 bands", "10 bands"])
def test_against_the_first_release(bands, benchmark, tmp_path):
    arguments = equalizer(tmp_path, bands) if bands else [ORDER_4, "--min-snr", "90"]
    searches = (first_release(), arguments), (TODAY, arguments)
    then, now = benchmark.pedantic(in_turn, (tmp_path, *searches), rounds=1)
    assert len(table(then.stdout)) == 9
    assert table(then.stdout).items() <= table(now.stdout).items()
    assert recommended_bits(now.stdout) <= recommended_bits(then.stdout)
    benchmark.extra_info |= {
        "seconds": now.seconds,
        "the first release": then.seconds,
        "times faster": then.seconds / now.seconds,
    }


def test_twenty_bands_against_five(benchmark, tmp_path):
    searches = [(TODAY, equalizer(tmp_path, bands)) for bands in (FIVE_BANDS, TWENTY_BANDS)]
    five, twenty = benchmark.pedantic(in_turn, (tmp_path, *searches), rounds=1)
    benchmark.extra_info |= {"seconds": twenty.seconds, "time over 5 bands'": twenty.seconds / five.seconds}


def test_sinad_against_snr(benchmark, tmp_path):
    searches = [(TODAY, [ORDER_4, flag, "90"]) for flag in ("--min-snr", "--min-sinad")]
    snr, sinad = benchmark.pedantic(in_turn, (tmp_path, *searches), rounds=1)
    benchmark.extra_info |= {"seconds": sinad.seconds, "time over the SNR's": sinad.seconds / snr.seconds}


def test_instructions_against_bits(benchmark, tmp_path):
    searches = [(TODAY, equalizer(tmp_path, FIVE_BANDS) + cpu) for cpu in ([], ["--cpu", "cortex-m4"])]
    bits, instructions = benchmark.pedantic(in_turn, (tmp_path, *searches), rounds=1)
    ratio = instructions.seconds / bits.seconds
    benchmark.extra_info |= {"seconds": instructions.seconds, "time over the fewest bits'": ratio}
