"""The chosen runs and the commands that made them: what tables, figures and the report are made from."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from adma.errors import InputError, check_choice, unknown_name

from ..store import StoredRun
from .history import Command, adma_version, commands_of, outdated
from .layout import Layout
from .paired_table import paired_table
from .run_tables import Topic, best_table, metric_table, summary_table
from .settings import CODE, DEFAULT_EXPERIMENT, GROUPER, USERS, full_key, token
from .sweeps import Batch, split_sweeps
from .table import Table
from .tidy import TidyTable


@dataclass(frozen=True)
class Subject:
    """What one figure holds. `n_outdated` runs of older code are left out of its layout."""

    layout: Layout
    runs: Collection[StoredRun]
    n_outdated: int


class Study(TidyTable):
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
        self._stated = stated

    def subjects(
        self,
        x: str | None = None,
        hue: str | None = None,
        col: str | None = None,
        *,
        all_versions: bool = False,
        together: bool = False,
        runs: Collection[StoredRun] | None = None,
    ) -> list[Subject]:
        """What each figure holds, the default one first. Those that vary all the given keys are preferred.

        An empty `col` asks for a single panel.
        """
        x, hue, col = self._checked_key(x), self._checked_key(hue, "hue"), self._checked_key(col, "col")
        stated = [key for key in (x, hue, col) if key]
        if len(set(stated)) < len(stated):
            raise InputError(f"x, hue and col must be different keys, not {', '.join(stated)}.")
        found = []
        for held, swept in self._sweeps(x, stated, runs, together):
            kept = held if all_versions or CODE in stated else self._newest(held)
            points = self.points_of(kept)
            if points and (x is None or any(x in point.settings for point in points)):
                found.append(Subject(Layout(points, x, swept, hue, col), kept, len(held) - len(kept)))
        found.sort(key=lambda subject: -sum(_varies(subject.layout, key) for key in stated))
        if x and not together and not any(_varies(subject.layout, x) for subject in found):
            joined = self.subjects(x, hue, col, all_versions=all_versions, together=True, runs=runs)
            found = joined if joined and _varies(joined[0].layout, x) else found
        return [subject for subject in found if x is None or _varies(subject.layout, x)] or found

    def topics(
        self,
        x: str | None = None,
        y: str | None = None,
        runs: Collection[StoredRun] | None = None,
        together: bool = False,
    ) -> list[Topic]:
        """In the order of `subjects`. Every run is in one: a sweep that does not vary `x` keeps its axis."""
        x, metric = self._checked_key(x), self.checked_metric(y)
        topics = []
        for held, swept in self._sweeps(x, (), runs, together):
            points = self.points_of(held)
            has_x = len({token(point.settings[x]) for point in points if x in point.settings}) > (x != USERS)
            layout = Layout(points, x if has_x else None, swept)
            topics.append(Topic(layout, held, self.points_of(self._newest(held)), metric))
        topics.sort(key=lambda topic: all(math.isnan(point.means[metric]) for point in topic.newest))
        return sorted(topics, key=lambda topic: x is not None and not _varies(topic.layout, x))

    def tables(self, topics: Sequence[Topic]) -> list[Table]:
        summary = summary_table(topics)
        return [summary, metric_table(topics, summary.exact), paired_table(topics), best_table(topics)]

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
        metric = "sum_rate" if y is None else y
        self.adopt_column(metric)
        check_choice(argument, metric, self.metrics)
        if all(math.isnan(point.means[metric]) for c in self.curves for point in c.points.values()):
            raise InputError(
                f"{argument}: these runs have no {metric}. If an older adma made them, run them again."
            )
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

    def _sweeps(
        self, x: str | None, stated: Collection[str], runs: Collection[StoredRun] | None, together: bool
    ) -> list[tuple[list[StoredRun], list[str]]]:
        """The runs of each figure, and the keys that its commands swept."""
        chosen, runs_of = set(self.runs if runs is None else runs), {}
        for command in self._commands:
            own = [run for run in command.runs if run in chosen]
            if points := self.points_of(own):
                runs_of[Batch(points, list(map(full_key, command.swept)))] = own
        free = {*stated, *self._stated} - {x}
        return [
            (
                list(dict.fromkeys(run for batch in batches for run in runs_of[batch])),
                [key for batch in batches for key in batch.swept],
            )
            for batches in ([list(runs_of)] if together else split_sweeps(list(runs_of), x, free))
        ]

    def _newest(self, runs: Sequence[StoredRun]) -> list[StoredRun]:
        """An edit outdates a plug-in's runs everywhere; a new adma only those that it has run again."""
        current = [run for run in runs if run not in self._edited]
        older = outdated(current, self._commands, plugins=False)
        return [run for run in current if run not in older]

    @cached_property
    def _edited(self) -> set[StoredRun]:
        return outdated(self.runs, self._commands, plugins=True)


def mixes_code(runs: Iterable[StoredRun]) -> bool:
    """Whether these runs come from more than one version of adma."""
    return len({adma_version(run) for run in runs} - {None}) > 1


def _varies(layout: Layout, key: str) -> bool:
    values = {token(point.settings[key]) for point in layout.points if key in point.settings}
    return len(values) > 1 or key == layout.x == GROUPER
