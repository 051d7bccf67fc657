"""Writes arrays of any size, and tables, as HDF5, .npz or .mat.

The arrays are gathered in an HDF5 file, from which the other formats are copied a block at a time.
"""

import math
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np
import pandas as pd
from scipy.io import savemat, whosmat

from adma.errors import InputError

HDF5_SUFFIXES = (".h5", ".hdf5")
VERSION_VARIABLE = "adma_version"  # also marks a file that may be replaced
BLOCK_BYTES = 2**25
LARGEST_MAT_VARIABLE_BYTES = 2**31 - 1024  # MATLAB's limit, less a variable's header
LONGEST_MATLAB_NAME = 63
Tables = Mapping[str, pd.DataFrame]


def check_target(target: Path) -> None:
    """Refuses an unknown format, and a file that is not an earlier export: it may be the user's data."""
    if target.suffix.lower() not in (".npz", ".mat", *HDF5_SUFFIXES):
        raise InputError(f"--to: {target} must end in .npz, .mat or .h5, which chooses the format.")
    if target.exists() and VERSION_VARIABLE not in _variables_in(target):
        raise InputError(f"--to: {target} exists and is not an export of adma's. Choose another name.")


def _variables_in(file: Path) -> list[str]:
    try:
        if file.suffix.lower() == ".mat":
            return [name for name, _, _ in whosmat(file)]
        with np.load(file) if file.suffix.lower() == ".npz" else h5py.File(file) as variables:
            return list(variables)
    except Exception:  # each reader fails in its own ways on a file of another kind
        return []


def matlab_names(names: Iterable[str], n_spare: int = 0) -> list[str]:
    """Distinct names that MATLAB accepts, even after `n_spare` more characters are added."""
    valid: list[str] = []
    for name in names:
        stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.ASCII))
        unique = stem = stem[: LONGEST_MATLAB_NAME - n_spare - 4]
        count = 1
        while unique in valid:
            count += 1
            unique = f"{stem}_{count}"
        valid.append(unique)
    return valid


def mat_type(dtype: np.dtype) -> np.dtype:
    """MATLAB computes with doubles, and rounds the results of its integer types."""
    return np.dtype({"b": bool, "c": complex}.get(dtype.kind, float))


def finish_file(arrays: h5py.File, tables: Tables, version: str, suffix: str) -> Path:
    """The whole file in the format of `suffix`, in the folder of `arrays`."""
    if suffix in HDF5_SUFFIXES:
        arrays[VERSION_VARIABLE] = version
        for name, table in tables.items():
            arrays[name] = _records(table, h5py.string_dtype())
        return Path(arrays.filename)
    path = Path(arrays.filename).with_suffix(suffix)
    with path.open("wb") as file:
        (_write_npz if suffix == ".npz" else _write_mat)(file, arrays, tables, version)
    return path


def _columns(table: pd.DataFrame, text_type: type | np.dtype) -> dict[str, np.ndarray]:
    """Numbers where the column has nothing else, with NaN for a missing one. Any other column is text."""
    columns = {}
    for name, column in table.infer_objects().items():
        if column.isna().all():
            column = column.astype(float)
        if column.dtype.kind in "biuf":
            columns[str(name)] = column.to_numpy()
        else:
            texts = column.astype(object).where(column.notna(), "")
            columns[str(name)] = np.array([str(text) for text in texts], text_type)
    return columns


def _records(table: pd.DataFrame, text_type: type | np.dtype) -> np.ndarray:
    columns = _columns(table, text_type)
    return np.rec.fromarrays(list(columns.values()), [(name, c.dtype) for name, c in columns.items()])


def _write_npz(file: BinaryIO, arrays: h5py.File, tables: Tables, version: str) -> None:
    small = {name: _records(table, str) for name, table in tables.items()} | {VERSION_VARIABLE: version}
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                header = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
                np.lib.format.write_array_header_1_0(entry, header)
                n_rows = max(1, BLOCK_BYTES * len(array) // array.nbytes)
                for start in range(0, len(array), n_rows):
                    entry.write(array[start : start + n_rows].tobytes())
        for name, value in small.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, value, allow_pickle=False)


def _write_mat(file: BinaryIO, arrays: h5py.File, tables: Tables, version: str) -> None:
    """A table is a struct of columns, as `struct2table` takes it. Its whole numbers are doubles too."""
    small: dict[str, object] = {VERSION_VARIABLE: version}
    for name, table in tables.items():
        columns = _columns(table, object)
        values = [
            column.astype(float) if column.dtype.kind in "iu" else column for column in columns.values()
        ]
        small[name] = dict(zip(matlab_names(columns), values, strict=True))
    savemat(file, small, long_field_names=True, oned_as="column")
    for name, array in arrays.items():
        _append_mat_variable(file, name, array)


def _append_mat_variable(file: BinaryIO, name: str, array: h5py.Dataset) -> None:
    """One miMATRIX element of a Level 5 MAT-file. `savemat` would need the whole array in memory, twice."""
    mi_int8, mi_uint8, mi_int32, mi_uint32, mi_double, mi_matrix = 1, 2, 5, 6, 9, 14
    double_class, uint8_class, logical_flag, complex_flag = 6, 9, 0x200, 0x800
    is_logical, is_complex = array.dtype.kind == "b", array.dtype.kind == "c"
    flags = uint8_class | logical_flag if is_logical else double_class | (complex_flag if is_complex else 0)
    data_type, dtype = (mi_uint8, np.dtype("u1")) if is_logical else (mi_double, np.dtype("f8"))
    shape = array.shape if array.ndim > 1 else (len(array), 1)

    def element(kind: int, content: bytes) -> bytes:
        return struct.pack("II", kind, len(content)) + content + bytes(-len(content) % 8)

    header = (
        element(mi_uint32, struct.pack("II", flags, 0))
        + element(mi_int32, struct.pack(f"{len(shape)}i", *shape))
        + element(mi_int8, name.encode())
    )
    parts, n_bytes = [np.real, np.imag] if is_complex else [np.real], array.size * dtype.itemsize
    padding = bytes(-n_bytes % 8)
    file.write(struct.pack("II", mi_matrix, len(header) + len(parts) * (8 + n_bytes + len(padding))) + header)
    for part in parts:
        file.write(struct.pack("II", data_type, n_bytes))
        for block in _column_major_blocks(array):
            file.write(part(block).astype(dtype, copy=False).tobytes(order="F"))
        file.write(padding)


def _column_major_blocks(array: h5py.Dataset, last_indices: tuple[int, ...] = ()) -> Iterator[np.ndarray]:
    """`array[..., *last_indices]` in pieces, in the order in which MATLAB stores them."""
    *inner, length = array.shape[: array.ndim - len(last_indices)]
    if step := BLOCK_BYTES // (math.prod(inner) * array.dtype.itemsize):
        for start in range(0, length, step):
            yield array[(..., slice(start, start + step), *last_indices)]
    else:
        for index in range(length):
            yield from _column_major_blocks(array, (index, *last_indices))
