"""Pairs each point of a layout with a baseline's point on the same drops, and chooses that baseline."""

import re
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from adma.errors import InputError, unknown_name

from . import naming
from .curves import Point
from .layout import Layout
from .settings import GROUPER, is_choice, tokens

LEAST_SHARE_OF_BEST = 0.25  # a gain of more than 300% says only that the baseline has failed
LEAST_SHARE_OF_BOUND = 0.02
MOST_BASELINES_TRIED = 8


def has_collapsed(point: Point) -> bool:
    """Whether its sum-rate is next to nothing, as that of ZF is when a group nears N users."""
    return not point.means["sum_rate"] > 0 or point.means["share_of_bound"] < LEAST_SHARE_OF_BOUND


def is_far_below(point: Point, best_sum_rate: float) -> bool:
    return has_collapsed(point) or point.means["sum_rate"] < LEAST_SHARE_OF_BEST * best_sum_rate


def pair_with_series(layout: Layout, label: str) -> pd.DataFrame:
    """The rows of the other series, each with the point that this series has there as its `base`."""
    rows = layout.rows_along_x
    return _pair(rows[rows["label"] != label], rows[rows["label"] == label], ["panel", "place"])


def choose_baseline(layout: Layout, asked: str | None = None) -> tuple[str, pd.DataFrame] | None:
    """The baseline's name and the rows paired with it. `is_sound` is false where the baseline has failed.

    Unless one is `asked` for, it is the first that is sound in at least half of its pairs.
    """
    passed_over, offered = [], _candidates(layout)
    for name, pairs in [_find(asked, dict(offered))] if asked else islice(offered, MOST_BASELINES_TRIED):
        best = pairs["point"].map(lambda point: point.means["sum_rate"]).groupby(pairs["base"].map(id))
        pairs["is_sound"] = [not f for f in map(is_far_below, pairs["base"], best.transform("max"))]
        if pairs["is_sound"].mean() >= 0.5:
            return name, pairs
        passed_over.append((name, pairs))
    return next(((name, pairs) for name, pairs in passed_over if len(pairs)), None)


def _find(asked: str, candidates: dict[str, pd.DataFrame]) -> tuple[str, pd.DataFrame]:
    """The candidate of that name, or else the only one whose name has it as a component or a value."""
    forms = {asked, naming.title(asked)}
    found = [name for name in candidates if forms & {name, naming.in_words(name)}]
    found = found or [name for name in candidates if forms & {*re.split(r" \(|, |[=)]", name)}]
    if len(found) != 1:
        raise unknown_name("baseline", asked, found or candidates)
    if candidates[found[0]].empty:
        raise InputError(f"baseline: nothing else here ran on the same drops as {found[0]}.")
    return found[0], candidates[found[0]]


def _candidates(layout: Layout) -> Iterator[tuple[str, pd.DataFrame]]:
    """Rival series are measured against one of them, and a sweep of a choice against one of its values."""
    rows = layout.rows
    series = rows.drop_duplicates(["panel", "label"])
    keys = [GROUPER, *(key for key in layout.names.varying if is_choice(key) and key != layout.x)]
    choices = {(row.panel, row.is_flat, tokens(row.point.settings, keys)) for row in series.itertuples()}
    if len(choices if is_choice(layout.x) else series) > len(layout.panel_titles):
        if len({point.curve.grouper for point in layout.points}) == 1:  # its default options come first
            series = series.sort_values("point", key=lambda p: p.map(lambda p: len(p.changed)), kind="stable")
        yield from ((label, pair_with_series(layout, label)) for label in series["label"].unique())
    elif is_choice(layout.x) and not layout.is_dots:
        for place, point in sorted(enumerate(layout.x_points), key=lambda at: layout.x in at[1].changed):
            name = naming.describe(point.settings, [layout.x])[0]
            yield name, _pair(rows, rows[rows["place"] == place], ["panel", "label"])


def _pair(rows: pd.DataFrame, baselines: pd.DataFrame, on: list[str]) -> pd.DataFrame:
    pairs = rows.merge(baselines[on].assign(base=baselines["point"]), on=on)
    return pairs.loc[[pair.point.source == pair.base.source for pair in pairs.itertuples()]]
