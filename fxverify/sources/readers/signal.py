"""Signals in: WAV, .npy, and text or CSV. A long one is checked here, and then stays on disk."""

import math
import numbers
import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxverify.ground.errors import InputError
from fxverify.ground.long_arrays import (
    FileBytes,
    Samples,
    extremes,
    first_where,
    mapped,
    peak_of,
    spooled,
    stored,
)
from fxverify.ground.wording import counted
from fxverify.model.arithmetic import MAX_BITS, MIN_BITS, Arithmetic
from fxverify.model.realize.samples import encode
from fxverify.sources.readers.columns import choose_column, read_text_samples
from fxverify.sources.readers.npy import is_npy, npy_layout
from fxverify.sources.readers.text import PathLike, naming, reading, too_large_error
from fxverify.sources.readers.wav import decode_wav, is_wav

MAX_SIGNAL_BYTES, MAX_PIPED_BYTES = 2**38, 2**32
# Whole numbers up to here pass for a test signal such as 1, 2, 3; beyond, they look like raw words.
_LARGEST_PLAIN_INTEGER = 10
_FILE_MEND = "give --raw to `run` and `compare`, and their width as --input-bits to the other commands"


@dataclass(frozen=True, eq=False)
class Recording:
    samples: Samples  # float64 with full scale 1.0, or int64 if raw
    fs: float | None
    encoding: str  # a WAV's "pcm16", "float32" and so on; otherwise "npy" or "text"
    notes: tuple[str, ...]
    bits: int | None = None  # of the words that it was made of, where that is known

    @cached_property
    def extremes(self) -> NDArray[Any]:
        return extremes(self.samples, "Checking the samples")

    @property
    def peak(self) -> float:
        return peak_of(self.extremes)


def read_signal(path: PathLike, *, raw: bool = False, column: int | str | None = None) -> Recording:
    """One channel of a file. `column` is a number counted from 1, or a name from the header."""
    data = _opened(path)
    with naming(path):
        read = _read_wav if is_wav(data[:12]) else _read_npy if is_npy(data[:12]) else _read_text
        recording = read(data, raw, column)
        if not len(recording.samples):
            raise InputError("The file holds no samples.")
        if not np.isfinite(recording.extremes).all():
            index = first_where(recording.samples, lambda block: ~np.isfinite(block)) or 0
            raise InputError(f"Sample {index + 1} is {_at(recording.samples, index)}. Mend or remove it.")
    return recording


def _opened(path: PathLike) -> FileBytes:
    with reading(path):
        file = Path(path).open("rb")  # noqa: SIM115
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode) and status.st_size <= MAX_SIGNAL_BYTES:
            return FileBytes(file, Path(path).resolve())
        with file:
            if status.st_size > MAX_SIGNAL_BYTES:
                raise too_large_error(path, MAX_SIGNAL_BYTES)
            return spooled(_piped(file, path))


def _piped(pipe: IO[bytes], path: PathLike) -> Iterator[bytes]:
    """A pipe can be read only once, and may have no end."""
    for _ in range(MAX_PIPED_BYTES >> 20):
        if not (piece := pipe.read(1 << 20)):
            return
        yield piece
    raise too_large_error(path, MAX_PIPED_BYTES)


def read_recording(
    path: PathLike, column: int | str | None, bits: int | None, word: object = None
) -> Recording:
    """A stimulus with full scale 1.0. With `bits`, the file holds words, as `from_words` takes them."""
    recording = read_signal(path, raw=bits is not None, column=column)
    if bits is None:
        return recording
    is_pcm = recording.encoding.startswith("pcm")  # always read as signed
    convert = partial(from_words, bits=bits, word=None if is_pcm else word)
    with naming(path):
        convert(recording.extremes)
    return replace(recording, samples=mapped(recording.samples, convert), bits=bits)


def from_words(words: ArrayLike, bits: int, word: object = None) -> NDArray[np.float64]:
    """They are signed, unless the input format, `word`, is the unsigned one of that width."""
    if not isinstance(bits, numbers.Integral) or not MIN_BITS <= bits <= MAX_BITS:
        raise InputError(f"input_bits must be a whole number from {MIN_BITS} to {MAX_BITS}; got {bits!r}.")
    unsigned = str(word).strip().lower() == f"unsigned{bits}"
    checked = encode(
        words, Arithmetic(f"fixed{bits}", input_format=str(word) if unsigned else None), raw=True
    )
    return np.ldexp(checked.astype(np.float64), 1 - int(bits))


