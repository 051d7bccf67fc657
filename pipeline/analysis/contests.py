"""The best choice under each condition, and the choices that the drops cannot tell from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ..common.metrics import is_spoilt_by_overload
from .curves import Point
from .naming import Names
from .paired import by_drop, differences
from .settings import USERS, is_choice, split_by, tokens

ERROR_RATE = 0.05
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Entry:
    """`gap` is its mean minus the best's. `gap_ci95` holds for all pairs of the contest at once."""

    point: Point
    gap: float
    gap_ci95: float
    is_spoilt: bool = False  # by an overload, so that it ranks after all others

    @property
    def is_tied(self) -> bool:
        return not (self.is_spoilt or abs(self.gap) > self.gap_ci95)


@dataclass(frozen=True)
class Contest:
    """Settings compared under equal conditions. `entries` run from the best down; `conditions` are fixed."""

    entries: list[Entry]
    conditions: Sequence[str]
    is_paired: bool

    @property
    def best(self) -> Point:
        return self.entries[0].point

    @property
    def is_spoilt(self) -> bool:
        """Whether every entry is overloaded, so that none wins."""
        return self.entries[0].is_spoilt

    @property
    def ties(self) -> list[Point]:
        return [entry.point for entry in self.entries[1:] if entry.is_tied]


def hold_contests(points: Sequence[Point], metric: str) -> list[Contest]:
    """Choices compete under equal conditions. If no choice differs, conditions do, at each K and seed."""
    points = [point for point in points if not math.isnan(point.means[metric])]
    if not points or points[0].metrics[metric].better is None:
        return []
    varying = Names(points).varying
    for is_fixed in (lambda key: not is_choice(key), lambda key: key in (USERS, "seed")):
        conditions = list(filter(is_fixed, varying))
        fields = split_by(points, lambda point, keys=conditions: tokens(point.settings, keys))  # type: ignore[misc]
        if contests := [_contest(field, metric, conditions) for field in fields if len(field) > 1]:
            return contests
    return []


def _contest(points: list[Point], metric: str, conditions: Sequence[str]) -> Contest:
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
    widths = widths + _ROUNDING * abs(means[best])
    order = sorted(range(len(points)), key=lambda n: (n != best, spoilt[n], -sign * gaps[n]))
    entries = [Entry(points[n], float(gaps[n]), float(widths[n]), spoilt[n]) for n in order]
    return Contest(entries, conditions, is_paired)


def _welch_widths(values: np.ndarray, best: int, level: float) -> np.ndarray:
    drops = pd.DataFrame(values.T)
    own = drops.sem() ** 2
    both, spread = own + own[best], own**2 / (drops.count() - 1)
    freedom = both**2 / (spread + spread[best])
    return np.where(both == 0, 0, stdtrit(freedom, (1 + level) / 2) * np.sqrt(both))
