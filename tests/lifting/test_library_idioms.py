"""Ways of writing that DSP libraries have, each against a native build."""

import pytest

import fxverify
from tests.lifting.native import assert_same_bits, needs_compilers, written

pytestmark = needs_compilers

SCRATCH = """
static int16_t line[2 + 300];
void f(const int16_t *in, int16_t *out, int n)
{
    %s
    for (int k = 0; k < n; k++) line[2 + k] = in[k];
    for (int k = 0; k < n; k++) out[k] = (line[k] + 2 * line[k + 1] + line[k + 2]) >> 2;
    line[0] = line[n], line[1] = line[n + 1];
}
void g(const int16_t *in, int16_t *out, int n)
{
    for (int k = 0; k < n; k += 300) f(in + k, out + k, n - k < 300 ? n - k : 300);
}"""


def test_a_block_may_leave_scratch_behind_its_state(tmp_path):
    assert_same_bits(written(tmp_path, SCRATCH % ""), "g")


def test_scratch_that_the_next_block_reads_is_state(tmp_path):
    path = written(tmp_path, SCRATCH % "line[1] += line[3];")
    with pytest.raises(fxverify.InputError, match="depends on where blocks begin"):
        fxverify.load(path, function="g")
