"""Short ways to a realization."""

from fxverify.model.filter import Filter, Section
from fxverify.sources.case import make_case
from fxverify.sources.designs.text import parse_design


def designed(design, form="df1", **options):
    return make_case(parse_design(design), form, **options).realize()


def built(sections, form="df1", **options):
    """`sections` are pairs of b and a."""
    return make_case(Filter(tuple(Section(b, a) for b, a in sections)), form, **options).realize()
