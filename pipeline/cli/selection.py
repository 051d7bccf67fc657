"""The options by which `runs`, `aggregate`, `plot` and `report` choose their runs. Cheap to import."""

import argparse
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from adma.errors import AdmaWarning

from .verb_parser import verb_parser

if TYPE_CHECKING:
    from ..actions.results import Results


def selection_parser(verb: str, description: str, examples: str) -> argparse.ArgumentParser:
    parser = verb_parser(verb, description, examples)
    add = parser.add_argument
    add("folders", nargs="*", type=Path, metavar="FOLDER", help="use the runs below these (default: outputs)")
    add(
        "--where",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="keep the runs with this setting; also KEY=A,B and KEY!=A",
    )
    add("--last", action="store_true", help="keep the runs of the last command")
    return parser


def analysis_parser(verb: str, description: str, examples: str) -> argparse.ArgumentParser:
    parser = selection_parser(verb, description, examples)
    add = parser.add_argument
    add("--x", metavar="KEY", help="the key along the x axis (default: the key that was swept)")
    add("--y", metavar="METRIC", help="the metric to show and to rank by (default: sum_rate)")
    add("--to", type=Path, metavar="FOLDER", help="write here, and not into the first folder")
    add("--experiment", metavar="NAME", help="use this experiment's runs in the MLflow store")
    add("--filter", metavar="TEXT", help="use the runs in the MLflow store that match this search")
    add("--together", action="store_true", help="put all the chosen runs in one figure or table")
    add(
        "--label",
        action="append",
        default=[],
        type=_label,
        metavar="NAME=TEXT",
        help="show a component, value, key or metric as TEXT, as in sus=Proposed; may be repeated",
    )
    if verb != "report":
        add("--name", type=_stem, metavar="STEM", help="write only STEM.*, which only this --name replaces")
    if verb != "aggregate":
        add("--all-versions", action="store_true", help="also draw the runs of older code")
    return parser


def parse(parser: argparse.ArgumentParser, arguments: list[str]) -> argparse.Namespace:
    options = parser.parse_intermixed_args(arguments)
    trailing = [word for word in options.where if "=" not in word and Path(word).is_dir()]
    options.where = [word for word in options.where if word not in trailing]
    options.folders = [*options.folders, *map(Path, trailing)] or [Path("outputs")]
    options.to = getattr(options, "to", None) or options.folders[0]
    options.labels = dict(getattr(options, "label", ()))
    return options


def _label(text: str) -> tuple[str, str]:
    """A name may hold `=` within brackets or between spaces, as a legend's entry does."""
    if not (found := re.fullmatch(r"((?: = |[^=(]|\([^)]*\))+)=(.*)", text, re.DOTALL)):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=TEXT. Write it as in sus=Proposed.")
    return found[1], found[2]


def _stem(text: str) -> str:
    if not re.fullmatch(r"\w[\w.+-]{0,99}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is no file name. Use letters, digits, _ and -.")
    return text


def select_results(options: argparse.Namespace) -> "Results":
    from ..actions.finding import find

    found = find(
        options.folders,
        options.where,
        last=options.last,
        experiment=options.experiment,
        mlflow_filter=options.filter,
    )
    from ..actions.results import Results
    from ..analysis.run_set import mixes_code

    if mixes_code(found.runs):
        warnings.warn(
            "runs from different versions of the code are compared. They are never pooled; "
            "summary.csv gives each row's code_sha256.",
            AdmaWarning,
            stacklevel=2,
        )
    return Results(found.runs, found.commands, found.loads, found.listed)
