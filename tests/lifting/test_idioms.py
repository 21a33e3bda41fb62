"""What people write is lifted to the bits of its native build, and is known for what it is."""

import pytest

import fxverify
from fxverify.jobs.request import read_case
from fxverify.judgement.assessment import Assessment
from fxverify.judgement.settings import Settings
from fxverify.model.filter import origin
from tests.lifting.idioms import BIQUAD, CPP, FILTERS, ROUNDINGS, SATURATIONS
from tests.lifting.native import assert_same_bits, needs_compilers, written

pytestmark = needs_compilers


def judged(path, **options):
    one = Assessment(read_case(path, {"function": "f", **options}), Settings())
    for add in (one.add_coefficients, one.add_overflow, one.add_cycles, one.add_oscillations):
        add()
    return one.measured


def only_word(filter):
    ((graph, _, _),) = origin(filter).code.diagrams
    (word,) = graph.words
    return graph.nodes[word].format


@pytest.mark.parametrize("name", SATURATIONS)
def test_a_saturation_is_one_word(name, tmp_path):
    word = only_word(assert_same_bits(written(tmp_path, BIQUAD % SATURATIONS[name]), data_model="host"))
    assert (word.overflow, word.limits) == ("saturate", (-30000, 30000) if name == "symmetric" else None)


@pytest.mark.parametrize("name", ROUNDINGS)
def test_a_rounding_is_one_word(name, tmp_path):
    source = BIQUAD % ("", f"y = {ROUNDINGS[name]};")
    assert (
        only_word(assert_same_bits(written(tmp_path, source), data_model="host")).rounding == name.split()[0]
    )


@pytest.mark.parametrize("name", FILTERS)
def test_the_bits_are_those_of_the_native_build(name, tmp_path):
    init = "setup" if "setup(" in FILTERS[name] else None
    assert_same_bits(written(tmp_path, FILTERS[name]), init=init, data_model="host")


def test_objects_templates_and_virtual_functions(tmp_path):
    filter = assert_same_bits(written(tmp_path, CPP, "filter.cpp"))
    assert [section.a for section in filter.sections] == [(1, -7 / 8), (1, -15 / 16)]


@pytest.mark.parametrize(
    "body",
    [
        "static int y; return y = (y * 9 + x) / 10;",
        "static int y; y += (x - 512 - y) >> 3; return y;",
        "static int y; y += (x - 512 - y) / 8; return y + 512;",
        "static float y; y += 0.1f * (x - y); return y;",
    ],
)
def test_a_converters_word_in_an_int(body, tmp_path):
    path = written(tmp_path, f"int f(int x) {{ {body} }}")
    assert_same_bits(path, input_format="unsigned10")
    assert judged(path, input_format="unsigned10").overflow == "absent"


@pytest.mark.parametrize(
    ("name", "overflow", "cycle"),
    [
        # An average stays between its inputs, and rounding leaves it short of zero.
        ("average by division", "absent", "found"),
        ("leaky sum", "absent", "found"),
        ("scaled average", "absent", "found"),
        ("started elsewhere", "absent", "found"),
        ("unsigned average", "absent", "found"),
        # Truncating the whole sum toward zero always shrinks it.
        ("weighted average", "absent", "absent"),
        # A step from rail to rail comes out at twice full scale.
        ("dc blocker", "found", "found"),
        ("dc blocker with a fraction", "found", "found"),
        ("running sum", "absent", "absent"),
    ],
)
def test_the_usual_small_filters_are_decided(name, overflow, cycle, tmp_path):
    measured = judged(written(tmp_path, FILTERS[name]), data_model="host")
    assert (measured.stable, measured.overflow, measured.limit_cycle) == (True, overflow, cycle)
    assert measured.overflow_oscillation != "unknown"


@pytest.mark.parametrize("name", ["ifs", "symmetric"])
def test_a_saturating_biquad_cannot_oscillate(name, tmp_path):
    assert judged(written(tmp_path, BIQUAD % SATURATIONS[name])).overflow_oscillation == "absent"


def test_arms_saturation_needs_no_header(tmp_path):
    filter = fxverify.load(written(tmp_path, BIQUAD % ("", "y = __SSAT(v, 12);")), function="f")
    assert only_word(filter)[:4:3] == (12, "saturate")


def test_the_data_model_decides(tmp_path):
    average = written(tmp_path, FILTERS["average"], "average.ino")
    assert [judged(average, data_model=name).overflow for name in ("cortex-m", "avr")] == ["absent", "found"]
    assert "--data-model avr" in fxverify.load(average, function="f").notes[-1]
    product = written(tmp_path, "int32_t f(int32_t x) { return (long)x * 3 >> 2; }")
    assert judged(product, data_model="cortex-m").overflow == "found"


def test_a_signed_partial_sum_overflows_though_it_comes_back(tmp_path):
    source = """static int32_t x1;
        int32_t f(int32_t x) {
        int32_t y = (int32_t)(%s + x1 - x1) >> 1; x1 = x; return y; }"""
    result = fxverify.check(written(tmp_path, source % "x"), function="f")
    assert next(f.cause for f in result.findings if f.name == "overflow").startswith("filter.c:5: the signed")
    assert judged(written(tmp_path, source % "(uint32_t)x")).overflow == "absent"


def test_an_overflow_that_only_the_start_causes(tmp_path):
    source = """static int16_t y = %d;
        int16_t f(int16_t x) { int16_t out = 3 * y; y = (x + 4 * y) / 16; return out; }"""
    assert [judged(written(tmp_path, source % start)).overflow for start in (0, 20000)] == ["absent", "found"]


def test_a_float_that_its_integer_cannot_hold_is_an_overflow(tmp_path):
    path = written(tmp_path, "int16_t f(int16_t x) { static float y; return y = 0.3f * x + 0.8f * y; }")
    assert [judged(path, input_peak=peak).overflow for peak in (0.6, 0.7)] == ["absent", "found"]
