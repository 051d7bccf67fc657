"""The figures that a set of runs gets, as files: a page for each sweep, each with its points as CSV."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adma.errors import AdmaWarning, InputError

from ..analysis.comparison import Comparison
from ..analysis.layout import Layout
from ..analysis.naming import with_options
from ..analysis.run_set import RunSet
from ..analysis.settings import GROUPER
from ..common.metrics import METRICS, asked_metrics
from ..store import StoredRun
from . import style
from .charts import Chart, distribution_chart, gain_chart, metric_chart
from .drawing import FigureOptions, draw_charts

CAPTIONS = {
    "sum_rate": "Mean sum-rate, with 95% intervals.",
    "gain": "Gain in sum-rate on the same channels, with paired 95% intervals.",
    "geometric_mean_rate": "The geometric mean of the users' rates, which falls when any user starves.",
    "p5_rate": "The 5th percentile of the users' rates: the mean, with 95% intervals.",
    "user_rates": "The distribution of user rates, over the first drops or tracks of each run.",
    "grouping_time": "Mean time spent on grouping, with 95% intervals.",
}
_METRIC_OF = {"grouping_time": "grouping_seconds", "gain": "sum_rate", "user_rates": "sum_rate"}
_PLAIN = FigureOptions()


@dataclass(frozen=True)
class Page:
    """One figure, under the name of its files. It `is_named` if the user chose that name."""

    name: str
    charts: list[Chart]
    comparison: Comparison
    is_named: bool = False

    def draw(self, options: FigureOptions = _PLAIN, ax: Axes | None = None) -> Figure:
        """The caller's own axes keep the caller's style."""
        count = self.comparison.n_outdated
        notes = [f"Left out: {count} run{'s' * (count > 1)} of older code, which --all-versions shows."]
        layout, metrics = self.charts[0].layout, [self.charts[0].column, self.charts[0].across]
        title = with_options(layout.title, layout.points, [self.comparison.metric_name, *metrics])
        with nullcontext() if ax else style.ieee_style(options.style):
            return draw_charts(self.charts, title, notes if count else [], options, ax)

    def save(self, folder: Path, formats: Sequence[str], options: FigureOptions = _PLAIN) -> list[Path]:
        figure, points = self.draw(options), self.charts[0].table()
        return style.save_figure(figure, folder, self.name, formats, points, is_named=self.is_named)


def asked_pages(
    run_set: RunSet,
    x: str | None,
    y: str | None,
    *,
    baseline: str | None = None,
    skip: Collection[StoredRun] = (),
    **choice: Any,
) -> list[Page]:
    """`y` for each sweep, the default figure first. Without `y`, that is the sum-rate and the usual others.

    `x` may be a metric, for a trade-off. Sweeps that have only runs of `skip` are left out. `choice` is
    passed to `RunSet.comparisons`.
    """
    run_set.adopt_column(x or "")
    across, name = run_set.checked_metric(x, "x") if x in run_set.metrics else None, y or "sum_rate"
    metric = _METRIC_OF.get(name, name)
    found = run_set.drawn_comparisons(None if across else x, metric, **choice)
    found = [comparison for comparison in found if any(run not in skip for run in comparison.runs)]
    if name == "gain" or (y and baseline):
        if not (pages := _gain_page(found, metric, baseline)):
            raise InputError("y: a gain needs two settings on the same drops, and these runs have none.")
        return pages
    pages = []
    for comparison in found:
        chart = _chart(comparison.layout, name, across)
        if len(chart.rows) or len(found) == 1:
            pages.append(Page(page_name(name, len(pages)), [chart], comparison))
    if not pages and not skip:
        raise InputError(f"y: no sweep along {x or 'any key'} has {name}. Run it again with that metric.")
    if pages and y is None and not across:
        gain = _gain_page(found, metric, baseline)
        if x and not gain:
            gain = _gain_page(run_set.drawn_comparisons(runs=set(run_set.runs) - set(skip)), metric, None)
        pages += gain
        for usual in list(captions_for(run_set))[2:]:  # each from the first sweep that measured it
            others = (Page(usual, [_chart(one.layout, usual)], one) for one in found)
            pages += islice((page for page in others if len(page.charts[0].rows)), 1)
    return pages


def captions_for(run_set: RunSet) -> dict[str, str]:
    """The usual figures of these runs. The capacity has none, as it is drawn beside the sum-rate."""
    added = [name for name in run_set.metrics if name not in (*METRICS, *CAPTIONS, "capacity")]
    return CAPTIONS | {n: f"{run_set.metrics[n].label}: the mean, with 95% intervals." for n in added}


def experiment_pages(run_set: RunSet, *, skip: Collection[StoredRun] = (), **choice: Any) -> list[Page]:
    """A figure named after each experiment, of the first metric that it asks for with `metrics=[...]`.

    Without one, it is the sum-rate beside the gain, or for dots beside fairness.
    """
    pages = []
    for name, runs in run_set.experiments(taken=CAPTIONS).items():
        for n, comparison in enumerate(run_set.drawn_comparisons(runs=set(runs) - set(skip), **choice)):
            layout, asked = comparison.layout, asked_metrics(comparison.runs)
            beside = metric_chart(layout, "geometric_mean_rate") if layout.is_dots else gain_chart(layout)
            more = [beside] if beside and len(beside.rows) and not asked else []
            chart = metric_chart(layout, asked[0] if asked else "sum_rate")
            pages.append(Page(page_name(name, n), [chart, *more], comparison))
    return pages


def warn_of_others(runs: Collection[StoredRun], comparison: Comparison) -> None:
    """Where only one figure is drawn, says that it leaves out other sweeps."""
    if (n_held := len(comparison.runs)) + comparison.n_outdated < len(runs):
        message = f"the figure holds {n_held} of {len(runs)} runs; the others differ in more than x and the"
        message += " grouper. Choose with where, hue or col, or ask for all together."
        warnings.warn(message, AdmaWarning, 3)


def remove_stale(pages: Sequence[Page], folder: Path, names: Collection[str] = ()) -> None:
    """Removes the further pages of these figures that only an earlier call made, and likewise of `names`."""
    current = {page.name for page in pages}
    for path in folder.glob("*"):
        is_ours = figure_name(path) in (*current, *names) and path.suffix[1:] in (*style.FORMATS, "csv")
        if is_ours and path.stem not in current and not style.is_kept(folder, path.stem):
            path.unlink(missing_ok=True)


def captioned_images(folder: Path, captions: Mapping[str, str]) -> list[tuple[Path, str]]:
    """The PNGs in `folder` that have a caption, in the captions' order."""
    images = sorted(folder.glob("*.png"), key=lambda path: (len(path.stem), path.stem))
    return [(path, text) for name, text in captions.items() for path in images if figure_name(path) == name]


def page_name(name: str, index: int) -> str:
    return f"{name}_page{index + 1}" if index else name


def figure_name(path: Path) -> str:
    return re.sub(r"_page\d+$", "", path.stem)


def _chart(layout: Layout, name: str, across: str | None = None) -> Chart:
    if across and not layout.is_numeric:  # words have no order for a line to follow
        layout = Layout(layout.points, GROUPER, hue=layout.hue)
    if name == "user_rates":
        return distribution_chart(layout)
    return metric_chart(layout, _METRIC_OF.get(name, name), across)


def _gain_page(found: Sequence[Comparison], metric: str, baseline: str | None) -> list[Page]:
    """The gain in the first sweep that has a baseline, or no page."""
    for comparison in found:
        if chart := gain_chart(comparison.layout, metric, baseline):
            return [Page("gain" if metric == "sum_rate" else f"{metric}_gain", [chart], comparison)]
    return []
