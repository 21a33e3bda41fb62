"""The kernels that the engine is timed against, each on one biquad, and the timing itself."""

import time

import numpy as np
from scipy import signal

from fxverify.model.realize.samples import encode
from fxverify.sources.case import make_case
from tests.engine.examples import LOWPASS
from tests.realization.cmsis_wheel import wheel

PEER_SAMPLES = 1 << 20
NOISE = np.random.default_rng(0).uniform(-0.5, 0.5, PEER_SAMPLES)


def seconds(function):
    """This thread's processor time, which other programs disturb less than the clock's."""
    start = time.thread_time()
    function()
    return time.thread_time() - start


class Peer:
    """`run()` gives what `realization` should give for `samples`."""

    def __init__(self, name, realization, samples, run):
        self.name, self.realization, self.samples, self.run = name, realization, samples, run

    def rate(self, rounds=3):
        return len(self.samples) / min(seconds(self.run) for _ in range(rounds))


def cmsis(kind):
    """`arm_biquad_cascade_df1_q15` or `_q31`, called through the cmsisdsp wheel."""
    cmsisdsp, realization = wheel(), make_case(LOWPASS, target=f"cmsis-{kind}").realize()
    dtype, bits = {"q15": (np.int16, 16), "q31": (np.int32, 32)}[kind]
    words = realization.stages[0].words
    integers = [word.integer for word in words]
    if kind == "q15":
        integers.insert(1, 0)
    samples = encode(NOISE, realization.arithmetic)
    narrow = samples.astype(dtype)

    def run():
        instance = getattr(cmsisdsp, f"arm_biquad_casd_df1_inst_{kind}")()
        start = getattr(cmsisdsp, f"arm_biquad_cascade_df1_init_{kind}")
        start(instance, 1, np.array(integers, dtype), np.zeros(4, dtype), bits - 1 - words[0].frac_bits)
        return getattr(cmsisdsp, f"arm_biquad_cascade_df1_{kind}")(instance, narrow)

    return Peer(f"cmsisdsp {kind}", realization, samples, run)


def sosfilt(format):
    realization = make_case(LOWPASS, "tdf2", format=format).realize()
    sos, samples = LOWPASS.sos.astype(format), NOISE.astype(format)
    return Peer(f"sosfilt {format}", realization, samples, lambda: signal.sosfilt(sos, samples))
