"""Counting on the emulator, against code whose instructions are known because it is assembly."""

import numpy as np
import pytest

from fxverify.firmware.cost import count as counting
from fxverify.firmware.cost.build import BuildError
from fxverify.firmware.cost.cores import CORES
from fxverify.firmware.cost.count import Program, Trial, WrongBitsError, can_count, count
from fxverify.ground.cache import recall, remember
from fxverify.ground.errors import InputError

pytestmark = pytest.mark.skipif(not can_count("rv32imc"), reason="the extra c is not installed")

RAMP = np.arange(-256, 256, dtype=np.int32)
SUMS = Trial(RAMP, np.cumsum(RAMP, dtype=np.int32))


def running_sum(extra=""):
    code = """#include <stddef.h>
    #include <stdint.h>
    static int32_t sum;
    void fxverify_init(void) { sum = 0; }
    void fxverify_process(const int32_t *in, int32_t *out, size_t count) {
        #pragma nounroll
        while (count--) { *out++ = sum += *in++; EXTRA }
    }"""
    return Program({"sum.c": code.replace("EXTRA", extra)})


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FXVERIFY_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize("cpu", CORES)
def test_each_added_instruction_counts_once_whatever_its_length(cpu, cache):
    long = "dmb" if CORES[cpu].is_arm else "fence"
    plain = count(running_sum('__asm__ volatile("nop");'), cpu, SUMS)
    more = count(running_sum(f'__asm__ volatile("nop\\nnop\\n{long}\\n{long}");'), cpu, SUMS)
    assert more.instructions - plain.instructions == pytest.approx(3, abs=0.11)
    assert more.code_bytes - plain.code_bytes == pytest.approx(10, abs=2)
    # A load, an add, a store, the nop and a branch at the least.
    assert 5 <= plain.instructions <= 10
    assert (plain.static_bytes, plain.measured) == (4, True)


def test_the_stack_is_counted(cache):
    cost = count(running_sum("volatile char frame[400]; frame[count] = 1;"), "cortex-m3", SUMS)
    assert 404 <= cost.ram_bytes <= 450


def test_one_wrong_bit_in_any_trial_is_refused(cache):
    wrong = SUMS.output.copy()
    wrong[300] ^= 1
    with pytest.raises(WrongBitsError, match="at sample 300"):
        count(running_sum(), "cortex-m4", SUMS, Trial(RAMP, wrong))


def test_code_that_does_not_build_or_run_is_named(cache):
    with pytest.raises(BuildError, match="undeclared"):
        count(running_sum("nothing = 1;"), "cortex-m4", SUMS)
    with pytest.raises(InputError, match="stopped on an emulated cortex-m4"):
        count(running_sum("*(volatile int *)0x40000000 = 1;"), "cortex-m4", SUMS)


def test_a_second_count_builds_nothing_and_a_damaged_one_is_done_again(cache, monkeypatch):
    builds, build = [], counting.build
    monkeypatch.setattr(counting, "build", lambda *given: builds.append(1) or build(*given))
    first = count(running_sum(), "cortex-m0", SUMS)
    assert (count(running_sum(), "cortex-m0", SUMS), len(builds)) == (first, 1)
    (entry,) = (cache / "costs").iterdir()
    entry.write_text(entry.read_text().replace('"instructions": ', '"instructions": 1'))
    assert (count(running_sum(), "cortex-m0", SUMS), len(builds)) == (first, 2)


def test_a_cache_that_cannot_be_written_only_forgets(cache):
    cache.write_text("a file where the folder should be")
    remember("costs", "key", 1)
    assert recall("costs", "key") is None
    assert count(running_sum(), "cortex-m0", SUMS).measured
