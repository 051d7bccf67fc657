"""The paper's figures together, and its chapter of the report."""

import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..figures.drawing import FigureOptions
from ..figures.style import DEFAULT_FORMATS
from ..report.page import Chapter, embedded_images
from . import figures, theory_figures
from .claims.judging import judge_paper, verdicts_view
from .presets import Paper
from .tables import paper_tables

CAPTIONS = theory_figures.CAPTIONS | figures.CAPTIONS


def draw_all(
    paper: Paper, folder: Path, formats: Sequence[str] = DEFAULT_FORMATS, options: FigureOptions | None = None
) -> list[Path]:
    return theory_figures.draw_all(folder, formats, options) + figures.draw_paper(
        paper, folder, formats, options
    )


def paper_chapter(paper: Paper, drawn: Path | None) -> Chapter:
    """`drawn` is a folder that has the figures already."""
    with tempfile.TemporaryDirectory() as scratch:
        if drawn is None:
            draw_all(paper, Path(scratch))
        images = embedded_images(drawn or Path(scratch), CAPTIONS)
    verdicts = judge_paper(paper)
    counts = ", ".join(f"{outcome}: {n}" for outcome, n in Counter(v.outcome for v in verdicts).most_common())
    return Chapter(
        "The paper's claims",
        answer=[f"The verdicts on the paper's {len(verdicts)} claims. {counts.capitalize()}."],
        lead=[verdicts_view(paper, verdicts)],
        images=images,
        tables=[view for table in paper_tables(paper) for view in table.views],
        runs=set(paper.runs),
    )
