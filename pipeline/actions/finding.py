"""Finds the runs that a command's options select. It imports no numerical library."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from adma.errors import InputError

from ..analysis.history import Command, commands_of, tuning_role
from ..analysis.selection import ROLE, Where, chosen_loads, parse_where, select
from ..store import StoredRun, find_runs


@dataclass(frozen=True)
class Found:
    """The runs that a command selected.

    Attributes:
        runs: the selected runs.
        commands: the commands that made them, newest first.
        loads: the selected numbers of users.
        everything: all runs that were found, before the selection.
        listed: the keys for which `where` lists the values to keep.
    """

    runs: list[StoredRun]
    commands: list[Command]
    loads: set[int]
    everything: list[StoredRun]
    listed: set[str]


def find(
    folders: Sequence[Path],
    where: Where = None,
    *,
    last: bool = False,
    experiment: str | None = None,
    mlflow_filter: str | None = None,
    for_listing: bool = False,
) -> Found:
    """Selects runs from the folders, or from the MLflow store if `experiment` or `mlflow_filter` is given.

    With `for_listing` it reads no table and verifies no checksum, and it includes the pilot and check runs of
    tunings, which are otherwise left out.
    """
    conditions = parse_where(where)
    if experiment is None and mlflow_filter is None:
        everything = _on_disk(folders, for_listing)
    else:
        from ..tracking import fetch_runs

        if not (everything := fetch_runs(folders[0], experiment, mlflow_filter)):
            raise InputError(
                "No finished run in the MLflow store matches. Widen --filter, or check --experiment."
            )
    runs = everything
    if not for_listing and all(condition.key != ROLE for condition in conditions):
        runs = [run for run in everything if tuning_role(run) not in ("pilot", "check")] or everything
    commands = commands_of(runs, folders)
    runs = select(commands[0].runs if last and commands else runs, conditions)
    listed = {condition.key for condition in conditions if not condition.is_negated}
    return Found(runs, commands[:1] if last else commands, chosen_loads(runs, conditions), everything, listed)


def _on_disk(folders: Sequence[Path], for_listing: bool) -> list[StoredRun]:
    runs: dict[Path, StoredRun] = {}
    for folder in folders:
        found = find_runs(folder, verify=not for_listing)
        if not found and not (for_listing and folder.is_dir()):
            raise InputError(f"{folder} holds no finished run. Make one: adma run -m grouper=aseg,greedy")
        runs |= {run.folder.resolve() if len(folders) > 1 else run.folder: run for run in found}
    return list(runs.values())
