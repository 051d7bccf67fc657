"""Finished runs as an object: the tidy table, and its figures, tables and report."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adma.errors import AdmaWarning, InputError

from ..analysis.naming import relabelled
from ..analysis.study import Study
from ..report.table_files import named_table, save_table, save_tables, usual_tables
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

    def answer(self, y: str | None = None, *, labels: Mapping[str, str] | None = None) -> str:
        """The setting that is best in the metric `y`, and those that are not distinguishable from it."""
        with relabelled(labels):
            return "\n".join(self.topics(y=y)[0].answer())

    def aggregate(
        self,
        to: str | Path,
        x: str | None = None,
        y: str | None = None,
        *,
        name: str | None = None,
        labels: Mapping[str, str] | None = None,
        together: bool = False,
    ) -> list[Path]:
        """Writes the tables of `adma aggregate` into the folder `to`, as CSV and LaTeX.

        With `name` it writes one table, labelled `tab:<name>`, which later calls leave alone.
        """
        with relabelled(labels):
            if name is not None:
                return save_table(named_table(self, name, x, y, together), Path(to), is_named=True)
            return save_tables(usual_tables(self, self.topics(x, y, together=together), x), Path(to))

    def report(
        self,
        to: str | Path,
        x: str | None = None,
        y: str | None = None,
        *,
        labels: Mapping[str, str] | None = None,
        together: bool = False,
    ) -> Path:
        """Writes the page of `adma report` into the folder `to`."""
        from ..report.page import write_page

        with relabelled(labels):
            return write_page(self, Path(to), x, y, together=together)

    def replay(self, row: Mapping[str, Any], **options: Any) -> "Replay":
        """The channel and the grouping behind a row of `drops`; see `adma_pipeline.replay`."""
        from .replay import replay_row

        return replay_row(row, **options)

    def __repr__(self) -> str:
        return f"<Results of {len(self.runs)} runs>\n{self.answer()}".rstrip()


def results_of(runs: Sequence[StoredRun], **history: Any) -> Results:
    if not runs:
        raise InputError("there is no finished run. Make one: adma run -m grouper=aseg,greedy")
    return Results(runs, **history)
