"""The files of `adma aggregate`: the usual tables, or one table under a name of the user's."""

import re
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from adma.errors import AdmaWarning, InputError

from ..analysis.comparison import Comparison
from ..analysis.paired_table import paired_table
from ..analysis.run_set import RunSet
from ..analysis.run_tables import best_table, metric_table, summary_table
from ..analysis.table import Table, as_csv
from ..common.atomic import write_atomically
from ..store import StoredRun
from .latex_tables import as_latex

NAMED_MARK = (
    "% Named with adma aggregate --name. Later commands leave this table alone while this line stays.\n"
)


def usual_tables(
    run_set: RunSet, comparisons: Sequence[Comparison], x: str | None, skip: Collection[StoredRun] = ()
) -> list[Table]:
    """The tables of all comparisons, then the summary of each named experiment without the runs in `skip`."""
    summary = summary_table(comparisons)
    one_metric = metric_table(comparisons, summary.exact)
    tables = [summary, one_metric, paired_table(comparisons), best_table(comparisons)]
    for name, runs in run_set.experiments().items():
        if own := [run for run in runs if run not in skip]:
            found = run_set.comparisons(x, comparisons[0].metric_name, own)
            tables.append(summary_table(found, name, brief=True))
    return tables


def save_table(table: Table, folder: Path, *, is_named: bool = False, title: str | None = None) -> list[Path]:
    """Writes `<name>.csv`, unrounded, and `<name>.tex`. `save_tables` never replaces one that `is_named`.

    `title` is the user's own caption, which may hold mathematics.
    """
    folder.mkdir(parents=True, exist_ok=True)
    csv, tex = folder / f"{table.name}.csv", folder / f"{table.name}.tex"
    write_atomically(csv, as_csv(table.exact))
    latex = as_latex(table.views, table.name, [title] if title else [])
    write_atomically(tex, ((NAMED_MARK if is_named else "") + latex).encode())
    return [csv, tex]


def save_tables(tables: Iterable[Table], folder: Path) -> list[Path]:
    """Writes the first table of each name, unless the user has given that name to a table."""
    paths: list[Path] = []
    for table in tables:
        tex = folder / f"{table.name}.tex"
        if tex.is_file() and NAMED_MARK.strip().encode() in tex.read_bytes():
            message = f"{tex} was written with --name, and is left alone. Delete it to get the usual table."
            warnings.warn(message, AdmaWarning, stacklevel=2)
        elif tex not in paths:
            paths += save_table(table, folder)
    return paths


def named_table(
    run_set: RunSet, name: str, x: str | None, y: str | None, together: bool = False, title: str | None = None
) -> Table:
    """The numbers of the figure that `adma plot` draws for the same choice, with `title` as their caption."""
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]{0,99}", name):
        raise InputError(f"name: {name!r} is no file name. Use letters, digits, _ and -.")
    metric = run_set.checked_metric(y)
    for drawn in run_set.drawn_comparisons(x, metric, together=together):
        if (table := metric_table([drawn], summary_table([drawn]).exact, name)).views:
            return table if title is None else replace(table, views=[replace(table.views[0], caption=title)])
    raise InputError(f"y: only runs of older code have {metric}. Run them again.")
