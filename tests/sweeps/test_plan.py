import itertools

import numpy as np
import pytest
from scipy import signal

import fxverify
from fxverify.ground.errors import InputError
from fxverify.jobs.sweeps.batches import batches
from fxverify.jobs.sweeps.case_file import describe_sweep
from fxverify.jobs.sweeps.plan import Refusal, make_plan
from fxverify.jobs.sweeps.schema import KEYS
from fxverify.model.arithmetic import OPTIONS, Arithmetic
from fxverify.model.structures.direct import df1, df2
from fxverify.sources.case import Case
from fxverify.sources.designs.catalog import TYPES, parameters_of


def plan(**keys):
    return make_plan(describe_sweep(None, keys))


def test_the_default_sweep():
    default = plan()
    cases = list(default)
    assert default.size == len(cases) == len(set(cases)) == 10 * 10 * 4 * (2 + 13 * 2) == 11_200
    frequencies = {case.filter.f0_norm for case in cases}
    assert (min(frequencies), max(frequencies)) == (1e-4, 0.45)
    assert plan(proofs=False).size == 11_200


def test_every_design_parameter_and_arithmetic_option_is_a_key():
    assert {name for type in TYPES for name in parameters_of(type)} | set(OPTIONS[1:]) <= {*KEYS, "mask"}


def test_omitted_keys_take_small_defaults():
    cases = list(plan(types="notch", fs=1000))
    assert [case.filter.f0_norm for case in cases] == pytest.approx([0.001, 0.01, 0.1], rel=1e-15)
    assert {(case.form.name, case.arithmetic) for case in cases} == {("df1", Arithmetic("fixed16"))}


@pytest.mark.parametrize(
    ("keys", "filters"),
    [
        ({"types": ["lowpass1", "lowpass", "butter-lowpass"], "q": [1, 2], "order": [2, 3, 4]}, 1 + 2 + 3),
        ({"types": ["lowpass", "peaking"], "gain_db": np.array([-3, 3])}, 1 + 2),
        ({"method": ["tustin", "zoh", "impulse"], "prewarp": [0, 0.2], "impulse_scale": [True, False]}, 5),
        ({"types": ["notch", "butter-bandpass"], "q": [1, 2], "f1": 0.1, "f2": [0.2, 0.3, 0.4]}, 2 + 3),
        ({"types": "series-bandpass", "order": [1, 2], "q": [0.5, 1]}, 1 + 2),
        ({"types": ["lowpass", "LOWPASS"], "q": [1, 1.0]}, 1),
        ({"types": "fir-lowpass", "taps": [15, 31]}, 2),
        ({"types": ["fir", "lowpass"], "taps": [0.25, 0.5, 0.25]}, 2),
        ({"types": "analog", "num": 1, "den": [[1, 1], [1, 2, 2]]}, 2),
    ],
)
def test_an_axis_multiplies_only_the_types_that_take_it(keys, filters):
    found = plan(f0=0.1, **keys)
    cases = list(found)
    assert found.size == len(cases) == len(set(cases)) == filters
    assert all(isinstance(case, Case) for case in cases)


def test_the_count_is_that_of_the_distinct_arithmetics():
    axes = {
        "scaling": ["none", "l1"],
        "rounding": ["floor", "nearest"],
        "fma": [False, True],
        "round_products": [False, True],
        "product_frac_bits": [None, 0, 20],
        "input_peak": [0.5, 1],
    }
    formats = ["q15", "fixed16", "float32", "fixed24"]
    distinct = {
        Arithmetic(format, **dict(zip(axes, values, strict=True)))
        for format in formats
        for values in itertools.product(*axes.values())
    }
    found = plan(f0=0.1, formats=formats, **axes)
    assert found.size == len(distinct)
    assert {case.arithmetic for case in found} == distinct


def test_targets_come_beside_forms_and_formats_or_alone():
    both = plan(f0=0.1, formats="fixed24", targets=["cmsis-q15", "cmsis-f32"], fma=[False, True])
    assert [case.target and case.target.name for case in both] == [None, "cmsis-q15", *["cmsis-f32"] * 2]
    assert plan(f0=0.1, targets="cmsis-q31").size == 1


def test_scipy_descriptions_are_each_one_filter():
    sos, ba, zpk = (signal.butter(4, 0.2, output=output) for output in ("sos", "ba", "zpk"))
    for one in (sos, sos.tolist(), ba, zpk, signal.dlti(*ba), fxverify.to_filter(sos)):
        (case,) = plan(filters=one)
        assert signal.sosfreqz(case.filter.sos)[1] == pytest.approx(signal.sosfreqz(sos)[1], abs=1e-9)
    names = [case.filter.name for case in plan(filters=[sos, ba, "notch:f0=0.1"])]
    assert names == ["filter 1", "filter 2", "notch"]
    assert plan(filters=signal.lti([1], [1, 1]), fs=[10, 20], method=["zoh", "foh"]).size == 4


