"""The cache stays near its limit, and removes only what it wrote."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from fxverify.ground import cache
from fxverify.ground.cache import content_key, recall_bytes, remember_bytes

KEYS = [content_key(str(number)) for number in range(1000)]
DATA = bytes(5000)
ROOM = 50  # entries


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    monkeypatch.setenv("FXVERIFY_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "MOST_BYTES", ROOM * (len(DATA) + 65))
    return tmp_path / "kernels"


def test_the_oldest_entries_go_and_other_files_stay(kernels):
    kernels.mkdir()
    (kernels / "notes.txt").write_bytes(DATA)
    os.utime(kernels / "notes.txt", (0, 0))
    for second, key in enumerate(KEYS, start=1):
        remember_bytes("kernels", key, DATA)
        os.utime(kernels / key, (second, second))
    kept = [key for key in KEYS if recall_bytes("kernels", key) == DATA]
    assert ROOM <= len(kept) < len(KEYS) / 3
    assert kept == KEYS[-len(kept) :]
    assert (kernels / "notes.txt").exists()


def test_writers_that_trim_at_once_lose_entries_but_never_damage_one(kernels, monkeypatch):
    monkeypatch.setattr(cache, "_WRITES_A_TRIM", 1)

    def there_and_back(key):
        remember_bytes("kernels", key, DATA + key.encode())
        return recall_bytes("kernels", key) in (None, DATA + key.encode())

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(there_and_back, KEYS[:200]))
    assert 0 < len(list(kernels.iterdir())) <= ROOM
