"""Ways of writing that DSP libraries have, each against a native build."""

import subprocess

import pytest

import fxverify
from tests.lifting.native import COMPILER, assert_same_bits, native, needs_compilers, stimulus, written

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


REPEATED_IN_A_MACRO = """
#define LIMIT(v) ((v) > 32767 ? 32767 : (v) < -32768 ? -32768 : (v))
static int32_t s;
int16_t f(int16_t x)
{
    int32_t y = s + x * 9000;
    s = y - (y >> 3);
    return LIMIT((y + 8191) >> 14);
}"""
JOINED_HALVES = """
static int32_t y;
int32_t f(int32_t x)
{
    int64_t sum = (int64_t)x * 300000000 + (int64_t)y * 900000001;
    int32_t low = sum & 0xffffffff, high = (sum >> 32) & 0xffffffff;
    return y = (uint32_t)low >> 30 | high << 2;
}"""
PACKED_STATE = """
static uint32_t ins, outs;
int16_t f(int16_t x)
{
    int32_t sum = 900 * x + 1800 * (int16_t)(ins >> 16) + 900 * (int16_t)ins;
    sum += 20000 * (int16_t)(outs >> 16) - 7000 * (int16_t)outs;
    int16_t y = sum >> 14;
    ins = ins >> 16 | (uint32_t)x << 16;
    outs = (outs >> 16 & 0xFFFF) | (uint32_t)y << 16;
    return y;
}"""


@pytest.mark.parametrize("source", [REPEATED_IN_A_MACRO, JOINED_HALVES, PACKED_STATE])
def test_an_idiom_gives_the_native_bits(tmp_path, source):
    assert_same_bits(written(tmp_path, source))


def half(value, top=False):
    return ((value >> 16 * top) + 0x8000) % 0x10000 - 0x8000


K = -0x3456789A
# Each takes the sample, K, and the sample before. What they compute is from Arm's description of them.
INSTRUCTIONS = {
    "smulbt %0, %1, %2": lambda x, p: half(x) * half(K, True),
    "smlatb %0, %1, %2, %3": lambda x, p: half(x, True) * half(K) + p,
    "smulwt %0, %1, %2": lambda x, p: x * half(K, True) >> 16,
    "smlawb %0, %2, %1, %3": lambda x, p: (K * half(x) >> 16) + p,
    "smmlar %0, %1, %2, %3": lambda x, p: (p << 32) + x * K + 2**31 >> 32,
    "smmls %0, %1, %2, %3": lambda x, p: (p << 32) - x * K >> 32,
    "smlsdx %0, %1, %2, %3": lambda x, p: half(x) * half(K, True) - half(x, True) * half(K) + p,
    "smuad %0, %1, %2": lambda x, p: half(x) * half(K) + half(x, True) * half(K, True),
    "ssat %0, #12, %1, asr #14": lambda x, p: max(-2048, min(x >> 14, 2047)),
    "qsub %0, %1, %3": lambda x, p: max(-(2**31), min(x - p, 2**31 - 1)),
    "pkhtb %0, %3, %1, asr #16": lambda x, p: p & ~0xFFFF | x >> 16 & 0xFFFF,
}
ASSEMBLY = """
static int32_t before;
int32_t f(int32_t x)
{
    int32_t y;
    __asm__ volatile("%s" : "=r"(y) : "r"(x), "r"(%d), "r"(before));
    before = x;
    return y;
}"""


@pytest.mark.parametrize("line", INSTRUCTIONS)
def test_a_line_of_arm_assembly_has_its_meaning(tmp_path, line):
    samples = stimulus(-(2**31), 2**31 - 1, count=100).tolist()
    filter = fxverify.load(written(tmp_path, ASSEMBLY % (line, K)), function="f", data_model="cortex-m")
    exact = map(INSTRUCTIONS[line], samples, [0, *samples])
    assert fxverify.run(filter, samples, raw=True).tolist() == [(v + 2**31) % 2**32 - 2**31 for v in exact]


@pytest.mark.parametrize("line", ["rbit %0, %1", "qadd %0, %1, %3; qadd %0, %0, %3"])
def test_other_assembly_is_refused_with_its_line(tmp_path, line):
    with pytest.raises(fxverify.InputError, match=r"filter.c:8: this inline assembly has no model"):
        fxverify.load(written(tmp_path, ASSEMBLY % (line, K)), function="f", data_model="cortex-m")


IN_PAIRS = """
static int16_t past, last;
static int32_t kept;
static int16_t one(int16_t x, int gain)
{
    int32_t sum = (kept & 0x3FFF) + gain * x + 3000 * past + 12000 * last;
    past = x, kept = sum & 0x3FFF;
    return last = sum >> 14;
}
void f(const int16_t *in, int16_t *out, int n)
{
    for (int k = 0; k < n / 2; k++)
        out[2 * k] = one(in[2 * k], 3001), out[2 * k + 1] = one(in[2 * k + 1], %d);
    %s
}"""


def test_code_that_takes_pairs_lifts_and_its_witness_runs(cli, tmp_path):
    path = written(tmp_path, IN_PAIRS % (3001, ""))
    samples = stimulus(-32768, 32767)[:4000]
    filter = fxverify.load(path, function="f")
    assert (fxverify.run(filter, samples, raw=True) == native(path, filter, samples)).all()
    cli("check", path, "--function", "f", "--witnesses", tmp_path)
    subprocess.run([COMPILER, "-w", "overflow.c", "-o", "shown"], cwd=tmp_path, check=True)
    assert b"FAIL: an overflow" in subprocess.run([tmp_path / "shown"], capture_output=True).stdout


@pytest.mark.parametrize(
    "change",
    [(3003, ""), (3001, "kept = 0;"), (3001, "if (n == 12) last = 0;"), (3001, "if (past == 77) last = 0;")],
)
def test_pairs_whose_samples_are_not_treated_alike_are_refused(tmp_path, change):
    with pytest.raises(fxverify.InputError, match=r"filter.c:\d+: "):
        fxverify.load(written(tmp_path, IN_PAIRS % change), function="f")
