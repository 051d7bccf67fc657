"""Size limits, checked before memory is taken, and the wording of what is wrong with a file."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from ..core.memory import COMPLEX_BYTES, check_memory
from ..errors import InputError

GIB = 2**30
MAX_VALUES = 2**30  # in one array: 16 GiB in double precision
MAX_TABLE_BYTES = 2 * GIB  # a text file, or a workbook once unpacked
MAX_VARIABLES = 100_000  # in one file, struct fields and cells included
MAX_NESTING = 32  # of structs and cells
MAX_SHEET_CELLS = 50_000_000
MAX_TITLE_LINES = 200


def check_values(what: str, shape: Iterable[int], bytes_per_value: int) -> None:
    sizes = [int(size) for size in shape]
    n_values = math.prod(sizes)
    if n_values > MAX_VALUES:
        raise InputError(
            f"{what} is {show_shape(sizes)}, above the limit of {MAX_VALUES:,} values. Save a part of it."
        )
    check_memory(n_values * bytes_per_value / COMPLEX_BYTES, f"reading {what}", "Save a part of it.")


def check_filled(shape: Sequence[int], n_stored: int) -> None:
    """Refuse an implausibly empty sparse array, since one wrong byte in its shape can cost gigabytes."""
    if math.prod(shape) > max(2**20, 1000 * n_stored):
        raise ValueError(f"it claims to be {show_shape(shape)}, but holds only {n_stored:,} values")


def check_table_bytes(n_bytes: int, memory_per_byte: int) -> None:
    if n_bytes > MAX_TABLE_BYTES:
        raise InputError(
            f"the table takes {n_bytes / GIB:.1f} GiB, above the limit of {MAX_TABLE_BYTES // GIB} GiB. "
            "Save a part of it, or save the channel as .npy."
        )
    check_memory(n_bytes * memory_per_byte / COMPLEX_BYTES, "reading the table", "Save it as .npy.")


def check_variable_count(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(
            f"the file is above the limit of {MAX_VARIABLES:,} variables. Save the channel alone."
        )


@contextmanager
def damage_reported(place: str) -> Iterator[None]:
    """Report any exception from a format's parser as a damaged file, since a parser may raise anything."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise damaged(place, cause) from error


def damaged(place: str, cause: str) -> InputError:
    return InputError(f"{place} is damaged or cut off ({cause}). Save or copy the file again.")


def show_shape(shape: Iterable[int]) -> str:
    return " x ".join(map(str, shape)) or "a scalar"


def show_text(text: str) -> str:
    """A file's text, short and free of control characters."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def show_some(items: Iterable[str], most: int = 8) -> str:
    listed = list(items)
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" if len(listed) > most else "")
