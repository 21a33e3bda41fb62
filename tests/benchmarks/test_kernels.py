"""The engine's speed beside its peers', in section-samples a second. Ratios are reported, never asserted.

Rates of `measure` count everything: the stimulus, both references, the statistics, and Python.
"""

import json
import os
import platform
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from fxverify.api.system import run as run_filter
from fxverify.ground.jit import Code
from fxverify.machine.batches.measure import Trial, measure
from fxverify.machine.kernels.datapath import LANES, VECTOR
from fxverify.machine.runner import Runner
from fxverify.machine.stimulus import Recorded
from fxverify.model.filter import Section
from fxverify.model.realize.samples import decode, encode
from fxverify.model.structures.catalog import DIRECT_FORMS
from fxverify.sources.case import make_case
from tests.benchmarks import peers
from tests.benchmarks.workloads import (
    FORM_SETS,
    KERNEL_ALONE,
    SHARING,
    batch,
    rates,
    section_samples,
    sweep_batch,
    warm_up,
)
from tests.engine.examples import LOWPASS, butterworth
from tests.engine.outside_filters import apytypes_filter, fxpmath_filter

pytestmark = pytest.mark.speed


@pytest.fixture
def report(benchmark):
    """The figures go to `extra_info`, which the run prints at its end."""

    def report(name, ours, peer_name, theirs):
        text = f"{ours / 1e6:,.0f} M/s, {ours / theirs:,.2f} times {peer_name} ({theirs / 1e6:.4g} M/s)"
        benchmark.extra_info |= {name: text, f"{name}, ratio": ours / theirs}

    return report


def checked(peer):
    """The peer, once both `Runner` and `measure` are seen to give its output."""
    realization, output = peer.realization, np.asarray(peer.run())
    ours = Runner(realization).process(peer.samples)
    if realization.arithmetic.is_fixed:
        assert np.array_equal(ours, output)
        values = np.ldexp(peer.samples, 1 - realization.arithmetic.bits)
    else:  # SciPy's compiler may fuse its multiplies and adds
        np.testing.assert_allclose(ours, output, rtol=0, atol=8 * np.finfo(output.dtype).eps)
        values = peer.samples.astype(np.float64)
    # Against an ideal filter that is silent, the error's power is the output's.
    silent = (Section((0.0,), (1.0,)),)
    power = np.mean(decode(ours, realization).astype(np.float64) ** 2)
    assert measure([Trial(realization, Recorded(values), silent)])[0].error_power == pytest.approx(
        power, rel=1e-11
    )
    return peer


def time_measure(benchmark, report, name, trials, peer):
    warm_up(trials)
    benchmark.pedantic(measure, (trials,))
    ours, theirs = rates(trials, peer)
    report(name, ours, peer.name, theirs)


@pytest.mark.parametrize("forms", FORM_SETS)
def test_the_16_bit_kernel_alone(benchmark, report, forms):
    trials = sweep_batch(FORM_SETS[forms], "fixed16", sharing=KERNEL_ALONE)
    time_measure(benchmark, report, f"fixed16, {forms}, {LANES} lanes", trials, checked(peers.cmsis("q15")))


@pytest.mark.parametrize(
    ("format", "forms"), [("fixed16", "df1"), ("fixed16", "all four"), ("fixed24", "all four")]
)
def test_up_to_24_bits(benchmark, report, format, forms):
    trials = sweep_batch(FORM_SETS[forms], format)
    time_measure(benchmark, report, f"{format}, {forms}, {LANES} lanes", trials, checked(peers.cmsis("q15")))


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="needs an x86 processor")
def test_up_to_24_bits_with_avx2_only(benchmark, report):
    peer = checked(peers.cmsis("q15"))
    run = partial(subprocess.run, cwd=Path(__file__).parents[2], capture_output=True, check=True)
    command = [sys.executable, "-m", "tests.benchmarks.workloads"]
    child = benchmark.pedantic(run, (command,), {"env": os.environ | {"FXVERIFY_CPU": "haswell"}})
    for forms, (ours, theirs, measurements) in json.loads(child.stdout).items():
        assert list(map(tuple, measurements)) == measure(sweep_batch(FORM_SETS[forms], "fixed16"))
        report(f"fixed16, {forms}, AVX2 only", ours, peer.name, theirs)


@pytest.mark.parametrize("forms", ["df1", "all four"])
@pytest.mark.parametrize("sharing", [KERNEL_ALONE, SHARING], ids=["kernel alone", "as in a sweep"])
def test_32_bits(benchmark, report, forms, sharing):
    # Of 64 filters, the lowest in frequency need double-double references, and the rest do not.
    trials = sweep_batch(FORM_SETS[forms], "fixed32", 64 if sharing == SHARING else 16, sharing)
    time_measure(benchmark, report, f"fixed32, {forms}", trials, checked(peers.cmsis("q31")))


@pytest.mark.parametrize("format", ["float32", "float64"])
def test_floating_point(benchmark, report, format):
    trials = batch(16, DIRECT_FORMS, [format])  # scaling does not apply, so only four cases share references
    time_measure(benchmark, report, f"{format}, all four", trials, checked(peers.sosfilt(format)))


