import numpy as np
import pytest

from fxverify.ground import jit

ENGINES = []  # their kernels are still in use


def adding(amount):
    """As in a new process, where nothing is loaded yet."""
    ENGINES.append(jit._engine(jit.llvm.get_process_triple(), *jit.host_processor()))
    jit._engine.cache_clear()
    code = jit.Code(np.int64)
    code.ret(code.add(code.read(code.args[0], 0, jit.I64), jit.I64(amount)))
    return code.compile()


def test_machine_code_is_reused_unless_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("FXVERIFY_CACHE", str(tmp_path))
    compiled, optimized = [], jit.optimized
    monkeypatch.setattr(jit, "optimized", lambda *given: compiled.append(1) or optimized(*given))
    five = np.array([5], np.int64)
    assert [adding(amount)(five) for amount in (1, 2, 1, 2)] == [6, 7, 6, 7]
    assert len(compiled) == 2
    for entry in (tmp_path / "kernels").iterdir():
        entry.write_bytes(entry.read_bytes()[:-9])
    assert [adding(1)(five) for _ in range(2)] == [6, 6]
    assert len(compiled) == 3


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FXVERIFY_CACHE", str(tmp_path / "file"))
    assert adding(3)(np.array([5], np.int64)) == 8


@pytest.mark.parametrize("array", [np.arange(4.0), np.arange(4, dtype=np.int64)[::2]])
def test_a_wrong_array_is_refused(array):
    with pytest.raises(TypeError, match="contiguous array of int64"):
        adding(1)(array)
