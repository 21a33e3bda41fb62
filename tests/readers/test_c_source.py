"""C as firmware has it. Expected coefficients are those that the code itself would run."""

import shutil
import subprocess

import numpy as np
import pytest
from scipy import signal

import fxverify
from fxverify.ground.errors import InputError
from fxverify.model.filter import origin
from fxverify.sources.readers.load import load
from tests.quoting import QUOTE

LOWPASS = [0.0675, 0.135, 0.0675, 1, -1.143, 0.4128]
HIGHPASS = [0.9565436, -1.9130872, 0.9565436, 1, -1.9111971, 0.9149758]
Q14 = np.array([24, 48, 24, 16384, -30950, 14662]) / 16384
NEGATED = "0.0675f, 0.135f, 0.0675f, 1.143f, -0.4128f"
UNSTABLE = "0.0675f, 0.135f, 0.0675f, 2.1f, -1.2f"
Q14_CODE = """static int16_t x1, x2, y1, y2;
int16_t biquad(int16_t x)
{{
    int32_t acc = {}*x + {}*x1 + {}*x2 - {}*y1 - {}*y2;
    int16_t y = (int16_t)(acc >> 14);
    x2 = x1; x1 = x; y2 = y1; y1 = y;
    return y;
}}"""


def init(pointer, kernel="arm_biquad_cascade_df1_init_f32", count=1, last=""):
    return f"\nvoid setup(void) {{ {kernel}(&S, {count}, {pointer}, state{last}); }}\n"


def said(result):
    return " ".join(result.notes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("const double stage[] = {0.0675, 0.135, 0.0675, -1.143, 0.4128};", LOWPASS),
        (f"float c[5] PROGMEM = {{{NEGATED}}};", LOWPASS),
        (f"static DRAM_ATTR const float c[] __attribute__((aligned(4))) = {{{NEGATED}}};", LOWPASS),
        (f"namespace eq {{ constexpr std::array<float, 5> c{{{NEGATED}}}; }}", LOWPASS),
        (f"#define COEFFS {{ \\\n {NEGATED} }}", LOWPASS),
        (f"const int pins[] = {{2, 3, 7}};\nfloat coeffs[] = {{{NEGATED}}};\n#define A0 14", LOWPASS),
        ("#define K 0.0675\nfloat c[] = {K, 2 * K, K, -(2.286 / 2), [4] = 0.4128};", LOWPASS),
        ("".join(f"coef[{n}] = {value};\n" for n, value in enumerate(NEGATED.split(", "))), LOWPASS),
        (
            "void f(bq *s) { s->a2 = .4128; s->a1 = -1.143; s->b0 = .0675; s->b1 = .135; s->b2 = s->b0; }",
            LOWPASS,
        ),
        (
            "typedef struct { float a1, a2, b0, b1, b2, z[2]; } bq;\nbq s = {-1.143, .4128, .0675, .135, "
            ".0675};",
            LOWPASS,
        ),
        (
            "struct p { float a[3], b[3]; };\nstruct p s = {{1, -1.143, .4128}, {.0675, .135, .0675}};",
            LOWPASS,
        ),
        (
            "typedef struct { float b0,b1,b2,a1,a2; } bq;\nstatic const bq hp = { .b0=0.9565436f, "
            ".b1=-1.9130872f,"
            " .b2=0.9565436f, .a1=-1.9111971f, .a2=0.9149758f };",
            HIGHPASS,
        ),
        ("const float LP_B0 = .0675, LP_B1 = .135, LP_B2 = .0675, LP_A1 = -1.143, LP_A2 = .4128;", LOWPASS),
        ("float b[] = {.0675, .135, .0675}, a1 = -1.143, a2 = .4128;", LOWPASS),
        (
            "class F { static final double[] b = {.0675, .135, .0675}; double[] a = {1, -1.143, .4128}; }",
            LOWPASS,
        ),
        ("float lp_b[1][3] = {{1, 2, 1}}, lp_a[1][3] = {{1, -1.143, .4128}}, lp_g = .0675;", LOWPASS),
        (f"#define PIN_A1 3\n#define PIN_B0 4\n#define PIN_B1 5\nc[5] = {{{NEGATED}}}", LOWPASS),
        (f"#if KIND == 'A'\n#if RATE == 48000\nfloat c[] = {{{NEGATED}}};\n#endif\n#endif", LOWPASS),
        ("Int16 low_2nd_order[6] = {24, 48, 24, 16384, -30950, 14662};", Q14),
        (
            "float b[] = {.0675, .135, .0675}, a[] = {1, -1.143, .4128};\n"
            "void f(void) { y = b[0]*x + b[1]*x1 + b[2]*x2 + a[1]*y1 + a[2]*y2; y2 = y1; y1 = -y; }",
            LOWPASS,
        ),
        (f"float c[] = {{{NEGATED}}};\nuart_config port = {{9600, 8, 1}};", LOWPASS),
        ("float a0 = .0675, a1 = .135, a2 = .0675, b1 = -1.143, b2 = .4128;", LOWPASS),
        (
            "#define B0 24\n#define B1 48\n#define B2 24\n#define A1 (-30950)\n#define A2 14662\n"
            + Q14_CODE.format("B0", "B1", "B2", "A1", "A2"),
            Q14,
        ),
        (
            "const int16_t b[3] = {24, 48, 24}, a[2] = {-30950, 14662};\n"
            + Q14_CODE.format("b[0]", "b[1]", "b[2]", "a[0]", "a[1]"),
            Q14,
        ),
        ("short c[] = {24, 48, 24, -30950, 14662};\n" + Q14_CODE.format(*(f"c[{n}]" for n in range(5))), Q14),
        (
            "float b[] = {.3, .6, .3}, a[] = {.25, -.125};\n"
            "void f(void) { y[0] = a[0]*y[1] + a[1]*y[2] + b[0]*x[0] + b[1]*x[1] + b[2]*x[2]; }",
            [0.3, 0.6, 0.3, 1, -0.25, 0.125],
        ),
    ],
)
def test_tables_in_every_spelling(write, text, expected):
    np.testing.assert_allclose(load(write(text)).sos, [expected], rtol=1e-12)


