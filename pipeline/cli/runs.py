"""`adma runs`: list the runs of a folder, or remove chosen ones."""

import argparse
import sys

from adma.errors import InputError

from .selection import parse, selection_parser

DESCRIPTION = """\
Print a line for each run: its age, its results at the number of users where its sum-rate peaks, and the
settings in which it differs from the others. With --remove, delete the chosen runs from the disk and from
MLflow, after asking."""

EXAMPLES = """\
  adma runs
  adma runs --last
  adma runs --where grouper=sus,greedy n_groups=4
  adma runs --where run=0f481e09499e --remove"""


def build_parser() -> argparse.ArgumentParser:
    parser = selection_parser("runs", DESCRIPTION, EXAMPLES)
    parser.add_argument("--remove", action="store_true", help="delete the runs listed, after asking")
    parser.add_argument("-y", "--yes", action="store_true", help="with --remove: do not ask")
    return parser


def main(arguments: list[str]) -> int:
    options = parse(build_parser(), arguments)
    if options.remove and len(options.folders) > 1:
        raise InputError("--remove takes one folder at a time, as each has an MLflow store of its own.")

    from ..actions.finding import find
    from ..actions.listing import Removal, list_runs

    found = find(options.folders, options.where, last=options.last, for_listing=True)
    if not found.runs:
        print("adma: there are no runs yet. `adma run` makes one.", file=sys.stderr)
        return 0
    print("\n".join(list_runs(found)), flush=True)
    if not options.remove:
        return 0
    removal = Removal(found, options.folders[0])
    print(f"This removes {removal.describe()}.", file=sys.stderr)
    if not options.yes and not _is_confirmed():
        print("adma: nothing was removed. Answer y, or add --yes.", file=sys.stderr)
        return 1
    removal.apply()
    print("adma: removed.", file=sys.stderr)
    return 0


def _is_confirmed() -> bool:
    print("Remove them? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin is not None and sys.stdin.readline().strip().lower() in ("y", "yes")
