"""Published specifications, and an oracle that shares nothing with the proof."""

import math

import numpy as np
from scipy import signal

LOWPASS = "spec:fpass=1000,fstop=1500,ripple_db=0.5,stop_db=60,fs=16000"


def within(deviation, passbands, stopbands):
    """A gain of 1 +- deviation, and of at most deviation."""
    low, high, stop = (20 * math.log10(gain) for gain in (1 - deviation, 1 + deviation, deviation))
    return [(*band, low, high) for band in passbands] + [(*band, None, stop) for band in stopbands]


# The FILTER, its mask, and the coefficient bits of integer programs (Garcia and Volkova's; Kodek's A35, C35).
BIQUADS = [
    *(
        ("spec:order=2", within(d, [(0, 0.15)], [(0.35, 0.5)]), bits)
        for d, bits in ((0.10, 4), (0.09, 4), (0.08, 4), (0.07, 4), (0.06, 5), (0.05, 5))
    ),
    ("spec:order=2", within(0.1, [(0, 0.25)], [(0.45, 0.5)]), 4),
]
LARGER = [
    ("spec:taps=35", within(0.0225, [(0, 0.2)], [(0.25, 0.5)]), 8),
    ("spec:taps=35", within(0.018, [(0, 0.12), (0.42, 0.5)], [(0.2, 0.34)]), 8),
    (LOWPASS, [(0, 1000, -0.5, 0), (1500, 8000, None, -60)], 9),
]


def dense_margin(sections, mask, points=40001, fs=1):
    """`sections` are (b, a) pairs."""
    least = math.inf
    for low, high, floor, ceiling in mask:
        f = np.linspace(low, high, points)
        db = sum(20 * np.log10(np.abs(signal.freqz(b, a, f, fs=fs)[1]) + 1e-300) for b, a in sections)
        least = min(least, ceiling - db.max(), math.inf if floor is None else db.min() - floor)
    return least


def stored_sections(data):
    return (
        [(data["stored_taps"], [1])] if data["stored_taps"] else [(r[:3], r[3:]) for r in data["stored_sos"]]
    )


def fits(values, bits):
    """Whether some binary point makes them all integers of this width."""
    scaled = np.array(values) * max(float(value).as_integer_ratio()[1] for value in values)
    while scaled.any() and not (scaled % 2).any():
        scaled /= 2
    return -(2 ** (bits - 1)) <= scaled.min() and scaled.max() < 2 ** (bits - 1)


def assert_meets(sections, mask, bits, fs=1):
    assert dense_margin(sections, mask, 8001, fs) >= -1e-12
    for b, a in sections:
        assert fits(b, bits)
        assert len(a) == 1 or (fits(a[1:], bits) and np.abs(np.roots(a)).max() < 1)
