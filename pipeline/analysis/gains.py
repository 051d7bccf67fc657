"""Each point's paired gain over a baseline, where that baseline is worth dividing by."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, permutations
from typing import NamedTuple

from adma.errors import InputError, unknown_name

from . import naming
from .curves import Point
from .layout import Layout, Panel, Series
from .paired import difference
from .settings import GROUPER, is_choice, token

LEAST_SHARE_OF_BEST = 0.25  # a gain of more than 300% says only that the baseline has failed
LEAST_SHARE_OF_BOUND = 0.02
MOST_BASELINES_TRIED = 8


class Gain(NamedTuple):
    stop: Point
    point: Point
    percent: float
    percent_ci95: float


@dataclass(frozen=True)
class Gains:
    """`left_out` are the places where the baseline has collapsed."""

    baseline: str
    by_series: dict[Series, list[Gain]]
    left_out: list[str]


Pair = tuple[Series, Point, Point, Point]  # the series, the stop, its point and the baseline's


def has_collapsed(point: Point) -> bool:
    """As ZF does when a group nears N users."""
    return not point.means["sum_rate"] > 0 or point.means["share_of_bound"] < LEAST_SHARE_OF_BOUND


def is_far_below(point: Point, best_sum_rate: float) -> bool:
    return has_collapsed(point) or point.means["sum_rate"] < LEAST_SHARE_OF_BEST * best_sum_rate


def paired_gains(layout: Layout, metric: str = "sum_rate", baseline: str | None = None) -> Gains | None:
    """Gains are over `baseline`, or else over the first that has not collapsed at most x values."""
    if baseline is not None:
        return _over_named(layout, metric, baseline)
    fallback = None
    for name, pairs in islice(_candidates(layout), MOST_BASELINES_TRIED):
        if not (pairs := [pair for pair in pairs if pair[2].source == pair[3].source]):
            continue
        gains = _measure(layout, name, pairs, metric)
        if 2 * sum(map(len, gains.by_series.values())) >= len(pairs):
            return gains
        fallback = fallback or gains
    return fallback


def _over_named(layout: Layout, metric: str, baseline: str) -> Gains:
    names = []
    for name, pairs in _candidates(layout):
        names.append(name)
        if baseline in (name, naming.in_words(name)) or naming.title(baseline) == name:
            if not (pairs := [pair for pair in pairs if pair[2].source == pair[3].source]):
                raise InputError(f"baseline: nothing else here ran on the same drops as {name}.")
            return _measure(layout, name, pairs, metric)
    raise unknown_name("baseline", baseline, names)


def _candidates(layout: Layout) -> Iterator[tuple[str, list[Pair]]]:
    """Rival series are measured against one of them, and a sweep of a choice against one of its values."""
    if any(_has_rivals(layout, panel) for panel in layout.panels):
        everyone = [series for panel in layout.panels for series in panel.series]
        is_one_grouper = len({series.first.curve.grouper for series in everyone}) == 1
        everyone.sort(key=lambda series: len(series.first.changed) if is_one_grouper else 0)
        for label in dict.fromkeys(series.label for series in everyone):
            yield label, [pair for panel in layout.panels for pair in _against_series(layout, panel, label)]
    elif is_choice(layout.x) and not layout.is_dots:
        for base in sorted(layout.stops, key=lambda stop: layout.x in stop.changed):
            yield naming.describe(base.settings, [layout.x])[0], list(_against_value(layout, base))


def _has_rivals(layout: Layout, panel: Panel) -> bool:
    keys = [GROUPER, *(key for key in layout.names.varying if is_choice(key) and key != layout.x)]
    choices = {(s.is_flat, *(token(s.first.settings.get(key)) for key in keys)) for s in panel.series}
    return len(choices) > 1 or (len(panel.series) > 1 and not is_choice(layout.x))


def side_by_side(layout: Layout, series: Series, baseline: Series) -> list[tuple[Point, Point, Point]]:
    """Each stop at which both have a point, with that of the series and that of the baseline."""
    if layout.is_dots:
        return [(stop, point, baseline.first) for stop, point in layout.along(series)]
    theirs = {layout.place(stop): point for stop, point in layout.along(baseline)}
    return [
        (s, point, theirs[layout.place(s)]) for s, point in layout.along(series) if layout.place(s) in theirs
    ]


def _against_series(layout: Layout, panel: Panel, label: str) -> Iterator[Pair]:
    for baseline, series in permutations(panel.series, 2):
        if baseline.label == label:
            yield from ((series, *found) for found in side_by_side(layout, series, baseline))


def _against_value(layout: Layout, base: Point) -> Iterator[Pair]:
    for series in (series for panel in layout.panels for series in panel.series):
        for baseline in (point for point in series.points if layout.place(point) == layout.place(base)):
            yield from ((series, point, point, baseline) for point in series.points)


def _measure(layout: Layout, name: str, pairs: list[Pair], metric: str) -> Gains:
    best: dict[Point, float] = {}
    for _, _, point, baseline in pairs:
        best[baseline] = max(best.get(baseline, 0), point.means["sum_rate"])
    by_series: dict[Series, list[Gain]] = {}
    left_out: dict[str, None] = {}
    for series, stop, point, baseline in pairs:
        if is_far_below(baseline, best[baseline]):
            keys = [key for key in layout.names.own_keys(baseline) if key in layout.names.varying]
            keys = [key for key in keys if key == layout.x or not is_choice(key) or key in layout.panel_keys]
            left_out[", ".join(naming.describe(baseline.settings, keys[:3])) or "every point"] = None
        else:
            paired = difference(point, baseline, metric)
            by_series.setdefault(series, []).append(
                Gain(stop, point, paired["percent"], paired["percent_ci95"])
            )
    return Gains(name, by_series, list(left_out))
