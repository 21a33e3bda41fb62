"""The files of an export, as a user meets them."""

import platform
import re
from dataclasses import replace

import numpy as np
import pytest

from fxverify.firmware.c_text import prefix_from
from fxverify.ground.errors import InputError
from fxverify.model.filter import Filter, Section
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design
from tests.export.samples import HIGHPASS, LOWPASS, MIXED
from tests.export.toolchain import CORES, STRICT, UBSAN, build, export, run, run_on_cortex_m, tool

UNSTABLE = Filter((Section((1.0, 0.0, 0.0), (1.0, -3.0, 4.0)),))
CASES = {
    "q15": make_case(LOWPASS),
    "fixed64": make_case(HIGHPASS, "tdf2", format="fixed64", wide_states=True),
    "fma needs no libm": make_case(HIGHPASS, format="float64", fma=True),
    "overflows to NaN": make_case(UNSTABLE, format="float32"),
    "words at the edges": make_case(
        LOWPASS, format="q15", input_format="unsigned12", output_format="unsigned16"
    ),
    "floats between words": make_case(LOWPASS, format="float32", input_format="q31", output_format="q31"),
    "target without CMSIS at hand": make_case(LOWPASS, target="cmsis-q31"),
}


def nudge_a_coefficient(folder):
    source = (folder / "lp.c").read_text()
    found = re.search(r" \.\w+ = -?(0?\.?0*[1-9][\d.]*)", source)
    value = int(found[1]) + 1 if found[1].isdigit() else float(found[1]) * (1 + 2**-22)
    (folder / "lp.c").write_text(source.replace(found[0], found[0].removesuffix(found[1]) + str(value), 1))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_plain_cc_builds_a_self_test_that_passes_until_a_coefficient_changes(case, tmp_path):
    export(case, tmp_path)
    assert run([build(tmp_path, "cc")], tmp_path).returncode == 0
    nudge_a_coefficient(tmp_path)
    done = run([build(tmp_path, "gcc", [*STRICT, *UBSAN])], tmp_path)
    assert (done.returncode, done.stderr) == (1, "")
    assert "FAIL" in done.stdout


@pytest.mark.parametrize(("core", "format"), [("m4", "q31"), ("m4f", "float32")])
def test_the_self_test_passes_and_fails_under_qemu(core, format, tmp_path):
    export(make_case(HIGHPASS, format=format), tmp_path)
    done = run_on_cortex_m(tmp_path, core, ["-O2"])
    assert (done.returncode, "every bit matches" in done.stdout) == (0, True)
    nudge_a_coefficient(tmp_path)
    assert run_on_cortex_m(tmp_path, core, ["-O2"]).returncode == 1


@pytest.mark.parametrize(("format", "fma"), [("float32", False), ("float32", True), ("float64", True)])
def test_clang_for_cortex_m_gives_the_same_floats_with_no_math_library(format, fma, tmp_path):
    export(make_case(HIGHPASS, format=format, fma=fma), tmp_path)
    listing = run([tool("arm-none-eabi-gcc"), "-E", "-v", "lp.c"], tmp_path).stderr
    newlib = listing.partition("End of search list")[0].splitlines()[-1].strip()
    flags = ["--target=arm-none-eabi", *CORES["m7f"][1], "-fshort-enums", "-O2", "-ffp-contract=fast"]
    assert run([tool("clang"), *flags, "-isystem", newlib, "-c", "lp.c"], tmp_path).stderr == ""
    assert run_on_cortex_m(tmp_path, "m7f", ["-Wl,-z,noexecstack"], ["lp.o", "lp_selftest.c"]).returncode == 0


def test_without_its_barrier_gcc_would_fuse_on_cortex_m4f(tmp_path):
    source = export(make_case(HIGHPASS, format="float32"), tmp_path)["lp.c"]
    (tmp_path / "lp.c").write_text(
        re.sub(r"__asm__\(.*\);", "", source.replace('__asm__("vmla', "sum += a * b; //"))
    )
    assert run_on_cortex_m(tmp_path, "m4f", ["-O2"]).returncode == 1


def test_flags_that_would_change_floats_do_no_harm_or_stop_the_build(tmp_path):
    def refusal(flag):
        return run([tool("gcc"), "-fsyntax-only", flag, "lp.c"], tmp_path).stderr

    export(make_case(HIGHPASS, format="float64"), tmp_path)
    assert "Fast-math options change" in refusal("-ffast-math")
    if platform.machine().lower() in ("x86_64", "amd64"):
        assert "round each result twice" in refusal("-mfpmath=387")
        export(make_case(HIGHPASS, format="float32"), tmp_path)
        assert run([build(tmp_path, "gcc", ["-O2", "-mfpmath=387"])], tmp_path).returncode == 0


def test_the_worst_case_and_both_rails_are_among_the_vectors(tmp_path):
    text = export(make_case(LOWPASS), tmp_path, worst_case=np.array([32767, -32768, 123]))["lp_selftest.c"]
    vectors = {
        name: [int(word) for word in re.findall(r"-?\d+", body)]
        for name, body in re.findall(r"(\w+)_input\[\] = \{(.*?)\}", text, re.DOTALL)
    }
    assert vectors["worst_case"] == [32767, -32768, 123]
    assert (set(vectors["step_to_top"]), set(vectors["step_to_bottom"])) == ({32767}, {-32768})
    assert (vectors["impulse"][0], any(vectors["impulse"][1:])) == (32767, False)
    assert run([build(tmp_path)], tmp_path).stdout.count("ok   ") == len(vectors)


