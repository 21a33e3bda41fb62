"""Atomic output: a file is either whole and new, or as it was."""

import contextlib
import errno
import itertools
import os
import secrets
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

from fxverify.ground.errors import InputError
from fxverify.ground.stopping import tidied_by, uninterrupted

_OPEN_FILES_ARE_LOCKED = os.name == "nt"
_PAUSES = (0.01, 0.05, 0.2, 0.5)  # seconds, for a virus scanner to let go of a new file
_FILE_IN_THE_WAY = "A part of that path is a file, where a folder is needed. Write somewhere else."
_NOT_ALLOWED = "Close any program that has the file open, or write to a folder that you may change."
_MENDS = {
    errno.ENOSPC: "Free some space, or write to another disk.",
    errno.EDQUOT: "Free some of your quota, or write to another disk.",
    errno.EACCES: _NOT_ALLOWED,
    errno.EPERM: _NOT_ALLOWED,
    errno.EROFS: "Write to another disk.",
    errno.EISDIR: "Give the name of a file, and not of a folder.",
    errno.ENOTDIR: _FILE_IN_THE_WAY,
    errno.EEXIST: _FILE_IN_THE_WAY,
    errno.ENAMETOOLONG: "Give a shorter name.",
    errno.EFBIG: "Raise the limit on file sizes, or write to another disk.",
}
if os.name == "nt":  # which has no error of its own for a bad name
    _MENDS[errno.ENOENT] = _MENDS[errno.EINVAL] = (
        'Give a shorter name without < > : " | ? or *, on a drive that exists and with no file in its path.'
    )


def write_error(target: object, error: OSError, afterwards: str = "") -> InputError:
    """With the mend that suits the cause."""
    mend = _MENDS.get(error.errno or 0, "Write somewhere else.")
    return InputError(f"Cannot write {target}: {error.strerror or error}. {mend} {afterwards}".rstrip())


def write_together(contents: Mapping[Path, str | bytes | Iterable[bytes]]) -> None:
    """Write every file beside its target first, so that a full disk or a locked file replaces none."""
    drafts = {path: path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp") for path in contents}
    current = None
    file: BinaryIO | None = None

    def remove_drafts() -> None:
        if file and _OPEN_FILES_ARE_LOCKED:
            with contextlib.suppress(OSError):
                file.close()
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()

    try:
        with tidied_by(remove_drafts):
            for current, content in contents.items():
                current.parent.mkdir(parents=True, exist_ok=True)
                with uninterrupted():
                    file = drafts[current].open("wb")
                with file:
                    content = content.encode() if isinstance(content, str) else content
                    file.writelines([content] if isinstance(content, bytes) else content)
                    file.flush()
                    os.fsync(file.fileno())
            for current, draft in drafts.items():
                _await_replaceable(current)
                _await_replaceable(draft)
            with uninterrupted():
                for current, draft in drafts.items():
                    draft.replace(current)
    except OSError as error:
        raise write_error(current, error) from error


def _await_replaceable(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if not (_OPEN_FILES_ARE_LOCKED and path.exists()):
        return
    if not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "It is read-only")
    # Renaming a file to itself changes nothing, and fails if another program has it open.
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            path.rename(path)
            return
        time.sleep(pause)
    path.rename(path)


def write_atomically(path: Path, content: str | bytes | Iterable[bytes]) -> None:
    write_together({path: content})


def spare_inputs(
    outputs: Iterable[Path | None], inputs: Iterable[object], mend: str = "Give the output another name."
) -> None:
    """Refuse an output that is one of the inputs under any name. Inputs that are no files are ignored."""
    sources = [source for source in inputs if isinstance(source, str | Path)]
    for output, source in itertools.product(filter(None, outputs), sources):
        try:
            same = output.samefile(source)
        except (OSError, ValueError):
            continue
        if same:
            raise InputError(f"{output} is an input, and writing it would lose it. {mend}")


def portable_path(name: str, folder: Path) -> Path:
    """A case file written on Windows also runs on the team's Linux build machine."""
    exact = folder / name
    return exact if "\\" not in name or exact.exists() else folder / name.replace("\\", "/")


def from_here(name: str, folder: Path) -> str:
    """A path that starts at `folder`, as one that starts at the current folder. Other text is left alone."""
    if folder == Path() or not os.path.exists(path := portable_path(name, folder)):  # noqa: PTH110
        return name
    try:
        return os.path.relpath(path.resolve())
    except ValueError:  # it is on another drive
        return str(path.resolve())
