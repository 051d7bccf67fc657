"""NumPy's .npy and .npz. Headers are read first, and nothing is unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ..guards import damage_reported, damaged, show_text
from .variable import Variable, as_numbers, holds_complex

_LONGEST_HEADER = 1 << 14


def npz_variables(archive: zipfile.ZipFile) -> Iterator[Variable]:
    for member in archive.infolist():
        if (name := member.filename.removesuffix(".npy")) != member.filename:
            place = f"variable {show_text(name)}"
            yield npy_variable(name, place, partial(archive.open, member), member.file_size)


def npy_variable(name: str, place: str, open_stream: Callable[[], IO[bytes]], n_bytes: int) -> Variable:
    with damage_reported(f"the header of {place}"), open_stream() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of Python 2's headers, and of escapes in damaged ones
        head = io.BytesIO(stream.read(_LONGEST_HEADER))  # NumPy would read any length that is claimed
        if npy.read_magic(head) == (1, 0):
            shape, _, dtype = npy.read_array_header_1_0(head)
        else:
            shape, _, dtype = npy.read_array_header_2_0(head)
        n_expected = head.tell() + math.prod(shape) * dtype.itemsize
    is_complex = holds_complex(dtype)
    if not is_complex and dtype.kind not in "iuf":
        return Variable(name, shape)

    def load() -> np.ndarray:
        # More bytes than the header needs mean a wrong header, or several arrays saved into one file.
        if n_bytes != n_expected:
            raise damaged(place, f"it ends at byte {n_bytes:,}, and its header says {n_expected:,}")
        with open_stream() as stream:
            values = npy.read_array(stream, allow_pickle=False)
        if dtype.char not in "gG":
            return as_numbers(values)
        with np.errstate(over="ignore"):  # what double precision cannot hold is then refused as infinite
            return values.astype(np.complex128 if dtype.kind == "c" else np.float64)

    return Variable(name, shape, is_complex, load, dtype.itemsize + 1)
