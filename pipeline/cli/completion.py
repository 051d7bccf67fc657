"""`adma completion`: a shell's completion script, which shtab writes from the commands' own parsers."""

import argparse
import importlib

import shtab

from . import VERBS
from .verb_parser import verb_parser

DESCRIPTION = """\
Print a script with which the Tab key completes adma's commands, their options and file names.
Save it where your shell looks for such scripts, and save it again after upgrading adma."""

EXAMPLES = """\
  eval "$(adma completion bash)"                  for this shell only
  adma completion bash > ~/.local/share/bash-completion/completions/adma
  adma completion zsh > ~/.zfunc/_adma            with ~/.zfunc in your fpath
  adma completion fish > ~/.config/fish/completions/adma.fish"""


def build_parser() -> argparse.ArgumentParser:
    parser = verb_parser("completion", DESCRIPTION, EXAMPLES)
    parser.add_argument("shell", choices=shtab.SUPPORTED_SHELLS, help="the shell that will read the script")
    return parser


def main(arguments: list[str]) -> int:
    shell = build_parser().parse_args(arguments).shell
    print(shtab.complete(_whole_parser(), shell))
    return 0


def _whole_parser() -> argparse.ArgumentParser:
    """One parser for all commands. `adma` itself builds only the one that it runs, so as to start quickly."""
    whole = argparse.ArgumentParser(prog="adma")
    whole.add_argument("--version", action="store_true", help="print adma's version")
    commands = whole.add_subparsers()
    for verb, purpose in VERBS.items():
        parser = importlib.import_module(f".{verb}", __package__).build_parser()
        for argument in parser._actions:  # argparse has no public list of a parser's arguments
            _mark_paths(argument)
        commands.add_parser(verb, help=purpose, parents=[parser], add_help=False)
    return whole


def _mark_paths(argument: argparse.Action) -> None:
    """Tells shtab to offer folders or files, going by the name that `--help` gives the value."""
    if argument.metavar in ("DIR", "FOLDER"):
        vars(argument)["complete"] = shtab.DIRECTORY
    elif argument.metavar in ("FILE", "[KEY=]FILE"):
        vars(argument)["complete"] = shtab.FILE
