"""WAV files. SciPy's reader does not report the word length, which exact raw samples need."""

import struct
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.errors import InputError
from fxverify.ground.long_arrays import Bytes, Samples, first_where, mapped, stored

PCM_BITS = {"pcm8": 8, "pcm16": 16, "pcm24": 24, "pcm32": 32}
FLOAT_BITS = {"float32": 32, "float64": 64}

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFFFFFF


@dataclass(frozen=True)
class Wav:
    data: Bytes
    offset: int  # of the first sample
    count: int  # of frames
    channels: int
    width: int  # of a sample, in bytes
    is_float: bool
    fs: int
    bits: int
    warnings: tuple[str, ...]

    def channel(self, index: int) -> Samples:
        """Floats, or signed integers of `bits` bits."""
        kind = f"<f{self.width}" if self.is_float else f"V{self.width}"
        items = stored(
            self.data, self.offset + index * self.width, kind, self.count, self.channels * self.width
        )
        return items if self.is_float else mapped(items, partial(_words, padding=8 * self.width - self.bits))


def is_wav(data: bytes) -> bool:
    return data[:4] in (b"RIFF", b"RF64") and data[8:12] == b"WAVE"


def decode_wav(data: Bytes) -> Wav:
    chunks, declared = _chunks(data)
    if len(chunks.get(b"fmt ", ())) < 16 or b"data" not in chunks:
        raise InputError("The WAV file is cut short or damaged: it lacks its format or its samples.")
    layout, samples = _opening(data, chunks[b"fmt "]), chunks[b"data"]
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
    # A shorter word sits at the top of its container. If the padding is in use, the container is the word.
    if code == _FLOAT or (
        bits < 8 * width and _uses_padding(data, samples.start, count * channels, width, bits)
    ):
        bits = 8 * width
    return Wav(data, samples.start, count, channels, width, code == _FLOAT, fs, bits, tuple(warnings))


def _uses_padding(data: Bytes, offset: int, count: int, width: int, bits: int) -> bool:
    items, padding = stored(data, offset, f"V{width}", count), (1 << 8 * width - bits) - 1
    return first_where(items, lambda block: _words(block, 0) & padding != 0) is not None


def wav_envelope(count: int, fs: int, encoding: str) -> tuple[bytes, bytes]:
    """What comes before and after the samples of a mono file."""
    width = (PCM_BITS | FLOAT_BITS)[encoding] // 8
    code, size = _FLOAT if encoding in FLOAT_BITS else _PCM, count * width
    if max(size + 64, fs * width) > _UNKNOWN_SIZE:
        raise InputError("The signal is too long, or its rate too high, for a WAV file. Write .npy instead.")
    layout = struct.pack("<HHIIHH", code, 1, fs, fs * width, width, 8 * width)
    if code == _FLOAT:
        head = struct.pack("<4sI18s4sII", b"fmt ", 18, layout, b"fact", 4, count)
    else:
        head = struct.pack("<4sI16s", b"fmt ", 16, layout)
    head = b"WAVE" + head + struct.pack("<4sI", b"data", size)
    return struct.pack("<4sI", b"RIFF", len(head) + size + size % 2) + head, bytes(size % 2)


def wav_body(samples: NDArray[Any], encoding: str) -> bytes:
    """For PCM, `samples` are integers that fit."""
    if encoding in FLOAT_BITS:
        return samples.astype(f"<f{FLOAT_BITS[encoding] // 8}").tobytes()
    width = PCM_BITS[encoding] // 8
    words = samples.astype("<i4") + (128 if width == 1 else 0)
    return np.ndarray(len(words), f"V{width}", words, strides=4).tobytes()


def _chunks(data: Bytes) -> tuple[dict[bytes, range], int]:
    """Where the chunks up to the samples lie, and the size that the header claims for those."""
    chunks: dict[bytes, range] = {}
    position, size = 12, 0
    while position + 8 <= len(data) and b"data" not in chunks:
        name, size = struct.unpack("<4sI", data[position : position + 8])
        if name == bytes(4):
            break
        position += 8
        if name == b"data" and len(chunks.get(b"ds64", ())) >= 16:
            (size,) = struct.unpack_from("<Q", _opening(data, chunks[b"ds64"]), 8)
        # A recorder that streams, or was cut off, leaves both this size and the file's unwritten.
        unwritten = name == b"data" and size == 0 and struct.unpack("<I", data[4:8])[0] + 8 != len(data)
        chunks[name] = range(position, len(data) if unwritten else min(position + size, len(data)))
        position += size + size % 2
    return chunks, size


def _opening(data: Bytes, chunk: range) -> bytes:
    return data[chunk.start : min(chunk.stop, chunk.start + 64)]


def _words(items: NDArray[np.void], padding: int) -> NDArray[np.int32]:
    if (width := items.itemsize) == 1:  # the one width that WAV stores unsigned
        return (items.view(np.uint8).astype(np.int32) - 128) >> padding
    if width != 3:
        return items.view(f"<i{width}").astype(np.int32) >> padding
    # Each sample, with the byte before it below.
    padded = np.ndarray(len(items), "<i4", b"\0\0\0\0" + items.tobytes(), offset=3, strides=3)
    return np.asarray(padded >> 8 + padding, np.int32)
