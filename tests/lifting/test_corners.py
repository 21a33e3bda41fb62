"""Code that resembles a common idiom, and must not be taken for it."""

import pytest

import fxverify
from fxverify.model.filter import origin
from fxverify.sources.lifting.listing import KEPT_REMAINDER
from fxverify.sources.lifting.places import LiftError
from tests.lifting.native import assert_same_bits, needs_compilers, written

pytestmark = needs_compilers


def test_a_negated_truth_value_selects_the_right_side(tmp_path):
    source = """static int16_t y;
    int16_t f(int16_t x) { int s = x + y; _Bool odd = s & 1; y = (s >> 1) + (!odd ? 0 : 1); return y; }"""
    assert_same_bits(written(tmp_path, source))


@pytest.mark.parametrize(("shift", "verdict"), [(3, "found"), (4, "absent")])
def test_a_mask_on_the_signal_is_a_wrap(shift, verdict, tmp_path):
    source = f"""static int16_t y;
    uint16_t f(int16_t x) {{ y += (x - y) >> 2; return ((y >> {shift}) + 2048) & 0xFFF; }}"""
    assert fxverify.check(assert_same_bits(written(tmp_path, source))).to_dict()["overflow"] == verdict


@pytest.mark.parametrize(
    ("state", "body", "reason"),
    [
        ("y", "int32_t a = x + y - (y >> 4); y = ((a & 0x3FFFF) ^ 0x20000) - 0x20000; return a;", "low bits"),
        ("x1 = 100000", "int32_t y = x + x1; x1 = x; return y;", "`x1` starts from 100000"),
        ("y, e = 100000", "int32_t a = x + y + e; y = (int16_t)(a >> 1); e = a & 1; return y;", "`e` starts"),
    ],
)
def test_what_a_graph_would_get_wrong_is_refused(state, body, reason, tmp_path):
    with pytest.raises(LiftError, match=reason):
        fxverify.load(
            written(tmp_path, f"static int32_t {state}; int32_t f(int16_t x) {{ {body} }}"), function="f"
        )


def test_a_struct_that_was_never_set_is_not_taken_for_zero(tmp_path):
    source = """typedef struct { int16_t k, y; } Average;
    static Average kept;
    void setup(void) { Average made; made.k = 3; kept = made; }
    int16_t f(int16_t x) { return kept.y += (x - kept.y) >> kept.k; }"""
    with pytest.raises(LiftError, match=r"`kept\.y` is read before it is set"):
        fxverify.load(written(tmp_path, source), function="f", init="setup")


def test_a_saturation_that_is_fed_back_is_an_overflow(tmp_path):
    source = """static int32_t s;
    int16_t f(int16_t x) {
        int32_t v = s >> 12;
        int16_t y = v > 32767 ? 32767 : v < -32768 ? -32768 : v;
        s = 4096 * x + 3000 * y;
        return y;
    }"""
    row = fxverify.check(written(tmp_path, source), function="f", output_format="q15").to_dict()
    assert (row["overflow"], row["output_clipping"]) == ("found", None)


@pytest.mark.parametrize(("start", "verdict"), [(0, "absent"), (90000, "found")])
def test_a_float_may_start_too_large_for_its_integer(start, verdict, tmp_path):
    source = f"static float y = {start}; int16_t f(int16_t x) {{ y = 0.1f * x + 0.8f * y; return y; }}"
    assert fxverify.check(written(tmp_path, source), function="f").to_dict()["overflow"] == verdict


@pytest.mark.parametrize(("start", "bounded"), [("0", True), ("1e9f", False)])
def test_an_error_bound_is_only_for_a_start_at_rest(start, bounded, tmp_path):
    source = f"static float y = {start}; float f(float x) {{ return y = 0.1f * x + 0.8f * y; }}"
    row = fxverify.check(written(tmp_path, source), function="f").to_dict()
    assert (row["error_bound_dbfs"] is not None) == bounded


def test_a_block_is_followed_round_the_end_of_a_ring(tmp_path):
    source = """static int16_t ring[8]; static int at;
    void f(const int16_t *in, int16_t *out, int n) {
        for (int k = 0; k < n; k++) { out[k] = (in[k] + ring[at + k]) >> 1; ring[at + k] = in[k]; }
        at = (at + n) % 8;
    }"""
    with pytest.raises(LiftError, match="in a block of 2, a wild pointer"):
        fxverify.load(written(tmp_path, source), function="f")
    assert_same_bits(written(tmp_path, source.replace("at + k", "(at + k) % 8")))


CHECKED = "static int16_t y; int16_t f(int16_t x) { int16_t r, h = y >> 1; %s return y = r; }"


