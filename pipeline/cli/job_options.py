"""What `adma run` and `adma tune` share: parsing Hydra's overrides, and stopping cleanly on a signal."""

import argparse
import re
import signal
import sys
from collections.abc import Callable, Sequence

from adma.errors import unknown_name

from ..config.arguments import add_job_flags, job_arguments
from .verb_parser import verb_parser


def job_parser(verb: str, description: str, examples: str) -> argparse.ArgumentParser:
    parser = verb_parser(verb, description, examples)
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="as in n_groups=8 or grouper=sus")
    add_job_flags(parser)
    return parser


def parse_job_arguments(parser: argparse.ArgumentParser, argv: Sequence[str]) -> argparse.Namespace:
    arguments, unknown = parser.parse_known_intermixed_args(argv)
    if unknown:
        flags = re.findall(r"(?<= )--?[a-z][a-z-]*", parser.format_help().partition("examples:")[0])
        raise unknown_name("option", unknown[0], list(dict.fromkeys(flags)))
    arguments.jobs = job_arguments(arguments, arguments.overrides)
    return arguments


def resumably(work: Callable[[argparse.Namespace], int], arguments: argparse.Namespace) -> int:
    """Calls `work` and returns its exit code. After Ctrl-C or SIGTERM, tells the user how to resume."""
    from ..common.lifetime import stopping_on_signals

    with stopping_on_signals() as received:
        try:
            return work(arguments)
        except BaseException as error:
            if not received and not isinstance(error, KeyboardInterrupt):
                raise
            print("adma: interrupted. The same command goes on from the drops already done.", file=sys.stderr)
            return 128 + (received[0] if received else signal.SIGINT)
