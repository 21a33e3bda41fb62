import shlex
import shutil
import subprocess
from types import SimpleNamespace

import pytest

from fxverify.ground.shell import quoted, shell_line

AWKWARD = [
    "lowpass:f0=1,q=2",
    "a b",
    "it's",
    '"',
    "$HOME",
    "`id`",
    "*.c",
    "~",
    "a;b",
    "hi!",
    "%a%",
    "a\\",
    "",
]


@pytest.mark.parametrize("portable", [False, True])
def test_a_posix_shell_gives_back_every_word(portable, monkeypatch):
    monkeypatch.setattr("fxverify.ground.shell.os", SimpleNamespace(name="posix"))
    words = [*AWKWARD, r"C:\R&D\f.csv"]
    line = shell_line(words, portable=portable)
    assert shlex.split(line) == words
    shell = shutil.which("sh") or pytest.skip("no sh")
    printed = subprocess.run([shell, "-c", f"printf '%s\\n' {line}"], capture_output=True, text=True).stdout
    assert printed.splitlines() == words


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        (r"C:\R&D\f.csv", r'"C:\R&D\f.csv"'),
        (r"..\Bob's (new)\f.csv", r'''"..\Bob's (new)\f.csv"'''),
        (r"\\server\c$\f.csv", r'"\\server\c$\f.csv"'),
        ("C:\\out\\", r'"C:\out\\"'),
        (r"C:\%TEMP%\f.csv", r'"C:\\"^%"TEMP"^%"\f.csv"'),
    ],
)
def test_a_windows_path_never_gets_single_quotes(word, expected):
    assert quoted(word) == quoted(word, portable=True) == expected


def test_on_windows_commas_and_dollars_get_double_quotes(monkeypatch):
    monkeypatch.setattr("fxverify.ground.shell.os", SimpleNamespace(name="nt"))
    assert shell_line(["check", "notch:f0=50,q=5", "a$.c"]) == 'check "notch:f0=50,q=5" "a$.c"'
