"""`adma init`: a small working study to start from."""

import argparse
import shlex
import sys
from pathlib import Path

from ..actions.new_study import write_study
from .verb_parser import verb_parser

DESCRIPTION = """\
Make a small working study: a grouper, a metric, a preset, and a dvc.yaml that chains simulation, tables and
figures. No file is overwritten."""

EXAMPLES = """\
  adma init my_study
  adma init .            add the study's files to this folder"""


def build_parser() -> argparse.ArgumentParser:
    parser = verb_parser("init", DESCRIPTION, EXAMPLES)
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="the study's folder, which may be new")
    return parser


def main(arguments: list[str]) -> int:
    folder = build_parser().parse_args(arguments).folder.expanduser()
    written, kept = write_study(folder)
    if kept:
        print(
            f"adma: warning: these exist and are left as they are: {', '.join(map(str, kept))}. "
            "The study may need lines from its own versions, which `adma init` writes into an empty folder.",
            file=sys.stderr,
        )
    if not written:
        print(f"{folder} already has all of the study's files.")
        return 0
    print("Wrote", *written, sep="\n  ")
    steps = [f"cd {shlex.quote(str(folder))}"]
    steps += [f"{tool} init" for tool in ("git", "dvc") if not (folder / f".{tool}").exists()]
    print("Run it with:", *steps, "git add . && git commit -m 'Start the study'", "dvc repro", sep="\n  ")
    print("or, without DVC: adma run -cd conf experiment=study")
    return 0
