"""`adma plot`: finished runs as figures."""

import argparse
import re
import sys
import warnings
from dataclasses import replace
from pathlib import Path

from adma.errors import AdmaWarning, InputError, check_choice

from .selection import analysis_parser, parse, select_results

DESCRIPTION = """\
Draw finished runs into figures/, in sizes that fit an IEEE paper, and print the paths. Each figure comes with
its points as CSV. METRIC.pdf shows the newest sweep, together with the runs that differ from it only in their
grouper or their value of x. Older sweeps go to METRIC_page2.pdf and so on. Runs of the paper_* presets get
the paper's figures."""

EXAMPLES = """\
  adma plot
  adma plot --last --y p5_rate
  adma plot --x tx_power_dbm --where n_users=160 grouper!=random
  adma plot --x snr_db --hue precoder --col grouper
  adma plot --name fig_rate --label sus=Proposed --title "" --format pdf,eps
  adma plot --x geometric_mean_rate         one metric against another
  adma plot --theory"""


def build_parser() -> argparse.ArgumentParser:
    parser = analysis_parser("plot", DESCRIPTION, EXAMPLES)
    add = parser.add_argument
    add("--hue", metavar="KEY", help="the setting that colours the lines (default: the grouper)")
    add("--col", metavar="KEY", help='the setting that makes the panels; "" keeps all in one')
    add(
        "--baseline", metavar="NAME", help="the series that gains are over; with --y, draw that metric's gain"
    )
    add("--format", default="pdf,png", metavar="A,B", help="of pdf, png, eps, svg and pgf (default: pdf,png)")
    add("--style", metavar="FILE", help="a Matplotlib style file, or a style's name")
    add("--size", type=_pair, metavar="W,H", help="the figure's width and height, in inches")
    add("--title", metavar="TEXT", help='the title, or "" for none; footnotes then go to stderr')
    add("--no-bands", action="store_true", help="leave out the 95%% intervals")
    add("--ylim", type=_pair, metavar="LOW,HIGH", help="the range of the y axis; below 0, write --ylim=-5,5")
    add("--yscale", choices=("linear", "log"), help="the scale of the y axis")
    add("--theory", action="store_true", help="draw only the paper's figures 1 to 5, which need no run")
    return parser


def _pair(text: str) -> tuple[float, float]:
    try:
        first, second = map(float, re.split("[,x]", text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers, as in 3.5,2.4") from None
    return first, second


def main(arguments: list[str]) -> int:
    options = parse(build_parser(), arguments)
    formats = list(dict.fromkeys(options.format.lower().split(",")))

    from ..analysis.naming import relabelled
    from ..figures.style import FORMATS

    for suffix in formats:
        check_choice("--format", suffix, FORMATS)
    with relabelled(options.labels):
        paths = _draw(options, options.to / "figures", formats)
    shown = "png" if "png" in formats else formats[0]
    print(*(path for path in paths if path.suffix[1:] == shown), sep="\n")
    return 0


def _warn_of_fixed_axes(options: argparse.Namespace) -> None:
    flags = {"--ylim": options.ylim, "--yscale": options.yscale, "--no-bands": options.no_bands}
    if given := [flag for flag, value in (flags | {"--baseline": options.baseline}).items() if value]:
        message = f"the paper's figures ignore {' and '.join(given)}. Draw your own with --y or --name."
        warnings.warn(message, AdmaWarning, stacklevel=2)


def _draw(options: argparse.Namespace, folder: Path, formats: list[str]) -> list[Path]:
    from ..figures.drawing import FigureOptions
    from ..figures.gallery import CAPTIONS, asked_pages, experiment_pages, remove_stale, warn_of_others
    from ..paper.presets import find_paper

    look = FigureOptions(
        options.title, options.size, options.style, not options.no_bands, options.ylim, options.yscale
    )
    if options.theory and options.name:
        raise InputError("--name is for one figure of stored runs, and --theory draws five from formulas.")
    if options.theory:
        from ..paper.theory_figures import draw_all

        _warn_of_fixed_axes(options)
        return draw_all(folder, formats, look)
    results = select_results(options)
    is_default = not (
        options.x or options.y or options.hue or options.col or options.name or options.together
    )
    paper = find_paper(results.runs) if is_default else None
    choice = {name: getattr(options, name) for name in ("hue", "col", "all_versions", "together")}
    choice["skip"] = set(paper.runs if paper else ())
    y = options.y or ("sum_rate" if options.name else None)
    pages = asked_pages(results, options.x, y, baseline=options.baseline, **choice)
    if options.name:
        warn_of_others(results.runs, pages[0].comparison)
        return replace(pages[0], name=options.name, is_named=True).save(folder, formats, look)
    pages += experiment_pages(results, **choice) if is_default else []
    paths = [path for page in pages for path in page.save(folder, formats, look)]
    is_whole_folder = not (options.where or options.last or options.experiment or options.filter)
    remove_stale(pages, folder, CAPTIONS if is_default and is_whole_folder else ())
    if paper:
        from ..paper.gallery import draw_all as draw_paper

        _warn_of_fixed_axes(options)
        paths += draw_paper(paper, folder, formats, look)
    if any(page.comparison.n_outdated for page in pages):
        print("adma: runs of older code are left out. --all-versions draws them too.", file=sys.stderr)
    return paths
