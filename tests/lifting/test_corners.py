"""Code that resembles a common idiom, and must not be taken for it."""

import pytest

import fxverify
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
        (
            "y",
            "int32_t a = x + y - (y >> 4); y = ((a + 0x20000) & 0x3FFFF) - 0x20000; return y >> 4;",
            "low bits",
        ),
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
