"""Other processors: the same bits with AVX2 only, and code for ARM64 and Windows that needs no library."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import pytest

from fxverify.ground import jit

_ROOT = Path(__file__).parents[2]
# In a new process, so that every kernel is compiled and seen.
_PROGRAM = """
import sys
from pathlib import Path
import numpy as np
from fxverify.ground import jit
from fxverify.machine.batches import long_run
from fxverify.machine.batches.measure import measure, stimulus_samples
from fxverify.machine.runner import Runner
from fxverify.machine.stimulus import Recorded
from fxverify.model.realize.samples import encode
from tests.engine.examples import LOWPASS, long_fir, mixed_trials, trial

sources, compile = [], jit.Kernel.__init__
jit.Kernel.__init__ = lambda self, source, *rest: sources.append(source) or compile(self, source, *rest)
trials = mixed_trials()
samples = stimulus_samples(trials[0].stimulus)
trials += [trial(long_fir(60), Recorded(samples), format="float64")]
print(measure(trials))
long_run.SAMPLES_THAT_PAY = 0
print(measure(trials[28:42]))
for format in ("fixed16", "fixed32", "fixed64", "float32", "float64"):
    options = {"format": format, "fma": True, "accumulator_bits": 150}
    realization = trial(LOWPASS, None, "df1-double", **options).realization
    print(Runner(realization).process(encode(samples, realization.arithmetic)).tolist())
for number, source in enumerate(sources):
    Path(sys.argv[1], f"{number}.ll").write_text(source)
"""


def _run(folder, cpu):
    environment = os.environ | {"FXVERIFY_CPU": cpu}
    command = [sys.executable, "-c", _PROGRAM, str(folder)]
    return subprocess.run(
        command, cwd=_ROOT, env=environment, capture_output=True, text=True, check=True
    ).stdout


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")
    return _run(folder, ""), [path.read_text() for path in folder.iterdir()]


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="needs an x86 processor")
def test_avx2_gives_the_same_bits(native, tmp_path):
    assert native[0].count("Measurement") > 100
    assert _run(tmp_path, "haswell") == native[0]


@pytest.mark.parametrize(
    ("triple", "cpu"), [("aarch64-unknown-linux-gnu", "generic"), ("x86_64-pc-windows-msvc-elf", "haswell")]
)
def test_every_kernel_compiles_and_calls_no_library(native, triple, cpu):
    machine = jit.target_machine(triple, cpu, "")
    assert len(native[1]) > 30
    for source in native[1]:
        assembly = machine.emit_assembly(jit.optimized(source, machine))
        if "inttoptr" not in source:  # the driver is there to make calls
            calls = re.findall(r"^\s+(?:bl|blr|callq?)\s.*", assembly, re.MULTILINE)
            # Windows probes a large stack frame with a routine that every process has, from ntdll.
            assert len(calls) == assembly.count("__chkstk")
