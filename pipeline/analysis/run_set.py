"""The chosen runs, split into the comparisons that tables, figures and the report show."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

from adma.errors import InputError, check_choice, unknown_name

from ..store import StoredRun
from .comparison import Comparison
from .curves import values_of, varies
from .history import Command, adma_version, commands_of, outdated
from .layout import Layout
from .settings import CODE, DEFAULT_EXPERIMENT, USERS, full_key
from .sweeps import CommandPoints, split_sweeps
from .tidy import TidyTable


class RunSet(TidyTable):
    """The tidy table of some runs, with the commands that made them."""

    def __init__(
        self,
        runs: Iterable[StoredRun],
        commands: Sequence[Command] | None = None,
        loads: Collection[int] | None = None,
        stated: Collection[str] = (),
    ) -> None:
        """`stated` are the keys whose values the user has listed. Runs that differ in them stay together."""
        super().__init__(runs, loads)
        self._commands = commands_of(self.runs) if commands is None else commands
        self._tunings = [set(command.runs) for command in self._commands if command.is_tuning]
        self._stated = stated
        self._edited = outdated(self.runs, self._commands, plugins=True)

    def comparisons(
        self,
        x: str | None = None,
        y: str | None = None,
        runs: Collection[StoredRun] | None = None,
        *,
        hue: str | None = None,
        col: str | None = None,
        all_versions: bool = True,
        together: bool = False,
    ) -> list[Comparison]:
        """A comparison for each sweep, newest first, but those that vary the given keys before the others.

        Every run is in one: a sweep that does not vary `x` keeps its own axis. `col=""` makes one panel.
        """
        x, hue, col = self._checked_key(x), self._checked_key(hue, "hue"), self._checked_key(col, "col")
        keys, metric = [key for key in (x, hue, col) if key], self.checked_metric(y)
        if len(set(keys)) < len(keys):
            raise InputError(f"x, hue and col must be different keys, not {', '.join(keys)}.")
        commands, found = self._command_points(set(self.runs if runs is None else runs)), []
        for sweep in [commands] if together else split_sweeps(commands, x, {*keys, *self._stated} - {x}):
            held = list(dict.fromkeys(run for command in sweep for run in command.runs))
            newest = self._newest(held)
            shown = held if all_versions or CODE in keys else newest
            if points := self.points_of(shown):
                swept = [key for command in sweep for key in command.swept]
                axis = x if x == USERS or varies(points, x) else None
                layout, n_outdated = Layout(points, axis, swept, hue, col), len(held) - len(shown)
                found.append(Comparison(layout, shown, self.points_of(newest), metric, n_outdated))
        found.sort(key=lambda one: not any(point.count(metric) for point in one.newest))
        return sorted(found, key=lambda one: -sum(varies(one.layout.points, key) for key in keys))

    def drawn_comparisons(
        self, x: str | None = None, y: str | None = None, **choice: Any
    ) -> list[Comparison]:
        """The `comparisons` that get a figure. They have only the newest code, and `x` on their axis.

        If no sweep varies `x` but the runs outside tunings do as a whole, they are all drawn together.
        """
        x = self._checked_key(x)
        choice.setdefault("all_versions", False)
        found = self.comparisons(x, y, **choice)
        if x is None or (along := [one for one in found if varies(one.layout.points, x)]):
            return found if x is None else along
        untuned = {run for one in self._commands if set(one.runs) not in self._tunings for run in one.runs}
        choice.update(together=True, runs=untuned)
        joined = self.comparisons(x, y, **choice)
        if joined and varies(joined[0].layout.points, x):
            return joined
        hue, col = (self._checked_key(choice.get(name)) for name in ("hue", "col"))
        having = [one for one in found if values_of(one.layout.points, x)]
        return [replace(one, layout=Layout(one.layout.points, x, (), hue, col)) for one in having]

    def experiments(self, taken: Collection[str] = ()) -> dict[str, list[StoredRun]]:
        """The runs of each experiment that has a name of its own, by a file name that is not `taken`."""
        named: dict[str, list[StoredRun]] = {}
        for run in self.runs:
            if (name := run.provenance["experiment_name"]) != DEFAULT_EXPERIMENT:
                stem = re.sub(r"[^\w-]+", "_", name)[:80]
                is_taken = stem.lower() in (*taken, *self.metrics, "summary", "paired", "best")
                named.setdefault(f"experiment_{stem}" if is_taken else stem, []).append(run)
        return named

    def checked_metric(self, y: str | None, argument: str = "y") -> str:
        """The metric that `y` names, by default the sum-rate. Some run must hold it."""
        metric = "sum_rate" if y is None else y
        self.adopt_column(metric)
        check_choice(argument, metric, self.metrics)
        if self._rows[metric].isna().all():
            advice = "If an older adma made them, run them again."
            raise InputError(f"{argument}: these runs have no {metric}. {advice}")
        return metric

    def _checked_key(self, key: str | None, argument: str = "x") -> str | None:
        """The full name of a key. An option may be given without its component, as in `alpha`."""
        if not key:
            return key
        keys = dict.fromkeys([USERS, *(known for curve in self.curves for known in curve.settings)])
        by_option = [known for known in keys if known.partition(".")[2] == key]
        if full_key(key) not in keys and len(by_option) != 1:
            raise unknown_name(argument, key, keys)
        return full_key(key) if full_key(key) in keys else by_option[0]

    def _command_points(self, chosen: Collection[StoredRun]) -> list[CommandPoints]:
        found = []
        for command in self._commands:
            own = [run for run in command.runs if run in chosen]
            if points := self.points_of(own):
                is_tuning = set(command.runs) in self._tunings  # a repeated one makes no trial of its own
                found.append(CommandPoints(own, points, list(map(full_key, command.swept)), is_tuning))
        return found

    def _newest(self, runs: Sequence[StoredRun]) -> list[StoredRun]:
        """An edit outdates a plug-in's runs everywhere; a new adma only those that it has run again."""
        current = [run for run in runs if run not in self._edited]
        older = outdated(current, self._commands, plugins=False)
        return [run for run in current if run not in older]


def mixes_code(runs: Iterable[StoredRun]) -> bool:
    """Whether these runs come from more than one version of adma."""
    return len({adma_version(run) for run in runs} - {None}) > 1
