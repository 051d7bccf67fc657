"""The columns under a header."""

import cmath
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import InputError
from ..containers.grid import Grid, NumberCell, without_empty_end
from ..containers.numbers import parse_grouped, parse_real
from ..guards import show_some, show_text
from ..options import spell
from .columns import NAME_COLUMNS, column_key, quantity_and_unit

_SUMMARY_NAMES = ("total", "totals", "grand_total", "sum", "mean", "average")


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
        names = self.texts(column)
        self.grid.check_names(names)
        return names

    def texts(self, column: int) -> list[str]:
        self._used.add(column)
        return [str(row.cells[column]) for row in self.rows]

    def numbers(
        self, column: int, parse: Callable[[str], complex | None] = parse_real, kind: type = float
    ) -> np.ndarray:
        self._used.add(column)
        values: np.ndarray = np.empty(len(self.rows), kind)
        for index, row in enumerate(self.rows):
            value = parse(row.cells[column])
            if value is None or not cmath.isfinite(value):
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

    def refuse_any(self, column: int, is_wrong: np.ndarray, complaint: str) -> None:
        if is_wrong.any():
            raise self.bad_cell(int(is_wrong.argmax()), column, complaint)

    def forget(self, column: int) -> None:
        self._used.discard(column)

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


def caution_of_summary(grid: Grid, users: Sequence[str] | None) -> None:
    if users and column_key(users[-1]) in _SUMMARY_NAMES:
        grid.cautions.append(
            f"{grid.place(grid.rows[-1])} counts as the user {show_text(users[-1])}. Remove it if it "
            "sums up the others."
        )
