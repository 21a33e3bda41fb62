from dataclasses import replace
from html import unescape

from fxverify import check, choose
from fxverify.sources.designs.catalog import design
from tests.report.reading import MARKUP


def test_a_check_gives_its_causes_as_text_with_no_script():
    result = check(replace(design("lowpass", f0=0.1), name=MARKUP), format="fixed8")
    snippet = result._repr_html_()
    assert not any(tag in snippet for tag in ("<script", "</script", "<style", "<img"))
    assert len(snippet) < 10_000
    assert not result.passed
    for text in (MARKUP, "FAIL", *(finding.cause for finding in result.findings)):
        assert text in unescape(snippet)


def test_a_choice_gives_the_recommendation_or_the_nearest_miss():
    found = choose("lowpass:f0=0.1", form="df1", widths=[8, 20])
    assert "Recommended: df1 in 20 bits" in found._repr_html_()
    assert found.command in unescape(found._repr_html_())
    missed = choose("lowpass:f0=0.1", form="df1", widths=[8], min_snr=400)
    assert "Nothing passes" in missed._repr_html_()
    assert "Nothing passes" in missed.to_html()
