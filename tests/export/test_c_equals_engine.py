"""The exported C gives the engine's bits on inputs that the self-test lacks, free of undefined behaviour."""

import contextlib
import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from fxverify.firmware.program import program_of
from fxverify.ground.errors import UnrealizableError
from fxverify.judgement.overflow.proof import overflows, stressing_input
from fxverify.machine.interpreter import Interpreter
from fxverify.model.filter import Filter, Section
from fxverify.model.graph.signals import delay, feedback, quantize, residue
from fxverify.model.modes import Overflow, Rounding, Scaling
from fxverify.model.realize.targets import TARGETS
from fxverify.model.structures.catalog import DIRECT_FORMS
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design
from tests.export.samples import FIR, HIGHPASS, LOWPASS, MIXED, TWO_POINTS, awkward, comb, deaf, lattice
from tests.export.toolchain import (
    STRICT,
    UBSAN,
    WARNINGS,
    assert_c_equals_engine,
    hard_input,
    interpreted,
    run,
    tool,
)
from tests.forms import BIQUAD_FORMS
from tests.strategies import mixed_structure

FLOATS = [{"format": f, "fma": fma} for f in ("float32", "float64") for fma in (False, True)]


def every_form():
    smoother = parse_design("lowpass1:f0=0.01")
    return [(LOWPASS, form) for form in BIQUAD_FORMS] + [(smoother, "shift-add")]


def test_every_form(tmp_path):
    formats = ("fixed16", "fixed32", "float32")
    assert_c_equals_engine([make_case(*pair, format=f) for pair in every_form() for f in formats], tmp_path)


def test_every_form_equals_the_interpreter_on_the_input_that_fills_its_words(tmp_path):
    # At full scale the limiters are proved idle and left out. Scaled for half of it, the input overloads.
    cases = [
        make_case(*pair, format=format, scaling="l1", input_peak=peak)
        for pair, formats in zip(
            every_form(), itertools.cycle(itertools.permutations(("q15", "fixed24", "q31"), 2))
        )
        for format, peak in zip(formats, (1.0, 0.5), strict=True)
    ]
    inputs = []
    for case in cases:
        realization = case.realize()
        at_full_scale = replace(realization, arithmetic=realization.arithmetic.changed(input_peak=1.0))
        worst = stressing_input(at_full_scale, 150)
        inputs.append(np.concatenate([worst, ~worst, hard_input(case.arithmetic, 120)]))
        engine = Interpreter(realization)
        engine.run(inputs[-1].tolist())
        is_unlimited = all(routine.is_unlimited for routine in program_of(realization).routines)
        assert is_unlimited == (not engine.overflows), case.options()
    assert_c_equals_engine(cases, tmp_path, inputs, engine=interpreted)


def test_witnesses_of_overflow_replay_in_c(tmp_path):
    resonant = parse_design("lowpass:f0=0.05,q=4")
    cases = [
        make_case(resonant, form, overflow=mode)
        for form, mode in zip(BIQUAD_FORMS, itertools.cycle(Overflow))
    ]
    witnesses = [overflows(case.realize(), thorough=False).witness for case in cases]
    inputs = [np.repeat(*zip(*witness.runs, (0, 60), strict=True)) for witness in witnesses]
    assert_c_equals_engine(cases, tmp_path, inputs, engine=interpreted)


def mixed_format_cases(seeds, widths=(8, 12, 16, 24, 32, 40, 64)):
    cases = []
    for seed in seeds:
        chooser = random.Random(seed)
        case = make_case(
            Filter((Section((1.0,), (1.0,)),) * chooser.randint(1, 3)),
            mixed_structure(seed, widths, clamps=seed % 2),
            format=f"fixed{chooser.choice(widths)}",
            scaling=chooser.choice(["none", "l1"]),
            accumulator_bits=chooser.choice([None, None, None, 24, 32, 64]),
            round_products=chooser.random() < 0.2,
        )
        with contextlib.suppress(UnrealizableError):
            case.realize()
            cases.append(case)
    return cases


def test_words_with_formats_of_their_own(tmp_path):
    assert_c_equals_engine(mixed_format_cases(range(30)), tmp_path, engine=interpreted)


def test_words_at_the_edges(tmp_path):
    ports = [("unsigned12", "q15"), ("q15", "unsigned10"), ("q31", "q15"), ("unsigned32", "unsigned16")]
    ports += [("fixed24", None), (None, "fixed64")]
    formats = itertools.cycle(["float32", "q15", "float64", "fixed24"] * 2 + ["float32"])
    cases = [
        make_case(LOWPASS, format=format, rounding=rounding, input_format=first, output_format=last)
        for (first, last), rounding, format in zip(
            ports * 3, [*Rounding] * 2 + [*Rounding][::-1], formats, strict=False
        )
    ]
    assert_c_equals_engine(cases, tmp_path)


