from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from fxverify import check, choose
from fxverify.model.filter import with_origin
from fxverify.sources.designs.catalog import design
from tests.report.reading import MARKUP, traces

pytestmark = pytest.mark.filterwarnings("error")


def cells(page, table):
    rows = page.locator(f"{table} tr:has(td)").all()
    return [[text.strip() for text in row.locator("td").all_text_contents()] for row in rows]


def test_a_failing_check_shows_causes_figures_witnesses_and_integers(show):
    result = check("lowpass:f0=400,fs=48000,q=4", form="df2", format="q15", overflow="wrap")
    page = show(result.to_html())
    verdict = page.inner_text("#verdict")
    assert verdict.startswith("FAIL")
    assert result.remedies
    for text in [finding.cause for finding in result.findings] + [r.text for r in result.remedies]:
        assert text in verdict

    sos = design("lowpass", f0=400, fs=48000, q=4).sos
    integers = np.round(sos * 2**14)
    table = cells(page, "#coefficients")
    assert [int(row[2]) for row in table] == list(np.delete(integers[0], 3))
    assert table[3][1:5] == ["a1", "-32510", "0x8102", "16 bits, 14 fraction"]

    for name, sections in (("ideal", sos), ("quantized", integers / 2**14)):
        curve = traces(page, "response")[name]
        hertz, db = np.array(
            [point for point in zip(curve["x"], curve["y"], strict=True) if point[0] < 23000]
        ).T
        expected = 20 * np.log10(np.abs(signal.sosfreqz(sections, hertz, fs=48000)[1]))
        assert db == pytest.approx(expected, abs=1e-3)
    for figure, column in (("quantization", "response"), ("discretization", "discretization")):
        errors = [abs(db) for db in traces(page, figure)["error"]["y"] if db is not None]
        assert max(errors) == pytest.approx(result.row[f"{column}_error_db"], rel=0.05)

    assert traces(page, "zoom")["quantized"]["x"] == [32510 / 2**15]
    assert -traces(page, "headroom")[None]["x"][0] == pytest.approx(result.row["guard_bits"] - 0.5, abs=0.5)
    assert set(traces(page, "noise")) == {"simulated", "predicted"}
    wanted, held = traces(page, "witness-overflow")["what it should be"]["y"]
    assert abs(wanted) > 1 >= abs(held)
    assert (wanted + 1) % 2 - 1 == pytest.approx(held, abs=2**-15)  # it wrapped
    assert any(traces(page, "witness-limit_cycle")["w1 of section 1"]["y"])


def test_a_choice_leads_with_the_recommendation_and_every_width(show):
    choice = choose("lowpass:f0=0.01", form=["df1", "svf"], widths=range(12, 25))
    page = show(choice.to_html())
    row = choice.recommended
    assert page.inner_text(".verdict").startswith(f"Recommended: {row['form']} in {row['bits']} bits")
    assert page.inner_text("#choice > pre") == choice.command
    found = choice.to_dict()["search"]
    for shown, widths in zip(cells(page, ".structures"), cells(page, "#widths"), strict=True):
        best = choice.by_form[shown[0]]
        assert [int(shown[k]) for k in (1, 3, 4)] == [best["bits"], best["stored_bits"], best["multiplies"]]
        assert shown[5] == found[shown[0]]["blocker"]
        assert widths[:13] == ["✓" if found[shown[0]]["passes"][f"fixed{w}"] else "✕" for w in range(12, 25)]


@pytest.mark.parametrize(
    ("filter", "options", "drawn", "said"),
    [
        ("fir-lowpass:f0=0.1,taps=4096", {"scaling": "l1"}, "noise", "no poles to move"),
        ("ellip-lowpass:order=6,f0=0.01", {"format": "float32"}, "zoom", "no headroom to set"),
        (
            "butter-lowpass:order=4,f0=0.0004",
            {"target": "cmsis-q15"},
            "zoom",
            "6 of 10, in red, round to zero",
        ),
        ("lowpass:f0=0.1,q=0.3", {"form": "coupled"}, "response", "cannot be realized"),
    ],
    ids=["long FIR", "float", "unstable and silent", "unrealizable"],
)
def test_unusual_cases_draw_what_they_have_and_say_why_not_the_rest(show, filter, options, drawn, said):
    page = show(check(filter, **options).to_html())
    assert traces(page, drawn)
    assert said in page.inner_text("main")


def test_names_stay_text(show):
    filter = with_origin(replace(design("lowpass", f0=0.1), name=MARKUP, notes=(MARKUP,)), source=MARKUP)
    page = show(check(filter).to_html())
    assert page.inner_text("h1").startswith(MARKUP)
    assert MARKUP in page.title()
    assert page.locator("img, a[*|href='#x']").count() == 0


def test_the_same_result_gives_the_same_page():
    assert check("notch:f0=0.05").to_html() == check("notch:f0=0.05").to_html()
