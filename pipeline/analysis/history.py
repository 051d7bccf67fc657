"""Which command asked for which runs, and which runs have the newest code. Cheap to import."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..config.keys import PLUGIN_GROUPS
from ..store import StoredRun
from ..store.journal import read_journal
from .settings import CODE, component, split_by


@dataclass(frozen=True)
class Command:
    """`swept` are the keys that it swept, in the order typed. One that made a trial `is_tuning`."""

    at: str
    runs: tuple[StoredRun, ...]
    swept: tuple[str, ...] = ()
    is_tuning: bool = False


def commands_of(runs: Sequence[StoredRun], folders: Iterable[Path] = ()) -> list[Command]:
    """Newest first. A folder's journal also knows the runs that a command found already finished."""
    by_name = {alike[0].folder.name: alike for alike in split_by(runs, lambda run: run.folder.name)}
    tunings = {run.provenance.get("sweep_id") for run in runs if tuning_role(run) == "trial"}
    commands = []
    for entry in (entry for folder in folders for entry in read_journal(folder)):
        if own := tuple(run for name in entry["runs"] for run in by_name.get(name, ())):
            commands.append(Command(entry["at"], own, tuple(entry["swept"]), entry["sweep_id"] in tunings))
    known = {run for command in commands for run in command.runs}
    others = (run for run in runs if run not in known)
    for alike in split_by(others, lambda run: run.provenance.get("sweep_id")):
        swept, is_tuning = alike[0].provenance.get("swept", ()), "trial" in map(tuning_role, alike)
        commands.append(Command(max(map(made_at, alike)), tuple(alike), swept, is_tuning))
    return sorted(commands, key=lambda command: command.at)[::-1]


def made_at(run: StoredRun) -> str:
    return str(run.provenance.get("created_at", ""))


def tuning_role(run: StoredRun) -> str | None:
    """What the run was to the tuning that made it, if one did: a "pilot", a "trial" or a "check"."""
    return (run.provenance.get("tuning") or {}).get("role")


def outdated(runs: Sequence[StoredRun], commands: Sequence[Command], *, plugins: bool) -> set[StoredRun]:
    """The runs whose plug-ins, or else whose code, are not the version that last ran their component."""
    last_used = {run: command.at for command in reversed(commands) for run in command.runs}
    newest: dict[tuple, object] = {}
    found = set()
    for run in sorted(runs, key=lambda run: (last_used.get(run, ""), made_at(run)), reverse=True):
        components = tuple(component(run.settings, group) for group in PLUGIN_GROUPS)
        for part, version in _plugin_versions(run) if plugins else [(components, run.provenance[CODE])]:
            if newest.setdefault(part, version) != version:
                found.add(run)
    return found


def adma_version(run: StoredRun) -> str | None:
    """The hash of adma's own code. A format 1 run with a plug-in has none apart from the plug-in's."""
    record = run.provenance
    return record.get("adma_sha256") or (None if record.get("plugin_sha256") else record[CODE])


def _plugin_versions(run: StoredRun) -> Iterator[tuple[tuple, object]]:
    for group, version in (run.provenance.get("plugin_sha256") or {}).items():
        yield (group, run.settings[f"{group}.name"]), version
    for name, version in run.metric_versions.items():
        yield ("metric", name), version