def test_floats_round_to_the_output_word_as_each_mode_says(tmp_path):
    wire = Filter((Section((1.0,), (1.0,)),))
    cases = [make_case(wire, format="float32", rounding=mode, output_format="fixed4") for mode in Rounding]
    quarters = np.arange(-40, 40, dtype=np.float32) / 32
    samples = np.concatenate(
        [quarters, np.nextafter(quarters, 0), np.float32([np.inf, -np.inf, np.nan, 1e-40])]
    )
    assert_c_equals_engine(cases, tmp_path, [samples] * len(cases))


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_plain_c_gives_the_same_bits(compiler, tmp_path):
    cases = [
        make_case(HIGHPASS, format="q31"),
        make_case(FIR),
        make_case(HIGHPASS, format="float32", fma=True),
    ]
    flags = [*STRICT, *UBSAN, "-O2", "-DFXVERIFY_PLAIN_C"]
    assert_c_equals_engine(cases, tmp_path, compiler=compiler, flags=flags)
    # Unused functions are reported only in a file that is compiled by itself.
    sources = [f"f{number}.c" for number in range(len(cases))]
    assert run([tool(compiler), *flags, "-fsyntax-only", *sources], tmp_path).stderr == ""


def test_every_rounding_and_overflow_mode_in_every_integer_type(tmp_path):
    # Error feedback needs the residue too. These widths sum in 32 bits, 64 bits and more.
    cases = [
        make_case(HIGHPASS, "df1-ef2", format=format, rounding=rounding, overflow=overflow)
        for format, rounding, overflow in itertools.product(
            ("fixed7", "fixed24", "fixed40"), Rounding, Overflow
        )
    ]
    assert_c_equals_engine(cases, tmp_path)


def test_ties_round_as_each_mode_says_in_every_integer_type(tmp_path):
    # Gains of one half and one quarter make ties and near-ties common, whatever the width.
    halving = Filter((Section((0.5, -0.25, 0.75), (1.0, -1.5, 0.75)),))
    cases = [make_case(halving, format=f"fixed{n}", rounding=mode) for n in (8, 24, 64) for mode in Rounding]
    assert_c_equals_engine(cases, tmp_path)


def test_a_residue_of_shifts_alone_keeps_its_place(tmp_path):
    # Every term has low zeros, so the C rounds a coarser sum, and must scale what that drops back up.
    def leaky(x, section):
        y = feedback()
        rounded = quantize(0.125 * x + 2.0**-20 * delay(x) - 0.5 * delay(y))
        return y.define(quantize(rounded + 2**12 * residue(rounded)))

    cases = [make_case(FIR, leaky, format=f"fixed{n}", rounding=mode) for n in (24, 40) for mode in Rounding]
    assert_c_equals_engine(cases, tmp_path)


def test_sums_that_pass_a_machine_word_before_they_wrap(tmp_path):
    # The low bits are enough for most modes, but rounding by sign needs the whole sum.
    loud = Filter((Section((1.9, -1.9, 1.9), (1.0, -1.9, 1.9)),))
    modes = itertools.product(("q15", "q31"), Rounding)
    assert_c_equals_engine(
        [make_case(loud, format=f, rounding=r, overflow="wrap") for f, r in modes], tmp_path
    )


def test_every_target(tmp_path):
    assert_c_equals_engine([make_case(HIGHPASS, target=target) for target in TARGETS], tmp_path)


def test_fir_and_mixed_cascades(tmp_path):
    options = (
        {},
        {"scaling": "l1", "round_products": True},
        {"format": "q31", "wide_states": True},
        FLOATS[1],
    )
    cases = [make_case(MIXED, form, **each) for form in ("df1", "tdf2") for each in options]
    assert_c_equals_engine(cases + [make_case(FIR, form) for form in ("df2", "tdf1", "df1-ef1")], tmp_path)


def test_one_section_of_high_order(tmp_path):
    design = parse_design("butter-lowpass:order=8,f0=0.2")
    cases = [
        make_case(design, form, arrangement="unfactored", format=format, scaling="l1")
        for form, format in zip(DIRECT_FORMS, ("q31", "float32", "fixed24", "q31"), strict=True)
    ]
    assert_c_equals_engine(cases, tmp_path)


def test_users_own_structures(tmp_path):
    options = ({}, {"format": "fixed48", "rounding": "nearest-even"}, {"format": "float32", "fma": True})
    cases = [
        make_case(TWO_POINTS, form, **each) for form in (lattice, awkward, comb, deaf) for each in options
    ]
    assert_c_equals_engine(cases, tmp_path, compiler="clang")


