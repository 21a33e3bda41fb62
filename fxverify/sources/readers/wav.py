"""WAV files. SciPy's reader does not report the word length, which exact raw samples need."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.errors import InputError

PCM_BITS = {"pcm8": 8, "pcm16": 16, "pcm24": 24, "pcm32": 32}
FLOAT_BITS = {"float32": 32, "float64": 64}

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFFFFFF


@dataclass(frozen=True)
class Wav:
    frames: NDArray[Any]  # one column a channel: floats, or signed integers of `bits` bits
    fs: int
    bits: int
    warnings: tuple[str, ...]


def is_wav(data: bytes) -> bool:
    return data[:4] in (b"RIFF", b"RF64") and data[8:12] == b"WAVE"


def decode_wav(data: bytes) -> Wav:
    chunks, declared = _chunks(data)
    if len(chunks.get(b"fmt ", b"")) < 16 or b"data" not in chunks:
        raise InputError("The WAV file is cut short or damaged: it lacks its format or its samples.")
    layout, samples = chunks[b"fmt "], chunks[b"data"]
    code, channels, fs, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", layout)
    if code == _EXTENSIBLE and len(layout) >= 26:
        valid_bits, _, code = struct.unpack_from("<HIH", layout, 18)
        bits = valid_bits or bits
    if code not in (_PCM, _FLOAT):
        raise InputError(f"The WAV file is compressed (format {code}). Export it as PCM or floating point.")
    width, rest = divmod(frame_bytes, max(channels, 1))
    widths = (1, 2, 3, 4) if code == _PCM else (4, 8)
    if not channels or not fs or rest or width not in widths or not 0 < bits <= 8 * width:
        raise InputError(
            f"The WAV header is damaged or unsupported: {channels} channels of {bits} bits in frames of "
            f"{frame_bytes} bytes, at {fs} Hz. Export it as PCM of 8 to 32 bits, or floating point."
        )
    count = len(samples) // frame_bytes
    warnings = []
    if declared not in (0, _UNKNOWN_SIZE) and declared // frame_bytes > count:
        warnings.append(
            f"The WAV file is cut short: it holds {count:,} of {declared // frame_bytes:,} samples."
        )
    samples = samples[: count * frame_bytes]
    if code == _FLOAT:
        return Wav(
            np.frombuffer(samples, f"<f{width}").reshape(count, channels), fs, 8 * width, tuple(warnings)
        )
    words = _words(samples, width)
    # A shorter word sits at the top of its container. If the padding is in use, the container is the word.
    if (words & ((1 << (8 * width - bits)) - 1)).any():
        bits = 8 * width
    return Wav((words >> (8 * width - bits)).reshape(count, channels), fs, bits, tuple(warnings))


def encode_wav(samples: NDArray[Any], fs: int, encoding: str) -> bytes:
    """A mono file. For PCM, `samples` are integers that fit."""
    if encoding in FLOAT_BITS:
        code, width = _FLOAT, FLOAT_BITS[encoding] // 8
        body = samples.astype(f"<f{width}").tobytes()
    else:
        code, width = _PCM, PCM_BITS[encoding] // 8
        words = samples.astype("<i4") + (128 if width == 1 else 0)
        body = words.view(np.uint8).reshape(-1, 4)[:, :width].tobytes()
    if max(len(body) + 64, fs * width) > _UNKNOWN_SIZE:
        raise InputError("The signal is too long, or its rate too high, for a WAV file. Write .npy instead.")
    layout = struct.pack("<HHIIHH", code, 1, fs, fs * width, width, 8 * width)
    if code == _FLOAT:
        head = _chunk(b"fmt ", layout + bytes(2)) + _chunk(b"fact", struct.pack("<I", len(samples)))
    else:
        head = _chunk(b"fmt ", layout)
    return _chunk(b"RIFF", b"WAVE" + head + _chunk(b"data", body))


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def _chunks(data: bytes) -> tuple[dict[bytes, memoryview], int]:
    """The chunks up to the samples, and the size that the header claims for those."""
    chunks: dict[bytes, memoryview] = {}
    view, position, size = memoryview(data), 12, 0
    while position + 8 <= len(data) and b"data" not in chunks:
        name, size = struct.unpack_from("<4sI", data, position)
        if name == bytes(4):
            break
        position += 8
        if name == b"data" and len(chunks.get(b"ds64", b"")) >= 16:
            (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
        # A recorder that streams, or was cut off, leaves both this size and the file's unwritten.
        unwritten = name == b"data" and size == 0 and struct.unpack_from("<I", data, 4)[0] + 8 != len(data)
        chunks[name] = view[position:] if unwritten else view[position : position + size]
        position += size + size % 2
    return chunks, size


def _words(samples: memoryview, width: int) -> NDArray[np.int32]:
    if width == 1:  # the one width that WAV stores unsigned
        return np.frombuffer(samples, np.uint8).astype(np.int32) - 128
    if width != 3:
        return np.frombuffer(samples, f"<i{width}").astype(np.int32)
    padded = np.zeros((len(samples) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(samples, np.uint8).reshape(-1, 3)
    return np.asarray(padded.view("<i4").ravel() >> 8, dtype=np.int32)
