"""The `adma` command: picks the verb, and turns a user's mistake into a short message."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from adma.errors import AdmaWarning, InputError, unknown_name

from ..common.garbage import collect_garbage_rarely
from ..common.lifetime import silence_telemetry

VERBS = {
    "run": "simulate a sweep, store it and log it to MLflow",
    "tune": "search an option's best value, and check the gain on fresh drops",
    "runs": "list finished runs, or remove chosen ones",
    "aggregate": "summarise finished runs in a table",
    "plot": "draw finished runs",
    "report": "write one HTML page with figures, tables and verdicts",
    "export": "write finished runs' channels, schedules and rates as .npz, .mat or .h5",
    "ui": "open the runs in MLflow's UI",
    "sync": "log the finished runs that the MLflow store lacks",
    "rerun": "repeat a logged run and say whether it matches",
    "group": "group the users of one file",
    "init": "make a small working study of your own, chained by DVC",
    "completion": "print a script that lets your shell complete these commands",
}

HELP = """\
usage: adma COMMAND [options]

Which users should share a time slot? User grouping for massive MIMO.

commands:
{verbs}

examples:
  adma run -m grouper=aseg,random,sus,greedy,sega,refine
  adma run -m grouper=aseg,greedy,refine tx_power_dbm=10,20,30,40,50 sweep.n_users=160
  adma aggregate && adma plot && adma ui
  adma group channels.mat --groups 4 --method refine

`adma COMMAND --help` has each command's options and examples."""


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if argv is None:
        collect_garbage_rarely()
        _escape_what_cannot_be_printed()
    silence_telemetry()
    _shorten_own_warnings()
    try:
        return _dispatch(arguments)
    except BrokenPipeError:  # `adma ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except InputError as error:
        print(f"adma: error: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"adma: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("adma: interrupted", file=sys.stderr)
        return 130


def _dispatch(arguments: list[str]) -> int:
    if not arguments or arguments[0] in ("-h", "--help"):
        print(HELP.format(verbs="\n".join(f"  {verb:<10} {purpose}" for verb, purpose in VERBS.items())))
        return 0
    verb = arguments[0]
    if verb == "--version":
        from importlib.metadata import version

        print(f"adma {version('adma')}")
        return 0
    if verb not in VERBS:
        raise unknown_name("command", verb, VERBS)
    return importlib.import_module(f".{verb}", __package__).main(arguments[1:])


def _escape_what_cannot_be_printed() -> None:
    """On Windows, redirected output has a code page that lacks most characters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")


def _shorten_own_warnings() -> None:
    standard = warnings.formatwarning

    def format_warning(
        message: Warning | str, category: type[Warning], filename: str, lineno: int, line: str | None = None
    ) -> str:
        if issubclass(category, AdmaWarning):
            return f"adma: warning: {message}\n"
        return standard(message, category, filename, lineno, line)

    warnings.formatwarning = format_warning
