import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from fxverify.presentation.html import sweep_page
from fxverify.presentation.html.sweep_page import sweep_html
from tests.report.reading import MARKUP, answer, column, traces

PASSING = {"stable": True, "overflow": "absent", "response_error_db": 0.1, "snr_db": 60.0}
HERTZ = {0.001: "48 Hz", 0.01: "480 Hz", 0.2: "9.6 kHz"}


def passing(frame, snr=60):
    met = (
        frame.stable & (frame.overflow == "absent") & (frame.response_error_db <= 0.1) & (frame.snr_db >= snr)
    )
    return met.fillna(False).astype(bool)


def fewest_bits(frame, met):
    fixed = frame.assign(met=met)[frame.format.str.startswith("fixed")]
    return {
        (f"{name}, q {q:g}", form, HERTZ[f0]): str(rows.bits[rows.met].min()) if rows.met.any() else "none"
        for (name, q, form, f0), rows in fixed.groupby(["filter", "q", "form", "f0_norm"])
    }


def shown_bits(page):
    return {place: text.rstrip("†") for place, (text, _) in answer(page).items()}


def line(name, results, **shared):
    """Rows of one filter: for each format, how it differs from a row that just passes."""
    start = {"filter": name, "form": "df1", "scaling": "l1"} | PASSING | shared
    return [start | {"format": format} | changes for format, changes in results.items()]


def test_the_answer_is_what_pandas_finds_and_follows_the_requirements(show, swept):
    page = show(sweep_html(swept))
    expected = fewest_bits(swept, passing(swept))
    assert {"none", "16", "20"} <= set(expected.values())
    assert shown_bits(page) == expected
    assert page.locator("#cards td").first.bounding_box()["y"] < 768
    assert "48 Hz" in page.inner_text("#cards")

    page.fill("#min-snr", "85")
    page.press("#min-snr", "Enter")
    stricter = fewest_bits(swept, passing(swept, 85))
    assert stricter != expected
    assert shown_bits(page) == stricter
    assert page.inner_text("#passing") == str(passing(swept, 85).sum())

    page.select_option("#answer-options", "scaling none")
    assert shown_bits(page) == fewest_bits(swept, passing(swept, 85) & (swept.scaling == "none"))

    page.select_option("#answer-options", "scaling l1")
    page.select_option("#answer-view", "curves")
    page.wait_for_selector("#cards .trace path")
    curve = page.evaluate("document.querySelector('#cards .plot').data[0]")
    scaled = fewest_bits(swept, passing(swept, 85) & (swept.scaling == "l1"))
    wanted = [scaled["lowpass, q 0.6", "df1", HERTZ[f0]] for f0 in curve["x"]]
    assert [str(bits) if bits <= 24 else "none" for bits in curve["y"]] == wanted


def test_the_figures_and_maps_hold_the_rows_of_the_chosen_filter(show, swept):
    page = show(sweep_html(swept))
    page.select_option("#focus-family", "notch, q 4")
    page.select_option("#focus-structure", "tdf2")
    page.select_option("#focus-options", "scaling l1")
    family = swept[(swept["filter"] == "notch") & (swept.q == 4) & (swept.form == "tdf2")]
    family = family[family.scaling == "l1"]
    rows = family[(family.f0_hz == 480) & family.stable].set_index("bits")

    snr = traces(page, "snr-forms")["tdf2"]
    assert {x: y for x, y in zip(snr["x"], snr["y"], strict=True) if x in rows.index} == rows.snr_db.to_dict()
    plane = traces(page, "pole-plane")
    assert (rows.pole_re[12], rows.pole_im[12]) in zip(plane["12"]["x"], plane["12"]["y"], strict=True)
    assert rows.ideal_pole_re[12] in plane["ideal"]["x"]
    assert pytest.approx(rows.pole_drift[12], rel=1e-4) in traces(page, "pole-drift")["480 Hz"]["y"]
    widest = family[family.bits == 24]
    shared = traces(page, "sensitivity-response")["df1, tdf2"]
    assert shared["y"] == pytest.approx(list(widest.sensitivity), rel=1e-4)
    discretization = next(iter(page.evaluate("document.getElementById('error-discretization').data")))
    assert discretization["y"] == pytest.approx(list(widest.discretization_error_db), rel=1e-4)
    quantization = traces(page, "error-quantization")["fixed20"]["y"]
    errors = family[family.bits == 20].response_error_db.clip(lower=1e-6)
    np.testing.assert_array_equal(np.array(quantization, dtype=float), errors)

    marks = {"absent": "✓", "found": "✕", "unknown": "?"}
    for verdict in ("overflow", "limit_cycle"):
        table = page.locator(f"#map-{verdict} table").last
        for place, (_, at_f0) in enumerate(family.groupby("f0_norm"), start=1):
            cells = table.locator("tr").nth(place).locator("td").all_text_contents()
            assert cells[:5] == [
                "u" if not row.stable else "s" if row.silent else marks[row[verdict]]
                for _, row in at_f0.sort_values("bits").iterrows()
            ]


