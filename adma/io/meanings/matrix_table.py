"""A complex matrix written as text, with or without a title, a header, names and notes."""

import cmath
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ..containers.grid import Grid, Row, without_empty_end
from ..containers.numbers import COMPLEX_ENDING, parse_complex, parse_real
from ..containers.variable import Variable, join_parts
from ..contents import ChannelSet
from ..guards import MAX_TITLE_LINES, check_values, show_some, show_text
from ..options import MATRIX_OPTIONS, TABLE_OPTIONS, ReadOptions, spell
from .axes import Source
from .columns import GAIN_COLUMNS, column_key
from .matrix import read_matrix
from .matrix_columns import antenna_order, channel_columns, is_complex_cell, name_column
from .parts import paired_parts
from .table import caution_of_summary

_LIST_OPTIONS = ("column", "x_column", "angle_unit", "broadside_deg", "bs_x", "bs_y")
_EXPECTED_HEADER = "a header with angle_deg, azimuth_deg, their _rad forms, or x and y"


def is_matrix_with_notes(grid: Grid, options: ReadOptions) -> bool:
    """Whether a header such as that of a list of users stands over complex columns too."""
    wants_list = any(getattr(options, name) is not None for name in _LIST_OPTIONS)
    is_path_table = any(column_key(cell) in GAIN_COLUMNS for cell in grid.rows[0].cells)
    return not (wants_list or is_path_table) and any(
        sum(map(is_complex_cell, row.cells)) > 1 for row in grid.rows[1:MAX_TITLE_LINES]
    )


def read_matrix_table(grid: Grid, options: ReadOptions) -> ChannelSet:
    if not grid.rows:
        raise InputError("the file is empty.")
    first = next((index for index, row in enumerate(grid.rows) if _is_data(row)), None)
    if first is None:
        raise _unknown_table(grid, max(grid.rows[:2], key=lambda row: len(row.cells)), options)
    if len(grid.rows) > first + 1 and _counts_columns(grid.rows[first], grid.rows[first + 1]):
        first += 1
    above, rows = grid.rows[first - 1] if first else None, grid.rows[first:]
    headings = [column_key(cell) for cell in without_empty_end(above.cells)] if above else []
    is_complex = any(is_complex_cell(cell) for row in rows for cell in row.cells)
    parts = [] if is_complex else sorted(paired_parts(headings))
    if not is_complex and len(parts) < 2 and options.antennas is None:
        raise _unknown_table(grid, above, options)
    options.allow_only(MATRIX_OPTIONS | TABLE_OPTIONS, "a matrix in a table")
    width = _checked_width(grid, rows, len(headings))
    cells = [
        [row.cells[column] if column < len(row.cells) else "" for row in rows] for column in range(width)
    ]
    headings = headings if len(headings) == width else []
    if len(parts) > 1 and headings:
        columns = [[real for real, _, _ in parts], [imaginary for _, imaginary, _ in parts]]
    else:
        columns = [channel_columns(grid, cells, headings, options)]
    used = {column for part in columns for column in part}
    values = [_values(grid, rows, cells, part, is_complex) for part in columns]
    grid.check_ending(rows, max(used, default=-1))
    matrix = (
        values[0]
        if is_complex
        else join_parts(values[0].real, values[1].real)
        if values[1:]
        else values[0].real
    )
    named = name_column(cells, headings, used)
    names = None if named is None else [str(cell) for cell in cells[named]]
    if (options.axes or "").lower() == "au" or options.antennas == len(rows) != matrix.shape[1]:
        matrix = matrix[antenna_order(grid, names)] if names else matrix
    elif above and headings:
        matrix = matrix.take(antenna_order(grid, [above.cells[column] for column in columns[0]]), axis=1)
    notes = [
        (headings[column][:40] if headings else "") or f"column {column + 1}"
        for column in range(width)
        if column not in used and column != named and "".join(cells[column]).strip()
    ]
    variable = Variable("", matrix.shape, np.iscomplexobj(matrix), lambda: matrix)
    rows_are_users = named is not None and bool(headings) and headings[named].startswith(("user", "ue"))
    source = Source(letters="ua" if rows_are_users else None, is_order_known=bool(notes or named))
    channels = read_matrix(variable, f"the matrix from {grid.place(rows[0])}", source, options, names)
    grid.check_names(channels.users or ())
    caution_of_summary(grid, channels.users)
    origin = channels.origin + ("" if named is None else f"; names in column {named + 1}")
    origin += f"; ignored {show_some(notes)}" * bool(notes)
    return replace(channels, origin=origin, cautions=[*channels.cautions, *grid.cautions])


