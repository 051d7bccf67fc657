"""Finished runs as one object, which has their numbers as tables and makes figures and the report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adma.errors import InputError

from ..analysis.naming import relabelled
from ..analysis.run_set import RunSet
from ..report.table_files import named_table, save_table, save_tables, usual_tables
from ..store import StoredRun

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..figures.style import Style
    from .replay import Replay, TrackReplay


class Results(RunSet):
    """The results of some finished runs, as `run` and `load` return them.

    A *setting* is one combination of values for all keys that affect a drop's result. Runs of the same
    setting are pooled, and a drop that several of them hold counts once. In `drops` and `summary`, each key
    is a column under its full name, such as `tx_power_dbm` or `grouper.alpha`.

    Attributes:
        drops (pandas.DataFrame): A row for each drop, with its setting and its metrics. You may add a column
            of your own, and then use its name as `y`.
        summary (pandas.DataFrame): A row for each setting and number of users. It has each metric's mean
            over the drops and, as `<metric>_ci95`, half the width of the mean's 95% confidence interval.
        user_rates (pandas.DataFrame): A row for each user, with its `rate` in bit/s/Hz. Only the first 100
            drops of each setting and number of users are stored this way.

    Example:
        >>> results = adma_pipeline.run("grouper=aseg,random", "sweep.n_users=16", "sweep.drops=3")
        >>> results.summary[["grouper", "n_users", "n_drops"]].sort_values("grouper").to_numpy().tolist()
        [['aseg', 16, 3], ['random', 16, 3]]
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
        """Draw the mean of `y` against `x` with its 95% confidence interval, as `adma plot` does.

        Any Matplotlib rcParams that you have changed apply to the figure.

        Args:
            x: The key along the x axis, by default the one that was swept. To show a trade-off between two
                metrics, give a metric.
            y: A metric, a column that you added to `drops`, `"gain"` for the gain in sum-rate over a
                baseline, or `"user_rates"` for their distribution. The default is `"sum_rate"`.
            hue: The key whose values get different colours. The default is the grouper.
            col: The key whose values get separate panels, or `""` for a single panel.
            ax: Your own axes to draw on.
            labels: The text to show for a component, value, key or metric, as in `{"sus": "Proposed"}`.
            baseline: The name of one curve. The figure then shows each other curve's paired gain in `y`
                over this one, in percent.
            all_versions: Whether to also draw runs that were made with older versions of the code.
            together: Whether to draw all the runs. By default the figure holds the newest sweep, and the
                runs that differ from it only in their grouper or their value of `x`.
            title: A title in place of the automatic one, or `""` for none. The figure's footnotes are then
                given as warnings.
            size: The width and height in inches.
            style: A Matplotlib style, as a file, a name or a dict.
            bands: Whether to show the confidence intervals.
            ylim: The lower and upper limit of the y axis.
            yscale: `"linear"` or `"log"`.

        Returns:
            A Matplotlib figure.

        Example:
            >>> results = adma_pipeline.run("sweep.n_users=[8,16]", "sweep.drops=3")
            >>> figure = results.plot(labels={"aseg": "Proposed"}, size=(3.5, 2.4))
            >>> figure.axes[0].get_ylabel()
            'Sum-rate (bit/s/Hz)'
        """
        from ..figures.drawing import FigureOptions
        from ..figures.gallery import asked_pages, warn_of_others

        options = FigureOptions(title, size, style, bands, ylim, yscale)
        choice: dict[str, Any] = {"hue": hue, "col": "" if ax and not col else col, "together": together}
        with relabelled(labels):
            page = asked_pages(
                self, x, y or "sum_rate", baseline=baseline, all_versions=all_versions, **choice
            )[0]
            warn_of_others(self.runs, page.comparison)
            return page.draw(options, ax)

    def answer(self, y: str | None = None, *, labels: Mapping[str, str] | None = None) -> str:
        """Say in words which setting is best, and which others are not distinguishable from it.

        A setting is not distinguishable from the best if the confidence interval of their paired difference
        includes zero. The intervals hold at 95% for all pairs at once.

        Args:
            y: The metric to judge by. The default is `"sum_rate"`.
            labels: The text to show for a component, value, key or metric, as in `plot`.

        Returns:
            A few lines of text, or `""` if there is nothing to compare.

        Example:
            >>> results = adma_pipeline.run("precoder=zf,mrt", "sweep.n_users=16", "sweep.drops=3")
            >>> print(results.answer())
            Best sum-rate: ASEG (ZF), with ... bit/s/Hz (G=4, K=16).
            Every other is distinguishable from it, ...
        """
        with relabelled(labels):
            return "\n".join(self.comparisons(y=y)[0].answer())

    def aggregate(
        self,
        to: str | Path,
        x: str | None = None,
        y: str | None = None,
        *,
        name: str | None = None,
        title: str | None = None,
        labels: Mapping[str, str] | None = None,
        together: bool = False,
    ) -> list[Path]:
        """Write the tables of `adma aggregate`, each as CSV and as LaTeX.

        Args:
            to: The folder to write into. It is created if necessary.
            x: The key whose values make the rows. The default is the key that was swept.
            y: The metric to tabulate and to rank by. The default is `"sum_rate"`.
            name: Writes only the table of `y` against `x`, under this name and with the LaTeX label
                `tab:<name>`. Only a later call with the same name replaces it.
            title: The caption of the table that `name` writes, in place of the automatic one.
            labels: The text to show for a component, value, key or metric, as in `plot`.
            together: Whether to put all the runs in one table, as in `plot`.

        Returns:
            The paths of the files that were written.

        Example:
            >>> results = adma_pipeline.run("sweep.n_users=[8,16]", "sweep.drops=3")
            >>> [path.name for path in results.aggregate("manuscript", name="rates")]
            ['rates.csv', 'rates.tex']
        """
        if title is not None and name is None:
            raise InputError("title is the caption of one table. Give that table a name too.")
        with relabelled(labels):
            if name is not None:
                table = named_table(self, name, x, y, together, title)
                return save_table(table, Path(to), is_named=True, title=title)
            return save_tables(usual_tables(self, self.comparisons(x, y, together=together), x), Path(to))

    def report(
        self,
        to: str | Path,
        x: str | None = None,
        y: str | None = None,
        *,
        labels: Mapping[str, str] | None = None,
        together: bool = False,
    ) -> Path:
        """Write the page of `adma report`: one HTML file with the best setting, the figures and the tables.

        Args:
            to: The folder to write into. It is created if necessary.
            x: The key along the x axis. The default is the key that was swept.
            y: The metric to show and to rank by. By default, the page has all the usual figures and ranks
                by `"sum_rate"`.
            labels: The text to show for a component, value, key or metric, as in `plot`.
            together: Whether to put all the runs in one comparison, as in `plot`.

        Returns:
            The path of the page.

        Example:
            >>> results = adma_pipeline.run("sweep.n_users=[8,16]", "sweep.drops=3")
            >>> results.report("manuscript", y="sum_rate").name
            'report.html'
        """
        from ..report.page import write_page

        with relabelled(labels):
            return write_page(self, Path(to), x, y, together=together)

    def replay(self, row: Mapping[str, Any], **options: Any) -> "Replay | TrackReplay":
        """Compute the drop behind a row of `drops` again, to get its channel and its schedule.

        Args:
            row: One row of `drops`.
            **options: `trust`, `config_dir` and `input`, as in `adma_pipeline.replay`.

        Returns:
            A `Replay`, or a `TrackReplay` if the run was made with `time=moving`.

        Example:
            >>> results = adma_pipeline.run("sweep.n_users=16", "sweep.drops=3")
            >>> worst = results.replay(results.drops.loc[results.drops["sum_rate"].idxmin()])
            >>> worst.schedule.members.shape  # 4 slots and 16 users
            (4, 16)
        """
        from .replay import replay_row

        return replay_row(row, **options)

    def __repr__(self) -> str:
        return f"<Results of {len(self.runs)} runs>\n{self.answer()}".rstrip()


def results_of(runs: Sequence[StoredRun], **history: Any) -> Results:
    if not runs:
        raise InputError("there is no finished run. Make one: adma run -m grouper=aseg,greedy")
    return Results(runs, **history)