def test_named_constants_of_a_higher_order(write):
    b, a = signal.butter(4, 0.2)
    text = "".join(
        f"float {name}{k} = {v};" for name, side in (("b", b), ("a", a)) for k, v in enumerate(side)
    )
    np.testing.assert_allclose(signal.sos2tf(load(write(text)).sos), [b, a], atol=1e-12)


def test_a_struct_whose_b0_is_implied(write):
    path = write("iir DC = { gain: 0.5, sos: {{-1.0, 0.0, +0.9992, 0}} };")
    with pytest.raises(InputError, match="--fields"):
        load(path)
    assert load(path, fields="b1,b2,-a1,-a2").sos.tolist() == [[0.5, -0.5, 0, 1, -0.9992, 0]]


def test_other_languages_are_not_taken_for_c(write):
    for text in (
        f"# define it\nsos = [{LOWPASS}]\nx[0] = 1.0\nx[1] = 2",
        f"At 0x1A, 0x02: double (MATLAB);\n{LOWPASS}",
    ):
        assert load(write(text)).sos.tolist() == [LOWPASS]


def test_a_comment_with_another_order_is_asked_about(write):
    path = write("/* b2, b1, b0, a1, a2 */\nfloat c[] = {.1, .2, .4, -1.143, .4128};")
    with pytest.raises(InputError, match=rf"mentions the order(?s:.*)--fields {QUOTE}b2,b1,b0,a1,a2{QUOTE}:"):
        load(path)
    assert load(path, fields="b2,b1,b0,a1,a2").sections[0].b == (0.4, 0.2, 0.1)


def test_an_array_for_each_coefficient(write):
    text = "float b0[] = {.1, .2}, b1[] = {0, 0}, b2[] = {-.1, -.2}, a1[] = {-1.5, -1}, a2[] = {.8, .6};"
    assert load(write(text)).sos.tolist() == [[0.1, 0, -0.1, 1, -1.5, 0.8], [0.2, 0, -0.2, 1, -1, 0.6]]


def test_an_implied_a0_is_not_taken_for_a0(write):
    b, a = HIGHPASS[:3], [-1.9111971, 1.0149758]
    for text in (
        f"float b[3] = {b}, a[2] = {a};".replace("= [", "= {").replace("],", "},").replace("];", "};"),
        f'{{"b": {b}, "a": {a}}}',
    ):
        result = load(write(text))
        assert result.sos.tolist() == [[*b, 1, *a]]
        assert "not stable, with a pole of radius 1.0075" in said(result)