def _read_wav(data: FileBytes, raw: bool, column: int | str | None) -> Recording:
    wav = decode_wav(data)
    names = ["left", "right"] if wav.channels == 2 else []
    samples = wav.channel(0 if column is None else choose_column(column, wav.channels, names))
    if wav.is_float and raw:
        raise InputError(
            "The WAV file holds floating-point samples, not integers. Leave out --raw or --input-bits."
        )
    kind = f"{wav.bits}-bit {'floating-point' if wav.is_float else 'PCM'}"
    notes = [f"Read {counted(len(samples), 'sample')} from a {kind} WAV file at {wav.fs} Hz."]
    notes += [f"Warning: {warning}" for warning in wav.warnings]
    if wav.channels > 1 and column is None:
        notes.append(
            f"Warning: Only the first of {wav.channels} channels is used. Choose another with --column."
        )
    if wav.is_float:
        return Recording(mapped(samples, _as_floats), float(wav.fs), f"float{wav.bits}", tuple(notes))
    samples = mapped(samples, _as_words if raw else partial(_as_fractions, wav.bits))
    return Recording(samples, float(wav.fs), f"pcm{8 * math.ceil(wav.bits / 8)}", tuple(notes), wav.bits)


def _read_npy(data: FileBytes, raw: bool, column: int | str | None) -> Recording:
    shape, fortran_order, dtype, offset = npy_layout(data)
    sides = tuple(side for side in shape if side != 1)
    if len(sides) > 2:
        raise InputError(f"The array has shape {sides}. Save one channel, or one column a channel.")
    rows, columns = (*sides, 1, 1)[:2]
    count, channels = max(rows, columns), min(rows, columns)  # time runs along the longer side
    if column is None and channels > 1:
        raise InputError(f"The array holds {channels} channels. Choose one with --column, from 1.")
    index = 0 if column is None else choose_column(column, channels, [])
    first, step = (index, channels) if (rows < columns) == fortran_order else (index * count, 1)
    samples = stored(data, offset + first * dtype.itemsize, dtype, count, step * dtype.itemsize)
    if raw and (wrong := first_where(samples, _is_no_word)) is not None:
        raise InputError(
            f"Sample {wrong + 1} is {_at(samples, wrong)}, not a signed integer of up to 64 bits. "
            "Leave out --raw or --input-bits if full scale is 1.0."
        )
    samples = mapped(samples, _as_words if raw else _as_floats)
    if not raw and dtype.kind != "f":
        refuse_raw_words(samples, _FILE_MEND)
    return Recording(samples, None, "npy", (f"Read {counted(count, 'sample')} from a NumPy {dtype} array.",))


def _read_text(data: FileBytes, raw: bool, column: int | str | None) -> Recording:
    samples, remark = read_text_samples(data, raw=raw, column=column)
    if not raw:
        refuse_raw_words(samples, _FILE_MEND)
    return Recording(samples, None, "text", (f"Read {counted(len(samples), 'sample')} from text{remark}.",))


def _at(samples: Samples, index: int) -> Any:
    return samples[index : index + 1][0]


def _as_floats(samples: NDArray[Any]) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):  # NaN and infinity are reported afterwards, with their place
        return samples.astype(np.float64, copy=False)


def _as_fractions(bits: int, words: NDArray[Any]) -> NDArray[Any]:
    fractions: NDArray[np.float64] = words * 2.0 ** (1 - bits)
    return fractions


def _as_words(samples: NDArray[Any]) -> NDArray[np.int64]:
    with np.errstate(all="ignore"):
        return samples.astype(np.int64, copy=False)


def _is_no_word(samples: NDArray[Any]) -> NDArray[np.bool_]:
    words = _as_words(samples)
    wrong: NDArray[np.bool_] = (words != samples) | ((words < 0) != (samples < 0))
    return wrong


def refuse_raw_words(samples: Samples, mend: str) -> None:
    are_whole = first_where(samples, lambda block: block != np.rint(block)) is None
    if are_whole and (peak := peak_of(samples)) > _LARGEST_PLAIN_INTEGER:
        raise InputError(
            f"The samples are whole numbers as large as {peak:.17g}, but full scale is 1.0. If they are "
            f"fixed-point words, {mend}. Otherwise divide them by their full scale."
        )
