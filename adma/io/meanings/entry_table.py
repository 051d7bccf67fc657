"""Tables with a row for each entry of the channel: its user, its antenna and its value."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..containers.numbers import parse_complex, parse_real
from ..containers.variable import Variable, join_parts
from ..contents import ChannelSet
from ..guards import show_text
from ..options import MATRIX_OPTIONS, TABLE_OPTIONS, ReadOptions, spell
from .axes import Source
from .columns import entry_columns, numbers_in
from .matrix import read_matrix
from .table import Table


def read_entry_table(table: Table, options: ReadOptions) -> ChannelSet:
    """Build the channel from its entries. Rows may come in any order, but each entry needs exactly one."""
    options.allow_only((MATRIX_OPTIONS | TABLE_OPTIONS) - {"axes"}, "a table with a row for each entry")
    axes, value_columns = entry_columns(table.keys)
    labels, indices = zip(*(_axis(table, column, letter) for column, letter in axes.items()), strict=True)
    _check_each_entry_once(table, list(axes), labels, np.column_stack(indices))
    if len(value_columns) == 2:
        values = join_parts(*(table.numbers(column) for column in value_columns))
    else:
        values = table.numbers(value_columns[0], parse_complex, complex)
    array = np.empty([len(each) for each in labels], values.dtype)
    array[indices] = values
    letters, is_complex = "".join(axes.values()), len(value_columns) == 2 or bool(values.imag.any())
    if not is_complex and options.antennas is None:
        raise InputError(
            f"column {table.keys[value_columns[0]]} has no imaginary part. Give the columns re and im, or "
            f"for a real channel give {spell('antennas', 'N')}."
        )
    variable = Variable("", array.shape, is_complex, lambda: array if is_complex else array.real)
    channels = read_matrix(variable, "the table", Source(), replace(options, axes=letters))
    users = labels[letters.index("u")]
    table.grid.check_names(users)
    origin = f"{channels.origin}; {table.usage()}"
    return replace(channels, users=users, origin=origin, cautions=[*channels.cautions, *table.grid.cautions])


def _axis(table: Table, column: int, letter: str) -> tuple[list[str], np.ndarray]:
    """The labels along one axis, and each row's place. Users keep their order, and others go by number."""
    cells = [cell.strip() for cell in table.texts(column)]
    table.refuse_any(column, np.array([not cell for cell in cells]), "but every row needs one")
    labels = list(dict.fromkeys(cells))
    if letter != "u":
        labels.sort(key=lambda label: numbers_in(label) if parse_real(label) is None else [parse_real(label)])
    place_of = {label: place for place, label in enumerate(labels)}
    return labels, np.array([place_of[cell] for cell in cells])


def _check_each_entry_once(
    table: Table, columns: list[int], labels: Sequence[list[str]], entries: np.ndarray
) -> None:
    is_repeat = np.ones(len(entries), bool)
    is_repeat[np.unique(entries, axis=0, return_index=True)[1]] = False
    if is_repeat.any():
        raise InputError(
            f"{table.grid.place(table.rows[is_repeat.argmax()])} repeats an earlier row's "
            f"{' and '.join(table.keys[column] for column in columns)}. If another column tells them apart, "
            "name it subcarrier, slot, realisation or user_antenna."
        )
    shape = [len(each) for each in labels]
    if math.prod(shape) > len(entries):
        present = set(map(tuple, entries.tolist()))
        missing = next(entry for entry in np.ndindex(*shape) if entry not in present)
        named = (
            f"{table.keys[column]} {show_text(names[place])}"
            for column, names, place in zip(columns, labels, missing, strict=True)
        )
        raise InputError(f"there is no row for {' and '.join(named)}. Add it; the file may be cut off.")
