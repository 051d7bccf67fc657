"""The best choice under each condition, and the choices that the drops cannot tell from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..common.metrics import is_spoilt_by_overload
from .curves import Point
from .naming import Names
from .paired import by_drop, differences
from .settings import USERS, is_choice, split_by, tokens

ERROR_RATE = 0.05
_ROUNDING = 1e-9


class Standing(NamedTuple):
    """A mean minus the best's, its interval for all pairs at once, and "best", "tied" or "behind"."""

    minus_best: float = math.nan
    minus_best_ci95: float = math.nan
    standing: str | None = None


@dataclass(frozen=True)
class Ranking:
    """The settings that ran under equal `conditions`, with their `standings` from the best down."""

    standings: dict[Point, Standing]
    conditions: Sequence[str]
    is_paired: bool
    all_are: str  # "overloaded" or "equal" if all of them are, so that none wins

    @property
    def best(self) -> Point:
        return next(iter(self.standings))

    @property
    def ties(self) -> list[Point]:
        return [point for point, own in self.standings.items() if own.standing == "tied"]


def rank_points(points: Sequence[Point], metric: str) -> list[Ranking]:
    """Choices compete under equal conditions. If no choice differs, conditions do, at each K and seed."""
    points = [point for point in points if not math.isnan(point.means[metric])]
    if not points or points[0].metrics[metric].better is None:
        return []
    varying = Names(points).varying
    for is_fixed in (lambda key: not is_choice(key), lambda key: key in (USERS, "seed")):
        conditions = list(filter(is_fixed, varying))
        fields = split_by(points, lambda point, keys=conditions: tokens(point.settings, keys))  # type: ignore[misc]
        if rankings := [_rank(field, metric, conditions) for field in fields if len(field) > 1]:
            return rankings
    return []


def _rank(points: list[Point], metric: str, conditions: Sequence[str]) -> Ranking:
    """The best is chosen after the fact, so Bonferroni's bound is over every pair and not only the best's."""
    level = 1 - ERROR_RATE / math.comb(len(points), 2)
    sign = 1 if points[0].metrics[metric].better == "higher" else -1
    values = by_drop(points, metric)
    is_paired = len({point.source for point in points}) == 1
    common = ~np.isnan(values).any(axis=0)
    means = values[:, common].mean(axis=1) if is_paired and common.any() else np.nanmean(values, axis=1)
    spoilt = [is_spoilt_by_overload(point.means, metric) for point in points]
    # Of equals, the one nearest the defaults wins: an option that does nothing is no discovery.
    best = min(range(len(points)), key=lambda n: (spoilt[n], -sign * means[n], len(points[n].changed)))
    if is_paired:
        paired = differences(values, values[best], level)
        gaps, widths = paired["difference"], paired["difference_ci95"]
    else:
        gaps, widths = means - means[best], _welch_widths(values, best, level)
    standings, rounding = {}, _ROUNDING * abs(means[best])
    for n in sorted(range(len(points)), key=lambda n: (n != best, spoilt[n], -sign * gaps[n])):
        is_behind = spoilt[n] or abs(gaps[n]) > widths[n] + rounding
        word = "best" if n == best else "behind" if is_behind else "tied"
        standings[points[n]] = Standing(float(gaps[n]), float(widths[n]), word)
    are_equal = not any(spoilt) and np.all(np.abs(gaps) <= rounding) and not np.any(widths > rounding)
    all_are = "overloaded" if spoilt[best] else "equal" if are_equal else ""
    return Ranking(standings, conditions, is_paired, all_are)


def _welch_widths(values: np.ndarray, best: int, level: float) -> np.ndarray:
    drops = pd.DataFrame(values.T)
    own = drops.sem() ** 2
    both, spread = own + own[best], own**2 / (drops.count() - 1)
    freedom = both**2 / (spread + spread[best])
    return np.where(both == 0, 0, stdtrit(freedom, (1 + level) / 2) * np.sqrt(both))
