"""The built-in forms that can hold a biquad."""

from fxverify.model.structures.catalog import FORMS

BIQUAD_FORMS = tuple(name for name in FORMS if name != "shift-add")
