import errno

import pytest

from fxverify.ground.errors import InputError
from fxverify.ground.files import write_atomically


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