def _unknown_table(grid: Grid, header: Row | None, options: ReadOptions) -> InputError:
    mend = "Add that header to a list of users"
    found = ""
    if header:
        listed = (grid.delimiter or ",").join(cell[:30] for cell in without_empty_end(header.cells)[:20])
        found = f"; its columns are {listed!r}"
        mend = f"For positions, give {spell('x_column', 'NAME')} and --y-column NAME; else rename the columns"
        if any(column_key(cell).startswith("lat") for cell in header.cells):
            mend = "Turn latitude and longitude into metres east and north, named x and y"
        if any(column_key(cell) in ("antenna", "ant") for cell in header.cells):
            mend = "With a row for each entry, give the columns user, antenna, re and im"
    wanted = (
        f"a header with {options.x_column!r} and {options.y_column!r}"
        if options.x_column
        else _EXPECTED_HEADER
    )
    return InputError(
        f"found neither complex numbers nor {wanted}{found}. {mend}; write a channel's cells as 1+2i; or for "
        f"a real channel give {spell('antennas', 'N')}."
    )


def _checked_width(grid: Grid, rows: list[Row], n_headings: int) -> int:
    """Give the table's number of columns, and refuse a row that is too short.

    Notes at the end of a row may be empty, and a sheet does not store such cells at all.
    """
    widths = [len(without_empty_end(row.cells)) for row in rows]
    width = max(widths)
    if grid.delimiter is not None and any(len(row.cells) < width for row in rows):
        row, n_cells = next(pair for pair in zip(rows, widths, strict=True) if pair[1] != widths[0])
        raise grid.ragged(row, n_cells, widths[0], rows[0])
    has_empty_notes = grid.delimiter is None or all(len(row.cells) >= n_headings for row in rows)
    return max(width, n_headings) if has_empty_notes else width


def _is_data(row: Row) -> bool:
    """Whether a row holds values. A damaged row counts too, so that it is not skipped as a title."""
    cells = [cell for cell in row.cells if cell.strip()]
    n_numbers = sum(
        parse_complex(cell) is not None or cell.strip() in ("NA", "#N/A", "#NUM!") for cell in cells
    )
    n_garbled = sum(COMPLEX_ENDING.search(cell) is not None for cell in cells)
    return max(n_numbers, n_garbled) > max(1, len(cells) / 2) or any(map(is_complex_cell, cells))


def _counts_columns(row: Row, below: Row) -> bool:
    """Whether a row is a header that only numbers the columns, as pandas writes 0, 1, 2 and so on."""
    cells = [cell.strip() for cell in row.cells if parse_complex(cell) is not None]
    counts = (sorted(str(number + start) for number in range(len(cells))) for start in (0, 1))
    return (
        len(cells) > 1
        and sorted(cells) in counts
        and len(row.cells) == len(below.cells)
        and not all(cell.strip().isdigit() for cell in without_empty_end(below.cells))
    )


def _values(
    grid: Grid, rows: list[Row], cells: list[list[str]], columns: list[int], is_complex: bool
) -> np.ndarray:
    parse, example = (parse_complex, "1.5-2i") if is_complex else (parse_real, "-1.5")
    check_values("the matrix", (len(rows), len(columns)), 17)
    values = np.empty((len(rows), len(columns)), np.complex128)
    for index, row in enumerate(rows):
        parsed = [parse(cells[column][index]) for column in columns]
        for column, value in zip(columns, parsed, strict=True):
            if value is None or not cmath.isfinite(value):
                is_last = grid.ends_mid_line and row is rows[-1]
                raise InputError(
                    f"{grid.place(row)}, column {column + 1} has {show_text(cells[column][index].strip())}, "
                    f"but needs a finite number such as {example}. Mend the "
                    f"cell{'; the file may be cut off' * is_last}."
                )
        values[index] = parsed
    return values
