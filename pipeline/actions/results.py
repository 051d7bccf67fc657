"""Finished runs as an object: the tidy table, and its figures, tables and report."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adma.errors import AdmaWarning, InputError

from ..analysis.run_tables import brief_table
from ..analysis.study import Study
from ..analysis.table import Table
from ..store import StoredRun

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .replay import Replay


class Results(Study):
    """What `run` and `load` give.

    Attributes:
        drops: a DataFrame with a row per drop, and a column for each setting under its dotted key.
        summary: a row per setting and number of users, with each metric's mean and its `_ci95`.
    """

    def plot(self, x: str | None = None, y: str | None = None, *, all_versions: bool = False) -> "Figure":
        """The metric `y` against the key `x`, by default the sum-rate against what was swept."""
        from ..figures.gallery import asked_pages

        newest, *older = asked_pages(self, x, y or "sum_rate", all_versions=all_versions)
        if older:
            warnings.warn(
                f"these runs answer {1 + len(older)} separate questions, and the newest is drawn. Choose "
                "another with x, or with load(where=...).",
                AdmaWarning,
                stacklevel=2,
            )
        return newest.draw()

    def answer(self, y: str | None = None) -> str:
        """The best setting of the newest question, and those that are not distinguishable from it."""
        return "\n".join(self.topics(y=y)[0].answer())

    def aggregate(self, to: str | Path, x: str | None = None, y: str | None = None) -> list[Path]:
        """Writes the tables of `adma aggregate` into the folder `to`, as CSV and LaTeX."""
        tables = self.tables(self.topics(x, y)) + self.experiment_tables(x, y)
        return [path for table in tables for path in table.save(Path(to))]

    def report(self, to: str | Path, x: str | None = None, y: str | None = None) -> Path:
        """Writes the page of `adma report` into the folder `to`."""
        from ..report.page import write_page

        return write_page(self, Path(to), x, y)

    def replay(self, row: Mapping[str, Any], **options: Any) -> "Replay":
        """The channel and the grouping behind a row of `drops`; see `adma_pipeline.replay`."""
        from .replay import replay_row

        return replay_row(row, **options)

    def experiment_tables(
        self, x: str | None = None, y: str | None = None, skip: Collection[StoredRun] = ()
    ) -> list[Table]:
        """The summary of each named experiment alone."""
        own = {name: [run for run in runs if run not in skip] for name, runs in self.experiments().items()}
        return [brief_table(self.topics(x, y, runs), name) for name, runs in own.items() if runs]

    def __repr__(self) -> str:
        return f"<Results of {len(self.runs)} runs>\n{self.answer()}".rstrip()


def results_of(runs: Sequence[StoredRun], **history: Any) -> Results:
    if not runs:
        raise InputError("there is no finished run. Make one: adma run -m grouper=aseg,greedy")
    return Results(runs, **history)
