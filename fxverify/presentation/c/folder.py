"""The folder that an export goes to, which may hold the user's own sources."""

import re
from collections.abc import Collection
from pathlib import Path

from fxverify.firmware.source import SIGNATURE
from fxverify.ground.errors import InputError
from fxverify.model.realize.targets import LIBRARIES
from fxverify.presentation.c.coefficient_files import FILE_KIND
from fxverify.presentation.c.description import LIBRARY_SIGNATURE
from fxverify.presentation.c.fields_header import FIELDS_SIGNATURE

_HEAD_BYTES = 1 << 14
_MARK = re.compile(
    rf"\A[\s/*]*{re.escape(SIGNATURE)}|\(\), {re.escape(LIBRARY_SIGNATURE)}|\b{FILE_KIND}\b"
    rf"|{re.escape(FIELDS_SIGNATURE)}"
)


def check_folder(folder: Path, names: Collection[str]) -> list[str]:
    """Refuse to replace what no export wrote. Returns warnings about what earlier exports left."""
    for path in (folder / name for name in names):
        if (head := _head(path)) and not _MARK.search(head):
            raise InputError(
                f"{path} was not written by fxverify, and the export would replace it. "
                "Give another --name or --out, or remove that file."
            )
    selftest = next(name for name in names if name.endswith("_selftest.c"))
    prefix = selftest.removesuffix("_selftest.c")
    warnings = []
    for table in (f"{prefix}_{key}.h" for key in (*(each.key for each in LIBRARIES), "fields")):
        if table not in names and _MARK.search(_head(folder / table)):
            warnings.append(f"Warning: {table} is left from an earlier export, and does not match this one.")
    if any(path.name not in names for path in folder.glob("*.c")):
        warnings.append(
            f"{folder} holds other C files, so build the self-test with: cc {prefix}.c {selftest}"
        )
    return warnings


def _head(path: Path) -> str:
    """Empty if it cannot be read: writing it will then say what is wrong."""
    try:
        with path.open("rb") as file:
            return file.read(_HEAD_BYTES).decode("utf-8-sig", "replace")
    except OSError:
        return ""
