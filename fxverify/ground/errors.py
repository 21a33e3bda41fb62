"""The errors that bad input raises, and help with misspelt names."""

import difflib
from collections.abc import Iterable

# Each listed Cortex-M, and the cores whose instructions are nearest to its own.
_CORES = {"m0": "m0+ m0plus m1 m23", "m3": "", "m4": "", "m4f": "m33 m35p", "m7": "m55 m85"}
# What C and other tools call things, where the nearest spelling would be the wrong one.
_OTHER_NAMES = {
    "df1t": "tdf1",
    "df2t": "tdf2",
    "float": "float32",
    "single": "float32",
    "f32": "float32",
    "double": "float64",
    "f64": "float64",
    **{f"int{bits}{end}": f"fixed{bits}" for bits in (16, 24, 32) for end in ("", "_t")},
    **{
        f"{family}{core}": f"cortex-{like}"
        for like, cores in _CORES.items()
        for core in (like, *cores.split())
        for family in ("", "cortex-")
    },
    "arm": "cortex-m",
}


class InputError(ValueError):
    """Bad input. The message names the cause and the mend; commands print it and exit with status 2."""


class UnrealizableError(InputError):
    """This structure or arithmetic cannot hold this filter. In a sweep, the message is the row's reason."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest spelling."""
    choices = list(known)
    text = str(name).lower()
    meant = _OTHER_NAMES.get(text)
    close = [meant] if meant in choices else difflib.get_close_matches(text, choices, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(choices)}.")
