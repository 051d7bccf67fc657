"""`adma export`: the channels, schedules and rates of finished runs, in one file."""

import argparse
from pathlib import Path

from ..common.lifetime import stopping_on_signals
from .selection import parse, select_results, selection_parser

DESCRIPTION = """\
Write the channels, schedules and rates of the chosen runs as .npz, .mat or .h5. Each drop is computed again,
and checked against its stored rates. h has the shape (drops, K, N), members (drops, G, K) and rates
(drops, K), in MATLAB too. The table `drops` has each row's settings and metrics. Different numbers of users
get separate arrays: h_k80, h_k160 and so on."""

EXAMPLES = """\
  adma export --to training.npz --where grouper=refine n_users=80
  adma export --to results.mat --last
  adma export --to mine.h5 --where grouper=mine --trust -cd conf      a run that used a plug-in"""


def build_parser() -> argparse.ArgumentParser:
    parser = selection_parser("export", DESCRIPTION, EXAMPLES)
    add = parser.add_argument
    add("--to", type=Path, required=True, metavar="FILE", help="the file to write: .npz, .mat or .h5")
    add("--tables-only", action="store_true", help="write just `drops` and `summary`, and compute nothing")
    add("--experiment", metavar="NAME", help="use this experiment's runs in the MLflow store")
    add("--filter", metavar="TEXT", help="use the runs in the MLflow store that match this search")
    add("--trust", action="store_true", help="import and run the plug-ins that the runs' configs name")
    add("-cd", "--config-dir", action="append", default=[], metavar="DIR", help="plug-ins' folder")
    add(
        "--input",
        action="append",
        default=[],
        metavar="[KEY=]FILE",
        help="your copy of the runs' input file; KEY, as in channel.path, only if they have several",
    )
    return parser


def main(arguments: list[str]) -> int:
    options = parse(build_parser(), arguments)

    from ..actions.export_formats import check_target
    from ..actions.exporting import export

    target = options.to.expanduser()
    check_target(target)
    results = select_results(options)
    by_key = dict(given.partition("=")[::2] for given in options.input) or None
    inputs = options.input[0] if len(options.input) == 1 else by_key
    with stopping_on_signals():  # so that SIGTERM too removes the unfinished file
        shapes = export(
            results,
            target,
            options.tables_only,
            trust=options.trust,
            input=inputs,
            config_dir=options.config_dir,
        )
    print(f"Wrote {target}", *(f"  {name:<24} {shape}" for name, shape in shapes.items()), sep="\n")
    if (n_settings := len(results.curves)) > 1:
        print(f"The rows are of {n_settings} settings. The column `label` of `drops` tells them apart.")
    return 0
