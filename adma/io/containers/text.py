"""Delimited text: finds the header and the delimiter, and splits the lines into cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..guards import MAX_TITLE_LINES, check_table_bytes, show_text
from .grid import Grid, KnownColumns, Row, without_empty_end
from .numbers import COMPLEX_ENDING
from .text_encoding import decode

_WHITESPACE = " "
_DELIMITERS = ("\t", ";", ",", "|")
_LONGEST_HEADER = 20_000
_MEMORY_PER_BYTE = 16
_STARTS_AS_NUMBER = re.compile(r"\s*[+\-−]?[.,]?\d")


class _Header(NamedTuple):
    line_index: int
    delimiter: str
    has_numbers_below: bool = False


def read_text(path: Path, encoding: str | None, known: KnownColumns) -> Grid:
    check_table_bytes(path.stat().st_size, _MEMORY_PER_BYTE)
    text, guessed_encoding = decode(path.read_bytes(), encoding)
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text)
    filled = ((index, line) for index, line in enumerate(lines) if line.strip(" \t\r\n,;"))
    head = list(islice(filled, MAX_TITLE_LINES))
    complex_lines = [line for _, line in head if COMPLEX_ENDING.search(line)]
    header = _find_header(head, _DELIMITERS, known) or _find_header(head, [_WHITESPACE], known)
    if header and complex_lines and not header.has_numbers_below:
        header = None  # a title above a matrix
    if header:
        start, delimiter = header.line_index, header.delimiter
        lines[start] = _uncommented(lines[start], delimiter)
    else:
        longest = max(complex_lines or _body(head), key=len, default="")
        start, delimiter = 0, _matrix_delimiter(longest)
    rows = list(_table_rows(lines, start, delimiter) if header else _matrix_rows(lines, delimiter))
    ends_mid_line = bool(rows) and rows[-1].number == len(lines) and text[-1] not in '\r\n"'
    return Grid(rows, header is not None, delimiter, ends_mid_line, guessed_encoding)


def _body(head: Sequence[tuple[int, str]]) -> list[str]:
    """Take the later half of the lines, since a header such as `|h|` may suggest a false delimiter."""
    return [line for _, line in head[len(head) // 2 :]]


def _find_header(
    head: Sequence[tuple[int, str]], delimiters: Sequence[str], known: KnownColumns
) -> _Header | None:
    """The last line with known column names above the first numbers. An earlier one is a title."""
    header, columns, width = None, list[int](), 0
    is_used = {each: any(each in line for line in _body(head)) for each in delimiters}
    for index, line in head:
        if len(line) > _LONGEST_HEADER:
            continue
        if header:
            cells = _split(line, header.delimiter)
            if len(cells) >= width and any(_STARTS_AS_NUMBER.match(cells[column]) for column in columns):
                return header._replace(has_numbers_below=True)
        if sum(map(str.isdigit, line)) > len(line) / 2:
            continue
        splits = {each: _split(_uncommented(line, each), each) for each in delimiters}
        found = {each: known(cells) for each, cells in splits.items()}
        best = max(delimiters, key=lambda each: (len(found[each]), is_used[each], len(splits[each])))
        if found[best]:
            # With one column, a comma can only be a decimal comma.
            header = _Header(index, best if len(splits[best]) > 1 else "\t")
            columns, width = found[best], len(without_empty_end(splits[best]))
    return header


def _uncommented(line: str, delimiter: str) -> str:
    """Remove the `# ` that `np.savetxt` puts before a header, but keep a first column named `#`."""
    bare = re.sub(r"^[#%] +", "", line)
    return line if bare.startswith(delimiter) else bare


def _matrix_delimiter(line: str) -> str:
    line = line.strip()
    if re.search(r'[ijIJ)）]"?\s*,', line):
        return ","
    for delimiter in ";|\t":
        if delimiter in line:
            return delimiter
    return _WHITESPACE if "," not in line or re.search(r"[ijIJ)] +[^\s)]", line) else ","


def _split(line: str, delimiter: str) -> list[str]:
    """One line's cells, forgiving any quotes."""
    line = line.strip() if delimiter == _WHITESPACE else line.rstrip("\r\n")
    if '"' not in line:
        return line.split() if delimiter == _WHITESPACE else line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _matrix_rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    open_quote, joined_to = re.compile(rf'(^|{re.escape(delimiter)})"[^"]*$'), 0
    for number, line in enumerate(lines, 1):
        if line.startswith(("# ", "% ")) or number <= joined_to:
            continue
        if line.count('"') % 2 and open_quote.search(line):  # a name or a note of several lines
            later = enumerate(lines[number : number + 20], number + 1)
            joined_to = next((end for end, text in later if '"' in text), number)
            joined_to = joined_to if lines[joined_to - 1].count('"') % 2 else number
            line = "".join(lines[number - 1 : joined_to])
        if delimiter == _WHITESPACE:
            line = re.sub(r" ([+-]) +", r"\1", line)  # MATLAB displays 1 + 2i
        cells = _split(line, delimiter)
        if any(map(str.strip, cells)):
            yield Row(number, cells)


def _table_rows(lines: Sequence[str], start: int, delimiter: str) -> Iterator[Row]:
    header = _split(lines[start], delimiter)
    yield Row(start + 1, header)
    body: Iterator[str] = islice(lines, start + 1, None)
    # Spaces around a name are part of it, unless the header shows that the file pads its cells.
    is_padded = delimiter == _WHITESPACE or any(
        cell != cell.strip() for cell in lines[start].rstrip("\r\n").split(delimiter)
    )
    if delimiter == _WHITESPACE:
        body = (line.strip().replace("\t", " ") + "\n" for line in body)
    elif is_padded:
        padding = re.compile(rf'" +(?={re.escape(delimiter)}|[\r\n]|$)')
        body = (padding.sub('"', line) for line in body)
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=is_padded, strict=True)
    number = start + 2
    try:
        for cells in reader:
            is_comment = lines[number - 1].startswith("# ") and len(cells) != len(header)
            is_missing_value = len(header) == 1 and lines[number - 1].strip() == '""'  # NaN from pandas
            if (any(map(str.strip, cells)) or is_missing_value) and not is_comment:
                yield Row(number, [cell.strip() for cell in cells] if is_padded else cells)
            number = start + 2 + reader.line_num
    except csv.Error as error:
        raise InputError(
            f"line {number} is cut off or has a stray quote ({error}): {show_text(lines[number - 1])}."
        ) from error
