"""Signals in and out: WAV, .npy, and text or CSV."""

import io
import math
import numbers
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxverify.ground.errors import InputError, unknown_name
from fxverify.ground.files import write_atomically
from fxverify.model.arithmetic import MAX_BITS, MIN_BITS, Arithmetic
from fxverify.model.realize.samples import encode
from fxverify.sources.readers.columns import choose_column, read_text_samples
from fxverify.sources.readers.npy import decode_npy, is_npy
from fxverify.sources.readers.text import PathLike, decode, naming, plain, read_bytes
from fxverify.sources.readers.wav import FLOAT_BITS, PCM_BITS, decode_wav, encode_wav, is_wav

MAX_SIGNAL_BYTES = 2**30
# Whole numbers up to here pass for a test signal such as 1, 2, 3; beyond, they look like raw words.
_LARGEST_PLAIN_INTEGER = 10
_FILE_MEND = "give --raw to `run` and `compare`, and their width as --input-bits to the other commands"
_FORMATS_NOT_WRITTEN = (
    ".aif",
    ".aiff",
    ".bin",
    ".flac",
    ".mat",
    ".mp3",
    ".npz",
    ".ogg",
    ".pcm",
    ".raw",
    ".xlsx",
)


@dataclass(frozen=True, eq=False)
class Recording:
    samples: NDArray[Any]  # float64 with full scale 1.0, or int64 if raw
    fs: float | None
    encoding: str  # a WAV's "pcm16", "float32" and so on; otherwise "npy" or "text"
    notes: tuple[str, ...]
    bits: int | None = None  # of the words that it was made of, where that is known


def read_signal(path: PathLike, *, raw: bool = False, column: int | str | None = None) -> Recording:
    """One channel of a file. `column` is a number counted from 1, or a name from the header."""
    data = read_bytes(path, limit=MAX_SIGNAL_BYTES)
    with naming(path):
        read = _read_wav if is_wav(data) else _read_npy if is_npy(data) else _read_text
        recording = read(data, raw, column)
        if not len(recording.samples):
            raise InputError("The file holds no samples.")
        if not (finite := np.isfinite(recording.samples)).all():
            index = int(finite.argmin())
            raise InputError(f"Sample {index + 1} is {recording.samples[index]}. Mend or remove it.")
    return recording


def read_recording(
    path: PathLike, column: int | str | None, bits: int | None, word: object = None
) -> Recording:
    """A stimulus with full scale 1.0. With `bits`, the file holds words, as `from_words` takes them."""
    recording = read_signal(path, raw=bits is not None, column=column)
    if bits is None:
        return recording
    is_pcm = recording.encoding.startswith("pcm")  # always read as signed
    with naming(path):
        return replace(
            recording, samples=from_words(recording.samples, bits, None if is_pcm else word), bits=bits
        )


def from_words(words: ArrayLike, bits: int, word: object = None) -> NDArray[np.float64]:
    """They are signed, unless the input format, `word`, is the unsigned one of that width."""
    if not isinstance(bits, numbers.Integral) or not MIN_BITS <= bits <= MAX_BITS:
        raise InputError(f"input_bits must be a whole number from {MIN_BITS} to {MAX_BITS}; got {bits!r}.")
    unsigned = str(word).strip().lower() == f"unsigned{bits}"
    checked = encode(
        words, Arithmetic(f"fixed{bits}", input_format=str(word) if unsigned else None), raw=True
    )
    return np.ldexp(checked.astype(np.float64), 1 - int(bits))


def write_signal(
    path: PathLike, samples: ArrayLike, *, fs: float | None = None, encoding: str | None = None
) -> None:
    """Write WAV, .npy or one sample a line, by the suffix. `fs` and `encoding` matter only to WAV.

    Integers are written exactly. Floats have full scale 1.0; unless `encoding` says otherwise, they are
    exact too. Nothing is clipped.
    """
    file, values = Path(path), np.asarray(samples)
    content: str | bytes
    if file.suffix.lower() in _FORMATS_NOT_WRITTEN:
        raise InputError(f"Cannot write a {file.suffix} file. End the name in .wav, .npy, .csv or .txt.")
    if file.suffix.lower() == ".wav":
        with naming(path):
            content = _wav_bytes(values, fs, None if encoding in ("npy", "text") else encoding)
    elif file.suffix.lower() == ".npy":
        buffer = io.BytesIO()
        np.save(buffer, values, allow_pickle=False)
        content = buffer.getvalue()
    else:
        content = format_samples(values)
    write_atomically(file, content)


def format_samples(samples: ArrayLike) -> str:
    """One sample a line, each line ended; floats in the shortest form that reads back the same."""
    values = np.asarray(samples).tolist()
    return "\n".join(map(repr, values)) + "\n" if values else ""