def test_the_header_gives_equations_formats_and_verdicts(tmp_path):
    # A resonance of gain 4 needs two or three integer bits at the output.
    case = make_case(parse_design("lowpass:f0=80,fs=640,q=4"), "df2", scaling="l1")
    header = export(case, tmp_path, verdicts=["overflow: absent"])["lp.h"]
    assert "w = Q(x - a1 w1 - a2 w2)" in header
    assert "y = Q(b0 w + b1 w1 + b2 w2)" in header
    assert "Input:    16 bits with 15 fraction bits" in header
    assert "Output:   16 bits with 12 fraction bits. NOT the input's scale" in header
    assert "#define LP_OUTPUT_FRAC_BITS 12" in header
    assert "b0, b1, b2, a1, a2 16/14" in header
    assert "overflow: absent" in header
    assert "FAILS" not in header


def test_unmet_requirements_head_both_headers(tmp_path):
    files = export(make_case(LOWPASS, target="cmsis-q15"), tmp_path, failures=["SNR is 41 dB, below 60 dB"])
    for name in ("lp.h", "lp_cmsis.h"):
        top = "\n".join(files[name].splitlines()[:8])
        assert "FAILS ITS REQUIREMENTS" in top
        assert "SNR is 41 dB, below 60 dB" in top


def test_users_text_stays_in_the_comment(tmp_path):
    texts = [
        "*/ int x = ; /*",
        "a ??/",
        "ends in \\",
        "*\\\n/ #error",
        "*??/\n/",
        "\u202eright\0",
        "*" * 96 + "/",
    ]
    case = make_case(replace(LOWPASS, name=" ".join(texts)), target="cmsis-q15")
    files = export(case, tmp_path, name="50 Hz/../Grüße*/", verdicts=texts, failures=texts)
    assert all(name.startswith("filter_50_Hz_Gru") and "/" not in name for name in files)
    assert run([build(tmp_path, "gcc", STRICT)], tmp_path).returncode == 0


@pytest.mark.parametrize(
    ("text", "prefix"),
    [
        ("Mains notch", "Mains_notch"),
        ("", "filter"),
        ("_é_", "e"),
        ("NUL", "filter_NUL"),
        ("math", "filter_math"),
    ],
)
def test_names_are_safe_as_identifiers_and_as_files(text, prefix):
    assert prefix_from(text) == prefix


@pytest.mark.parametrize("name", ["section1", "signal", "sample", "mac", "wide"])
def test_no_name_clashes_with_the_sources_own(name, tmp_path):
    export(
        make_case(HIGHPASS, format="fixed40", input_format="unsigned12", output_format="unsigned12"),
        tmp_path,
        name,
    )
    assert run([tool("gcc"), *STRICT, "-fsyntax-only", f"{prefix_from(name)}.c"], tmp_path).stderr == ""


def test_a_cplusplus_program_links_against_it(tmp_path):
    export(make_case(MIXED, "tdf2", format="q31", wide_states=True), tmp_path)
    (tmp_path / "main.cpp").write_text(
        '#include "lp.h"\nint main() { lp_state s; lp_init(&s); return lp_step(&s, 0); }'
    )
    assert (
        run([build(tmp_path, "clang", ["-Wall", "-Wextra"], ["lp.c", "main.cpp"])], tmp_path).returncode == 0
    )


def test_input_beyond_a_narrow_format_is_clipped_and_overflows_nothing(tmp_path):
    export(make_case(HIGHPASS, format="fixed17"), tmp_path)
    (tmp_path / "lp_selftest.c").write_text("""#include "lp.h"
        int main(void) {
            lp_state a, b;
            lp_init(&a), lp_init(&b);
            return lp_step(&a, INT32_MAX) != lp_step(&b, 65535)
                || lp_step(&a, INT32_MIN) != lp_step(&b, -65536);
        }""")
    assert run([build(tmp_path, "gcc", UBSAN)], tmp_path).returncode == 0


@pytest.mark.parametrize("form", ["df1", "tdf2"])
def test_code_does_not_grow_with_taps_or_sections(form, tmp_path):
    def statements(filter_):
        return export(make_case(filter_, form), tmp_path)["lp.c"].partition("section1_tick")[2].count(";")

    short, long = (Filter((Section(tuple(np.hanning(n) / n), (1.0,)),)) for n in (16, 700))
    assert statements(long) == statements(short) < 40
    assert statements(Filter(HIGHPASS.sections * 8)) == statements(Filter(HIGHPASS.sections * 3))


def test_narrow_formats_use_plain_types(tmp_path):
    source = export(make_case(parse_design("lowpass:f0=80,fs=640")), tmp_path)["lp.c"]
    assert "int64_t" not in source.partition("Section 1")[2]
    assert "wide" not in export(make_case(HIGHPASS, target="cmsis-q31"), tmp_path)["lp.c"]


def test_what_c_cannot_hold_is_refused_with_the_mend(tmp_path):
    with pytest.raises(InputError, match=r"needs \d+ bits.* Spread the gain"):
        export(make_case(LOWPASS, lambda x, section: 1e59 * (1e59 * (1e59 * x))), tmp_path)
