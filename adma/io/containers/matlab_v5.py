"""MATLAB's .mat up to v7 (the "Level 5" format).

SciPy's reader is not used: it takes memory before a size can be checked, and one wrong type byte crashes
the interpreter. Only numeric arrays are decoded, also inside structs and cells.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

import numpy as np

from ..guards import check_values, damage_reported, damaged
from .nesting import Branch, Member, Node, entry_names, list_variables, opened_already
from .variable import Variable, dense_from_columns, join_parts

HEADER_BYTES = 128
_BLOCK_BYTES = 1 << 16
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _SPARSE, _NUMERIC, _OPAQUE = 1, 2, 5, range(6, 16), 17
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800


class _Stream:
    """The bytes of one top-level variable, unpacked a block at a time."""

    def __init__(self, file: BinaryIO, byte_order: str, start: int, end: int, is_compressed: bool) -> None:
        self.anew = partial(_Stream, file, byte_order, start, end, is_compressed)
        self.byte_order, self.position = byte_order, 0
        self.is_being_walked = self.has_given_values = False
        self._is_compressed = is_compressed
        self._blocks = _inflated(_blocks(file, start, end)) if is_compressed else _blocks(file, start, end)
        self._block = io.BytesIO()

    def read(self, n_bytes: int) -> bytearray:
        data = bytearray(self._block.read(n_bytes))
        while len(data) < n_bytes:
            if not (block := next(self._blocks, None)):
                raise ValueError("its data ends early")
            self._block = io.BytesIO(block)
            data += self._block.read(n_bytes - len(data))
        self.position += n_bytes
        return data

    def skip_to(self, position: int) -> None:
        if position < self.position:
            raise ValueError("an array is longer than its header says")
        while self.position < position:
            self.read(min(position - self.position, _BLOCK_BYTES))

    def verify_checksum(self) -> None:
        while self._is_compressed and next(self._blocks, None):
            pass  # zlib checks the sum after the last block

    def element(self, most_bytes: int) -> tuple[int, bytearray]:
        (word,) = struct.unpack(f"{self.byte_order}I", self.read(4))
        if word >> 16:  # up to four bytes are packed into the tag
            return word & 0xFFFF, self.read(4)[: word >> 16]
        (n_bytes,) = struct.unpack(f"{self.byte_order}I", self.read(4))
        if n_bytes > most_bytes:
            raise ValueError("an element is longer than its array allows")
        data = self.read(n_bytes)
        self.read(-n_bytes % 8)
        return word, data

    def numbers(self, most: int) -> np.ndarray:
        kind, data = self.element(8 * most)
        if kind not in _NUMBER_TYPES:
            raise ValueError(f"unknown number type {kind}")
        return np.frombuffer(data, self.byte_order + _NUMBER_TYPES[kind])


def _blocks(file: BinaryIO, start: int, end: int) -> Iterator[bytes]:
    for position in range(start, end, _BLOCK_BYTES):
        file.seek(position)
        yield file.read(min(_BLOCK_BYTES, end - position))


def _inflated(packed_blocks: Iterator[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for packed in packed_blocks:
        while block := inflater.decompress(packed, _BLOCK_BYTES):
            yield block
            packed = inflater.unconsumed_tail
        if inflater.eof:
            return
    raise ValueError("its data ends early, or its checksum is missing")


def v5_variables(file: BinaryIO) -> list[Variable]:
    return list_variables(lambda: Branch(_top_level(file)))


def _top_level(file: BinaryIO) -> Iterator[Member]:
    file.seek(HEADER_BYTES - 2)
    byte_order = "<" if file.read(2) == b"IM" else ">"
    start, size = HEADER_BYTES, file.seek(0, io.SEEK_END)
    while start < size:
        file.seek(start)
        kind, n_bytes = struct.unpack(f"{byte_order}II", file.read(8).ljust(8, b"\0"))
        place, end = f"the variable at byte {start:,}", start + 8 + n_bytes
        if end > size:
            raise damaged(place, f"the file ends at byte {size:,}")
        stream = _Stream(file, byte_order, start + 8 * (kind == _COMPRESSED), end, kind == _COMPRESSED)
        with damage_reported(place):
            name, node = _array(stream, None, _end_of_array(stream))
            stream.is_being_walked = True
            if name:  # MATLAB's own store of objects has none
                yield name, opened_already(node)
            stream.is_being_walked = False
            if stream.has_given_values:
                stream.verify_checksum()
        start = end


def _end_of_array(stream: _Stream) -> int:
    kind, n_bytes = struct.unpack(f"{stream.byte_order}II", stream.read(8))
    if kind != _MATRIX:
        raise ValueError(f"unknown element type {kind}")
    return stream.position + n_bytes


def _array(stream: _Stream, name: str | None, end: int) -> tuple[str, Node]:
    """The array at the stream's position, and its name, which only fields and cells need to be given."""
    if end == stream.position:
        return name or "", Variable(name or "", (0, 0))
    flags, most_nonzeros = stream.numbers(2).tolist()
    array_class = flags & 0xFF
    shape = () if array_class == _OPAQUE else tuple(map(int, stream.numbers(32).tolist()))
    if min(shape, default=0) < 0:
        raise ValueError("a negative size")
    own_name = stream.element(4096)[1].decode("latin-1")
    variable = Variable(name or own_name, shape)
    if array_class in (_CELL, _STRUCT):
        names = entry_names(variable.name, shape, _fields(stream) if array_class == _STRUCT else None)
        return variable.name, Branch(_members(stream, names), shape)
    if (array_class in _NUMERIC or array_class == _SPARSE) and not flags & _LOGICAL_FLAG:
        is_complex, nonzeros = bool(flags & _COMPLEX_FLAG), most_nonzeros if array_class == _SPARSE else None
        load = partial(_load, stream, stream.position, shape, is_complex, nonzeros)
        variable = Variable(variable.name, shape, is_complex, load, 32)
    return variable.name, variable


def _fields(stream: _Stream) -> list[str]:
    (width,) = map(int, stream.numbers(1))
    packed = stream.element(1 << 24)[1].decode("latin-1")
    return [packed[start : start + width].split("\0")[0] for start in range(0, len(packed), width or 1)]


def _members(stream: _Stream, names: Iterator[str]) -> Iterator[Member]:
    def open_member(name: str, end: int) -> Node:
        return _array(stream, name, end)[1]

    for name in names:
        end = _end_of_array(stream)
        yield name, partial(open_member, name, end)
        stream.skip_to(end)


def _load(
    stream: _Stream, position: int, shape: tuple[int, ...], is_complex: bool, most_nonzeros: int | None
) -> np.ndarray:
    n_values = math.prod(shape) if most_nonzeros is None else most_nonzeros
    check_values("the array", [n_values], 32)
    if not stream.is_being_walked:
        stream = stream.anew()
    stream.skip_to(position)
    if most_nonzeros is not None:
        rows, column_starts = stream.numbers(n_values), stream.numbers(shape[1] + 1)
    values = stream.numbers(n_values)
    if is_complex:
        values = join_parts(values, stream.numbers(n_values))
    stream.has_given_values = True
    if not stream.is_being_walked:
        stream.verify_checksum()
    if most_nonzeros is not None:
        return dense_from_columns(values, rows, column_starts, shape)
    return values.reshape(shape, order="F")
