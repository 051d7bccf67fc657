"""The figures that a set of runs gets, as files: a page for each sweep, each with its points as CSV."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adma.errors import AdmaWarning, InputError

from ..analysis.layout import Layout
from ..analysis.settings import GROUPER
from ..analysis.study import Study, Subject
from ..analysis.table import as_csv
from ..common.atomic import write_atomically
from ..store import StoredRun
from . import style
from .charts import Chart, distribution_chart, gain_chart, metric_chart
from .drawing import Finish, draw_charts

FORMATS = (*style.DEFAULT_FORMATS, "csv")
CAPTIONS = {
    "sum_rate": "Mean sum-rate, with 95% intervals.",
    "gain": "Gain in sum-rate on the same drops, with paired 95% intervals.",
    "geometric_mean_rate": "The geometric mean of a drop's user rates, which falls when any user starves.",
    "p5_rate": "The 5th percentile of a drop's user rates: mean over drops, with 95% intervals.",
    "user_rates": "The distribution of user rates, over the first drops of each run.",
    "grouping_time": "Mean time to group one drop, with 95% intervals.",
}
_PLAIN = Finish()


@dataclass(frozen=True)
class Page:
    name: str
    charts: Sequence[Chart]
    subject: Subject

    def draw(self, finish: Finish = _PLAIN, ax: Axes | None = None) -> Figure:
        """The caller's own axes keep the caller's style."""
        notes = []
        if n_outdated := self.subject.n_outdated:
            count = "1 run" if n_outdated == 1 else f"{n_outdated} runs"
            notes.append(f"Left out: {count} of older code, which --all-versions shows.")
        with nullcontext() if ax else style.ieee_style(finish.style):
            return draw_charts(self.charts, notes, finish, ax)

    def save(self, folder: Path, formats: Sequence[str] = FORMATS, finish: Finish = _PLAIN) -> list[Path]:
        paths = style.save_figure(self.draw(finish), folder, self.name, [f for f in formats if f != "csv"])
        if paths and "csv" in formats:
            paths.append(folder / f"{self.name}.csv")
            write_atomically(paths[-1], as_csv(self.charts[0].table()))
        return paths

    def save_as(self, name: str, folder: Path, formats: Sequence[str], finish: Finish) -> list[Path]:
        """Writes the figure under a name of the user's, which default figures then leave alone."""
        style.named_mark(folder, name).unlink(missing_ok=True)
        try:
            return replace(self, name=name).save(folder, formats, finish)
        finally:
            if (folder / f"{name}.csv").exists():
                style.named_mark(folder, name).touch()


def asked_pages(
    study: Study,
    x: str | None,
    y: str | None,
    *,
    baseline: str | None = None,
    skip: Collection[StoredRun] = (),
    **choice: Any,
) -> list[Page]:
    """`y` for each sweep, the default figure first. Without `y`, that is the sum-rate and the usual others.

    `x` may be a metric, for a trade-off. Sweeps that have only runs of `skip` are left out. `choice` is
    passed to `Study.subjects`.
    """
    study.adopt_column(x or "")
    across = study.checked_metric(x, "x") if x in study.metrics else None
    name = y or "sum_rate"
    metric = study.checked_metric(_metric_of(name))
    subjects = study.subjects(None if across else x, **choice)
    subjects = [subject for subject in subjects if any(run not in skip for run in subject.runs)]
    if name == "gain" or (y and baseline):
        if not (page := _gain_page(subjects, metric, baseline)):
            raise InputError("y: a gain needs two settings on the same drops, and these runs have none.")
        return [page]
    pages: list[Page] = []
    for subject in subjects:
        layout = subject.layout
        if across and not layout.is_numeric:  # words have no order for a line to follow
            layout = Layout(layout.points, GROUPER, hue=layout.hue)
        chart = _chart(layout, name, across)
        if any(chart.marks.values()) or len(subjects) == 1:
            pages.append(Page(page_name(name, len(pages)), [chart], subject))
    if not pages and not skip:
        raise InputError(f"y: no sweep along {x or 'any key'} has {name}. Run it again with that metric.")
    if pages and y is None and not across:
        gain = _gain_page(subjects, metric, baseline)
        if gain is None and x:
            gain = _gain_page(study.subjects(runs=set(study.runs) - set(skip)), metric, None)
        pages += [*filter(None, [gain, *(metric_page(pages[0], name) for name in list(CAPTIONS)[2:])])]
    return pages


