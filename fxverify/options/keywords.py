"""Give a function that takes `**options` the keywords of a dataclass, for editors, mypy and `help`."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar, cast

from fxverify.ground.errors import InputError, unknown_name
from fxverify.options.declaration import declared

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def keywords(
    arguments: Callable[Arguments, object], *, checked: bool = True
) -> Callable[[Callable[..., Result]], Callable[Arguments, Result]]:
    """The function still gets only what its caller stated. Unless it checks them, other names are refused."""
    group = cast(type, arguments)
    parameters = inspect.signature(group).parameters

    def decorate(function: Callable[..., Result]) -> Callable[Arguments, Result]:
        @functools.wraps(function)
        def call(*given: Any, **named: Any) -> Result:
            if checked:
                _refuse_unknown(named, parameters, group)
            return function(*given, **named)

        signature = inspect.signature(function).replace(parameters=list(parameters.values()))
        vars(call)["__signature__"] = signature
        return call

    return decorate


def _refuse_unknown(names: Iterable[str], known: Iterable[str], group: type) -> None:
    for name in names:
        if name not in known:
            for each in declared(group).values():
                if name == each.off_flag:
                    raise InputError(f"Unknown option '{name}'. In Python, write {each.name}=False.")
            raise unknown_name("option", name, known)
