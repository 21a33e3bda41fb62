"""The flags that turn one case into another, tried as the user would add them to their command."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fxverify.ground.errors import InputError
from fxverify.jobs.request import read_case
from fxverify.options.commands import BuildOptions
from fxverify.options.declaration import declared
from fxverify.sources.case import Case


class Typed(NamedTuple):
    """A FILTER and its options, as the user gave them."""

    filter: Any
    options: Mapping[str, Any]

    def gives(self, case: Case) -> bool:
        """A file is read again, because a flag such as --target has a say in what it means."""
        try:
            again = read_case(self.filter, self.options)
        except InputError:
            return False
        return again.filter == case.filter and again.options() == case.options()


def changes(before: Case, after: Case) -> dict[str, Any]:
    """An option that goes back to its default is a change too."""
    old, new = before.options(), after.options()
    defaults = {name: each.default for name, each in declared(BuildOptions).items()}
    differing = {name: value for name, value in new.items() if old.get(name) != value}
    return differing | {name: defaults[name] for name in old if name not in new}


def can_be_added(typed: Typed, changed: Mapping[str, Any], after: Case) -> bool:
    """Whether flags can say these changes and, put after the user's own, give exactly that case."""
    known = declared(BuildOptions)
    sayable = all(
        value is not False and (value is not None or known[n].takes_off) for n, value in changed.items()
    )
    return sayable and Typed(typed.filter, {**typed.options, **changed}).gives(after)
