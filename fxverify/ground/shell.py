"""Quoting for every command that is printed, in the terminal or on a page."""

import os
import re
from collections.abc import Iterable

_BARE = re.compile(r"[\w./:+-]+")
_BARE_ON_POSIX = re.compile(r"[\w./:+=,@%-]+")  # PowerShell splits at commas
# Without these, double quotes mean the same to sh, cmd and PowerShell.
_LIVE_IN_DOUBLE_QUOTES = re.compile(r'["$`!%\n]|\\\\|\\$')
_WINDOWS_PATH = re.compile(r"[A-Za-z]:\\|\\\\\w")


def shell_line(words: Iterable[str], *, portable: bool = False) -> str:
    return " ".join(quoted(word, portable=portable) for word in words)


def quoted(word: str, *, portable: bool = False) -> str:
    """One argument, for this system's shell. A page travels, so it asks for what is `portable`.

    Where no quoting suits every shell, a Windows path or system gets cmd's, and all else gets sh's.
    """
    windows = os.name == "nt" or bool(_WINDOWS_PATH.match(word))
    if (_BARE if windows or portable else _BARE_ON_POSIX).fullmatch(word):
        return word
    if not _LIVE_IN_DOUBLE_QUOTES.search(word):
        return f'"{word}"'
    if not windows:
        return "'" + word.replace("'", "'\"'\"'") + "'"
    # cmd expands %NAME% even inside quotes, so each percent sign of a pair stands outside them.
    pieces = word.split("%") if word.count("%") > 1 else [word]
    return "^%".join('"' + re.sub(r'(\\+)(?="|$)', r"\1\1", p).replace('"', '""') + '"' for p in pieces)
