"""`adma tune`: search for the best values of some keys."""

import argparse
from collections.abc import Sequence
from textwrap import fill

from ..common.metrics import METRICS, OPTIONAL_METRICS
from .job_options import job_parser, parse_job_arguments, resumably

DESCRIPTION = """\
Search for the values that make a metric best, then compare the best trial with the defaults on fresh drops.
All trials see the same drops, and each is stored and logged as a run. Unless you set sweep.n_users, the
search uses the number of users at which the defaults have their highest sum-rate.

ranges:
  interval(0.05,0.9)             any number between the two; int(interval(1,8)) for integers
  tag(log,interval(0.001,10))    the same on a log scale
  range(2,10,2)                  2, 4, 6 and 8
  choice(zf,mmse)                one of these"""
EXAMPLES = """\
  adma tune --trials 40 grouper=sus 'grouper.alpha=interval(0.05,0.9)'
  adma tune --metric geometric_mean_rate grouper=greedy 'n_groups=range(2,17)' sweep.n_users=320
  adma tune -cd conf grouper=mine 'grouper.weight=tag(log,interval(0.01,100))'

To resume an interrupted search, repeat the command. To extend one, repeat it with a larger --trials."""


def build_parser() -> argparse.ArgumentParser:
    metrics = [
        name + (" (lowest)" if metric.better == "lower" else "")
        for name, metric in (METRICS | OPTIONAL_METRICS).items()
        if metric.better
    ]
    listed = fill(
        ", ".join([*metrics, "or one of your own"]), 100, initial_indent="  ", subsequent_indent="  "
    )
    parser = job_parser("tune", f"{DESCRIPTION}\n\nmetrics:\n{listed}", EXAMPLES)
    parser.add_argument("--trials", type=int, default=40, metavar="N", help="settings to try (default: 40)")
    parser.add_argument("--metric", "--y", default="sum_rate", help="what to optimise (default: sum_rate)")
    parser.add_argument(
        "--check-drops",
        type=int,
        metavar="N",
        help="fresh drops (default: 100, or 16 tracks, or sweep.drops if more)",
    )
    return parser


def main(argv: Sequence[str]) -> int:
    return resumably(_tune, parse_job_arguments(build_parser(), argv))


def _tune(arguments: argparse.Namespace) -> int:
    from ..actions.run_logger import RunLogger

    with RunLogger(arguments.overrides) as run_logger:
        from ..tuning.tuner import tune

        tuning = tune(
            *arguments.jobs.overrides,
            *arguments.jobs.config_flags(),
            trials=arguments.trials,
            metric=arguments.metric,
            check_drops=arguments.check_drops,
            logbook=run_logger,
        )
    print(tuning)
    return 0