def metric_page(beside: Page, name: str) -> Page | None:
    """Another figure of the same runs, if they hold what it shows."""
    chart = _chart(beside.subject.layout, name)
    return Page(name, [chart], beside.subject) if any(chart.marks.values()) else None


def experiment_pages(study: Study, *, skip: Collection[StoredRun] = (), **choice: Any) -> list[Page]:
    """A figure named after each experiment: the sum-rate beside the gain, or for dots beside fairness."""
    pages = []
    for name, runs in study.experiments(taken=CAPTIONS).items():
        for n, subject in enumerate(study.subjects(runs=[run for run in runs if run not in skip], **choice)):
            layout = subject.layout
            beside = metric_chart(layout, "geometric_mean_rate") if layout.is_dots else gain_chart(layout)
            more = [beside] if beside and any(beside.marks.values()) else []
            pages.append(Page(page_name(name, n), [metric_chart(layout, "sum_rate"), *more], subject))
    return pages


def warn_of_others(runs: Collection[StoredRun], subject: Subject) -> None:
    """Where only one figure is drawn, says that it leaves out other sweeps."""
    if (n_held := len(subject.runs)) + subject.n_outdated < len(runs):
        message = f"the figure holds {n_held} of {len(runs)} runs; the others differ in more than x and the"
        warnings.warn(
            f"{message} grouper. Choose with where, hue or col, or ask for all together.", AdmaWarning, 3
        )


def save_all(
    pages: Sequence[Page], folder: Path, formats: Sequence[str] = FORMATS, finish: Finish = _PLAIN
) -> list[Path]:
    return [path for page in pages for path in page.save(folder, formats, finish)]


def remove_stale(pages: Sequence[Page], folder: Path, names: Collection[str] = ()) -> None:
    """Removes the further pages of these figures that only an earlier call made, and likewise of `names`."""
    current = {page.name for page in pages}
    for path in folder.glob("*"):
        is_ours = figure_name(path) in (*current, *names) and path.suffix[1:] in (*style.FORMATS, "csv")
        if is_ours and path.stem not in current and not style.is_named(folder, path.stem):
            path.unlink(missing_ok=True)


def captioned_images(folder: Path, captions: Mapping[str, str]) -> list[tuple[Path, str]]:
    """The PNGs in `folder` that have a caption, in the captions' order."""
    images = sorted(folder.glob("*.png"), key=lambda path: (len(path.stem), path.stem))
    return [(path, text) for name, text in captions.items() for path in images if figure_name(path) == name]


def page_name(name: str, index: int) -> str:
    return f"{name}_page{index + 1}" if index else name


def figure_name(path: Path) -> str:
    return re.sub(r"_page\d+$", "", path.stem)


def _metric_of(figure: str) -> str:
    return {"grouping_time": "grouping_seconds", "gain": "sum_rate", "user_rates": "sum_rate"}.get(
        figure, figure
    )


def _chart(layout: Layout, name: str, across: str | None = None) -> Chart:
    return (
        distribution_chart(layout) if name == "user_rates" else metric_chart(layout, _metric_of(name), across)
    )


def _gain_page(subjects: Sequence[Subject], metric: str, baseline: str | None) -> Page | None:
    """Of the first sweep that holds a comparison."""
    for subject in subjects:
        if chart := gain_chart(subject.layout, metric, baseline):
            return Page("gain" if metric == "sum_rate" else f"{metric}_gain", [chart], subject)
    return None