def test_structures_with_one_name_stay_apart():
    forms = [lambda x, section: df1(x, section), lambda x, section: df2(x, section)]
    assert len({case.form.name for case in plan(f0=0.1, forms=forms)}) == 2


@pytest.mark.parametrize(
    ("keys", "refused", "words"),
    [
        ({"types": "highpass", "method": ["tustin", "impulse"]}, [False, True], "strictly proper"),
        ({"types": ["highpass", "lowpass"], "method": "impulse"}, [True, False], "strictly proper"),
        ({"types": ["series-bandpass", "butter-lowpass"], "order": [2, 4]}, [0, 1, 0, 0], "order must be"),
    ],
)
def test_a_combination_that_cannot_be_designed_is_a_row(keys, refused, words):
    cases = list(plan(f0=0.1, **keys))
    assert [isinstance(case, Refusal) for case in cases] == refused
    assert words in cases[refused.index(True)].columns["reason"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"types": "notch", "f0": 215, "fs": 400}, "above the Nyquist frequency of 200 Hz"),
        ({"f0": [100, 300], "fs": [1000, 400]}, "Nyquist"),
        ({"types": ["lowpass", "notsh"]}, "Did you mean 'notch'"),
        ({"q": [1, -1]}, "q must be from"),
        ({"method": ["tustin", "zho"]}, "Unknown method"),
        ({"types": "highpass", "method": "impulse"}, "strictly proper"),
        ({"types": ["lowpass", "analog"]}, "analog needs num"),
        ({"types": "lowpass", "order": 4}, "order would have no effect"),
        ({"types": "lowpass", "layout": "sos"}, "layout would have no effect"),
        ({"form": "df1"}, "Did you mean 'forms'"),
        ({"schedular": "x"}, "Did you mean 'scheduler'"),
        ({"bits": 16}, "Did you mean 'formats'"),
        ({"min_snr": 90}, "is a requirement"),
        ({"requirements": {"min_sn": 90}}, "Did you mean 'min_snr'"),
        ({"forms": "df3"}, "Unknown form"),
        ({"forms": lambda x: x}, "must take a signal and a section"),
        ({"formats": "float32", "rounding": "truncate"}, "two things"),
        ({"formats": []}, "empty list"),
        ({"f0": True}, "f0 should be a number"),
        ({"f0": float("nan")}, "finite"),
        ({"order": 2.5, "types": "butter-lowpass"}, "order should be a valid integer"),
        ({"arrangement": "spread"}, "Unknown arrangement"),
        ({"targets": "cmsis-q15", "rounding": "floor"}, "its own arithmetic"),
        ({"f0": 0.1, "post_shift": 1}, "belongs to a CMSIS kernel"),
        ({"f0": 0.1, "stopband": (0.2, 0.7)}, "Nyquist"),
        ({"f0": 0.1, "samples": 3}, "samples must be"),
        ({"f0": 0.1, "proofs": False, "requirements": {}}, "needs the proofs"),
        ({"filters": "missing.csv"}, "There is no file missing.csv"),
    ],
)
def test_bad_input_is_an_error_before_any_work(keys, words, tmp_path):
    with pytest.raises(InputError, match=words):
        fxverify.sweep(out=tmp_path / "out", **keys)
    assert not (tmp_path / "out").exists()


def test_a_huge_sweep_is_refused_with_its_count():
    with pytest.raises(InputError, match=r"has 6,000,000,000,000 cases .* limit is 1,000,000"):
        plan(
            f0=np.linspace(0.01, 0.4, 10_000),
            q=np.linspace(1, 2, 10_000),
            input_peak=np.linspace(0.1, 1, 1000),
            coefficient_bits=range(4, 64),
        )


def test_batches_hold_whole_filters_fill_the_lanes_and_skip_what_is_done():
    many = plan(f0=np.linspace(0.01, 0.4, 64), forms=["df1", "df2", "tdf1"])
    done = np.zeros(many.size, bool)
    assert [len(batch.cases) for batch in batches(many, done, 4)] == [48] * 4
    done[10:100] = True
    cases = list(many)
    found = [
        (batch.start + i, case) for batch in batches(many, done, 4) for i, case in enumerate(batch.cases)
    ]
    assert found == [(i, cases[i]) for i in range(many.size) if not done[i]]
