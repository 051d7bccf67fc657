"""Which runs belong in one figure or table.

A sweep is one command, or consecutive commands that step one setting, as a shell's loop does. A figure holds
a sweep, and every other command that differs from it only in its groupers or in its values of x.
Tunings are never combined with other commands.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..store import StoredRun
from .curves import Point, varies
from .layout import Layout
from .settings import CODE, GROUPER, is_number, value_sets

RATIO_TOLERANCE = 0.05  # K and N are whole numbers, so a fixed K/N is rounded


@dataclass(frozen=True, eq=False)
class CommandPoints:
    """The runs and points that one command asked for, and the keys that it swept, in the order typed."""

    runs: list[StoredRun]
    points: list[Point]
    swept: Sequence[str]
    is_tuning: bool

    @cached_property
    def values(self) -> dict[tuple[str, tuple], set]:
        """The values of each key, by key and owner."""
        values = value_sets(point.settings for point in self.points)
        return {key: found for key, found in values.items() if key[0] not in (GROUPER, CODE)}


Sweep = list[CommandPoints]


def split_sweeps(commands: Sweep, x: str | None, stated: Collection[str]) -> list[Sweep]:
    """The commands of each figure, newest first but with single points last.

    `commands` are newest first. Commands may differ in the `stated` keys, as they may in `x`. A sweep along
    `x` is never part of one that does not vary `x`, whose other values would each be a panel without a line.
    """
    figures: list[Sweep] = []
    shown: set[CommandPoints] = set()
    sweeps = sorted(_loops(commands, x), key=lambda sweep: len(points_in(sweep)) == 1)
    along_x = {command for sweep in sweeps if varies(points_in(sweep), x) for command in sweep}
    for sweep in sweeps:
        if shown.issuperset(sweep):
            continue
        axis = x or Layout(points_in(sweep), swept=sweep[0].swept).x
        free = {*stated, *(_step(*sweep[:2]) if len(sweep) > 1 else ())}
        if axis in free and len(free - {*stated}) > 1:  # the other keys must keep their ratio to x
            free = {*stated}
        members = list(sweep)
        for command in (command for command in commands if sweep[0] in along_x or command not in along_x):
            if command not in members and all(_fits(command, members[n], axis, free) for n in (0, -1)):
                members.append(command)
        # A later command that only adds points to this sweep has no figure of its own.
        parts = [n for n, figure in enumerate(figures) if set(figure) <= set(members)]
        figures = [figure for n, figure in enumerate(figures) if n not in parts]
        figures.insert(min(parts, default=len(figures)), members)
        shown.update(members)
    return figures


def points_in(commands: Sweep) -> list[Point]:
    return list(dict.fromkeys(point for command in commands for point in command.points))


def _loops(commands: Sweep, x: str | None) -> Iterator[Sweep]:
    """Runs of consecutive commands of one size, each of which steps the same setting.

    With `x` given, that setting is x, or else each command must sweep x itself.
    """
    loop: Sweep = []
    for command in commands:
        step = _step(loop[-1], command) if loop else set()
        if x and x not in step and not varies(command.points, x):
            step = set()
        if loop and not (step and (len(loop) == 1 or step == _step(*loop[:2]))):
            yield loop
            loop = []
        loop.append(command)
    if loop:
        yield loop


def _step(one: CommandPoints, other: CommandPoints) -> set[str]:
    """The one key in which two commands differ, or several that keep their ratios, such as K and N."""
    apart = [key for key, values in one.values.items() if other.values.get(key, values) != values]
    keys = {name for name, _ in apart}
    is_single = all(len(command.values[key]) == 1 for command in (one, other) for key in apart)
    if len(one.points) != len(other.points) or one.is_tuning != other.is_tuning or not is_single:
        return set()
    return keys if len(keys) == 1 or _keep_ratios(one, other, apart) else set()


def _fits(command: CommandPoints, member: CommandPoints, x: str, free: Collection[str]) -> bool:
    """Whether `command` adds only groupers or values of x. It may not sweep the options of a new grouper."""
    new = [key for key, values in command.values.items() if not values <= member.values.get(key, values)]
    apart = [key for key in new if key[0] not in free and not key[0].startswith("grouper.")]
    options = [key for key in command.values if key in new or key not in member.values]
    if any(len(command.values[key]) > 1 for key in options if key[0] != x and key[0] not in free):
        return False
    keys = {name for name, _ in apart}
    is_along_x = keys <= {x} or (x in keys and _keep_ratios(command, member, apart))
    return is_along_x and command.is_tuning == member.is_tuning


def _keep_ratios(one: CommandPoints, other: CommandPoints, keys: Sequence[tuple[str, tuple]]) -> bool:
    """Whether each of these keys is one number in each command, and all have changed by the same factor."""
    pairs = [(*one.values[key], *other.values[key]) for key in keys]
    if not all(len(pair) == 2 and all(is_number(value) and value > 0 for value in pair) for pair in pairs):
        return False
    factors = [ours / theirs for ours, theirs in pairs]
    return all(math.isclose(factor, factors[0], rel_tol=RATIO_TOLERANCE) for factor in factors)