def test_a_first_value_that_may_be_a0_or_a1_is_asked_about(write):
    path = write("b = [0.3, 0.6, 0.3]\na = [1.143, -0.4128]")
    with pytest.raises(InputError, match=r"(?s)--layout implied-a0:  low-pass.*--layout ba:  "):
        load(path)
    assert load(path, layout="implied-a0").sections[0].a == (1, -1.143, 0.4128)
    with pytest.raises(InputError, match="--frac-bits"):
        load(write("short b[] = {24, 48, 24}, a[] = {-30950, 14662};"))


def test_feedback_that_is_summed_apart_shows_no_sign(write):
    code = "float f(float x) { float fb = a[0]*y1 + a[1]*y2; return y = b[0]*x + b[1]*x1 + b[2]*x2 - fb; }"
    result = load(write("float b[] = {.0675, .135, .0675}, a[] = {-1.143, .4128};\n" + code))
    assert result.sos.tolist() == [LOWPASS]


def test_a_numerator_named_a(write):
    path = write("short ACoef[3] = {1105, 2210, 1105};\nshort BCoef[3] = {16384, -18727, 6763};")
    assert load(path).sections[0].a == (1, -18727 / 16384, 6763 / 16384)
    assert "'ACoef' is taken as the numerator" in said(load(path))
    assert load(path, array="BCoef/ACoef").sections[0].a == (1, 2, 1)
    with pytest.raises(InputError, match="--array A/B"):
        load(write("float A[] = {1.02, -1.9, 0.9}, B[] = {1, -1.9, 0.92};"))


def test_a_stray_constant_is_no_filter(write):
    text = (
        "#define SAMPLE_RATE 400\nfloat smooth(float in) { static float y; return y = .05f * in + .95f * y; }"
    )
    with pytest.raises(InputError, match="--function smooth"):
        load(write(text))


def test_a_constant_named_like_a_gain_is_used_or_asked_about(write):
    table = "float c[] = {1, 2, 1, -1.143, .4128};\n"
    for constant in "#define GAIN (1 / 0.0675)", "const float ScaleValue = 0.25 * 0.27;":
        np.testing.assert_allclose(load(write(table + constant)).sos, [LOWPASS], rtol=1e-7)
    with pytest.raises(InputError, match=r"GAIN may scale the filter.*--gain"):
        load(write(table + "#define GAIN 3"))


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_constant_expressions_have_the_compilers_values(write, tmp_path):
    values = (
        "Q(0.0675), Q(-0.4128), (int32_t)(0.123456789f * 2147483648.0f), -7 / 2, -7 % 4, 1 << 14, -N, - -N, "
        "0x7f & ~3, (int16_t)0xC000, (int16_t)-1, 010, 0.9 * 32768, sizeof(int16_t), N > 2 ? 3 : 4, ONE, "
        "(int32_t)(0.1f * 3 * 1e9), (short)(0.5 + 100.6), 0xFFFF8000"
    )
    text = (
        "#include <stdint.h>\n#define Q(v) ((int16_t)((v) * 16384))\n#define N -5\nenum { ONE = 1 << 30 };\n"
        f"int32_t taps[] = {{{values}}};\n"
    )
    main = "int printf(const char *, ...);\n"
    main += 'int main(void) { for (int i = 0; i < 19; i++) printf("%d ", taps[i]); }'
    subprocess.run(["cc", "-w", write(text + main, "t.c"), "-o", tmp_path / "t"], check=True)
    printed = subprocess.run([tmp_path / "t"], capture_output=True, text=True, check=True).stdout
    assert load(write(text)).sections[0].b == tuple(map(float, printed.split()))


def test_a_function_like_macro_in_a_q15_array(write):
    text = """#define Q14(v) ((q15_t)((v) * 16384))
    q15_t lp[6] = {Q14(0.0675), 0, Q14(0.135), Q14(0.0675), Q14(1.143), Q14(-0.4128)};"""
    result = load(write(text + init("lp", "arm_biquad_cascade_df1_init_q15", last=", 1")))
    assert (result.sos * 16384).tolist() == [[1105, 2211, 1105, 16384, -18726, 6763]]


