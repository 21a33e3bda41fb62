"""Options as the words of a command, which give the same options when they are parsed again."""

from collections.abc import Mapping
from typing import Any

from fxverify.options.commands import CheckOptions
from fxverify.options.declaration import declared, flag


def flags(options: Mapping[str, Any]) -> list[str]:
    """False and None give no word, unless the option is on by default."""
    known, words = declared(CheckOptions), []
    for name, value in options.items():
        each = known.get(name)
        if value is True:
            words.append(flag(name))
        elif value is False:
            words += [flag(each.off_flag)] if each and each.off_flag else []
        elif value is None:
            words += [flag(name), "off"] if each and each.takes_off else []
        else:
            for one in value if each and each.kind.repeats else [value]:
                words += [flag(name), spelt(one)]
    return words


def spelt(value: object) -> str:
    """A float keeps every digit, and an empty place in a tuple stays empty."""
    if isinstance(value, tuple | list):
        return ":".join(map(spelt, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else "" if value is None else str(value)
