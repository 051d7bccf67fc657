"""The report: one HTML file with its images inside it, and no script."""

import base64
import tempfile
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from jinja2 import StrictUndefined, Template

from ..analysis import naming
from ..analysis.paired_table import paired_views
from ..analysis.run_tables import Topic, best_table, summary_view
from ..analysis.study import Study
from ..analysis.table import View, metric_cell
from ..common.atomic import write_atomically
from ..common.metrics import METRICS, RATE
from ..figures.gallery import CAPTIONS, asked_pages, captioned_images, save_all
from ..store import StoredRun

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
    """`lead` stands before the images and `tables` after them; `folded` opens on a click."""

    heading: str
    answer: Sequence[str]
    lead: Sequence[View] = ()
    images: Sequence[Image] = ()
    tables: Sequence[View] = ()
    folded: Sequence[View] = ()
    runs: Collection[StoredRun] = field(default_factory=set)


def write_page(
    study: Study,
    folder: Path,
    x: str | None = None,
    y: str | None = None,
    *,
    all_versions: bool = False,
    figures: Path | None = None,
    chapter: Chapter | None = None,
) -> Path:
    """A chapter for each question, newest first. `chapter` is a further one, which stands for its runs."""
    covered = chapter.runs if chapter else ()
    topics = study.topics(None if x in METRICS else x, y)
    own = [topic for topic in topics if any(run not in covered for run in topic.runs)]
    captions = CAPTIONS if y is None else {y: f"{METRICS[y].label}: mean over drops, with 95% intervals."}
    images: dict[Topic | None, list[Image]] = {}
    if figures:
        images[own[0] if own else None] = embedded_images(figures, captions)
    else:
        pages = asked_pages(study, x, y, all_versions=all_versions, skip=covered)
        with tempfile.TemporaryDirectory() as scratch:
            save_all(pages, Path(scratch), ("png",))
            drawn = {image.name: image for image in embedded_images(Path(scratch), captions)}
        for page in pages:
            home = max(own, key=lambda topic: len(set(page.subject.runs).intersection(topic.runs)))
            images.setdefault(home, []).append(drawn[page.name])
    chapters = [_chapter(topic, images.get(topic, ())) for topic in own]
    if chapter:
        rest = [summary_view(topic) for topic in topics if topic not in own]
        chapters.insert(min(len(own), 1), replace(chapter, folded=rest))
    runs = {(run.provenance["experiment_name"], run.name, run.key): run for run in study.runs}
    source = Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
    template = Template(
        source, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    folder.mkdir(parents=True, exist_ok=True)
    text = template.render(chapters=chapters, runs=[runs[key] for key in sorted(runs)])
    write_atomically(folder / "report.html", text.encode())
    return folder / "report.html"


def embedded_images(folder: Path, captions: Mapping[str, str]) -> list[Image]:
    images = []
    for path, caption in captioned_images(folder, captions):
        content = path.read_bytes()
        width = round(SCREEN_SCALE * int.from_bytes(content[16:20]))  # where a PNG keeps it
        images.append(Image(path.stem, caption, base64.b64encode(content).decode(), width))
    return images


def _chapter(topic: Topic, images: Sequence[Image]) -> Chapter:
    layout, summary = topic.layout, summary_view(topic)
    groupers = list(dict.fromkeys(naming.component_title(point.settings) for point in layout.points))
    who = ", ".join(groupers) if len(groupers) <= 6 else f"{len(groupers)} groupers"
    against = "" if layout.is_dots else f" against {naming.short_key(layout.x)}"
    is_short = len(summary.cells) <= MOST_OPEN_ROWS
    return Chapter(
        naming.with_details(who + against, [layout.title] if layout.title else []),
        topic.answer() or [_peak(topic)],
        images=images,
        tables=[summary] * is_short,
        folded=[*[summary] * (not is_short), *best_table([topic]).views, *paired_views(topic)],
    )


def _peak(topic: Topic) -> str:
    """The answer where nothing is compared."""
    top = max(topic.layout.points, key=lambda point: point.means["sum_rate"])
    rate = metric_cell(top.means, "sum_rate")
    return f"Nothing is compared. The highest sum-rate is {rate} {RATE}, of {topic.layout.names.label(top)}."