@pytest.mark.parametrize(
    ("table", "pointer"),
    [
        (f"presets[2][5] = {{{{{NEGATED}}}, {{{UNSTABLE}}}}}", "presets[1]"),
        (f"presets[2][5] = {{{NEGATED}, {UNSTABLE}}}", "(float32_t *)presets + 5"),
        (f"presets[2][5] = {{{NEGATED}, {UNSTABLE}}}", "&presets[WHICH][0]"),
        (f"presets[] = {{{NEGATED}, {UNSTABLE}}}", "&presets[5]"),
        (f"presets[] = {{{NEGATED}, {UNSTABLE}}}", "presets + 5 * WHICH"),
        (f"presets[] = {{{NEGATED}, {UNSTABLE}}}, *p = presets + 5", "p"),
    ],
)
def test_the_init_call_picks_the_stage_that_runs(write, table, pointer):
    path = write(f"#define WHICH 1\nconst float32_t {table};" + init(pointer))
    assert load(path, target="cmsis-f32").sos[:, 4:].tolist() == [[-2.1, 1.2]]
    assert load(path, array="presets+0").sos.tolist() == [LOWPASS]
    assert len(load(path, array="presets+0", sections=2).sections) == 2


def test_a_preset_chosen_at_run_time_is_asked_about(write):
    text = f"float32_t p[2][5] = {{{NEGATED}, {UNSTABLE}}};\nint mode = 0;\nvoid next(void) {{ mode++; }}"
    path = write(text + init("p[mode]"))
    with pytest.raises(InputError, match=r"run time.*--array p\+0"):
        load(path)
    assert load(path, array="p[1]").sos[:, 4:].tolist() == [[-2.1, 1.2]]


def test_two_filters_are_both_shown_and_one_is_picked(write):
    path = write("""q15_t narrow[] = {59, 0, 119, 59, 29863, -13716};
    q15_t wide[] = {1105, 0, 2210, 1105, 18727, -6763};
    arm_biquad_casd_df1_inst_q15 n = {1, s0, narrow, 1};
    arm_biquad_casd_df1_inst_q15 w = {1, s1, wide, 1};""")
    with pytest.raises(
        InputError, match=r"narrow:  low-pass, -3 dB at 0.02 fs.*\n.*wide:  low-pass, -3 dB at 0.1 fs"
    ):
        load(path)
    assert load(path, array="wide").sos[0, 0] == 1105 / 16384
    assert (load(path, array="wide,narrow").sos[:, 0] * 16384).tolist() == [1105, 59]
    with pytest.raises(InputError, match="Did you mean 'wide'"):
        load(path, array="wid")


def test_an_array_brings_its_denominator(write):
    path = write("float lp_b[] = {.25, .25}, lp_a[] = {1, -.5}, hp_b[] = {.75, -.75}, hp_a[] = {1, -.5};")
    assert load(path, array="hp_b").sos.tolist() == [[0.75, -0.75, 0, 1, -0.5, 0]]


def test_num_taps_cuts_the_padding(write):
    text = "#define N 5\nconst float32_t taps[8] = {0.1f, 0.2f, 0.4f, 0.2f, 0.05f, 0.0f, 0.0f, 0.0f};"
    result = load(write(text + init("taps", "arm_fir_init_f32", "N", ", 32")))
    assert result.sections[0].b == (0.05, 0.2, 0.4, 0.2, 0.1)


@pytest.mark.parametrize(
    ("kernel", "word"),
    [
        ("arm_biquad_cascade_stereo_df2T_init_f32", "two-channel"),
        ("arm_biquad_cascade_df1_init_f16", "half precision"),
        ("arm_biquad_cascade_df1_mve_init_f32", "Helium"),
        ("arm_fir_lattice_init_f32", "not modelled"),
    ],
)
def test_a_kernel_that_is_not_modelled_is_named(write, kernel, word):
    path = write(f"const float32_t c[5] = {{{NEGATED}}};" + init("c", kernel))
    with pytest.raises(InputError, match=f"{kernel} .*{word}"):
        load(path)
    if "biquad" in kernel:
        result = load(path, target="cmsis-f32")
        assert result.sos.tolist() == [LOWPASS]
        assert kernel in result.notes[1]


