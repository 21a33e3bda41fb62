"""Bytes and text from disk, however the editor or spreadsheet saved them."""

import bisect
import codecs
import contextlib
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from fxverify.ground.errors import InputError

if TYPE_CHECKING:  # the pytest plugin imports this file in every project, and must not load NumPy
    from fxverify.ground.long_arrays import Bytes

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 4 * 2**20

# Ctrl-Z ends files from DOS tools, and NULs pad those from data loggers.
_PADDING = "\ufeff\x1a\0"

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or another zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word document. Save it as CSV or plain text",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF": "a PDF. Copy the numbers into a text file",
    b"{\\rtf": "rich text. Save it as plain text",
    b"RIFF": "a WAV recording. A signal goes after --input",
    b"RIFX": "a big-endian WAV recording. Convert it to an ordinary one",
    b"fLaC": "FLAC audio. Convert it to WAV",
    b"OggS": "Ogg audio. Convert it to WAV",
    **{
        bytes([0x80, protocol]): "a pickle, which is never opened because it can run code. Use numpy.save"
        for protocol in (2, 3, 4, 5)
    },
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)  # comes along when text is copied from Markdown
_PLAIN = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\ufe63", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | {"\u2026": "..."}
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)


def read_bytes(path: PathLike, *, limit: int = MAX_FILE_BYTES) -> bytes:
    """The whole file, or an `InputError` that says why not."""
    with reading(path), Path(path).open("rb") as stream:
        # A pipe has no size, so the read is bounded as well.
        too_large = os.fstat(stream.fileno()).st_size > limit
        data = b"" if too_large else stream.read(limit + 1)
    if too_large or len(data) > limit:
        raise too_large_error(path, limit)
    return data


def too_large_error(path: PathLike, limit: int) -> InputError:
    size = f"{limit / 2**30:g} GiB" if limit > 2**30 else f"{limit / 2**20:g} MiB"
    return InputError(f"{path} is larger than the limit of {size} for this kind of file.")


@contextlib.contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Turn a failure to open or read the file into an `InputError`."""
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        yield
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the current folder.") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from error


def read_text(path: PathLike, *, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text, with `\\n` line ends and no byte-order mark or Markdown fence."""
    data = read_bytes(path, limit=limit)
    with naming(path):
        return decode(data)


def decode(data: "Bytes") -> str:
    return "".join(text_pieces(data, len(data) + 1))


def text_pieces(data: "Bytes", size: int) -> Iterator[str]:
    """The text, about `size` bytes at a time. A piece ends with a line or, in a longer line, with a value."""
    head = data[:65536]
    wide = next((name for mark, name in _MARKS if head.startswith(mark)), None) or _unmarked_utf16(head)
    start = len(codecs.BOM_UTF8) if wide == "utf-8" else 0
    if wide in (None, "utf-8"):
        decoder = codecs.getincrementaldecoder(_narrow_encoding(data, start))("replace")
    else:
        decoder = codecs.getincrementaldecoder(str(wide))()
    rest, is_first = "", True
    for at in range(start, max(len(data), start + 1), size):
        is_last = at + size >= len(data)
        try:
            text = rest + decoder.decode(data[at : at + size], is_last)
        except UnicodeError:
            raise InputError("The file starts as Unicode text but is damaged. Save it again.") from None
        cut = len(text) if is_last else _last_break(text)
        text, rest = text[:cut].replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), text[cut:]
        text = text.lstrip(_PADDING) if is_first else text
        text = text.rstrip(_PADDING) if is_last else text
        if text or is_last:
            yield _FENCE.sub("", text) if "```" in text else text
            is_first = False


def _last_break(text: str) -> int:
    end = len(text.rstrip(f"{_PADDING}\r\n"))
    # A comma comes last, since it may be a decimal mark.
    cuts = (1 + max(text.rfind(mark, 0, end) for mark in marks) for marks in ("\r\n", "; \t", ","))
    return next(filter(None, cuts), 0)


def plain(text: str) -> str:
    """`text` with the minus signs, quotes and spaces of word processors and web pages made ASCII."""
    return text if text.isascii() else text.translate(_PLAIN)


def line_finder(text: str) -> Callable[[int], int]:
    """A function from a position in `text` to its line number."""
    ends = [end.start() for end in re.finditer("\n", text)]
    return lambda position: bisect.bisect_left(ends, position) + 1


def blanked(match: re.Match[str]) -> str:
    """Spaces in place of a match, so that positions and line numbers stay as they were."""
    return re.sub(r"[^\n]", " ", match[0])


def excerpt(text: str) -> str:
    """A piece of the user's file, quoted and short enough for a message."""
    text = " ".join(text.split())
    return repr(text if len(text) <= 48 else text[:45] + "...")


@contextlib.contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name in front of any `InputError`, so that parsers need to know only the line."""
    try:
        yield
    except InputError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise InputError(f"{path}{joint}{error}") from error.__cause__


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly ASCII text in UTF-16 has a NUL in every other byte, and hardly any between."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrow_encoding(data: "Bytes", start: int) -> str:
    head = data[start : start + 65536]
    for mark, what in _NOT_TEXT.items():
        if head.startswith(mark):
            raise InputError(f"The file is {what}.")
    if _CONTROL.search(head.rstrip(b"\0")):
        raise InputError("The file is binary data of an unknown kind. Save it as text or CSV.")

    def parts() -> Iterator[bytes]:
        return (data[at : at + MAX_FILE_BYTES] for at in range(start, len(data), MAX_FILE_BYTES))

    with contextlib.suppress(UnicodeDecodeError):
        for _ in codecs.iterdecode(parts(), "utf-8"):
            pass
        return "utf-8"
    # Digits and separators are the same in every code page, so a wrong guess can only garble a title.
    # Detection needs prose to go on: it is kept for runs of non-ASCII letters, which Western text lacks.
    if any(re.search(rb"[\x80-\xff]{3}", part) for part in parts()):
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950", "cp1250", "cp1252"]
        if match := from_bytes(head, cp_isolation=pages).best():
            return match.encoding
    return "cp1252"
