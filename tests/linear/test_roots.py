import math
from fractions import Fraction

import mpmath
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from fxverify.model.linear.roots import polynomial_roots

SMALL = st.integers(-4, 4)


@given(st.lists(SMALL, max_size=7), st.lists(st.tuples(SMALL, st.integers(1, 3)), max_size=3))
def test_repeated_roots_come_out_to_full_precision(real, pairs):
    polynomial = np.array([Fraction(1)])
    for root in real:
        polynomial = np.convolve(polynomial, [1, -Fraction(root, 3)])
    for x, y in pairs:
        polynomial = np.convolve(polynomial, [1, -2 * x, x * x + y * y])
    expected = [root / 3 for root in real] + [complex(x, sign * y) for x, y in pairs for sign in (1, -1)]
    found = polynomial_roots(polynomial)
    assert len(found) == len(expected)
    for root in expected:
        assert sum(abs(root - other) <= 1e-14 * abs(root) for other in found) == expected.count(root)


def test_a_cluster_that_numpy_misplaces_equals_mpmath():
    a = signal.butter(8, 100, fs=48000)[1]
    with mpmath.workdps(80):
        companion = mpmath.matrix(np.vstack([-a[1:], np.eye(7, 8)]).tolist())
        expected = np.sort([complex(root) for root in mpmath.eig(companion, right=False)])
    assert_allclose(np.sort(polynomial_roots(a)), expected, rtol=1e-15)


def test_roots_of_very_different_sizes():
    roots = [-(10.0**power) for power in (40, 12, 1, -15, -40)]
    assert_allclose(np.sort(polynomial_roots(np.poly(roots))), roots, rtol=1e-14)
    assert_allclose(polynomial_roots([1, -1e9, math.pi]), [1e9, math.pi / 1e9], rtol=1e-15)
