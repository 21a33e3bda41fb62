"""What has no exact model is refused, with its line."""

import pytest

import fxverify
from fxverify.sources.lifting import compiler
from fxverify.sources.lifting.execution import machine
from tests.lifting.native import needs_compilers, written

pytestmark = needs_compilers


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("if (x == 12345) y = 0;", "neither a saturation nor a rounding"),
        ("if (y > 1000) y = 999;", "neither a saturation nor a rounding"),
        ("y = y < 0 ? -y : y;", "neither a saturation nor a rounding"),
        ("switch (x) { case 7: y = 1; }", "neither a saturation nor a rounding"),
        ("y = y * x >> 15;", "multiplies two values"),
        ("static int16_t table[4]; y = table[y & 3];", "an index depends on a sample"),
        ("y = (y + 5) / 10;", "one way above that constant"),
        ("y ^= x;", "neither a mask nor a rounding"),
        ("while (y > 3) y -= 3;", "depends on a sample"),
        ("for (;;) {}", "an endless loop"),
        ("y = f(x);", "an endless recursion"),
        ("static int16_t d[4]; for (int k = 0; k <= 4; k++) d[k] = x;", "at byte 8 of `d`, which has 8"),
        ("int16_t *p = 0; y = *p;", "a null pointer"),
        ("y = *(volatile int16_t *)0x4000;", "a fixed address"),
        ("extern int gain; y *= gain;", "`gain`, which is gone or is defined in no file"),
        ("int other(int); y = other(y);", "`other`, which no file defines"),
        ("int never; y += never;", "never set"),
        ('__asm__("wfi");', "assembly"),
        ("int n = 40; y >>= n;", "by 40"),
        ("int n = 0; y /= n;", "divides by zero"),
    ],
)
def test_the_line_is_named(statement, reason, tmp_path, monkeypatch):
    monkeypatch.setattr(machine.Machine.call, "__defaults__", (20_000,))
    source = f"static int16_t y;\nint16_t f(int16_t x) {{ y += (x - y) >> 2;\n{statement}\nreturn y; }}"
    with pytest.raises(fxverify.InputError, match=f"^filter.c:5: .*{reason}"):
        fxverify.load(written(tmp_path, source), function="f")


_BLOCK = "void f(const int16_t *in, int16_t *out, int n) { %s y = 0; for (int k = 0; k < n; k++) { %s } }"
_STEP = "out[k] = y += (in[k] - y) >> 2;"


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        (_BLOCK % ("int16_t", _STEP), "one block of 2 samples is not the same"),
        (_BLOCK % ("static int16_t", f"if (k == 700) y = 0; {_STEP}"), "one block of 701 samples"),
        (_BLOCK % ("static int16_t", f"if (k % 2) {_STEP}"), "writes too few outputs"),
        (
            "int f(int x) { static int y, n; if (!n) y = x; n = 1; return y += (x - y) >> 2; }",
            "not one fixed",
        ),
        ("int f(int x) { static int odd; odd = !odd; return odd ? x : x / 2; }", "not one fixed"),
        ("int f(int x) { static unsigned n; return ++n == 1000000 ? 0 : x; }", "not one fixed"),
        ("float f(float x) { static float gain; gain += 1e-6f; return gain * x; }", "`gain` keeps changing"),
        ("static int k; int f(int x) { return k * x; }", "--init"),
        ("float f(float x) { return x / 3; }", "Multiply by the reciprocal"),
        ("int f(int *state, int x) { return x; }", "Write a small function"),
        ("int g(int x) { return x; }", "Choose from: g"),
        ('#include "board.h"', "(?s)does not compile.*board.h.*-I DIR"),
    ],
)
def test_a_function_that_is_not_one_filter(source, reason, tmp_path):
    with pytest.raises(fxverify.InputError, match=reason):
        fxverify.load(written(tmp_path, source), function="f")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"form": "df2"}, "Drop --form"),
        ({"format": "q31"}, "Drop --format"),
        ({"layout": "sos"}, "--layout is for tables"),
        ({"input_format": "fixed24"}, "can only narrow"),
        ({"define": "-o x"}, "-D takes NAME"),
        ({"function": None, "init": "f"}, "--init belongs to --function"),
    ],
)
def test_options_that_would_describe_another_filter(options, reason, tmp_path):
    path = written(tmp_path, "int16_t f(int16_t x) { return x / 2; }")
    with pytest.raises(fxverify.InputError, match=reason):
        fxverify.check(path, **({"function": "f"} | options))


def test_without_a_compiler_it_says_how_to_get_one(tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "find_clang", lambda: None)
    with pytest.raises(fxverify.InputError, match=r"fxverify\[c\]"):
        fxverify.load(written(tmp_path, ""), function="f")
