"""Rows of cells from a text file or a sheet, and the columns under their header."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .columns import NAME_COLUMNS, column_key, quantity_and_unit
from .guards import show_some, show_text
from .numbers import looks_cut_off, parse_grouped, parse_real
from .options import spell


class NumberCell(str):
    """A sheet's numeric cell: its text, with a point that is certainly a decimal point."""


class Row(NamedTuple):
    number: int  # from 1, as an editor shows it
    cells: list[str]


@dataclass
class Grid:
    """The rows that are not empty. `delimiter` is None for a sheet."""

    rows: list[Row]
    delimiter: str | None = None
    ends_mid_line: bool = False
    guessed_encoding: str | None = None
    cautions: list[str] = field(default_factory=list)

    def place(self, row: Row) -> str:
        return f"{'row' if self.delimiter is None else 'line'} {row.number}"

    def ragged(self, row: Row, n_cells: int, n_expected: int, model: Row) -> InputError:
        mend = "Mend the row; it may be cut off."
        if self.delimiter == "," and n_cells > n_expected:
            mend = "Mend the row; a name or number with a comma needs quotes."
        return InputError(
            f"{self.place(row)} has {n_cells} cells, but {self.place(model)} has {n_expected}. {mend}"
        )

    def check_ending(self, rows: Sequence[Row], column: int) -> None:
        """A file cut inside its last number still parses, so compare that number with those above it."""
        if not self.ends_mid_line or column != len(rows[-1].cells) - 1:
            return
        last = rows[-1].cells[column]
        verdict = looks_cut_off(last, [row.cells[column] for row in rows[-200:-1]])
        message = (
            f"{self.place(rows[-1])} looks cut off: the file ends at {show_text(last)}, which is shorter "
            "than the numbers above it. If it is whole, end the line with a line break."
        )
        if verdict:
            raise InputError(message)
        if verdict is None:
            self.cautions.append(message)

    def check_names(self, names: Sequence[str]) -> None:
        foreign = next((name for name in names if not name.isascii()), None)
        if self.guessed_encoding and foreign:
            self.cautions.append(
                f"the file is not Unicode, so it was read as {self.guessed_encoding}. If "
                f"{show_text(foreign)} is misspelt, name the code page, as in {spell('encoding', 'cp1250')}."
            )


class Table:
    """A grid whose first row is a header."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.header, *self.rows = grid.rows
        self.keys = [column_key(cell) for cell in without_empty_end(self.header.cells)]
        self._used: set[int] = set()
        if not self.rows:
            raise InputError(f"there is nothing below the header in {grid.place(self.header)}.")
        width = len(self.keys)
        for row in self.rows:
            if grid.delimiter is None:  # a sheet stores no empty cells, and may have notes at its side
                row.cells.extend([""] * (width - len(row.cells)))
            elif len(row.cells) != width and (len(row.cells) < width or "".join(row.cells[width:]).strip()):
                raise grid.ragged(row, len(row.cells), width, self.header)

    def columns_of(self, *quantities: str) -> list[int]:
        return [column for column, key in enumerate(self.keys) if quantity_and_unit(key)[0] in quantities]

    def column_of(self, quantity: str) -> int | None:
        columns = self.columns_of(quantity)
        if len(columns) > 1:
            raise InputError(
                f"{self.grid.place(self.header)} has {len(columns)} columns for {quantity}. Keep one."
            )
        return columns[0] if columns else None

    def names(self) -> list[str] | None:
        column = next((self.column_of(key) for key in NAME_COLUMNS if key in self.keys), None)
        if column is None:
            return None
        self._used.add(column)
        names = [str(row.cells[column]) for row in self.rows]
        self.grid.check_names(names)
        return names

    def numbers(self, column: int, parse: Callable[[str], float | None] = parse_real) -> np.ndarray:
        self._used.add(column)
        values = np.empty(len(self.rows))
        for index, row in enumerate(self.rows):
            value = parse(row.cells[column])
            if value is None or not math.isfinite(value):
                raise self.bad_cell(index, column, "but needs a finite number. Mend or remove the row")
            values[index] = value
        self.grid.check_ending(self.rows, column)
        return values

    def lengths(self, columns: Sequence[int], decimal: str | None) -> list[np.ndarray]:
        """Like `numbers`, for values that can pass a thousand and so may have thousands separators."""
        marks = {"point": ".", "comma": ","}[decimal] if decimal else self._decimal_marks(columns)

        def parse(cell: str) -> float | None:
            if isinstance(cell, NumberCell):
                return float(cell)
            return next((value for mark in marks if (value := parse_grouped(cell, mark)) is not None), None)

        return [self.numbers(column, parse) for column in columns]

    def bad_cell(self, index: int, column: int, complaint: str) -> InputError:
        cell = self.rows[index].cells[column].strip()
        return InputError(
            f"{self.grid.place(self.rows[index])}, column {self.keys[column]} "
            f"{f'has {show_text(cell)}' if cell else 'is empty'}, {complaint}."
        )

    def usage(self) -> str:
        used = [key for column, key in enumerate(self.keys) if column in self._used]
        ignored = [key[:40] for column, key in enumerate(self.keys) if key and column not in self._used]
        return f"columns {', '.join(used)}" + (f"; ignored {show_some(ignored)}" if ignored else "")

    def _decimal_marks(self, columns: Sequence[int]) -> str:
        """The marks to try, in order. `1,234` alone shows none, so other cells or the delimiter must."""
        shown: set[str] = set()
        unclear: dict[str, tuple[int, int]] = {}
        has_whole_numbers = False
        for index, row in enumerate(self.rows):
            for column in columns:
                cell = row.cells[column]
                with_point, with_comma = parse_grouped(cell, "."), parse_grouped(cell, ",")
                if isinstance(cell, NumberCell) or with_point == with_comma:
                    has_whole_numbers |= bool(with_point)
                elif with_point is None or with_comma is None:
                    shown.add("." if with_comma is None else ",")
                elif math.isfinite(with_point):
                    unclear.setdefault("." if "." in cell else ",", (index, column))
        if not unclear:
            return ".,"
        if len(shown) == 1:
            return shown.pop()
        usual_mark = "," if self.grid.delimiter == ";" else "."
        if not shown and len(unclear) == 1 and (usual_mark in unclear or not has_whole_numbers):
            return next(iter(unclear))
        raise self.bad_cell(
            *min(unclear.values()),
            f"whose mark could be decimal or separate thousands. Name the decimal mark: "
            f"{spell('decimal', 'comma')}, or point",
        )


def without_empty_end(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]
