"""A function in several files, through case files and requirements; advice followed; our own exports."""

import numpy as np
import pytest

import fxverify
from fxverify.firmware.source import c_source
from fxverify.ground.compilers import find_compiler
from fxverify.jobs.request import read_case
from fxverify.model.filter import origin
from fxverify.sources.lifting import compiler
from tests.lifting.idioms import CPP, FILTERS
from tests.lifting.native import needs_compilers, stimulus, written
from tests.lifting.test_idioms import judged

pytestmark = needs_compilers


def test_a_case_file_names_the_files_of_the_build(tmp_path):
    for folder in ("cases", "inc"):
        (tmp_path / folder).mkdir()
    (tmp_path / "inc" / "shift.h").write_text("#define SHIFT 4\nint step(int);")
    written(tmp_path, '#include "shift.h"\nint step(int v) { return v >> (SHIFT + MORE); }', "step.c")
    written(
        tmp_path, '#include "shift.h"\nint16_t f(int16_t x) { static int16_t y; return y += step(x - y); }'
    )
    (tmp_path / "cases" / "f.toml").write_text(
        '[sweep]\nfilters = ["../filter.c"]\nfunction = "f"\nsource = ["../step.c"]\ninclude = ["../inc"]\n'
        'define = ["MORE=1"]\nintended = "lowpass1:f0=0.05"\n[requirements]\nmin_snr = 20\n'
    )
    (row,) = fxverify.sweep(tmp_path / "cases" / "f.toml").to_dict("records")
    assert (row["pole_radius"], row["overflow"], row["passed"]) == (31 / 32, "absent", False)
    assert "response error" in row["failures"]


def test_advice_passes_when_it_is_followed(tmp_path):
    source = """static int16_t y; static int32_t e;
        int16_t f(int16_t x) { %s return y = sum >> 16; }"""
    narrow = "int32_t sum = 100000 * x - 99700 * x + 65236 * y;"
    result = fxverify.check(written(tmp_path, source % narrow), function="f", min_snr=50, input_peak=0.9)
    assert any("in int64_t" in each.text and "keep `sum & 0xffff`" in each.text for each in result.remedies)
    wide = "int64_t sum = 100000LL * x - 99700LL * x + 65236LL * y + e; e = sum & 0xffff;"
    assert fxverify.check(written(tmp_path, source % wide), function="f", min_snr=50, input_peak=0.9).passed


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ("lowpass:f0=0.05", {"form": "df2", "overflow": "wrap", "rounding": "floor"}),
        ("lowpass:f0=0.05", {"form": "svf", "input_peak": 0.25}),
        ("butter-lowpass:order=4,f0=0.1", {"scaling": "l1"}),
        ("lowpass:f0=0.05", {"format": "q31", "rounding": "toward-zero", "input_peak": 0.5}),
        ("butter-lowpass:order=4,f0=0.1", {"form": "df1-ef1", "input_peak": 0.5}),
    ],
)
def test_an_export_gets_the_verdicts_that_it_was_exported_with(design, options, tmp_path):
    # Without its idle limiters, as the header warns, it could oscillate from a state that no input reaches.
    keep_limiters = "scaling" in options
    header, source = c_source(read_case(design, options).realize(), "lp", keep_limiters=keep_limiters)
    (tmp_path / "lp.h").write_text(header)
    (tmp_path / "lp.c").write_text(source)
    wrapper = """#include "lp.h"
        static lp_state s;
        void setup(void) { lp_init(&s); }
        void f(const lp_input *in, lp_output *out, size_t n) { lp_process(&s, in, out, n); }"""
    build = {"function": "f", "init": "setup", "source": [tmp_path / "lp.c"], "data_model": "cortex-m"}
    path, top = written(tmp_path, wrapper), 1 << (31 if "format" in options else 15)
    samples = stimulus(-top, top - 1)
    got = fxverify.run(path, samples, raw=True, **build)
    np.testing.assert_array_equal(got, fxverify.run(design, samples, raw=True, **options))
    lifted, own = (
        judged(path, input_peak=options.get("input_peak"), **build),
        judged(design, function=None, **options),
    )
    assert (lifted.overflow, lifted.limit_cycle) == (own.overflow, own.limit_cycle)
    assert lifted.overflow_oscillation == own.overflow_oscillation


@pytest.mark.skipif(not (find_compiler("clang") and find_compiler("ziglang")), reason="needs both compilers")
@pytest.mark.parametrize("model", ["host", "avr"])
def test_either_clang_gives_the_same_filter(model, tmp_path, monkeypatch):
    paths = [written(tmp_path, FILTERS["ring fir"]), written(tmp_path, CPP, "objects.cpp")]
    lifted = []
    for name in ("ziglang", "clang"):
        monkeypatch.setattr(compiler, "find_clang", lambda name=name: find_compiler(name))
        lifted.append(
            [origin(fxverify.load(path, function="f", data_model=model)).code.diagrams for path in paths]
        )
    assert lifted[0] == lifted[1]


@pytest.mark.parametrize(("required", "verdict"), [([], "found"), (["--no-oscillation"], "absent")])
def test_an_export_that_must_not_oscillate_keeps_its_limiters(cli, tmp_path, required, verdict):
    assert (
        cli("export", "lowpass:f0=0.05", "--scaling", "l1", *required, "--out", ".", "--name", "lp")[0] == 0
    )
    wrapper = """#include "lp.c"
        static lp_state s;
        lp_output f(lp_input x) { return lp_step(&s, x); }"""
    assert judged(written(tmp_path, wrapper)).overflow_oscillation == verdict
    assert (
        "whatever the verdicts say" in " ".join((tmp_path / "lp.h").read_text().replace("*", "").split())
    ) != bool(required)
