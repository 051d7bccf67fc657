"""The report: one HTML file with its images inside it, and no script."""

import base64
import tempfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
from jinja2 import StrictUndefined, Template

from ..analysis import naming
from ..analysis.answer import TRIAL_CAUTION
from ..analysis.comparison import Comparison
from ..analysis.paired_table import paired_views
from ..analysis.run_set import RunSet
from ..analysis.run_tables import best_table, summary_view
from ..analysis.table import View, metric_cell
from ..common.atomic import write_atomically
from ..figures.gallery import asked_pages, captioned_images, captions_for
from ..store import StoredRun
from .tunings import TuningRecord, tunings_of

SCREEN_SCALE = 0.45  # of a 300 dpi image: 8-point type comes out about as large as the page's
MOST_OPEN_ROWS = 60


@dataclass(frozen=True)
class Image:
    name: str
    caption: str
    data: str
    width: int


@dataclass(frozen=True)
class Chapter:
    """A section of the report. `lead` and `tables` go before and after the images; `folded` is collapsed."""

    heading: str
    answer: Sequence[str]
    lead: Sequence[View] = ()
    images: Sequence[Image] = ()
    tables: Sequence[View] = ()
    folded: Sequence[View] = ()
    runs: Collection[StoredRun] = field(default_factory=set)


def write_page(
    run_set: RunSet,
    folder: Path,
    x: str | None = None,
    y: str | None = None,
    *,
    all_versions: bool = False,
    together: bool = False,
    figures: Path | None = None,
    chapter: Chapter | None = None,
) -> Path:
    """Writes `report.html` with a chapter for each comparison, newest first, and returns its path.

    A given `chapter` is added, and replaces the comparisons that hold only its runs.
    """
    covered = chapter.runs if chapter else ()
    comparisons = run_set.comparisons(None if x in run_set.metrics else x, y, together=together)
    own = [comparison for comparison in comparisons if any(run not in covered for run in comparison.runs)]
    captions = (
        captions_for(run_set)
        if y is None
        else {y: f"{comparisons[0].metric.label}: the mean, with 95% intervals."}
    )
    images: dict[Comparison | None, list[Image]] = {}
    if figures:
        images[own[0] if own else None] = embedded_images(figures, captions)
    else:
        pages = asked_pages(run_set, x, y, all_versions=all_versions, together=together, skip=covered)
        with tempfile.TemporaryDirectory() as scratch:
            for page in pages:
                page.save(Path(scratch), ("png",))
            drawn = {image.name: image for image in embedded_images(Path(scratch), captions)}
        for page in pages:
            home = max(own, key=lambda one: len(set(page.comparison.runs).intersection(one.runs)))
            images.setdefault(home, []).append(drawn[page.name])
    chapters = {comparison: _chapter(comparison, images.get(comparison, ())) for comparison in own}
    for tuning in reversed(tunings_of(run_set.runs) if own else []):
        home = max(own, key=lambda one: len({run.folder.name for run in one.runs}.intersection(tuning.runs)))
        chapters[home] = _with_tuning(chapters[home], tuning, home.runs)
    ordered = list(chapters.values())
    if chapter:
        rest = [summary_view(comparison) for comparison in comparisons if comparison not in own]
        ordered.insert(min(len(own), 1), replace(chapter, folded=rest))
    runs = {(run.provenance["experiment_name"], run.name, run.key): run for run in run_set.runs}
    source = Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
    template = Template(
        source, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    folder.mkdir(parents=True, exist_ok=True)
    text = template.render(chapters=ordered, runs=[runs[key] for key in sorted(runs)])
    write_atomically(folder / "report.html", text.encode())
    return folder / "report.html"


def embedded_images(folder: Path, captions: Mapping[str, str]) -> list[Image]:
    images = []
    for path, caption in captioned_images(folder, captions):
        content = path.read_bytes()
        width = round(SCREEN_SCALE * int.from_bytes(content[16:20]))  # where a PNG keeps it
        images.append(Image(path.stem, caption, base64.b64encode(content).decode(), width))
    return images


def _chapter(comparison: Comparison, images: Sequence[Image]) -> Chapter:
    layout, summary = comparison.layout, summary_view(comparison)
    groupers = list(dict.fromkeys(naming.component_title(point.settings) for point in layout.points))
    who = ", ".join(groupers) if len(groupers) <= 6 else f"{len(groupers)} groupers"
    against = "" if layout.is_dots else f" against {naming.without_maths(layout.x_label())}"
    setting = naming.in_words(layout.title.removeprefix(f"{who}, "))
    folded = [*best_table([comparison]).views, *paired_views(comparison)]
    is_short = len(summary.cells) <= MOST_OPEN_ROWS
    return Chapter(
        f"{who}{against}: {setting}" if setting else who + against,
        comparison.answer() or [_peak(comparison)],
        images=images,
        tables=[summary] if is_short else [],
        folded=folded if is_short else [summary, *folded],
    )


def _with_tuning(chapter: Chapter, tuning: TuningRecord, runs: Collection[StoredRun]) -> Chapter:
    """Adds a tuning's result on fresh drops. It comes first, unless the comparison has gained newer runs."""
    found = [*tuning.findings, tuning.method, f"This runs the winner: {tuning.command}"]
    table = View("The tuning's winner, in the search and on fresh drops.", pd.DataFrame(tuning.table))
    if any(str(run.provenance.get("created_at", "")) > tuning.at for run in runs):
        answer = [*chapter.answer, "", "An earlier tuning:", *found]
    else:
        answer = [*found, "", "An earlier tuning:" if chapter.lead else "On the search's own drops:"]
        answer += [line for line in chapter.answer if line != TRIAL_CAUTION]
    return replace(chapter, answer=answer, lead=[table, *chapter.lead])


def _peak(comparison: Comparison) -> str:
    """A sentence that gives the best value, for a comparison in which nothing can be ranked."""
    metric, extreme = comparison.metric, "lowest" if comparison.metric.better == "lower" else "highest"
    layout = comparison.layout
    if not (points := [point for point in layout.points if point.count(metric.name)]):
        return f"These runs have no {metric.noun}."
    top = (min if extreme == "lowest" else max)(points, key=lambda point: point.means[metric.name])
    value = f"{metric_cell(top.means, metric)} {metric.unit}".rstrip()
    return f"Nothing is ranked. The {extreme} {metric.noun} is {value}, of {layout.names.label(top)}."
