import errno
import os
import threading
from pathlib import Path

import pytest

from fxverify.ground import files
from fxverify.ground.errors import InputError
from fxverify.ground.files import write_atomically, write_together
from fxverify.ground.stopping import abandon_work


@pytest.mark.parametrize(
    ("name", "mend"),
    [("file/out.csv", "is a file"), ("folder", "not of a folder"), ("long" * 80, "shorter name")],
)
def test_the_advice_suits_the_cause(name, mend, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match=mend) as raised:
        write_atomically(tmp_path / name, "text")
    assert "space" not in str(raised.value)


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "out").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="Free some space"):
        write_atomically(tmp_path / "out", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.fixture
def pair(tmp_path):
    paths = [tmp_path / "filter.h", tmp_path / "filter.c"]
    for path in paths:
        path.write_text("old")
    return paths


@pytest.fixture
def held(pair, monkeypatch):
    """The second file, open in an editor. Elsewhere than on Windows, its refusals are imitated."""

    def locking(move):
        def moved(source, target):
            if target == pair[1] and not file.closed:
                raise PermissionError(errno.EACCES, "In use")
            return move(source, target)

        return moved

    if os.name != "nt":
        monkeypatch.setattr(files, "_OPEN_FILES_ARE_LOCKED", True)
        for name in ("rename", "replace"):
            monkeypatch.setattr(Path, name, locking(getattr(Path, name)))
    with pair[1].open() as file:
        yield file


def test_a_file_that_is_open_elsewhere_keeps_its_partner_as_it_was(pair, held, tmp_path, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(InputError, match=r"filter\.c: .*Close any program"):
        write_together(dict.fromkeys(pair, "new"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]


def test_a_brief_hold_is_waited_out(pair, held, tmp_path, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: held.close())
    write_together(dict.fromkeys(pair, "new"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new", "new"]


def test_a_folder_in_the_way_keeps_the_other_file_as_it_was(pair):
    pair[1].unlink()
    pair[1].mkdir()
    with pytest.raises(InputError, match="not of a folder"):
        write_together(dict.fromkeys(pair, "new"))
    assert pair[0].read_text() == "old"


def test_abandoning_removes_a_draft_that_is_still_open(tmp_path, monkeypatch):
    monkeypatch.setattr("fxverify.ground.stopping._indivisible", threading.RLock())  # it is never released

    def pieces():
        yield b"half"
        abandon_work()
        left.extend(tmp_path.iterdir())
        raise KeyboardInterrupt

    left = []
    with pytest.raises(KeyboardInterrupt):
        write_atomically(tmp_path / "out", pieces())
    assert left == []
