"""The page on one filter, for `check --html` and `choose --html`."""

from fxverify.jobs.checking.check import Checked
from fxverify.jobs.choosing.choice import Choice
from fxverify.judgement.curves import Curves
from fxverify.options.mask import describe
from fxverify.presentation.html.cost_figure import cost_figure
from fxverify.presentation.html.level_figure import level_figure
from fxverify.presentation.html.mask_figures import mask_figures
from fxverify.presentation.html.noise_figure import noise_figure
from fxverify.presentation.html.page import render
from fxverify.presentation.html.pole_figures import plane_figure, zoom_figure
from fxverify.presentation.html.response_figures import response_figures
from fxverify.presentation.html.verdicts import check_values, choice_values
from fxverify.presentation.html.witness_figures import exhibit
from fxverify.presentation.html.words import headroom_figure, signals, stored_coefficients
from fxverify.presentation.text.mask import search_summary


def filter_html(result: Checked, curves: Curves, choice: Choice | None = None) -> str:
    """One offline HTML file. With a `choice`, `result` is its recommendation or its nearest miss."""
    one = result.assessment
    words, zooms = signals(one), [zoom_figure(zoom) for zoom in curves.roots.zooms]
    exhibits = {str(run.witness.fault): exhibit(run) for run in curves.witnesses}
    figures = response_figures(one, curves.responses) | {"plane": plane_figure(curves.roots)}
    figures |= mask_figures(one, curves.responses, figures["response"])
    if one.realization:
        figures["noise"] = noise_figure(one, curves.noise)
        figures["levels"] = level_figure(one)
    figures |= {f"witness-{fault}": shown.figure for fault, shown in exhibits.items()}
    if choice and choice.trade_off:
        figures["cost"] = cost_figure(choice, choice.trade_off)
    if words:
        figures["headroom"] = headroom_figure(words)
    return render(
        "filter.html",
        check=check_values(result),
        choice=None if choice is None else choice_values(choice),
        data={"figures": {name: vars(f) for name, f in figures.items()}, "zooms": [vars(f) for f in zooms]},
        mask=[describe(band, one.case.filter.fs) for band in one.mask],
        search=choice and choice.integers and search_summary(choice.integers),
        realized=one.realization is not None,
        fixed=one.case.arithmetic.is_fixed,
        recursive_sections=sum(not section.is_fir for section in one.case.cascade.sections),
        signals=words,
        signal_count=len(one.headroom),
        exhibits=exhibits,
        coefficients=stored_coefficients(one),
    )
