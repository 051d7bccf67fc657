"""What goes on the x axis, in a series and in a panel, for figures and tables alike."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from . import naming
from .curves import Point, values_of
from .settings import CODE, GROUPER, INPUT, USERS, component, is_choice, is_number, split_by, value_order


class Layout:
    """Places each point in a panel, in a series (one line) and on the x axis.

    Attributes:
        x: the key along each series. Where it is the grouper, each series is one dot.
        followers: the keys that move with x, as K does at a fixed K/N. They split no series and no panel.
        panel_keys: the keys that tell the panels apart. Every other key that differs is in a series' label.
        x_points: one point for each value on the x axis, in the order of the axis.
        rows: the table that figures and tables are made from, with a row for each `point`. `panel` indexes
            `panel_titles`, `label` names its series, and `place` indexes `x_points`. A point that has no
            number for x `is_flat`: it is drawn as a level line, and its place is -1.
    """

    def __init__(
        self,
        points: Sequence[Point],
        x: str | None = None,
        swept: Sequence[str] = (),
        hue: str | None = None,
        col: str | None = None,
    ) -> None:
        """`hue` is a key to keep within the panels, and `col` the one to split them, or "" for none."""
        self.points, self.names, self.hue = list(points), naming.Names(points), hue
        self.metrics = points[0].metrics
        typed = [key for key in swept if key in self.names.varying]
        self._varying = list(dict.fromkeys(typed + self.names.varying))
        self._has_one_grouper = len({component(point.settings) for point in self.points}) == 1
        self.x = x or self._choose_x(but=(hue, col))
        self.followers = [k for k in self._varying if k not in (hue, col) and self._follows(k, self.x)]
        self._varying = [key for key in self._varying if key not in self.followers]
        self.is_dots = self.x == GROUPER
        self.is_numeric = len(self._numbers(self.x)) >= min(2, len(values_of(self.points, self.x)))
        self.panel_keys = self._choose_panel_keys() if col is None else [col] if col else []
        self._are_scenarios = len(self.panel_keys) > naming.MOST_GRID_KEYS
        self._names_grouper = GROUPER not in self.panel_keys and not self._is_one_method()
        on_axis = split_by((point for point in points if not self.is_flat(point)), self.x_value)
        self.x_points = sorted((alike[0] for alike in on_axis), key=lambda p: value_order(self.x_value(p)))
        self._places = {self.x_value(p): 0 if self.is_dots else n for n, p in enumerate(self.x_points)}
        self.panel_titles: list[str] = []
        panels = split_by(points, lambda point: tuple(map(point.value, self.panel_keys)))
        panels.sort(key=self._panel_order)
        self.rows = pd.DataFrame([row for panel in panels for row in self._add_panel(panel)])

    @property
    def title(self) -> str:
        """What all the points share, and the range of each number that moves with x."""
        parts = [self.names.title]
        if self._has_one_grouper and not self._names_grouper and GROUPER not in self.panel_keys:
            parts.insert(0, naming.name_grouper(self.points[0]))
        for key in filter(self._numbers, self.followers):
            first, last = (naming.show(self.x_points[end].settings, key) for end in (0, -1))
            parts.append(f"{naming.short_key(key)}={first} to {last}")
        return ", ".join(filter(None, parts))

    @cached_property
    def rows_along_x(self) -> pd.DataFrame:
        """`rows`, with each flat point repeated at every place on the x axis."""
        places = [range(len(self.x_points)) if place < 0 else place for place in self.rows["place"]]
        return self.rows.assign(place=places).explode("place", ignore_index=True).astype({"place": int})

    def x_value(self, point: Point) -> Any:
        return point.value(self.x)

    def x_label(self) -> str:
        group, _, option = self.x.partition(".")
        is_named = group == "grouper" and option != "name"
        having = (point for point in self.points if is_named and self.x in point.settings)
        return naming.axis_label(self.x, list({naming.component_title(p.settings, group): 0 for p in having}))

    def is_flat(self, point: Point) -> bool:
        return self.x not in point.settings or (self.is_numeric and not is_number(point.settings[self.x]))

    def _choose_x(self, but: tuple) -> str:
        """The swept key. K, which every run sweeps by default, gives way to another of three values."""
        keys = [k for k in self._varying if k not in (CODE, INPUT, "seed", *but) and self._makes_lines(k)]
        keys = [key for key in keys if is_choice(key) or all(key in point.settings for point in self.points)]
        counts = {key: count for key in keys if (count := len(self._numbers(key))) > 1}
        n_loads = counts.pop(USERS, 0)
        if counts and max(counts.values()) >= min(3, n_loads):
            return max(counts, key=counts.__getitem__)
        if n_loads:
            return USERS
        is_one_key = len(keys) == len(self._varying) == 1 and not keys[0].startswith("grouper.")
        return keys[0] if is_one_key else GROUPER

    def _makes_lines(self, key: str) -> bool:
        """Whether most points have a neighbour that differs in this key alone. Scenarios have none."""
        others = [GROUPER, *(other for other in self._varying if other != key)]
        if self._follows(USERS, key):
            others.remove(USERS)
        having = [point for point in self.points if key in point.settings]
        lines = split_by(having, lambda point: tuple(map(point.value, others)))
        return 2 * sum(len(line) for line in lines if len(line) > 1) > len(having)

    def _follows(self, key: str, leader: str) -> bool:
        """Whether `key` is a number, or an input's hash, with another value at each value of `leader`."""
        if key == leader or leader == GROUPER or key not in self.names.varying:
            return False
        pairs = {(point.value(key), point.value(leader)) for point in self.points}
        is_measure = key == INPUT or all(is_number(value) for value, _ in pairs)
        return is_measure and all(len(values_of(self.points, own)) == len(pairs) for own in (key, leader))

    def _is_one_method(self) -> bool:
        """Whether the series differ only in other things than the grouper, which the title then names."""
        rest = [key for key in self._varying if key != self.x and key not in self.panel_keys]
        is_own = any(key.startswith("grouper.") or key == CODE for key in self._varying)
        return self._has_one_grouper and bool(rest) and not is_own

    def _choose_panel_keys(self) -> list[str]:
        """Groupers are compared within a panel. A lone grouper leaves room for a family of curves."""
        rest = [key for key in self._varying if key not in (self.x, self.hue)]
        own = [key for key in rest if key.startswith("grouper.") or key == CODE]
        outer = [key for key in rest if key not in own]
        if self.hue and self.hue != GROUPER and not self.hue.startswith("grouper."):
            return outer if self._has_one_grouper or self.is_dots else [GROUPER, *outer]
        if self.hue or not self._has_one_grouper:
            return outer
        if self.is_dots:
            return [key for key in outer if key == USERS and self._makes_lines(key)]
        if own or not outer:
            return outer
        family = max(outer, key=lambda key: len(values_of(self.points, key)))
        return [key for key in outer if key != family and self._makes_lines(family)]

    def _add_panel(self, points: list[Point]) -> Iterator[dict[str, Any]]:
        """Adds the title of the panel that holds these points, and yields their rows."""
        keys = [k for k in self.names.own_keys(points[0]) if k != self.x and not k.startswith("grouper.")]
        keys = [key for key in keys if key in self.panel_keys or key not in self.names.varying]
        keys = [key for key in keys if len({point.value(key) for point in points}) == 1]
        keys = [*(key for key in self.panel_keys if key.startswith("grouper.")), *keys]
        self.panel_titles.append(naming.name_condition(points[0], keys, self._are_scenarios))
        said = [*self.panel_keys, *self.followers, *keys]
        apart = [GROUPER, "grouper._target_", *(k for k in self._varying if k != self.x and k not in said)]
        counts: Counter[str] = Counter()
        for alike in split_by(points, lambda p: (*map(p.value, apart), self.is_flat(p) and id(p))):
            is_flat = self.is_flat(alike[0])
            name = self._label(alike[0], said if is_flat else [*said, self.x])
            counts[name] += 1  # settings that read alike are numbered, so that none hides another
            suffix = f" #{counts[name]}" if counts[name] > 1 else ""
            row = {"panel": len(self.panel_titles) - 1, "label": name + suffix, "suffix": suffix}
            for point in sorted(alike, key=lambda point: value_order(self.x_value(point))):
                place = -1 if is_flat else self._places[self.x_value(point)]
                yield row | {"place": place, "point": point, "is_flat": is_flat}

    def _label(self, point: Point, said: list[str]) -> str:
        details = naming.describe(point.settings, (k for k in self.names.own_keys(point) if k not in said))
        if self._names_grouper or not details:
            return self.names.label(point, said)
        return naming.shown_as(", ".join(details))

    def _panel_order(self, points: list[Point]) -> list:
        """Numbers ascend, and a default comes before other words."""
        first = points[0]
        values = [(key, first.settings.get(key)) for key in self.panel_keys]
        if self._are_scenarios:
            return [len(first.changed), [value_order(value) for _, value in values]]
        return [(not is_number(value) and key in first.changed, value_order(value)) for key, value in values]

    def _numbers(self, key: str) -> set:
        return set(filter(is_number, values_of(self.points, key)))
