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

    from .replay import Replay, TrackReplay


def run(*overrides: str, config_dir: Folders = ()) -> Results:
    """Simulate every combination of the given values, store the runs and log them, as `adma run -m` does.

    Drops that are already on disk are reused.

    Args:
        *overrides: Hydra overrides, as on the command line. A key with several values, as in
            `"snr_db=0,10"`, is swept.
        config_dir: A folder of your own config files, or a list of folders, as with `-cd`.

    Returns:
        The results of this call's runs.

    Raises:
        ValueError: If an override is invalid or a job fails. The jobs that succeeded are stored first.

    Example:
        >>> results = adma_pipeline.run("grouper=aseg,random", "sweep.n_users=[8,16]", "sweep.drops=3")
        >>> len(results.drops)  # 2 groupers, 2 numbers of users and 3 drops
        12
    """
    from .running import run_jobs

    arguments = read_arguments(overrides, config_dir)
    runs, failures = run_jobs(*arguments)
    if failures:
        raise InputError(f"{len(failures)} of {len(failures) + len(runs)} jobs failed: {failures[0]}")
    swept = tuple(setting.partition("=")[0].lstrip("+") for setting in arguments.overrides)
    return results_of(runs, commands=[Command("", tuple(runs), swept)])


def load(*folders: str | Path, where: Where = None, last: bool = False) -> Results:
    """Read finished runs from the disk.

    Args:
        *folders: The folders to search for runs, with their subfolders. The default is `outputs`.
        where: Keeps only the runs with these values. It is a dict such as `{"grouper": ["aseg", "sus"]}`,
            or text as for `--where`, such as `"snr_db=10 n_groups=4"`.
        last: Keeps only the runs of the last command.

    Returns:
        The results of the chosen runs.

    Raises:
        ValueError: If no run is found, or none matches.

    Example:
        >>> _ = adma_pipeline.run("grouper=aseg,random", "sweep.n_users=16", "sweep.drops=3")
        >>> adma_pipeline.load("outputs", where={"grouper": "aseg"}).summary["grouper"].tolist()
        ['aseg']
    """
    found = find([Path(folder).expanduser() for folder in folders or ["outputs"]], where, last=last)
    return results_of(found.runs, commands=found.commands, loads=found.loads, stated=found.listed)


def plot(
    results: Results | str | Path = "outputs", x: str | None = None, y: str | None = None, **options: Any
) -> "Figure":
    """Draw a figure of some results, or of all runs in a folder.

    Args:
        results: What `run` or `load` returned, or a folder to load.
        x: The key along the x axis. The default is the key that was swept.
        y: The metric along the y axis. The default is `"sum_rate"`.
        **options: Further arguments of `Results.plot`.

    Returns:
        A Matplotlib figure.

    Example:
        >>> _ = adma_pipeline.run("sweep.n_users=[8,16]", "sweep.drops=3")
        >>> adma_pipeline.plot("outputs", y="min_rate").savefig("min_rate.png")
    """
    return (results if isinstance(results, Results) else load(results)).plot(x, y, **options)


def replay(row: Mapping[str, Any], **options: Any) -> "Replay | TrackReplay":
    """Compute a stored drop again, to get the channel and the schedule behind its numbers.

    Runs do not store their channels. The drop is therefore drawn again from its seed, and its rates are
    checked against the stored ones. A stored config may come from someone else, so its plug-ins run only if
    you trust them or this process has already run them.

    Args:
        row: One row of `Results.drops`.
        **options: `trust=True` allows the run's plug-ins to be imported, and `config_dir` is the folder in
            which to find them. `input` is the path of your copy of the run's input file, or a dict from
            key to path if the run has several.

    Returns:
        A `Replay`, or a `TrackReplay` if the run was made with `time=moving`.

    Raises:
        ValueError: If the drop no longer gives the stored rates. The message says what has changed.

    Example:
        >>> results = adma_pipeline.run("sweep.n_users=16", "sweep.drops=3", "channel.n_antennas=32")
        >>> adma_pipeline.replay(results.drops.iloc[0]).h.shape
        (16, 32)
    """
    from .replay import replay_row

    return replay_row(row, **options)
