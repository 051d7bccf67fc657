"""The figures that a set of runs gets, as files: a page for each question, each with its points as CSV."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from matplotlib.figure import Figure

from ..analysis.layout import Layout
from ..analysis.settings import GROUPER
from ..analysis.study import Study, Subject
from ..analysis.table import as_csv
from ..common.atomic import write_atomically
from ..common.metrics import METRICS
from ..store import StoredRun
from . import style
from .charts import Chart, Distributions, distributions, gain_chart, metric_chart
from .drawing import draw_charts, draw_distributions

FORMATS = ("pdf", "png", "csv")
CAPTIONS = {
    "sum_rate": "Mean sum-rate, with 95% intervals.",
    "gain": "Gain in sum-rate on the same drops, with paired 95% intervals.",
    "geometric_mean_rate": "The geometric mean of a drop's user rates, which falls when any user starves.",
    "p5_rate": "The 5th percentile of a drop's user rates: mean over drops, with 95% intervals.",
    "user_rates": "The distribution of user rates, over the first drops of each run.",
    "grouping_time": "Mean time to group one drop, with 95% intervals.",
}
_METRIC_OF = {"grouping_time": "grouping_seconds"}


@dataclass(frozen=True)
class Page:
    name: str
    charts: Sequence[Chart] | Distributions
    subject: Subject

    def draw(self) -> Figure:
        n_outdated = self.subject.n_outdated
        count = f"{n_outdated} run{'s' * (n_outdated != 1)}"
        notes = [f"Left out: {count} of older code, which --all-versions shows."] * bool(n_outdated)
        with style.ieee_style():
            if isinstance(self.charts, Distributions):
                return draw_distributions(self.charts, notes)
            return draw_charts(self.charts, notes)

    def save(self, folder: Path, formats: Sequence[str] = FORMATS) -> list[Path]:
        paths = style.save_figure(self.draw(), folder, self.name, tuple(f for f in formats if f != "csv"))
        if "csv" in formats:
            first = self.charts if isinstance(self.charts, Distributions) else self.charts[0]
            paths.append(folder / f"{self.name}.csv")
            write_atomically(paths[-1], as_csv(first.table()))
        return paths


def asked_pages(
    study: Study,
    x: str | None,
    y: str | None,
    *,
    all_versions: bool = False,
    skip: Collection[StoredRun] = (),
) -> list[Page]:
    """One metric for each question, newest first. Without `y`, the newest question gets the usual others too.

    `x` may be a metric, for a trade-off. Questions that have only runs of `skip` are left out.
    """
    across = study.checked_metric(x, "x") if x in study.metrics else None
    metric = study.checked_metric(y)
    subjects = study.subjects(None if across else x, all_versions=all_versions)
    subjects = [subject for subject in subjects if any(run not in skip for run in subject.runs)]
    subjects = list(map(_without_lines_between_words, subjects)) if across else subjects
    pages = [
        Page(page_name(metric, n), [metric_chart(subject.layout, metric, across)], subject)
        for n, subject in enumerate(subjects)
    ]
    return pages + (list(_companions(subjects[0])) if subjects and y is None and not across else [])


def experiment_pages(
    study: Study, *, all_versions: bool = False, skip: Collection[StoredRun] = ()
) -> list[Page]:
    """A figure named after each experiment: the sum-rate beside the gain, or for dots beside fairness."""
    pages = []
    for name, runs in study.experiments(taken=CAPTIONS).items():
        subjects = study.subjects(all_versions=all_versions, runs=[run for run in runs if run not in skip])
        for n, subject in enumerate(subjects):
            layout = subject.layout
            beside = metric_chart(layout, "geometric_mean_rate") if layout.is_dots else gain_chart(layout)
            charts = [metric_chart(layout, "sum_rate"), *([beside] if beside and _has_marks(beside) else [])]
            pages.append(Page(page_name(name, n), charts, subject))
    return pages


def save_all(pages: Sequence[Page], folder: Path, formats: Sequence[str] = FORMATS) -> list[Path]:
    return [path for page in pages for path in page.save(folder, formats)]


def save_pages(pages: Sequence[Page], folder: Path, replacing: Collection[str] = ()) -> list[Path]:
    """Also removes the pages that only an earlier call made, of these figures and of those in `replacing`."""
    paths = save_all(pages, folder)
    names = {*replacing, *map(figure_name, paths)}
    for path in folder.glob("*"):
        if figure_name(path) in names and path.suffix[1:] in FORMATS and path not in paths:
            path.unlink(missing_ok=True)
    return paths


def captioned_images(folder: Path, captions: Mapping[str, str]) -> list[tuple[Path, str]]:
    """The PNGs in `folder` that have a caption, in the captions' order."""
    images = sorted(folder.glob("*.png"), key=lambda path: (len(path.stem), path.stem))
    return [(path, text) for name, text in captions.items() for path in images if figure_name(path) == name]


def page_name(name: str, index: int) -> str:
    return f"{name}_page{index + 1}" if index else name


def figure_name(path: Path) -> str:
    return re.sub(r"_page\d+$", "", path.stem)


def _companions(subject: Subject) -> Iterator[Page]:
    for name in list(CAPTIONS)[1:]:
        if name == "user_rates":
            yield Page(name, distributions(subject.layout), subject)
            continue
        is_gain = name == "gain"
        chart = (
            gain_chart(subject.layout)
            if is_gain
            else metric_chart(subject.layout, _METRIC_OF.get(name, name))
        )
        if chart and (is_gain or _has_marks(chart)):
            yield Page(name, [chart], subject)


def _without_lines_between_words(subject: Subject) -> Subject:
    """In a trade-off, words such as `power`'s have no order for a line to follow, so each is a dot."""
    layout = subject.layout
    if layout.is_numeric or layout.is_dots:
        return subject
    return replace(subject, layout=Layout(layout.points, GROUPER))


def _has_marks(chart: Chart) -> bool:
    return any(chart.marks.values())
