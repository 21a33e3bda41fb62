"""A case: one filter, one form and one arithmetic. It gives one row of results."""

from dataclasses import dataclass, replace
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.ground.lazy import lazy
from fxverify.model.arithmetic import FREE_OPTIONS, Arithmetic
from fxverify.model.filter import Filter, Section, origin
from fxverify.model.graph.signals import Signal
from fxverify.model.realization import Realization
from fxverify.model.realize.build import completed, diagrams, with_coefficients
from fxverify.model.realize.targets import Target, resolve_target
from fxverify.model.structures.catalog import Form, Structure, resolve_form
from fxverify.options.building import DEFAULT_FORM, DEFAULT_FORMAT
from fxverify.options.building import GIVEN as GIVEN
from fxverify.options.declaration import flag, picked
from fxverify.sources.lifting.load import with_arithmetic


@dataclass(frozen=True)
class Case:
    """Get one from `make_case`. With a target, `arithmetic` lacks what depends on the postShift."""

    filter: Filter  # as given, before any arrangement
    form: Form
    arithmetic: Arithmetic
    arrangement: str = GIVEN
    target: Target | None = None
    post_shift: int | None = None

    @lazy
    def cascade(self) -> Filter:
        """The ideal sections in the order, pairing and gains that get realized."""
        if self.arrangement == GIVEN:
            return self.filter
        from fxverify.sources.designs.cascade import arrange

        return arrange(self.filter, self.arrangement)

    def realize(self) -> Realization:
        """Raises UnrealizableError, with the reason."""
        return completed(self.coefficients())

    def coefficients(self) -> Realization:
        """A realization with its stored coefficients, but no binary points or steps yet."""
        arithmetic = self.arithmetic
        if code := origin(self.filter).code:
            # In fixed point the function makes its own output word.
            plain = arithmetic.changed(output_format=None) if arithmetic.is_fixed else arithmetic
            return with_coefficients(code.diagrams, plain)
        if self.target:
            arithmetic = self.target.arithmetic_for(self.cascade, self.post_shift)
            arithmetic = arithmetic.changed(**self.free_options())
        return with_coefficients(diagrams(self.cascade, self.form), arithmetic)

    def changed(self, **options: Any) -> "Case":
        """The same case with other arithmetic options."""
        return replace(self, arithmetic=self.arithmetic.changed(**options))

    def free_options(self) -> dict[str, Any]:
        """The stated options that a target leaves to the user."""
        return picked(self.arithmetic.stated(), FREE_OPTIONS)

    def options(self) -> dict[str, Any]:
        """What `make_case` needs to give this case again, by the names of the flags."""
        arranged = {} if self.arrangement == GIVEN else {"arrangement": self.arrangement}
        if origin(self.filter).code:
            return self.free_options()
        if not self.target:
            return {"form": self.form.name} | self.arithmetic.stated() | arranged
        shift = {} if self.post_shift is None else {"post_shift": self.post_shift}
        return {"target": self.target.name} | shift | self.free_options() | arranged


def _untraced(x: Signal, section: Section) -> Signal:
    return x


def make_case(
    filter: Filter,
    form: str | Structure | Form | None = None,
    *,
    arrangement: str | None = None,
    target: str | None = None,
    post_shift: int | None = None,
    **options: Any,
) -> Case:
    """A case from what a user stated; None means not stated. A firmware array implies its own target."""
    options = {name: value for name, value in options.items() if value is not None and value is not False}
    arrangement = arrangement or GIVEN
    if origin(filter).code:
        built = {
            "form": getattr(form, "name", form),
            "target": target,
            "post_shift": post_shift,
            "arrangement": arrangement,
        }
        options |= {name: value for name, value in built.items() if value is not None}
        filter, code, arithmetic = with_arithmetic(filter, options)
        # Its graphs are lifted, so the form has only a name, and nothing to trace.
        return Case(filter, Form(code.form, _untraced), arithmetic)
    stored = origin(filter).stored
    if stored and arrangement != GIVEN:
        raise InputError("Integer coefficients are audited as they are. Drop --arrangement.")
    if stored and target is None and form is None and set(options) <= set(FREE_OPTIONS):
        target = next((str(value) for name, value in stored.settings if name == "target"), None)
    if target is None:
        if post_shift is not None and not stored:
            raise InputError("--post-shift belongs to a CMSIS kernel. Add --target, such as cmsis-q15.")
        as_stored: dict[str, Any] = {}
        if stored:
            as_stored = {"format": f"fixed{stored.bits}", "coefficient_bits": stored.bits}
            # An exported table brings its form and options, or its integers would be rounded again.
            as_stored |= {name: value for name, value in stored.settings if name != "target"}
        stored_form = str(as_stored.pop("form", DEFAULT_FORM))
        arithmetic = Arithmetic(DEFAULT_FORMAT).changed(**(as_stored | options))
        return Case(filter, resolve_form(form or stored_form), arithmetic, arrangement)

    kernel = resolve_target(target)
    exported: dict[str, Any] = dict(stored.settings) if stored else {}
    free = picked(exported, FREE_OPTIONS) if exported.get("target") == kernel.name else {}
    free |= {name: options.pop(name) for name in FREE_OPTIONS if name in options}
    asked = kernel.arithmetic.changed(**options)
    clashes = [name for name in options if getattr(asked, name) != getattr(kernel.arithmetic, name)]
    if form is not None and resolve_form(form).name != kernel.form.name:
        clashes.append("form")
    if clashes:
        first = flag("format" if "format" in clashes else clashes[0])
        raise InputError(
            f"{kernel.name} has its own structure and arithmetic. Drop {first}, or drop --target."
        )
    if post_shift is not None and not kernel.has_post_shift:
        raise InputError(f"{kernel.name} has no postShift. Drop --post-shift.")
    return Case(filter, kernel.form, kernel.arithmetic.changed(**free), arrangement, kernel, post_shift)
