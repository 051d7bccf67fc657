"""What `adma group` prints or saves."""

import csv
import io
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from adma.errors import InputError

from ..common.atomic import write_atomically
from ..common.spreadsheet import escape_formula
from .group import Grouped

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_SHEET_ROWS, _CELL_CHARACTERS, _MOST_SHEET_SLOTS = 1 << 20, 32_767, 6000
# What XML cannot hold, or would change, and text that Excel would take for the escape of such a character.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def check_destination(flag: str, path: Path | None, suffixes: Sequence[str], source: str) -> None:
    """Refuses before the work what would fail, or destroy the input, after it."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path}: the name must end in one of {', '.join(suffixes)}.")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{flag} {path}: name a file in a folder that exists.")
    input_path = Path(source).expanduser()
    if path.exists() and input_path.exists() and path.samefile(input_path):
        raise InputError(f"{flag} {path} would overwrite the input. Choose another name.")


def print_groups(grouped: Grouped) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name need not fit the terminal's code page
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")
    sys.stdout.write(_delimited(_rows(grouped), ","))
    sys.stdout.flush()


def save_groups(path: Path, grouped: Grouped) -> None:
    rows, users, suffix = _rows(grouped), grouped.drop.users, path.suffix.lower()
    if suffix != ".xlsx":
        write_atomically(path, _delimited(rows, "\t" if suffix == ".tsv" else ",").encode())
    elif len(users) >= _SHEET_ROWS or max(len(_escaped(user)) for user in users) > _CELL_CHARACTERS:
        raise InputError(f"--output {path}: too many users, or too long a name, for a sheet. Write .csv.")
    elif grouped.labels is None and grouped.plan.n_groups > _MOST_SHEET_SLOTS:
        raise InputError(f"--output {path}: too many slots for a sheet. Write .csv.")
    else:
        write_atomically(path, _workbook(rows))


def save_plot(path: Path, grouped: Grouped) -> None:
    from ..figures.sector import draw_sector
    from ..figures.style import ieee_style

    plan, content = grouped.plan if grouped.labels is None else grouped.labels, io.BytesIO()
    with ieee_style():
        draw_sector(grouped.drop, plan, grouped.method).savefig(content, format=path.suffix[1:].lower())
    write_atomically(path, content.getvalue())


def _rows(grouped: Grouped) -> Iterator[tuple]:
    plan = grouped.plan
    columns: dict[str, Sequence] = {"user": grouped.drop.users}
    if grouped.labels is not None:
        columns["group"] = grouped.labels.tolist()
    else:
        columns["groups"] = [" ".join(map(str, np.flatnonzero(slots))) or "-1" for slots in plan.members.T]
    if grouped.result is not None:
        columns["rate"] = grouped.result.rates.tolist()
    if grouped.labels is None:  # each user's share of the time in each slot
        shares = (plan.members * plan.shares[:, None]).tolist()
        columns |= {f"share_{slot}": column for slot, column in enumerate(shares)}
    yield tuple(columns)
    yield from zip(*columns.values(), strict=True)


def _delimited(rows: Iterator[tuple], delimiter: str) -> str:
    text = io.StringIO()
    plain = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    quoting = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for name, *numbers in rows:
        # A spreadsheet may split at another delimiter than ours, and find a formula behind it.
        (quoting if re.search("[,;\t\r]", name) else plain).writerow([escape_formula(name), *numbers])
    return text.getvalue()


def _workbook(rows: Iterator[tuple]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("groups")
    for name, *numbers in rows:
        cell = WriteOnlyCell(sheet, _escaped(name))
        cell.data_type, cell.number_format = "s", "@"  # text, also if it starts with = and once it is edited
        sheet.append([cell, *numbers])
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _escaped(name: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", name)
