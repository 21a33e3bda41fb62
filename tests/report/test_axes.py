import pandas as pd
import pytest

from fxverify.presentation.html.axes import sweep_axes

ROW = {"filter": "notch", "source": "notch:f0=0.1", "f0_norm": 0.1, "form": "df1", "format": "fixed16"}


def placed(*changes):
    axes = sweep_axes(pd.DataFrame([ROW | change for change in changes]))
    return axes, lambda axis: [axis.values[code] for code in axis.codes]


@pytest.mark.parametrize(
    ("first", "second", "labels"),
    [
        ({}, {"source": "notch:f0=0.2", "f0_norm": 0.2}, ["notch", "notch"]),
        ({}, {"source": "notch:f0=0.2,q=5", "f0_norm": 0.2}, ["notch", "notch, q 5"]),
        ({"source": "notch:ripple_db=1"}, {"source": "notch:ripple_db=2"}, ["ripple db 1", "ripple db 2"]),
        (
            {"source": "a/eq.csv"},
            {"source": "b/eq.csv", "f0_norm": 0.2},
            ["source a/eq.csv", "source b/eq.csv"],
        ),
        ({"source": None, "q": 1.0}, {"source": None, "q": 2.0, "f0_norm": 0.2}, ["q 1", "q 2"]),
        ({"input_peak": 1.0}, {"input_peak": 0.5}, ["input peak 1", "input peak 0.5"]),
        ({"dither": "off"}, {"dither": "on"}, ["dither off", "dither on"]),
        ({"source": None}, {"source": None}, ["no. 1", "no. 2"]),
    ],
)
def test_only_filters_that_differ_in_f0_alone_share_a_line(first, second, labels):
    axes, of_rows = placed(first, second)
    assert [label.removeprefix("notch, ") for label, _ in of_rows(axes.family)] == [
        label.removeprefix("notch, ") for label in labels
    ]
    assert axes.numbered == ("no. 1" in labels)


def test_floats_and_targets_go_with_any_fixed_point_options():
    fixed = {"scaling": "l1", "rounding": "nearest", "overflow_mode": "wrap", "fma": False}
    axes, of_rows = placed(
        fixed,
        fixed | {"rounding": "floor"},
        fixed | {"target": "cmsis-q15"},
        {"format": "float32", "fma": False},
        {"format": "float32", "fma": True},
    )
    assert of_rows(axes.options) == [
        "scaling l1, rounding nearest",
        "scaling l1, rounding floor",
        *[None] * 3,
    ]
    assert of_rows(axes.structure) == ["df1", "df1", "cmsis-q15", "df1", "df1"]
    assert of_rows(axes.format)[3:] == ["float32", "float32 fma"]
    assert len(axes.family.values) == 1