def _read_wav(data: bytes, raw: bool, column: int | str | None) -> Recording:
    wav = decode_wav(data)
    channels, is_float = wav.frames.shape[1], wav.frames.dtype.kind == "f"
    names = ["left", "right"] if channels == 2 else []
    index = 0 if column is None else choose_column(column, channels, names)
    samples = wav.frames[:, index]
    if is_float and raw:
        raise InputError(
            "The WAV file holds floating-point samples, not integers. Leave out --raw or --input-bits."
        )
    kind = f"{wav.bits}-bit {'floating-point' if is_float else 'PCM'}"
    notes = [f"Read {len(samples):,} samples from a {kind} WAV file at {wav.fs} Hz."]
    notes += [f"Warning: {warning}" for warning in wav.warnings]
    if channels > 1 and column is None:
        notes.append(f"Warning: Only the first of {channels} channels is used. Choose another with --column.")
    if raw:
        samples = samples.astype(np.int64)
    else:
        samples = _as_floats(samples) if is_float else samples / 2.0 ** (wav.bits - 1)
    encoding = f"float{wav.bits}" if is_float else f"pcm{8 * math.ceil(wav.bits / 8)}"
    return Recording(samples, float(wav.fs), encoding, tuple(notes), None if is_float else wav.bits)


def _read_npy(data: bytes, raw: bool, column: int | str | None) -> Recording:
    array = np.atleast_1d(decode_npy(data).squeeze())
    if array.ndim > 2:
        raise InputError(f"The array has shape {array.shape}. Save one channel, or one column a channel.")
    frames = array.reshape(len(array), -1)
    if len(frames) < frames.shape[1]:
        frames = frames.T  # time runs along the longer side
    if column is None and frames.shape[1] > 1:
        raise InputError(f"The array holds {frames.shape[1]} channels. Choose one with --column, from 1.")
    samples = frames[:, 0 if column is None else choose_column(column, frames.shape[1], [])]
    if raw:
        samples = _as_words(samples)
    else:
        samples = _as_floats(samples)
        if array.dtype.kind != "f":
            refuse_raw_words(samples, _FILE_MEND)
    return Recording(
        samples, None, "npy", (f"Read {len(samples):,} samples from a NumPy {array.dtype} array.",)
    )


def _read_text(data: bytes, raw: bool, column: int | str | None) -> Recording:
    samples, remark = read_text_samples(plain(decode(data)), raw=raw, column=column)
    if not raw:
        refuse_raw_words(samples, _FILE_MEND)
    return Recording(samples, None, "text", (f"Read {len(samples):,} samples from text{remark}.",))


def _as_floats(samples: NDArray[Any]) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):  # NaN and infinity are reported afterwards, with their place
        return samples.astype(np.float64)


def _as_words(samples: NDArray[Any]) -> NDArray[np.int64]:
    with np.errstate(all="ignore"):
        words = samples.astype(np.int64)
        wrong = (words != samples) | ((words < 0) != (samples < 0))
    if wrong.any():
        index = int(wrong.argmax())
        raise InputError(
            f"Sample {index + 1} is {samples[index]}, not a signed integer of up to 64 bits. "
            "Leave out --raw or --input-bits if full scale is 1.0."
        )
    return words


def refuse_raw_words(samples: NDArray[np.float64], mend: str) -> None:
    peak = float(np.abs(samples).max(initial=0))
    if peak > _LARGEST_PLAIN_INTEGER and (samples == np.rint(samples)).all():
        raise InputError(
            f"The samples are whole numbers as large as {peak:.17g}, but full scale is 1.0. If they are "
            f"fixed-point words, {mend}. Otherwise divide them by their full scale."
        )


def _wav_bytes(values: NDArray[Any], fs: float | None, encoding: str | None) -> bytes:
    if encoding is not None and encoding not in PCM_BITS | FLOAT_BITS:
        raise unknown_name("WAV encoding", encoding, PCM_BITS | FLOAT_BITS)
    if fs is None or not (fs >= 1 and float(fs).is_integer()):
        raise InputError("A WAV file needs a sample rate in whole hertz. Give --fs, or write .npy or text.")
    if values.dtype.kind != "f":
        wanted = [encoding] if encoding in PCM_BITS else ["pcm16", "pcm24", "pcm32"]
        for name in map(str, wanted):
            limit = 2 ** (PCM_BITS[name] - 1)
            if -limit <= values.min(initial=0) and values.max(initial=0) < limit:
                return encode_wav(values, int(fs), name)
        raise InputError(f"The integers do not fit a {wanted[-1]} WAV file. Write .npy or text instead.")
    if encoding in PCM_BITS:
        if not (np.abs(values) <= 1).all():
            raise InputError(
                f"The signal passes full scale, so {encoding} would clip it. Write .npy or text."
            )
        limit = 2 ** (PCM_BITS[encoding] - 1)
        return encode_wav(np.minimum(np.rint(_as_floats(values) * limit), limit - 1), int(fs), encoding)
    with np.errstate(over="ignore"):
        exact = np.array_equal(values.astype(np.float32), values, equal_nan=True)
        return encode_wav(values, int(fs), encoding or ("float32" if exact else "float64"))