@pytest.mark.parametrize("format", ["float32", "float64"])
def test_subnormals(benchmark, report, format):
    usual = batch(16, DIRECT_FORMS, [format])
    amplitude = float(np.finfo(format).smallest_normal) / 16
    faint = [trial._replace(stimulus=replace(trial.stimulus, amplitude=amplitude)) for trial in usual]
    itself = peers.Peer(
        "itself on normal numbers", None, range(section_samples(usual)), partial(measure, usual)
    )
    time_measure(benchmark, report, f"{format} among the subnormals", faint, itself)


@pytest.mark.parametrize("kind", ["q15", "q31"])
def test_one_filter(benchmark, report, kind):
    peer = checked(peers.cmsis(kind))
    # A high-pass has the larger sums: at 32 bits they can pass 64.
    plain = make_case(butterworth(2, 0.01, "highpass"), format=kind).realize()
    benchmark.pedantic(Runner(peer.realization).process, (peer.samples,), rounds=5)
    for name, realization in ((f"cmsis-{kind}", peer.realization), (f"{kind} high-pass", plain)):
        ours = peers.Peer(name, realization, peer.samples, partial(Runner(realization).process, peer.samples))
        best = map(max, zip(*[(ours.rate(), peer.rate()) for _ in range(5)], strict=True))
        report(f"Runner, {name}", next(best), peer.name, next(best))


@pytest.mark.parametrize("kind", ["q15", "q31"])
@pytest.mark.parametrize("raw", [True, False], ids=["integers", "fractions"])
def test_the_public_run(benchmark, report, kind, raw):
    peer = checked(peers.cmsis(kind))
    samples = peer.samples if raw else peers.NOISE
    call = partial(run_filter, LOWPASS, samples, raw=raw, target=f"cmsis-{kind}")
    assert np.array_equal(
        benchmark.pedantic(call), peer.run() if raw else decode(peer.run(), peer.realization)
    )
    ours = peers.Peer("run", peer.realization, samples, call)
    best = map(max, zip(*[(ours.rate(), peer.rate()) for _ in range(5)], strict=True))
    report(f"fxverify.run, cmsis-{kind}", next(best), peer.name, next(best))


@pytest.mark.parametrize(("loop", "count"), [(apytypes_filter, 20_000), (fxpmath_filter, 100)])
def test_python_loops(benchmark, report, loop, count):
    realization = make_case(LOWPASS, format="fixed16").realize()
    samples, words = encode(peers.NOISE[:count], realization.arithmetic), realization.stages[0].words
    run = partial(loop, "df1", [word.integer for word in words], words[0].frac_bits, samples.tolist(), 16)
    peer = checked(
        peers.Peer(f"a loop on {loop.__name__.removesuffix('_filter')}", realization, samples, run)
    )
    time_measure(benchmark, report, "fixed16, df1", sweep_batch(("df1",), "fixed16"), peer)


def test_distance_from_the_multipliers(benchmark, report):
    """The peer does nothing but a biquad's five multiply-adds a lane, with no sum waiting for another."""
    samples, code = 1 << 22, Code(np.float64)
    numbers = np.linspace(0.1, 0.9, 6 * LANES)
    gain = code.read(code.args[0], 5, VECTOR)
    sums = [code.variable(code.read(code.args[0], k, VECTOR)) for k in range(5)]
    with code.loop(samples):
        for total in sums:
            code.store(code.intrinsic("fma", gain, code.load(total), gain), total)
    for k, total in enumerate(sums):
        code.write(code.args[0], k, code.load(total))
    peer = peers.Peer("bare multiply-adds", None, range(samples * LANES), partial(code.compile(), numbers))
    peer.run()
    np.testing.assert_allclose(numbers[:LANES], numbers[-LANES:] / (1 - numbers[-LANES:]))
    time_measure(
        benchmark, report, "fixed16, df1", sweep_batch(("df1",), "fixed16", sharing=KERNEL_ALONE), peer
    )


@pytest.mark.parametrize(
    ("filters", "widths"), [(256, [16]), (16, range(9, 25))], ids=["256 filters", "16 widths"]
)
def test_1024_long_trials_on_two_threads(benchmark, report, filters, widths):
    peer = checked(peers.cmsis("q15"))
    trials = batch(filters, DIRECT_FORMS, [f"fixed{bits}" for bits in widths], samples=1 << 23)
    batches = [trials[start : start + 128] for start in range(0, len(trials), 128)]

    def run():
        start = time.perf_counter()
        with ThreadPoolExecutor(2) as pool:
            busy = sum(pool.map(lambda part: peers.seconds(partial(measure, part)), batches))
        return time.perf_counter() - start, busy / 2

    before = peer.rate(10)
    elapsed, busy = benchmark.pedantic(run)
    theirs = max(before, peer.rate(10))
    for name, taken in (("by the clock", elapsed), ("by each thread's processor time", busy)):
        report(
            f"1,024 trials of 2^23 samples, {taken:.1f} s {name}",
            section_samples(trials) / taken,
            peer.name,
            theirs,
        )
