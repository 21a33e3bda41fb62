"""Tables that hold less than one filter, or more. Expected coefficients are those that the code would run."""

import numpy as np
import pytest

from fxverify.ground.errors import InputError
from fxverify.sources.readers.load import load
from tests.quoting import QUOTE

BANK = """const float P[2][3] = {{1, -1.6, 0.7}, {1, -1.2, 0.5}};
const float Z[2][3] = {{0.825, -1.65, 0.825}, {0.675, -1.35, 0.675}};
"""
ROWS = [[0.825, -1.65, 0.825, 1, -1.6, 0.7], [0.675, -1.35, 0.675, 1, -1.2, 0.5]]
PICK = "float run(float x, int mode) { return section(Z[mode], P[mode], x); }\n"
FOLDED = "const float h[] = {%s};\nfloat run(float *x) { float y = 0; for (int i = 0; i < 4; i++) y += %s; }"


def rows(result):
    return [section.b + section.a for section in result.sections]


def test_rows_with_a0_are_the_denominators_though_they_come_first(write):
    np.testing.assert_allclose(rows(load(write(BANK))), ROWS)


def test_a_notch_with_b0_of_one_stays_the_numerator(write):
    text = "float U[2][3] = {{1, -1.5, 1}, {1, -1, 1}};\nfloat V[2][3] = {{1.1, -1.5, 0.9}, {1.2, -1, 0.8}};"
    np.testing.assert_allclose(rows(load(write(text)))[0], np.array([1, -1.5, 1, 1.1, -1.5, 0.9]) / 1.1)


def test_rows_that_the_caller_picks_are_asked_about(write):
    path = write(BANK + PICK)
    with pytest.raises(InputError, match=r"(?s)--sections 2:  high-pass.*Z\[1\]/P\[1\]\W*high-pass"):
        load(path)
    np.testing.assert_allclose(rows(load(path, array="Z[1]/P[1]")), ROWS[1:])
    np.testing.assert_allclose(rows(load(path, sections=2)), ROWS)


def test_rows_that_the_file_runs_in_turn_are_a_cascade(write):
    text = BANK + PICK + "float both(float x) { return run(run(x, 0), 1); }"
    np.testing.assert_allclose(rows(load(write(text))), ROWS)


@pytest.mark.parametrize(
    "product", ["h[i] * (x[i] + x[7 - i])", "(x[i] - x[7 - i]) * h[i]", "times(h[i], x[i] + x[(7 - i) & 7])"]
)
def test_half_of_a_symmetric_fir_is_not_taken_for_the_whole(write, product):
    path = write(FOLDED % ("0.02, 0.08, 0.17, 0.23", product))
    with pytest.raises(InputError, match="half of a symmetric FIR"):
        load(path)
    assert load(path, layout="fir").sections[0].b == pytest.approx([0.02, 0.08, 0.17, 0.23])
    whole = load(write(FOLDED % ("0.02, 0.08, 0.17, 0.23, 0.23, 0.17, 0.08, 0.02", product)))
    assert (len(whole.sections[0].b), whole.notes[1:]) == (8, ())


def test_taps_that_end_at_their_peak_are_doubted(write):
    assert "half of a symmetric FIR" in load(write("const float h[] = {0.02, 0.08, 0.17, 0.23};")).notes[1]


def test_two_over_two_may_lack_b0_as_well_as_a0(write):
    path = write("const float b[2] = {-2, 1};\nconst float a[2] = {-1.9, 0.91};")
    with pytest.raises(InputError, match=f"--fields {QUOTE}b1,b2,a1,a2{QUOTE}:  high-pass"):
        load(path)
    np.testing.assert_allclose(rows(load(path, fields="b1,b2,a1,a2")), [[1, -2, 1, 1, -1.9, 0.91]])


def test_a_delay_line_in_python_is_passed_over(write):
    script = "taps = [0.25, 0.5, 0.25]\nline = [0.0] * len(taps)\n"
    assert load(write(script)).sections[0].b == (0.25, 0.5, 0.25)
    for computed in ("c = [0.25] * 4", "a = [0.0] * 3", "c = [0.0] * 3 + [1.0]"):
        with pytest.raises(InputError, match="needs arithmetic"):
            load(write(f"b = [0.25, 0.5, 0.25]\n{computed}\n"))
