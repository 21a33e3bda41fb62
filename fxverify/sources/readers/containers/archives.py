"""NumPy's .npz and MATLAB's .mat, unpacked within a size limit.

scipy.io.loadmat inflates without limit and trusts the type codes of a damaged file, so the few parts of
the MAT format that hold real matrices are read here.
"""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator

import numpy as np

from fxverify.ground.errors import InputError
from fxverify.sources.readers.npy import decode_npy
from fxverify.sources.readers.variables import MAX_VARIABLES, Variable, from_array, role

MAX_UNPACKED_BYTES = 32 * 2**20

_MATRIX, _COMPRESSED = 14, 15
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_MAT_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}


def is_npz(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b".npy" in data[:300]


def is_mat(data: bytes) -> bool:
    return data[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM", b"\x02\x00MI")


def read_npz(data: bytes) -> list[Variable]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = archive.infolist()
            if sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES or len(entries) > MAX_VARIABLES:
                raise _too_large()
            if any(
                entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries
            ):
                raise InputError("The archive was not written by numpy.savez. Save it again.")
            members = [(entry.filename, archive.open(entry).read(entry.file_size)) for entry in entries]
    except InputError:
        raise
    except Exception as error:  # zipfile has a dozen ways to say "damaged"
        raise InputError("The .npz archive is damaged or encrypted. Save it again.") from error
    variables, refusals = [], {}
    for filename, member in members:
        name = filename.removesuffix(".npy")
        try:
            variables.append(from_array(name, decode_npy(member)))
        except InputError as error:
            refusals[name] = str(error)
    return _usable(variables, refusals)


def read_mat(data: bytes) -> list[Variable]:
    if b"\x02" in data[124:126]:
        raise InputError(
            "This is a version 7.3 MAT-file, which is HDF5. Save it again with save(..., '-v7')."
        )
    order = "<" if data[126:128] == b"IM" else ">"
    variables, refusals = [], {}
    try:
        for body in _matrices(data[128:], order):
            parts = _elements(body, order)
            (flags,) = struct.unpack_from(order + "I", next(parts)[1])
            shape, name = next(parts)[1], next(parts)[1].decode("latin-1")
            if flags & 0xFF not in _NUMERIC_CLASSES or flags & _COMPLEX_FLAG:
                refusals[name] = "It is not a real matrix. Export the coefficients themselves, as SOS and G."
                continue
            kind, numbers = next(parts)
            sizes = np.frombuffer(shape, order + "u4").tolist()
            if name and math.prod(sizes[:32]):  # the unnamed matrix is MATLAB's own store of objects
                array = np.frombuffer(numbers, order + _MAT_TYPES[kind]).reshape(sizes, order="F")
                try:
                    variables.append(from_array(name, array))
                except InputError as error:
                    refusals[name] = str(error)
    except InputError:
        raise
    except (struct.error, zlib.error, StopIteration, KeyError, ValueError) as error:
        raise InputError("The MAT-file is cut short or damaged. Save it again.") from error
    return _usable(variables, refusals)


def _usable(variables: list[Variable], refusals: dict[str, str]) -> list[Variable]:
    """Other things may be saved beside a filter, but no part of the filter may be left out."""
    has_sos = any(role(variable.name) == "sos" for variable in variables)
    needed = ("sos", "gain") if has_sos else ("sos", "gain", "b", "a", "ba")
    for name, reason in refusals.items():
        if role(name) in needed or all(len(variable.values) == 1 for variable in variables):
            raise InputError(f"Cannot use {name!r}. {reason}")
    return variables


def _matrices(data: bytes, order: str) -> Iterator[bytes]:
    room = MAX_UNPACKED_BYTES
    for count, (kind, body) in enumerate(_elements(data, order)):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            body = inflater.decompress(body, room + 1)
            if (room := room - len(body)) < 0:
                raise _too_large()
            if not inflater.eof:
                raise ValueError("no checksum")
            kind, body = next(_elements(body, order))
        if count > MAX_VARIABLES:
            raise _too_large()
        if kind != _MATRIX:
            raise ValueError("not a variable")
        yield body


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        if kind >> 16:  # up to four bytes share the eight of their tag
            yield kind & 0xFFFF, data[position + 4 : position + 4 + min(kind >> 16, 4)]
            position += 8
            continue
        if position + 8 + size > len(data):
            raise ValueError("cut short")
        yield kind, data[position + 8 : position + 8 + size]
        position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _too_large() -> InputError:
    return InputError(
        f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB or {MAX_VARIABLES:,} "
        "variables. Save the filter's coefficients alone."
    )
