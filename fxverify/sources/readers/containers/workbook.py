"""One sheet of an Excel or OpenDocument workbook, as the text that a CSV of it would have."""

import io
import re
import zipfile

from fxverify.ground.errors import InputError
from fxverify.sources.readers.containers.archives import MAX_UNPACKED_BYTES
from fxverify.sources.readers.text import plain
from fxverify.sources.readers.undecided import Undecided

_MAX_CELLS = 2_000_000
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>')
# calamine gives both as empty cells.
_LOST = re.compile(rb'<c [^>]*?\br="(\w+)"(?:[^>]*\bt="e"|[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)')


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"PK\x03\x04"):
        return b"xl/workbook" in data or b"opendocument.spreadsheet" in data[:200]
    return data.startswith(b"\xd0\xcf\x11\xe0") and "Workbook".encode("utf-16-le") in data


def sheet_text(data: bytes, wanted: str | None) -> tuple[str, str]:
    """The name and the cells of the sheet that `wanted` starts with, or of the only one with numbers."""
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(b"PK"):
            _inspect(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in book.sheet_names}
    except InputError:
        raise
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError("The workbook is damaged or encrypted. Save it again, or as CSV.") from error
    texts = {name: "\n".join("\t".join(map(_cell, row)) for row in rows) for name, rows in sheets.items()}
    names = [name for name in texts if re.fullmatch(rf"(?i){re.escape(name)}(\+\d+)?", wanted or "")]
    names = names or [name for name in texts if re.search(r"(?m)(^|\t)[-+]?[\d.]", texts[name])] or [*texts]
    if len(names) != 1:
        raise Undecided("The workbook has several sheets. Choose one:", [{"array": name} for name in names])
    return names[0], plain(texts[names[0]])


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return " ".join(str(value).split())


def _inspect(data: bytes) -> None:
    """calamine unpacks without limit, and lays out the whole rectangle up to the farthest cell."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB."
            )
        sheets = [archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/s")]
    for sheet in sheets:
        cells = _CELL.findall(sheet)
        rows = max((int(row) for _, row in cells), default=0)
        if rows * max((int(column, 36) for column, _ in cells), default=0) > _MAX_CELLS:
            raise InputError(
                "A sheet has cells very far apart. Copy the coefficients to a sheet of their own."
            )
        if lost := _LOST.search(sheet):
            raise InputError(
                f"Cell {lost[1].decode()} holds an error, or a formula that was never calculated. Mend it "
                "in a "
                "spreadsheet program, and save the workbook again."
            )
