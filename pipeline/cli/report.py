"""`adma report`: finished runs as one HTML page."""

import argparse
from pathlib import Path

from adma.errors import InputError

from .selection import analysis_parser, parse, select_results

DESCRIPTION = """\
Write report.html, which needs no other file and no network: the answer, figures, tables, paired differences
and the command that repeats each run. Runs of the paper_* presets also get a verdict on each claim."""

EXAMPLES = """\
  adma report
  adma report --last --y geometric_mean_rate
  adma report outputs/paper --figures outputs/paper/figures
  adma report --experiment quick --to outputs/team"""


def build_parser() -> argparse.ArgumentParser:
    parser = analysis_parser("report", DESCRIPTION, EXAMPLES)
    parser.add_argument(
        "--figures", type=Path, metavar="FOLDER", help="show what `adma plot` drew there; draw nothing"
    )
    return parser


def main(arguments: list[str]) -> int:
    options = parse(build_parser(), arguments)
    if options.figures and not any(options.figures.glob("*.png")):
        raise InputError(
            f"--figures: {options.figures} holds no PNG. Run `adma plot` first, or leave the option out."
        )
    results = select_results(options)

    from ..analysis.naming import relabelled
    from ..paper.presets import find_paper
    from ..report.page import write_page

    with relabelled(options.labels):
        chapter = None
        if paper := find_paper(results.runs):
            from ..paper.gallery import paper_chapter

            chapter = paper_chapter(paper, options.figures)
        choice = {name: getattr(options, name) for name in ("all_versions", "together", "figures")}
        print(write_page(results, options.to, options.x, options.y, chapter=chapter, **choice))
    return 0
