"""Brings the docs up to date with `dvc repro`: python -m adma_pipeline.report.refresh_docs

Copies the chain's figures to docs/figures/, and in README.md and docs/*.md fills each block
`<!-- generated: NAME -->` ... `<!-- end generated -->`, where NAME is `verdicts`, `rules`, `machine`,
a figure, or a table of the paper followed by `_table`.
"""

import os
import re
import shutil
from pathlib import Path

import pandas as pd

from adma.errors import InputError, unknown_name

from ..analysis.table import View
from ..figures.gallery import captioned_images
from ..report.printed import as_markdown, escape_markdown
from ..store import find_runs
from .claims.judging import describe_evidence, judge_paper
from .gallery import CAPTIONS
from .presets import Paper, find_paper
from .tables import paper_tables

BLOCK = re.compile(r"^(<!-- generated: (\w+) -->\n).*?^(<!-- end generated -->)", re.DOTALL | re.MULTILINE)


def main() -> None:
    try:
        print(*refresh_docs(Path()), sep="\n")
    except InputError as error:
        raise SystemExit(f"error: {error}") from None


def refresh_docs(project: Path) -> list[Path]:
    """Returns the pages that changed."""
    chain, gallery = project / "outputs" / "paper", project / "docs" / "figures"
    paper, images = find_paper(find_runs(chain)), captioned_images(chain / "figures", CAPTIONS)
    if paper is None or not images:
        raise InputError(f"{chain} lacks the paper's runs or figures. Run `dvc repro` or `dvc pull` first.")
    gallery.mkdir(parents=True, exist_ok=True)
    for image, _ in images:
        shutil.copyfile(image, gallery / image.name)
    texts, changed = _texts(paper), []
    for page in [*project.glob("README.md"), *sorted(project.glob("docs/*.md"))]:
        figures = {image.stem: _figure(gallery / image.name, caption, page) for image, caption in images}
        if _fill(page, texts | figures):
            changed.append(page)
    return changed


def _texts(paper: Paper) -> dict[str, str]:
    verdicts = judge_paper(paper)
    outcomes = [
        {"#": n, "Claim": v.claim, "Verdict": v.outcome, "Evidence": v.evidence}
        for n, v in enumerate(verdicts, 1)
    ]
    platforms = sorted({str(run.provenance.get("platform")) for run in paper.runs})
    return {
        "verdicts": as_markdown(View(describe_evidence(paper), pd.DataFrame(outcomes))),
        "rules": "\n".join(f"{n}. {escape_markdown(verdict.rule)}" for n, verdict in enumerate(verdicts, 1)),
        "machine": escape_markdown(f"Timed on {'; '.join(platforms)}, with one thread a drop."),
    } | {table.name + "_table": "\n\n".join(map(as_markdown, table.views)) for table in paper_tables(paper)}


def _figure(image: Path, caption: str, page: Path) -> str:
    link = Path(os.path.relpath(image, page.parent)).as_posix()
    return f"![{image.stem.replace('_', ' ')}]({link})\n\n{escape_markdown(caption)}"


def _fill(page: Path, blocks: dict[str, str]) -> bool:
    def replace(block: re.Match[str]) -> str:
        if block[2] not in blocks:
            raise unknown_name(f"{page}: generated block", block[2], blocks)
        return f"{block[1]}{blocks[block[2]]}\n\n{block[3]}"

    old = page.read_text(encoding="utf-8")
    new = BLOCK.sub(replace, old)
    if new != old:
        page.write_text(new, encoding="utf-8")
    return new != old