@pytest.mark.parametrize(
    "body",
    [
        "if (__builtin_add_overflow(x, h, &r)) r = x < 0 ? INT16_MIN : INT16_MAX;",
        "if (__builtin_sub_overflow(x, h, &r)) r = r < 0 ? INT16_MAX : INT16_MIN;",
        "__builtin_mul_overflow(h, (int16_t)3, &r); r = (r >> 1) + (x >> 1);",
    ],
)
def test_checked_arithmetic_saturates_or_wraps(body, tmp_path):
    assert_same_bits(written(tmp_path, CHECKED % body))


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        # 32767 + 1 takes the wrong side, and no other sum does.
        ("if (__builtin_add_overflow(x, h, &r)) r = h <= 1 ? INT16_MIN : INT16_MAX;", "neither a saturation"),
        ("r = __builtin_popcount(x) + h;", "the built-in `ctpop` has no model"),
    ],
)
def test_other_uses_of_built_ins_are_refused(body, reason, tmp_path):
    with pytest.raises(LiftError, match=reason):
        fxverify.load(written(tmp_path, CHECKED % body), function="f")


@pytest.mark.parametrize(("shift", "verdict"), [(3, "found"), (4, "absent")])
def test_a_mask_before_a_shift_is_a_wrap(shift, verdict, tmp_path):
    source = f"""static int32_t y;
    uint16_t f(int16_t x) {{ y += (x - y) >> 2; return (((y >> {shift}) + 2048) & 0xFFF) >> 2; }}"""
    assert fxverify.check(assert_same_bits(written(tmp_path, source))).to_dict()["overflow"] == verdict


def _sum_of_two(result, folder):
    source = f"static int16_t p;\nint32_t f(int16_t x) {{ int s = x + p; p = x;\nreturn {result}; }}"
    return fxverify.load(written(folder, source), function="f")


@pytest.mark.parametrize(("result", "lines"), [("(s & 0xFFF) + (s >> 12)", [5]), ("s & 0xFFF", [])])
def test_a_mask_that_is_a_rounding_error_is_listed(result, lines, tmp_path):
    listing = origin(_sum_of_two(result, tmp_path)).code.listing
    assert [at for at, text in listing if text == KEPT_REMAINDER] == [f"filter.c:{line}" for line in lines]


@pytest.mark.parametrize("result", ["(s & 0xFFF) + s", "((s & 0xFFF) >> 2) + x", "s % 100 + s"])
def test_a_mask_that_loses_its_high_bits_is_never_called_free_of_overflow(result, tmp_path):
    with pytest.raises(fxverify.InputError, match=r"filter\.c:5.*low bits"):
        _sum_of_two(result, tmp_path)


def test_a_volatile_gain_is_named_and_a_volatile_state_is_not(tmp_path):
    source = """static volatile int16_t gain, y;
    void setup(void) { gain = 100; }
    int16_t f(int16_t x) { return y += gain * (x - y) >> 8; }"""
    notes = fxverify.load(written(tmp_path, source), function="f", init="setup").notes
    assert any("other code may change it: `gain`." in note for note in notes)


def test_a_sum_too_narrow_for_mid_scale_is_blamed_by_its_line(tmp_path):
    source = "static unsigned s; unsigned f(unsigned x) {\ns += x - (s >> 7);\nreturn s >> 7; }"
    with pytest.raises(LiftError, match=r"filter.c:4: this wraps .* mid-scale of 512"):
        fxverify.load(written(tmp_path, source), function="f", data_model="avr", input_format="unsigned10")


def test_a_ring_whose_counter_jumps_is_blamed_on_the_counter(tmp_path):
    source = """static int16_t ring[5]; static uint16_t at;
    int16_t f(int16_t x) { int16_t old = ring[at % 5]; ring[at++ % 5] = x; return (x + old) >> 1; }"""
    with pytest.raises(LiftError, match="a counter that runs freely"):
        fxverify.load(written(tmp_path, source), function="f")


@pytest.mark.parametrize(("half", "verdict"), [(1 << 18, "found"), (1 << 20, "absent")])
def test_a_state_that_a_mask_wraps_is_judged(half, verdict, tmp_path):
    source = f"""static int32_t y;
    int32_t f(int16_t x) {{
        int32_t a = x + y - (y >> 4);
        y = ((a + {half}) & {2 * half - 1}) - {half};
        return y >> 4;
    }}"""
    assert fxverify.check(assert_same_bits(written(tmp_path, source))).to_dict()["overflow"] == verdict


def test_what_only_a_longer_block_leaves_may_not_be_read(tmp_path):
    source = """static int16_t y, left;
    void f(const int16_t *in, int16_t *out, int n) {
        for (int k = 0; k < n; k++) out[k] = y = (in[k] + y + left) >> 2;
        if (n > 1) left = in[0];
    }"""
    with pytest.raises(LiftError, match="reads something that only a longer block leaves"):
        fxverify.load(written(tmp_path, source), function="f")
