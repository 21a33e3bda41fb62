import pytest

from fxverify.ground.errors import InputError
from fxverify.sources.readers.toml import read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings(write, encoding):
    assert read_toml(write('name = "Tiefpass für Ø"\r\n'.encode(encoding))) == {"name": "Tiefpass für Ø"}


def test_typography_is_mended_outside_strings_only(write):
    text = 'kept = "\u2212 \u201c .5 True" # it\u2019s\n'
    text += "x\xa0= [\u22121.5, .5, 2., True]\ntype = \u201cnotch\u201d\n"
    assert read_toml(write(text)) == {
        "kept": "\u2212 \u201c .5 True",
        "x": [-1.5, 0.5, 2.0, True],
        "type": "notch",
    }


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("q = 0,707", "with a point"),
        ("type = lowpass", "needs quotes"),
        ("fs = 48 kHz", "unit"),
        ("x = 2", "once"),
    ],
)
def test_errors_give_the_line_and_the_mend(write, line, hint):
    with pytest.raises(InputError, match=f"file.dat, line 3: .*{hint}"):
        read_toml(write(f"[filter]\nx = 1\n{line}\ny = 1\n"))