def test_the_table_sorts_and_filters_and_each_row_leads_to_its_witness(show, swept, tmp_path, monkeypatch):
    from fxverify.cli.app import app

    page = show(sweep_html(swept))
    page.get_by_label("Filter by form", exact=True).fill("=df1")
    page.get_by_label("Filter by overflow").fill("fou")
    page.get_by_label("Filter by snr_db").fill(">= 30")
    rows = swept[(swept.form == "df1") & (swept.overflow == "found") & (swept.snr_db >= 30)]
    assert page.inner_text("#row-count") == f"{len(rows)} of {len(swept)} rows"
    heading = page.locator("#table thead button", has_text="snr_db")
    for ascending in (True, False):
        heading.click()
        wanted = rows.snr_db.sort_values(ascending=ascending)[:25]
        assert list(map(float, column(page, "snr_db"))) == pytest.approx(list(wanted), rel=1e-3)

    page.locator("#table tbody tr").first.click()
    best = rows.loc[rows.snr_db.idxmax()]
    words = shlex.split(page.inner_text("#drawer pre"))
    assert words[2] == best.source
    assert best.format in words
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, words[1:]).exit_code == 1
    assert 'id="witness-overflow"' in (tmp_path / "case.html").read_text(encoding="utf-8")


def test_cells_say_where_passing_is_not_monotonic_and_unknown_never_passes(show):
    low = {"snr_db": 59.999999}
    rows = [
        *line("gap", {"fixed8": low, "fixed10": {}, "fixed12": {"overflow": "unknown"}, "fixed14": {}}),
        *line("relapse", {"fixed8": {}, "fixed10": {"response_error_db": 0.1000001}}),
        *line("never", {"fixed8": {"stable": False}, "fixed10": {"snr_db": None}, "float64": {}}),
        *line("floats", {"float64": {}, "float32": {}}),
        *line("exact", {"fixed8": {"snr_db": None, "signal_dbfs": -15.0}}),
        *line("unscaled", {"fixed8": low, "fixed10": {}}),
        *line("unscaled", {"fixed8": {}, "fixed10": {}}, scaling="none"),
        {
            "filter": "unrealizable",
            "form": "df1",
            "format": "fixed8",
            "scaling": "l1",
            "reason": "real poles",
        },
    ]
    expected = {
        ("gap", "df1"): ("10", "all 14+"),
        ("relapse", "df1"): ("8", "not 10"),
        ("never", "df1"): ("none", "f64 ok"),
        ("floats", "df1"): ("f32", ""),
        ("exact", "df1"): ("8", ""),
        ("unscaled", "df1"): ("8†", ""),
        ("unrealizable", "df1"): ("none", ""),
    }
    page = show(sweep_html(pd.DataFrame(rows)))
    assert answer(page) == expected
    assert "No swept width passes for the other 2." in page.inner_text("#headline")
    # Once the reader touches a requirement the browser judges the rows, and it must agree with Python.
    page.uncheck("#need-overflow")
    assert answer(page)["gap", "df1"] == ("10", "")
    page.check("#need-overflow")
    assert answer(page) == expected
    page.locator("#cards td").last.click()
    assert "real poles" in page.inner_text("#drawer")


