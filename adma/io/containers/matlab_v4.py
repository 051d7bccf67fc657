"""MATLAB's .mat v4: matrices one after another, each behind five integers and a name.

SciPy's reader is not used, since it takes the memory that a damaged header asks for.
"""

import io
import struct
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np

from ..guards import check_variable_count, damage_reported, damaged
from .variable import Variable, dense_from_entries, join_parts

_HEADER_BYTES, _LONGEST_NAME = 20, 256
_NUMBER_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_FULL, _SPARSE = 0, 2


class Header(NamedTuple):
    name: str
    kind: int
    dtype: np.dtype
    shape: tuple[int, int]
    n_parts: int
    n_bytes: int


def v4_header(head: bytes) -> Header | None:
    """Parse a matrix's header, or return None if these bytes are not one. The format has no signature."""
    for machine, order in enumerate("<>"):
        code, *shape, is_complex, name_bytes = struct.unpack(f"{order}5I", head[:_HEADER_BYTES].ljust(20))
        precision, kind = divmod(code - 1000 * machine, 10)
        name, has_end, _ = head[_HEADER_BYTES : _HEADER_BYTES + name_bytes].partition(b"\0")
        if 0 <= precision < len(_NUMBER_TYPES) and kind <= _SPARSE and is_complex <= 1 and name and has_end:
            dtype = np.dtype(order + _NUMBER_TYPES[precision])
            size = (shape[0], shape[1])
            return Header(
                name.decode("latin-1"), kind, dtype, size, 1 + is_complex, _HEADER_BYTES + name_bytes
            )
    return None


def v4_variables(file: BinaryIO) -> list[Variable]:
    variables, start, size = [], 0, file.seek(0, io.SEEK_END)
    while start < size:
        file.seek(start)
        place, header = f"the variable at byte {start:,}", v4_header(file.read(_HEADER_BYTES + _LONGEST_NAME))
        if header is None:
            raise damaged(place, "it has no header")
        n_bytes = header.shape[0] * header.shape[1] * header.n_parts * header.dtype.itemsize
        load = partial(_load, file, start + header.n_bytes, n_bytes, header)
        if (start := start + header.n_bytes + n_bytes) > size:
            raise damaged(place, f"the file ends at byte {size:,}")
        if header.kind == _SPARSE:
            with damage_reported(place):
                variables.append(_sparse(header.name, load()))
        else:
            is_numbers = header.kind == _FULL
            variables.append(
                Variable(header.name, header.shape, header.n_parts == 2, load if is_numbers else None, 32)
            )
        check_variable_count(len(variables))
    return variables


def _load(file: BinaryIO, start: int, n_bytes: int, header: Header) -> np.ndarray:
    file.seek(start)
    parts = np.frombuffer(file.read(n_bytes), header.dtype).reshape(
        (*header.shape, header.n_parts), order="F"
    )
    return join_parts(parts[..., 0], parts[..., 1]) if header.n_parts == 2 else parts[..., 0]


def _sparse(name: str, entries: np.ndarray) -> Variable:
    """Read a sparse matrix, stored as rows of (row, column, real, imaginary). The last has its shape."""
    shape, is_complex = (int(entries[-1, 0]), int(entries[-1, 1])), entries.shape[1] == 4
    if min(shape) < 0:
        raise ValueError("a negative size")
    values = join_parts(entries[:-1, 2], entries[:-1, 3]) if is_complex else entries[:-1, 2]
    return Variable(name, shape, is_complex, partial(dense_from_entries, entries[:-1, :2], values, shape), 32)