def random_cases(seed, count):
    chooser = random.Random(seed)

    def sometimes(*values):
        return chooser.choice(values) if chooser.random() < 0.35 else None

    cases = []
    while len(cases) < count:
        filter_, forms = chooser.choice(
            [
                (LOWPASS, [*BIQUAD_FORMS]),
                (HIGHPASS, [*BIQUAD_FORMS]),
                (TWO_POINTS, [*BIQUAD_FORMS, lattice, awkward, comb]),
            ]
            * 2
            + [(MIXED, DIRECT_FORMS)]
        )
        bits = chooser.choice([4, 8, 15, 16, 16, 17, 24, 31, 32, 32, 33, 64, chooser.randint(4, 64)])
        case = make_case(
            filter_,
            chooser.choice(forms),
            format=f"fixed{bits}",
            rounding=chooser.choice([*Rounding]),
            overflow=chooser.choice([*Overflow]),
            scaling=sometimes(*Scaling),
            wide_states=sometimes(True),
            accumulator_bits=sometimes(bits, 2 * bits - 2, 2 * bits, 32, 40, 64, 65),
            round_products=sometimes(True),
            product_frac_bits=sometimes(None, None, 0, bits + 3),
            coefficient_bits=sometimes(4, 16, 32, 64),
            separate_numerator=sometimes(True),
        )
        try:
            case.realize()
        except UnrealizableError:
            continue
        cases.append(case)
    return cases


@pytest.mark.parametrize(("compiler", "seed"), [("gcc", 1), ("clang", 2)])
def test_options_in_combination(compiler, seed, tmp_path):
    assert_c_equals_engine(random_cases(seed, 40), tmp_path, compiler=compiler)


def fma_stress(format):
    """A filter and an input for each gain, with cancellation, ties, subnormals, overflow and infinities."""
    info, random_ = np.finfo(format), np.random.default_rng(5)

    def one_fma(x, section):
        return delay(x) + section.b[0] * x

    cases, inputs = [], []
    for gain in (
        1 + float(info.eps),
        -0.7,
        0.5,
        3 * float(info.smallest_subnormal),
        min(float(info.max), 1e60) / 3,  # no larger coefficient is accepted
        0.0,
    ):
        bits = random_.integers(0, 256, 600 * info.bits // 8, dtype=np.uint8).view(format)
        powers = np.ldexp(1.0, random_.integers(-info.nmant - 3, 3, 600)) * random_.choice([-1, 1, 1.5], 600)
        edges = random_.choice([0.0, -0.0, np.inf, -np.inf, info.max, -info.smallest_subnormal, 1.0], 200)
        scaled = random_.uniform(-2, 2, 600) * random_.choice([1.0, info.smallest_normal], 600)
        with np.errstate(all="ignore"):
            x = np.concatenate([bits, *(a.astype(format) for a in (powers, edges, scaled, 1 + powers))])
            cancelling = np.column_stack([-x * x.dtype.type(gain), x]).ravel()
        cases.append(make_case(Filter((Section((gain,), (1.0,)),)), one_fma, format=format, fma=True))
        inputs.append(np.concatenate([x, cancelling]))
    return cases, inputs


@pytest.mark.parametrize("format", ["float32", "float64"])
def test_fused_multiply_add_without_the_instruction(format, tmp_path):
    cases, inputs = fma_stress(format)
    assert_c_equals_engine(cases, tmp_path, inputs)


def test_the_instruction_agrees_on_the_same_hard_inputs(tmp_path):
    (cases, inputs), (more_cases, more_inputs) = fma_stress("float32"), fma_stress("float64")
    assert_c_equals_engine(cases + more_cases, tmp_path, inputs + more_inputs, flags=["-O1"], core="m7f")


def float_cases():
    return [make_case(HIGHPASS, form, **options) for form in ("df1", "tdf2", "svf") for options in FLOATS]


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_floats_ignore_a_compiler_that_is_told_to_fuse(compiler, tmp_path):
    flags = [*WARNINGS, "-O3", "-march=native", "-ffp-contract=fast"]
    assert_c_equals_engine(float_cases(), tmp_path, compiler=compiler, flags=flags)


@pytest.mark.parametrize(("core", "level"), [("m4", "-O2"), ("m4f", "-O0"), ("m4f", "-O2"), ("m7f", "-O2")])
def test_floats_on_cortex_m(core, level, tmp_path):
    # GCC's own dialect, in which it fuses unless it is stopped.
    assert_c_equals_engine(float_cases(), tmp_path, flags=[*WARNINGS, level], core=core)


def test_integers_on_cortex_m4(tmp_path):
    cases = [make_case(HIGHPASS, form, format="q31") for form in ("df1", "df1-ef2", "svf", "df1-double")]
    assert_c_equals_engine(cases + random_cases(3, 8), tmp_path, flags=[*STRICT, "-Os"], core="m4")
