"""The functions that `adma_pipeline` offers."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adma.errors import InputError

from ..analysis.history import Command
from ..analysis.selection import Where
from ..config.arguments import Folders, read_arguments
from .finding import find
from .results import Results, results_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .replay import Replay


def run(*overrides: str, config_dir: Folders = ()) -> Results:
    """Simulates, stores and logs a sweep, as `adma run -m` does: `run("grouper=aseg,refine", "snr_db=0,10")`.

    Finished drops are reused. If a job fails, the others are still stored, and then ValueError is raised.
    """
    from .running import run_jobs

    arguments = read_arguments(overrides, config_dir)
    runs, failures = run_jobs(*arguments)
    if failures:
        raise InputError(f"{len(failures)} of {len(failures) + len(runs)} jobs failed: {failures[0]}")
    swept = tuple(setting.partition("=")[0].lstrip("+") for setting in arguments.overrides)
    return results_of(runs, commands=[Command("", tuple(runs), swept)])


def load(*folders: str | Path, where: Where = None, last: bool = False) -> Results:
    """The finished runs below the folders, by default `outputs`.

    Args:
        where: keeps the runs with these settings, as in `{"grouper": ["aseg", "sus"]}` or
            `"snr_db=10 n_groups=4"`.
        last: keeps the runs of the last command.
    """
    found = find([Path(folder).expanduser() for folder in folders or ["outputs"]], where, last=last)
    return results_of(found.runs, commands=found.commands, loads=found.loads, stated=found.listed)


def plot(
    results: Results | str | Path = "outputs", x: str | None = None, y: str | None = None, **options: Any
) -> "Figure":
    """`Results.plot`, of results or of a folder."""
    return (results if isinstance(results, Results) else load(results)).plot(x, y, **options)


def replay(row: Mapping[str, Any], **options: Any) -> "Replay":
    """The drop behind a row of `Results.drops`, computed again and checked against its stored rate.

    A stored config may be someone else's text, so the options are those of `adma rerun`: `trust=True` runs
    its plug-ins, `config_dir` says where they are, and `input` names your copy of its channel file.
    """
    from .replay import replay_row

    return replay_row(row, **options)
