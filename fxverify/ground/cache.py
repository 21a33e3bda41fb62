"""Results kept by content in the user's cache folder. A cache that cannot be used only costs time."""

import contextlib
import hashlib
import json
import os
import sys
from pathlib import Path
from typing import Any

from fxverify.ground.errors import InputError
from fxverify.ground.files import write_atomically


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
    if (folder := cache_folder()) is None:
        return None
    try:
        check, _, text = (folder / kind / key).read_text(encoding="utf-8").partition("\n")
    except (OSError, ValueError):
        return None
    return json.loads(text) if check == content_key(key, text) else None


def remember(kind: str, key: str, value: Any) -> None:
    if folder := cache_folder():
        text = json.dumps(value)
        with contextlib.suppress(InputError):
            write_atomically(folder / kind / key, f"{content_key(key, text)}\n{text}")
