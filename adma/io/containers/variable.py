"""An array in a file, and the forms in which files store complex and sparse values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..guards import check_filled, show_shape, show_text

PART_NAMES = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"))


@dataclass(frozen=True)
class Variable:
    """An array known from its header alone. `load` is None unless it holds numbers."""

    name: str
    shape: tuple[int, ...] = ()
    is_complex: bool = False
    load: Callable[[], np.ndarray] | None = None
    bytes_per_value: int = 16  # while loading
    cell_shape: tuple[int, ...] = ()  # for a set: the leading axes, which count its cells or structs
    is_member: bool = False  # of a set

    def show(self) -> str:
        kind = "not numbers" if self.load is None else "complex" if self.is_complex else "real"
        return f"{show_text(self.name)} ({f'{show_shape(self.shape)}, ' if self.load else ''}{kind})"


def holds_complex(dtype: np.dtype) -> bool:
    return dtype.kind == "c" or _part_fields(dtype) is not None


def _part_fields(dtype: np.dtype) -> tuple[str, str] | None:
    """The fields of a record type that stands for a complex number."""
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    pairs = (pair for pair in PART_NAMES if set(pair) == set(fields) and len(dtype.names or ()) == 2)
    return next(((fields[real], fields[imaginary]) for real, imaginary in pairs), None)


def as_numbers(values: np.ndarray) -> np.ndarray:
    fields = _part_fields(values.dtype)
    return values if fields is None else join_parts(values[fields[0]], values[fields[1]])


def join_parts(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    if real.shape != imaginary.shape:
        raise ValueError("its real and imaginary parts differ in size")
    joined = np.empty_like(real, np.result_type(real.dtype, imaginary.dtype, np.complex64))
    joined.real, joined.imag = real, imaginary
    return joined


def dense_from_columns(
    values: np.ndarray, rows: np.ndarray, column_starts: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """MATLAB's sparse form, which may have spare room after the last value."""
    n_values = int(column_starts[-1])
    counts: np.ndarray = np.diff(column_starts.astype(np.int64))
    is_in_range = 0 <= n_values <= min(len(values), len(rows)) and (rows[:n_values] >= 0).all()
    if not is_in_range or len(counts) != shape[1] or column_starts[0] != 0 or (counts < 0).any():
        raise ValueError("the index of its sparse values is wrong")
    check_filled(shape, len(values))
    dense = np.zeros(shape, values.dtype)
    dense[rows[:n_values], np.repeat(np.arange(shape[1]), counts)] = values[:n_values]
    return dense


def dense_from_entries(places: np.ndarray, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """From each value's row and column, counted from 1."""
    if not ((places >= 1) & (places <= shape)).all():
        raise ValueError("the index of its sparse values is wrong")
    check_filled(shape, len(values))
    dense = np.zeros(shape, values.dtype)
    dense[tuple(places.T.astype(np.int64) - 1)] = values
    return dense
