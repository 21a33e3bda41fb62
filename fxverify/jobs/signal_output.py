"""Signals out, block by block: WAV, .npy, or one sample a line."""

import contextlib
import io
import itertools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxverify.ground.errors import InputError
from fxverify.ground.files import write_atomically
from fxverify.sources.readers.text import naming
from fxverify.sources.readers.wav import FLOAT_BITS, PCM_BITS, wav_body, wav_envelope

_NOT_WRITTEN = (".aif", ".aiff", ".bin", ".flac", ".mat", ".mp3", ".npz", ".ogg", ".pcm", ".raw", ".xlsx")

Blocks = Iterable[NDArray[Any]]


class _WouldLoseBitsError(Exception):
    pass


def write_signal(
    path: Path, make: Callable[[], Blocks], count: int, fs: float | None = None, least: str = ""
) -> str | None:
    """Write the `count` samples that `make` gives, exactly, in the format that the suffix names.

    A WAV file is in the narrowest encoding that holds every bit, from the PCM width `least` up, if that is
    one. The encoding is returned. `make` is called again for each that turns out too narrow.
    """
    suffix = path.suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise InputError(f"Cannot write a {path.suffix} file. End the name in .wav, .npy, .csv or .txt.")
    if suffix == ".wav":
        return _write_wav(path, make, count, fs, least)
    text = (format_samples(block).encode() for block in make()) if suffix != ".npy" else None
    write_atomically(path, text or _npy(make(), count))
    return None


def format_samples(samples: ArrayLike) -> str:
    """One sample a line, each line ended; floats in the shortest form that reads back the same."""
    values = np.asarray(samples).tolist()
    return "\n".join(map(repr, values)) + "\n" if values else ""


def _npy(blocks: Blocks, count: int) -> Iterator[bytes]:
    for number, block in enumerate(blocks):
        if not number:
            header = io.BytesIO()
            layout = {"descr": block.dtype.str, "fortran_order": False, "shape": (count,)}
            np.lib.format.write_array_header_1_0(header, layout)  # type: ignore[no-untyped-call,unused-ignore]
            yield header.getvalue()
        yield block.tobytes()


def _write_wav(path: Path, make: Callable[[], Blocks], count: int, fs: float | None, least: str) -> str:
    if fs is None or not (fs >= 1 and float(fs).is_integer()):
        raise InputError(
            f"{path}: A WAV file needs a sample rate in whole hertz. Give --fs, or write .npy or text."
        )
    is_float = next(iter(make())).dtype.kind == "f"
    widths = [name for name, bits in PCM_BITS.items() if bits >= PCM_BITS.get(least, 16)]
    for encoding in [*(widths if least in PCM_BITS else []), *FLOAT_BITS] if is_float else widths:
        with naming(path):
            head, tail = wav_envelope(count, int(fs), encoding)
        body = (wav_body(_exactly(block, encoding), encoding) for block in make())
        with contextlib.suppress(_WouldLoseBitsError):
            write_atomically(path, itertools.chain([head], body, [tail]))
            return encoding
    raise InputError(f"{path}: The integers do not fit a pcm32 WAV file. Write .npy or text instead.")


def _exactly(block: NDArray[Any], encoding: str) -> NDArray[Any]:
    """What the encoding stores. Floats have full scale 1.0."""
    with np.errstate(over="ignore"):
        if encoding in FLOAT_BITS:
            stored = block.astype(encoding)
            fits = np.array_equal(stored, block, equal_nan=True)
        else:
            limit = 2.0 ** (PCM_BITS[encoding] - 1)
            stored = block if block.dtype.kind == "i" else block.astype(np.float64) * limit
            fits = -limit <= stored.min() and stored.max() < limit and (stored == stored.round()).all()
    if not fits:
        raise _WouldLoseBitsError
    return stored
