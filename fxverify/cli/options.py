"""Flags, made from the declarations of the options. A command gets those that were given as keywords."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Annotated, Any

import typer

from fxverify.ground.errors import InputError
from fxverify.options.declaration import Option, declared, flag

FilterArgument = Annotated[
    str,
    typer.Argument(
        metavar="FILTER",
        help="A coefficient file, or a design such as lowpass:f0=80,fs=640.",
        show_default=False,
    ),
]
NO_VALUE = " "  # as a metavar; Typer would show <bool>, as if the switch took one
JsonFlag = Annotated[bool, typer.Option("--json", metavar=NO_VALUE, help="Print only JSON.")]
RawFlag = Annotated[bool, typer.Option("--raw", metavar=NO_VALUE, help="Samples are integers, in and out.")]


def with_flags(
    group: type, idle: Iterable[Option] = ()
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put the flags of these options in place of the command's `**options`.

    The `idle` ones are taken too, so that the words of a printed `check` fit, and are said not to apply.
    """
    unused = {each.name: each for each in idle if each.name not in declared(group)}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        options = [*declared(group).values(), *unused.values()]
        added = [(each, _parameter(n, each, each.name in unused)) for each in options for n in _names(each)]

        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            stated = {}
            for each, parameter in added:
                if (value := values.pop(parameter.name)) is not parameter.default:
                    turned_off = parameter.name == each.off_flag
                    stated[each.name] = False if turned_off else _parsed(each, value)
                    if each.name in unused:
                        print(f"{flag(parameter.name)} does not apply: nothing is judged.", file=sys.stderr)
            command(**values, **stated)

        parameters = [*own, *(parameter for _, parameter in added)]
        vars(wrapper)["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate


def _parsed(each: Option, value: Any) -> Any:
    if not each.takes_off:
        return value
    try:
        return None if value.lower() in ("off", "none") else each.kind.type(value)
    except ValueError:
        wanted = "a whole number" if each.kind.type is int else "a number"
        raise InputError(f"{flag(each.name)} takes {wanted}, or 'off'; got '{value}'.") from None


def _names(each: Option) -> Iterator[str]:
    if each.default is not True:
        yield each.name
    if each.off_flag:
        yield each.off_flag


def _parameter(name: str, each: Option, hidden: bool) -> inspect.Parameter:
    opposite = name == each.off_flag and each.default is not True
    option = typer.Option(
        flag(name),
        *filter(None, [each.short]),
        metavar=each.kind.metavar or NO_VALUE,
        help=f"The opposite of {flag(each.name)}." if opposite else each.help,
        rich_help_panel=each.title,
        hidden=hidden,
        show_default=False,
    )
    switch = each.kind.type is bool
    one: Any = each.kind.type if each.kind.type in (int, float) and not each.takes_off else str
    annotation: Any = bool if switch else (list[one] if each.kind.repeats else one) | None
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if switch else None,
        annotation=Annotated[annotation, option],
    )


class PlainValues:
    """For a command or a group. Typer loads pydantic to check any value, which takes a tenth of a second."""

    def get_params(self: Any, ctx: Any) -> Any:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for each in parameters:
            annotation = getattr(self.callback.__annotations__.get(each.name), "__origin__", None)
            each.process_value = functools.partial(_value, each, annotation)
        return parameters


def _value(parameter: Any, annotation: Any, ctx: Any, given: Any) -> Any:
    if given is None and not parameter.required:
        return () if parameter.multiple else None
    if isinstance(given, list) and annotation == list[str] | None:
        return given
    for kind in (str, int, float):
        if isinstance(given, str) and annotation in (kind, kind | None):
            with suppress(ValueError):
                return kind(given)
    return type(parameter).process_value(parameter, ctx, given)


def files_named(filter: str, options: dict[str, Any]) -> list[object]:
    """Every argument that may be a file to read."""
    texts = [text for value in options.values() for text in (value if isinstance(value, list) else [value])]
    forms = options.get("form") or []
    listed = ",".join([forms] if isinstance(forms, str) else forms).split(",")
    return [filter, *texts, *(form.rpartition(":")[0] for form in listed)]
