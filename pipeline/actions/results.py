"""Finished runs as an object: the tidy table, and its figures, tables and report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adma.errors import InputError

from ..analysis.naming import relabelled
from ..analysis.study import Study
from ..report.table_files import named_table, save_table, save_tables, usual_tables
from ..store import StoredRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..figures.style import Style
    from .replay import Replay


class Results(Study):
    """What `run` and `load` give.

    Attributes:
        drops: a DataFrame with a row per drop, and a column for each setting under its dotted key.
        summary: a row per setting and number of users, with each metric's mean and its `_ci95`.
        user_rates: a row per user, for the first drops of each setting and number of users.
    """

    def plot(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        hue: str | None = None,
        col: str | None = None,
        ax: "Axes | None" = None,
        labels: Mapping[str, str] | None = None,
        baseline: str | None = None,
        all_versions: bool = False,
        together: bool = False,
        title: str | None = None,
        size: tuple[float, float] | None = None,
        style: "Style" = None,
        bands: bool = True,
        ylim: tuple[float | None, float | None] | None = None,
        yscale: str | None = None,
    ) -> "Figure":
        """Draws `y` against `x`, by default the sum-rate against what was swept. Your rcParams hold.

        Args:
            x: a key, or a metric for a trade-off.
            y: a metric, a column that you added to `drops`, "gain" or "user_rates".
            hue: the key that colours the lines.
            col: the key that makes the panels, or "" for a single panel.
            ax: your own axes to draw on.
            labels: the text for a component, value, key or metric, as in `{"sus": "Proposed"}`.
            baseline: draws the paired gain in `y` over this series, in percent.
            all_versions: also draws the runs of older code.
            together: draws all the runs, not only the newest sweep and those that belong with it.
            title: replaces the title, or with "" removes it. Footnotes then become warnings.
            size: the width and height in inches.
            style: a Matplotlib style's file, name or dict.
            bands: whether to show the 95% intervals.
            ylim: the range of the y axis.
            yscale: "linear" or "log".
        """
        from ..figures.drawing import Finish
        from ..figures.gallery import asked_pages, warn_of_others

        finish = Finish(title, size, style, bands, ylim, yscale)
        choice: dict[str, Any] = {"hue": hue, "col": "" if ax and not col else col, "together": together}
        with relabelled(labels):
            page = asked_pages(
                self, x, y or "sum_rate", baseline=baseline, all_versions=all_versions, **choice
            )[0]
            warn_of_others(self.runs, page.subject)
            return page.draw(finish, ax)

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
