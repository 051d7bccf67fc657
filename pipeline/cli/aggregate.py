"""`adma aggregate`: finished runs as tables."""

import argparse
import sys
from typing import TYPE_CHECKING

from adma.errors import InputError

from .selection import analysis_parser, parse, select_results

if TYPE_CHECKING:
    from ..actions.results import Results

DESCRIPTION = """\
Print the means of finished runs with their 95% confidence intervals, and name the best setting. Also write
the means and the paired differences to tables/ as CSV and LaTeX. Runs are pooled only if their settings,
input file and code are the same."""

EXAMPLES = """\
  adma aggregate
  adma aggregate --last --y geometric_mean_rate
  adma aggregate --name rates --label sus=Proposed
  adma aggregate outputs other_outputs --where grouper=aseg,refine --to manuscript
  adma aggregate --experiment quick"""


def build_parser() -> argparse.ArgumentParser:
    parser = analysis_parser("aggregate", DESCRIPTION, EXAMPLES)
    parser.add_argument("--title", metavar="TEXT", help="the caption of the table that --name writes")
    return parser


def main(arguments: list[str]) -> int:
    options = parse(build_parser(), arguments)
    if options.title is not None and not options.name:
        raise InputError("--title is the caption of one table. Give that table a --name too.")
    results = select_results(options)

    from ..analysis.naming import relabelled

    with relabelled(options.labels):
        (_write_named if options.name else _write_usual)(results, options)
    return 0


def _write_named(results: "Results", options: argparse.Namespace) -> None:
    from ..common.latex import label_for
    from ..report.printed import as_text
    from ..report.table_files import named_table, save_table

    table = named_table(results, options.name, options.x, options.y, options.together, options.title)
    csv, tex = save_table(table, options.to / "tables", is_named=True, title=options.title)
    print(as_text(table.views[0]), flush=True)
    print(f"Wrote {tex}, labelled {label_for(table.name)}, and {csv}.", file=sys.stderr)


def _write_usual(results: "Results", options: argparse.Namespace) -> None:
    from ..paper.presets import find_paper
    from ..paper.tables import paper_tables, write_metrics
    from ..report.printed import as_text
    from ..report.table_files import save_tables, usual_tables

    paper = find_paper(results.runs)
    comparisons = results.comparisons(options.x, options.y, together=options.together)
    tables = usual_tables(results, comparisons, options.x, skip=set(paper.runs if paper else ()))
    paths = save_tables([*(paper_tables(paper) if paper else ()), *tables], options.to / "tables")
    if paper:
        write_metrics(paper, options.to)
    summaries = zip(tables[0].views, comparisons, strict=True)
    parts = ["\n".join([as_text(view), "", *comparison.answer()]).rstrip() for view, comparison in summaries]
    print("\n\n".join(reversed(parts)), flush=True)  # the newest stays on the screen
    names = ", ".join(dict.fromkeys(path.stem for path in paths))
    print(f"Wrote {names} to {options.to / 'tables'} as CSV and LaTeX.", file=sys.stderr)
