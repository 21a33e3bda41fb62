"""What the sweep page says of the forms, and its sample rate, colours and captions."""

import re
from pathlib import Path

import pandas as pd
import pytest

from fxverify.jobs.sweeps.results import read_results
from fxverify.judgement.requirements import Requirements
from fxverify.presentation.html.rules import stated_limits
from fxverify.presentation.html.sweep_page import sweep_html
from tests.report.reading import answer, traces

GOOD = {"filter": "f", "scaling": "l1", "stable": True, "overflow": "absent", "response_error_db": 0.01}
GOOD |= {"snr_db": 70.0, "signal_dbfs": -10.0, "f0_norm": 0.01, "form": "df1", "format": "fixed16"}


def page_of(*rows):
    return sweep_html(pd.DataFrame([GOOD | row for row in rows]))


def table(page, selector):
    rows = page.locator(f"{selector} table").first.locator("tr").all()
    return [row.locator("th, td").all_text_contents() for row in rows]


def test_forms_are_ranked_by_round_off_alone_and_axes_turn_into_hertz(show):
    page = show(
        page_of(
            {"noise_dbfs": -90.0},
            {"noise_dbfs": -90.0 + 3 * 6.02, "form": "df2"},
            {"noise_dbfs": -99.0, "form": "tdf2", "overflow_count": 4},
            {"noise_dbfs": -50.0, "format": "fixed8", "coefficient_error_dbfs": -30.0},
            {"noise_dbfs": -80.0, "f0_norm": 0.1},
            {"noise_dbfs": -89.03, "f0_norm": 0.1, "form": "df2"},
            {"f0_norm": 0.1, "form": "tdf2", "stable": False},
        )
    )
    ranks = [["df1", "best", "+1.5"], ["df2", "+3.0", "best"], ["tdf2", "overflows", "unstable"]]
    assert table(page, "#contest-cards") == [["f0/fs", "0.01", "0.1"], *ranks]
    assert traces(page, "roundoff-frequencies")["df2"]["y"] == pytest.approx([3, 0], abs=0.01)
    lines = traces(page, "roundoff-widths")
    assert (lines["df1"]["y"], lines["coefficient error"]["y"]) == ([-50, -90], [-30, None])
    assert "by up to 20 dB (fixed8)" in page.inner_text("#roundoff-widths + figcaption")
    assert "3.0 bits: df2 at f0/fs 0.01" in page.inner_text("#roundoff-frequencies + figcaption")

    for typed, heads in (("44.1 kHz", ["441 Hz", "4.41 kHz"]), ("48,000", ["480 Hz", "4.8 kHz"])):
        page.fill("#rate", typed)
        page.press("#rate", "Enter")
        page.wait_for_selector(f"#roundoff-frequencies .xtick:has-text('{heads[1]}')")
        assert table(page, "#cards")[0] == table(page, "#contest-cards")[0] == ["f0", *heads]
        assert [row[0] for row in table(page, "#map-overflow")] == ["f0", *heads]
    page.fill("#rate", "fast")
    page.press("#rate", "Enter")
    assert "no sample rate" in page.inner_text("#rate-note")
    assert table(page, "#cards")[0] == ["f0/fs", "0.01", "0.1"]


def test_cycles_are_coloured_by_level_and_sinad_can_be_required(show):
    found = {"limit_cycle": "found", "limit_cycle_lsb": 1}
    page = show(
        page_of(
            found | {"format": "fixed8", "stable": False, "limit_cycle_dbfs": 0.0},
            found | {"format": "fixed10", "silent": True, "snr_db": 0.0},
            found | {"format": "fixed12", "limit_cycle_dbfs": -1.0, "sinad_db": 50.0},
            found | {"format": "fixed14", "limit_cycle_dbfs": -50.0, "sinad_db": 62.0},
            found | {"format": "fixed16", "limit_cycle_dbfs": -90.3, "sinad_db": 74.0},
        )
    )
    for verdict in ("overflow", "limit_cycle"):
        assert page.locator(f"#map-{verdict} td.broken").all_text_contents() == ["u", "s"]
    colours = page.eval_on_selector_all(
        "#map-limit_cycle td.found", "cells => cells.map((cell) => getComputedStyle(cell).backgroundColor)"
    )
    loud, middling, quiet = (sum(map(float, re.findall(r"[\d.]+", colour))) for colour in colours)
    assert loud + 0.3 < middling < quiet - 0.3

    assert answer(page) == {("f, f0/fs 0.01", "df1"): ("12", "")}
    page.fill("#min-sinad", "60")
    page.press("#min-sinad", "Enter")
    assert answer(page) == {("f, f0/fs 0.01", "df1"): ("14", "")}
    page.select_option("#focus-quality", "SINAD")
    assert traces(page, "snr-forms")["df1"]["y"] == [None, None, 50, 62, 74]
    assert page.inner_text("#snr-forms + figcaption") == "The required 60 dB holds from 14 bits in df1."


def test_every_plot_has_a_conclusion(show, swept):
    page = show(sweep_html(swept))
    captions = page.locator("figure:not(:has(.empty)) figcaption").all_text_contents()
    assert len(captions) >= page.locator(".plot").count() + 3
    assert [text for text in captions if len(text) < 30 or re.search("NaN|undefined|null", text)] == []


def test_rows_of_the_first_release_give_a_page_without_the_later_measures(show):
    page = show(sweep_html(read_results(Path(__file__).parents[1] / "sweeps" / "v1" / "results.csv")))
    assert page.locator("#min-sinad").count() == 0
    assert "all error together" in traces(page, "roundoff-widths")


def test_limits_are_found_in_whatever_words_the_requirements_use():
    stated = Requirements(min_snr=92.5, max_response_error=1e-05, max_limit_cycle=-90)
    expected = {"snr_db": 92.5, "response_error_db": 1e-5, "limit_cycle_bound_dbfs": -90}
    assert stated_limits([stated.description]) == expected
    assert stated_limits([stated.description, Requirements().description]) == {}