def test_a_sweep_with_requirements_is_judged_by_them(show):
    stated = "SNR at least 30 dB"
    rows = line(
        "own",
        {
            "fixed8": {"passed": False, "failures": "SNR", "snr_db": 20.0},
            "fixed10": {"passed": True, "snr_db": 35.0},
            "fixed16": {"passed": True},
        },
        requirements=stated,
    )
    page = show(sweep_html(pd.DataFrame(rows)))
    assert stated in page.inner_text("#stated")
    assert answer(page) == {("own", "df1"): ("10", "")}
    assert page.evaluate("document.getElementById('snr-forms').layout.shapes[0].y0") == 30
    page.check("#override")
    assert answer(page) == {("own", "df1"): ("16", "")}


def test_names_stay_text_everywhere(show, swept):
    rows = swept[(swept["filter"] == "notch") & (swept.q == 4) & (swept.form == "df1")]
    text = dict.fromkeys(("filter", "form", "source", "reason", "requirements", MARKUP), MARKUP)
    page = show(sweep_html(rows.assign(passed=True, **text)))
    page.check("#all-columns")
    assert column(page, MARKUP)[0] == column(page, "filter")[0] == MARKUP
    assert page.text_content("#snr-forms .legendtext") == MARKUP
    assert MARKUP in page.text_content("#snr-forms .gtitle")
    page.locator("#cards td").first.click()
    assert MARKUP in page.inner_text("#drawer")
    assert page.locator("img, a[*|href='#x']").count() == 0


def test_a_summarized_page_says_so_and_still_answers_from_every_row(show, swept, monkeypatch):
    monkeypatch.setattr(sweep_page, "MOST_DETAILED_ROWS", 80)
    page = show(sweep_html(swept))
    assert f"all {len(swept)} rows" in page.inner_text("#summarized")
    assert page.inner_text("#row-count") == "72 of 72 rows"  # three whole filters
    assert shown_bits(page) == fewest_bits(swept, passing(swept))
    page.locator("#cards td").nth(7).click()
    assert "fxverify check" in page.inner_text("#drawer")


def test_ten_times_the_default_sweep_stays_small_and_usable(show, swept):
    copies = -(-112_000 // len(swept))
    frame = swept.loc[np.tile(swept.index, copies)].reset_index(drop=True)
    frame["f0_norm"] *= np.repeat(np.linspace(1, 1.9, copies), len(swept))
    # No two measurements alike, which compresses worse than any real sweep.
    noise = np.random.default_rng(0)
    for name in frame.select_dtypes(float).columns.difference(["f0_norm", "fs", "q", "input_peak"]):
        frame[name] *= 1 + 1e-3 * noise.random(len(frame))
    html = sweep_html(frame)
    assert len(html.encode()) < 15_000_000
    page = show(html)
    assert page.is_visible("#summarized")
    cells = frame.assign(met=passing(frame))[frame.format.str.startswith("fixed")]
    met = cells.groupby(["filter", "q", "form", "f0_norm"]).met.any()
    assert f"{met.sum():,} of {len(met):,} pairs" in page.inner_text("#headline")
    assert len(column(page, "filter")) == 25


def test_one_row_with_few_columns_and_one_from_a_later_release(show):
    page = show(sweep_html(pd.DataFrame([{"filter": "f", "form": "df1", "format": "float32", "new": [1]}])))
    assert answer(page) == {("f", "df1"): ("none", "")}
    assert "No fixed-point width was swept" in page.inner_text("#headline")
    assert page.locator(".plot:not(.empty)").count() == 0


def test_no_rows():
    assert "The sweep has no rows." in sweep_html(pd.DataFrame())


@pytest.mark.filterwarnings("error")
def test_the_same_rows_give_the_same_page_and_are_left_alone(swept):
    before = swept.copy()
    assert sweep_html(swept) == sweep_html(before)
    pd.testing.assert_frame_equal(swept, before)
