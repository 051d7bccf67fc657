"""A question's answer in words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..common.metrics import METRICS
from ..store import StoredRun
from . import naming
from .contests import Contest, hold_contests
from .curves import Point
from .gains import has_collapsed
from .settings import CODE, split_by, token, value_order
from .table import metric_cell
from .tidy import TidyTable

MOST_NAMED = 12


def describe_answer(runs: Sequence[StoredRun], metric: str = "sum_rate") -> str:
    """The answer of one command's runs, or "" if they compare nothing."""
    return "\n".join(answer_lines(TidyTable(runs).points_of(runs), metric)) if runs else ""


def answer_lines(points: Sequence[Point], metric: str = "sum_rate") -> list[str]:
    """The best setting where the metric peaks, then the best under each of the other conditions."""
    contests, entry = hold_contests(points, metric), METRICS[metric]
    if not contests:
        return []
    names, sign = naming.Names(points), 1 if entry.better == "higher" else -1
    top = max(contests, key=lambda contest: sign * contest.best.means[metric])
    place = f" at {where}" if (where := condition_of(top, names)) else ""
    value = f"{metric_cell(top.best.means, metric)} {entry.unit}".rstrip()
    lines = [f"Best {entry.noun}: {contender(top, top.best, names)}{place}, with {value} ({names.title})."]
    lines += [_ties(top, names, place), *_starving(top, names)]
    if len(contests) > 1:
        lines += _elsewhere(contests, names)
    return lines


def contender(contest: Contest, point: Point, names: naming.Names) -> str:
    return names.label(point, but=[*contest.conditions, *_common_keys(contest, names)])


def condition_of(contest: Contest, names: naming.Names) -> str:
    keys = _common_keys(contest, names)
    return naming.name_condition(contest.best, keys, len(contest.conditions) > naming.MOST_GRID_KEYS)


def must_choose(settings: Mapping[str, Any], means: Mapping[str, Any]) -> Any:
    """Whether `max_group_size` leaves fewer places than users, for a row of means or for each of several."""
    n_groups = means["mean_n_groups" if "mean_n_groups" in means else "n_groups"]
    return (settings.get("max_group_size") or math.inf) * n_groups < means["n_users"] - means["n_uncovered"]


def starved_share(point: Point) -> float:
    """0 where it was not measured."""
    return 0.0 if math.isnan(share := point.means["starved_share"]) else share


def listing(names: Sequence[str], separator: str = "; ") -> str:
    more = len(names) - MOST_NAMED
    return separator.join(names[:MOST_NAMED]) + (f"{separator}and {more} more" if more > 0 else "")


def _common_keys(contest: Contest, names: naming.Names) -> list[str]:
    """What all its entries share, and the title does not say."""
    keys = [key for key in names.own_keys(contest.best) if not key.startswith("grouper.") and key != CODE]
    return [key for key in keys if len({token(e.point.settings.get(key)) for e in contest.entries}) == 1]


def _ties(contest: Contest, names: naming.Names, place: str) -> str:
    method = f"{'paired' if contest.is_paired else 'unpaired'} 95% intervals"
    method += f" that allow for {len(contest.entries)} settings" if len(contest.entries) > 2 else ""
    if any(math.isnan(entry.gap_ci95) for entry in contest.entries):
        return "One drop gives no interval, so this may be chance. Raise sweep.drops."
    if tied := [contender(contest, point, names) for point in contest.ties]:
        return f"Not distinguishable from it, by {method}: {listing(tied)}."
    return f"Every other{place} is distinguishable from it, by {method}."


def _starving(contest: Contest, names: naming.Names) -> list[str]:
    if not (share := starved_share(contest.best)):
        return []
    line = f"It starves users: {_percent(share)} get less than a tenth of the mean rate."
    if sound := [entry.point for entry in contest.entries if entry.point.means["starved_share"] == 0]:
        line += f" The best that starves none is {contender(contest, sound[0], names)}."
    return [line]


def _elsewhere(contests: list[Contest], names: naming.Names) -> list[str]:
    """A line for each winner, with the conditions under which it wins."""
    keys = contests[0].conditions
    ordered = sorted(contests, key=lambda c: [value_order(c.best.settings.get(key)) for key in keys])
    lines = []
    for alike in split_by(ordered, lambda c: "" if has_collapsed(c.best) else contender(c, c.best, names)):
        if has_collapsed(alike[0].best):
            lines.append(
                f"  none, as all have collapsed, at {listing([condition_of(c, names) for c in alike])}"
            )
            continue
        places = [naming.with_details(condition_of(contest, names), _remarks(contest)) for contest in alike]
        lines.append(f"  {contender(alike[0], alike[0].best, names)} at {listing(places)}")
    return ["The best under each condition:", *lines[:MOST_NAMED], *["  ..."] * (len(lines) > MOST_NAMED)]


def _remarks(contest: Contest) -> list[str]:
    remarks = [f"tied with {len(contest.ties)}"] if contest.ties else []
    return remarks + ([f"starves {_percent(share)}"] if (share := starved_share(contest.best)) else [])


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"
