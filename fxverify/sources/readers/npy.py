"""NumPy's .npy format, read without pickles and without trusting the size in its header."""

import io
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fxverify.ground.errors import InputError
from fxverify.ground.long_arrays import Bytes


def is_npy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY")


class NpyLayout(NamedTuple):
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int  # of the first value


def decode_npy(data: bytes) -> NDArray[Any]:
    """An array of real numbers."""
    shape, fortran_order, dtype, offset = npy_layout(data)
    values = np.frombuffer(data, dtype, math.prod(shape), offset)
    return values.reshape(shape, order="F" if fortran_order else "C")


def npy_layout(data: Bytes) -> NpyLayout:
    stream = io.BytesIO(data[:65536])  # NumPy refuses a longer header
    formats = np.lib.format
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            first_version = formats.read_magic(stream) == (1, 0)
            read_header = formats.read_array_header_1_0 if first_version else formats.read_array_header_2_0
            shape, fortran_order, dtype = read_header(stream)
    except Exception as error:  # a damaged header fails in the tokenizer, the parser or the dtype
        raise InputError("The .npy header is damaged. Save the array again.") from error
    if dtype.hasobject:
        raise InputError(
            "The array holds pickled Python objects, which are never loaded because they can run code. "
            "Save plain numbers: numpy.save(path, numpy.asarray(values, dtype=float))."
        )
    if dtype.kind not in "iuf":
        raise InputError(f"The array holds {dtype.name} values. Save real numbers.")
    count = math.prod(shape)
    if count == 0:
        raise InputError("The array is empty.")
    if min(shape, default=1) < 0 or len(shape) > 32 or count * dtype.itemsize > len(data) - stream.tell():
        raise InputError(f"The .npy file is too short for its shape {shape}. Save the array again.")
    return NpyLayout(shape, fortran_order, dtype, stream.tell())