def test_a_flag_outranks_a_name(write):
    stage = "1 << 26, 1 << 27, 1 << 26, 3 << 29, -(5 << 27), "
    result = load(write(f"q31_t taps[15] = {{{stage * 3}}};"), target="cmsis-q31", post_shift=1)
    assert result.sos.tolist() == [[1 / 16, 1 / 8, 1 / 16, 1, -1.5, 0.625]] * 3
    taps = ", ".join(str(round(tap * 2**31)) for tap in signal.firwin(15, 0.2))
    with pytest.raises(InputError, match="FIR of 15 taps, and cmsis-q31 runs biquads"):
        fxverify.check(write(f"q31_t taps[15] = {{{taps}}};"), target="cmsis-q31")


def test_a_wrong_post_shift_is_pointed_out(write):
    text = "q15_t lp[6] = {59, 0, 119, 59, 29863, -13716};"
    result = load(write(text + init("lp", "arm_biquad_cascade_df1_init_q15", last=", 0")))
    # 237 / (32768 - 29863 + 13716), and 237 / (16384 - 29863 + 13716).
    assert "DC gain 0.0143" in result.notes[0]
    assert "postShift 1 would give low-pass, -3 dB at 0.02 fs, DC gain 1.0" in result.notes[1]


def test_padding_in_a_q31_array_is_read_as_the_kernel_reads_it(write):
    text = "static q31_t slow[] = {2147484, 0, 2147484, 0, 2143188680, 0};"
    result = load(write(text + init("slow", "arm_biquad_cascade_df1_init_q31", last=", 0")))
    assert (result.sos * 2**31).tolist() == [[2147484, 0, 2147484, 2**31, 0, -2143188680]]
    assert "gain 1.0 at Nyquist" in result.notes[0]
    assert "q15's padding" in result.notes[1]


def test_a_stated_structure_comes_with_its_flags(write):
    text = """/* Filter Structure    : Direct-Form II, Second-Order Sections
     * Arithmetic          : single */
    const float NUM[3][3] = {{0.0036216815,0,0},{1,2,1},{1,0,0}};
    const float DEN[3][3] = {{1,0,0},{1,-1.8226949,0.83718165},{1,0,0}};"""
    assert "give --form df2 --format float32" in said(load(write(text)))


def test_coefficients_that_depend_on_the_build(write):
    path = write(
        f"#ifdef FAST\nfloat32_t c[] = {{{UNSTABLE}}};\n#else\nfloat32_t c[] = {{{NEGATED}}};\n#endif"
    )
    with pytest.raises(InputError, match=r"-D NONE:  low-pass.*\n  -D FAST:  not stable"):
        load(path)
    assert load(path, define="NONE").sos.tolist() == [LOWPASS]
    assert load(path, define="FAST").sos[0, 4] == -2.1
    assert load(write(f"#if BOARD == 2\nfloat32_t c[] = {{{NEGATED}}};\n#endif")).sos.tolist() == [LOWPASS]


def test_integers_of_ones_own_code_are_audited_as_they_are(write):
    stored = origin(load(write("int32_t c[] = {24, 48, 24, -30950, 14662};"), frac_bits=14)).stored
    assert [(word.integer, word.frac_bits) for word in stored.sections[0]][-2:] == [(-30950, 14), (14662, 14)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("float c[] = {.1, .2,\nF(.1), -1.1, .4};", "line 2: 'F.*not defined in this file"),
        ("float c[] = {.1, .2,\n, -1.1, .4};", "line [12]: "),
        ("float c[] = {.1, .2\n.1, -1.1, .4, .1};", "line [12]: "),
        ("float c[] = {.1, .2, .1, -1.1, .4", "line 1: "),
        ('float c[] = {\n#include "c.csv"\n};', "line 2: 'values_from_another_file'"),
        ("short c[] = {24, 48, 1.0 * 32768, 0, 1};", "32768 does not fit"),
        ("int c[] = {24, 0.5 * (1 << 31), 24};", "overflows"),
        ("short c[] = {0.25, 0.5, 0.25};", "would store 0"),
        (f"float c[] = {{{NEGATED}}};\nvoid f(void) {{ c[3] = 1.2; }}", "different values on lines 1 and 2"),
        ("c[0] = .1;\nc[1] = .2;\nc[3] = .1;", "never set"),
        (f"float c[2][1][5] = {{{NEGATED}, {UNSTABLE}}};", r"--array 'c\[0\]'"),
        (
            "".join(f"#define M{n} M{n + 1} M{n + 1}\n" for n in range(40)) + "float c[] = {M0};",
            "without end",
        ),
    ],
)
def test_what_a_compiler_would_store_otherwise_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        load(write(text))
