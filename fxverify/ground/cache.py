"""Results kept by content in the user's cache folder. A cache that cannot be used only costs time."""

import contextlib
import hashlib
import json
import os
import re
import sys
from pathlib import Path
from typing import Any

MOST_BYTES = 64 * 2**20  # for each kind
_WRITES_A_TRIM = 64
_DISK_BLOCK = 4096


def cache_folder() -> Path | None:
    """FXVERIFY_CACHE, or else the system's usual place. None for a user with no home."""
    if stated := os.environ.get("FXVERIFY_CACHE"):
        return Path(stated).absolute()
    if usual := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        return Path(usual).absolute() / "fxverify"
    try:
        return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "fxverify"
    except RuntimeError:
        return None


def content_key(*parts: str | bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return digest.hexdigest()


def recall(kind: str, key: str) -> Any:
    """What `remember` was given, or None if it is missing or damaged."""
    return json.loads(text) if (text := recall_bytes(kind, key)) else None


def remember(kind: str, key: str, value: Any) -> None:
    remember_bytes(kind, key, json.dumps(value).encode())


def recall_bytes(kind: str, key: str) -> bytes | None:
    if (folder := cache_folder()) is None:
        return None
    try:
        check, _, data = (folder / kind / key).read_bytes().partition(b"\n")
    except (OSError, ValueError):
        return None
    return data if check == content_key(key, data).encode() else None


def remember_bytes(kind: str, key: str, data: bytes) -> None:
    """It does not wait for the disk: the checksum shows an entry that was cut short."""
    if folder := cache_folder():
        check = content_key(key, data)
        with contextlib.suppress(OSError, ValueError):
            (folder / kind).mkdir(parents=True, exist_ok=True)
            (folder / kind / key).write_bytes(check.encode() + b"\n" + data)
            # The checksum draws the lot, so that processes need no shared count.
            if int(check, 16) % _WRITES_A_TRIM == 0:
                _trim(folder / kind)


def _trim(folder: Path) -> None:
    """Keep the newest entries. Another process may remove one first, or miss it and make it again."""
    entries = []
    with os.scandir(folder) as listed:
        for entry in listed:
            with contextlib.suppress(OSError):
                if re.fullmatch("[0-9a-f]{64}", entry.name):
                    status = entry.stat()
                    entries.append((status.st_mtime_ns, max(status.st_size, _DISK_BLOCK), entry.name))
    room = MOST_BYTES
    for _, size, name in sorted(entries, reverse=True):
        if (room := room - size) < 0:
            with contextlib.suppress(OSError):
                (folder / name).unlink()
