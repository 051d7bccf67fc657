"""The runs that one figure or table compares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..common.metrics import Metric
from ..store import StoredRun
from . import naming
from .answer import answer_lines, must_choose
from .curves import Point
from .layout import Layout
from .ranking import Ranking, Standing, rank_points
from .settings import CODE, USERS, split_by, tokens


@dataclass(frozen=True, eq=False)
class Comparison:
    """Runs that belong together, how they are laid out, and the metric by which they are judged.

    Attributes:
        newest: the points of the newest code. Only these are ranked.
        n_outdated: the number of runs of older code that are left out of `runs` and `layout`.
    """

    layout: Layout
    runs: Sequence[StoredRun]
    newest: Sequence[Point]
    metric_name: str
    n_outdated: int

    @property
    def metric(self) -> Metric:
        """The metric's description, with the label that the user gave it, if any."""
        metric = self.layout.metrics[self.metric_name]
        return replace(metric, label=naming.shown_as(metric.label, metric.name))

    @cached_property
    def chooses_users(self) -> bool:
        return any(must_choose(point.settings, point.means) for point in self.layout.points)

    @cached_property
    def rankings(self) -> list[Ranking]:
        return rank_points(self.newest, self.metric_name)

    @cached_property
    def standings(self) -> dict[Point, Standing]:
        """Where each point stands against the best. The standing of a point that is not ranked is empty."""
        ranked = {p: own for r in self.rankings if not r.all_are for p, own in r.standings.items()}
        return dict.fromkeys(self.layout.points, Standing()) | ranked

    @cached_property
    def scenarios(self) -> list[tuple[str, dict[Point, str]]]:
        """The title and the labels of each set that differs only in the grouper. Lone curves share one."""
        keys = [key for key in self.layout.names.varying if not key.startswith(("grouper.", USERS, CODE))]
        by_curve = {own[0].curve: own for own in split_by(self.layout.points, lambda point: point.curve)}
        sets = split_by(by_curve, lambda curve: tokens(curve.settings, keys))
        lone = [alike[0] for alike in sets if len(alike) == 1]
        found = []
        for alike in filter(None, [*(alike for alike in sets if len(alike) > 1), lone]):
            names = naming.Names(alike, said=keys)
            found.append((names.title, {p: names.label(curve) for curve in alike for p in by_curve[curve]}))
        return found

    def answer(self) -> list[str]:
        return answer_lines(self.newest, self.metric_name)
