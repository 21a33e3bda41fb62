"""Random C against its native build, and verdicts against a search of every state."""

import subprocess
from collections import Counter
from pathlib import Path

import pytest

from fxverify.jobs.request import read_case
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.settings import Settings
from fxverify.sources.lifting.places import LiftError
from tests.lifting.native import COMPILER, assert_same_bits, needs_compilers, written
from tests.lifting.random_c import random_filter, small_filter

pytestmark = needs_compilers


def lifts_exactly(seed, folder):
    """False if it is refused, which is allowed. Other bits are not."""
    try:
        assert_same_bits(written(folder, random_filter(seed)), seed=seed)
    except LiftError:
        return False
    return True


def verdicts_and_truth(seed, folder):
    path, peak = written(folder, small_filter(seed)), (128, 64, 16)[seed % 3]
    one = Assessment(read_case(path, {"function": "f", "input_peak": peak / 128}), Settings(thorough=True))
    for add in (one.add_coefficients, one.add_overflow, one.add_cycles, one.add_oscillations):
        add()
    search = Path(__file__).with_name("brute_force.c")
    subprocess.run(
        [COMPILER, "-O1", "-w", f"-DPEAK={peak}", "-I", folder, search, "-o", folder / "all"], check=True
    )
    truth = subprocess.run([folder / "all"], capture_output=True, text=True, check=True).stdout.split()
    said = one.measured.overflow, one.measured.limit_cycle, one.measured.overflow_oscillation
    return [
        (str(verdict), "found" if flag == "1" else "absent")
        for verdict, flag in zip(said, truth, strict=True)
    ]


def test_random_filters_give_the_bits_of_their_native_builds(tmp_path):
    assert sum(lifts_exactly(seed, tmp_path) for seed in range(1, 17)) >= 8


@pytest.mark.parametrize("seeds", [range(12)])
def test_verdicts_agree_with_brute_force(seeds, tmp_path):
    pairs = Counter(pair for seed in seeds for pair in verdicts_and_truth(seed, tmp_path))
    assert pairs["absent", "found"] == pairs["found", "absent"] == 0
    assert min(pairs["absent", "absent"], pairs["found", "found"]) >= 8
