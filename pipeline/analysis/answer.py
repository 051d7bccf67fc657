"""Says in words which setting is best, and how sure that is."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..common.metrics import is_overloaded, metrics_of
from . import naming
from .contests import Contest, hold_contests
from .curves import Point
from .gains import has_collapsed
from .settings import CODE, split_by, token, value_order
from .table import drops_phrase, metric_cell

MOST_NAMED = 12
OVERLOAD_NOTE = "Overloaded, so that queues and delays only grow with the length of a track"
TRIAL_CAUTION = (
    "It is a tuning's trial, and partly the luckiest. `adma report` has its result on fresh drops."
)
_WEAK_USERS_METRICS = ("min_rate", "p5_rate", "geometric_mean_rate")


def answer_lines(points: Sequence[Point], metric: str = "sum_rate") -> list[str]:
    """The best setting where the metric peaks, then the best under each of the other conditions."""
    if not (contests := hold_contests(points, metric)):
        return []
    names, entry = naming.Names(points), points[0].metrics[metric]
    if not (sound := [contest for contest in contests if not contest.is_spoilt]):
        return [f"No {entry.noun} is best. {OVERLOAD_NOTE}: all of them ({names.title})."]
    top = (max if entry.better == "higher" else min)(sound, key=lambda contest: contest.best.means[metric])
    place = f" at {where}" if (where := condition_of(top, names)) else ""
    value = f"{metric_cell(top.best.means, entry)} {entry.unit}".rstrip()
    noun = naming.shown_as(entry.noun, metric)
    if reason := _why_no_winner(contests, metric, noun):
        return [f"No setting is best ({names.title}). {reason}"]
    lines = [f"Best {noun}: {contender(top, top.best, names)}{place}, with {value} ({names.title})."]
    lines += [_ties(top, names, place), *_service(top, names), *_cautions(top, metric)]
    if overloaded := [
        _with_overload(point, names) for point in points if point.means.get("overloaded", 0) > 0
    ]:
        lines.append(f"{OVERLOAD_NOTE}: {listing(overloaded)}.")
    if lacking := [names.label(point) for point in points if math.isnan(point.means[metric])]:
        lines.append(f"Left out, since they have no {noun}: {listing(lacking)}.")
    return lines + (_elsewhere(contests, names) if len(contests) > 1 else [])


def contender(contest: Contest, point: Point, names: naming.Names) -> str:
    return names.label(point, but=[*contest.conditions, *_common_keys(contest, names)])


def condition_of(contest: Contest, names: naming.Names) -> str:
    keys = _common_keys(contest, names)
    return naming.name_condition(contest.best, keys, len(contest.conditions) > naming.MOST_GRID_KEYS)


def must_choose(settings: Mapping[str, Any], means: Mapping[str, Any]) -> Any:
    """Whether `max_group_size` leaves fewer places than users, for a row of means or for each of several."""
    n_groups = means["mean_n_groups" if "mean_n_groups" in means else "n_groups"]
    return (settings.get("max_group_size") or math.inf) * n_groups < means["n_users"] - means["n_uncovered"]


def count_drops(point: Point, metric: str) -> int:
    """The number of its drops in which the metric was measured."""
    return int(np.count_nonzero(~np.isnan(point.values[metric])))


def starved_share(point: Point) -> float:
    """0 where it was not measured."""
    return 0.0 if math.isnan(share := point.means["starved_share"]) else share


def listing(names: Sequence[str], separator: str = "; ") -> str:
    more = len(names) - MOST_NAMED
    return separator.join(names[:MOST_NAMED]) + (f"{separator}and {more} more" if more > 0 else "")


def _with_overload(point: Point, names: naming.Names) -> str:
    share = point.means["overloaded"]
    return names.label(point) + (f" in {_percent(share)} of the tracks" if share < 1 else "")


def _common_keys(contest: Contest, names: naming.Names) -> list[str]:
    """What all its entries share, and the title does not say."""
    keys = [key for key in names.own_keys(contest.best) if not key.startswith("grouper.") and key != CODE]
    return [key for key in keys if len({token(e.point.settings.get(key)) for e in contest.entries}) == 1]


def _why_no_winner(contests: Sequence[Contest], metric: str, noun: str) -> str:
    """Why the settings cannot be ranked by this metric, or "" if they can."""
    points = [entry.point for contest in contests for entry in contest.entries]
    if all(point.means["sum_rate"] == 0 for point in points):
        reason = "None gives any user a rate."
        if any(point.means["n_singular"] > 0 for point in points):
            reason += " The precoder cannot separate a slot's users: set max_group_size, or n_groups=auto."
        return reason
    if any(point.means[metric] != 0 for point in points):
        return ""
    reason = f"The {noun} is 0 for all of them."
    if metric in _WEAK_USERS_METRICS and all(map(_served, points)):
        reason += " The slots cannot hold everyone, and it counts the users left out: try n_groups=auto."
    return reason


def _ties(contest: Contest, names: naming.Names, place: str) -> str:
    method = f"{'paired' if contest.is_paired else 'unpaired'} 95% intervals"
    method += f" that allow for {len(contest.entries)} settings" if len(contest.entries) > 2 else ""
    if any(math.isnan(entry.gap_ci95) for entry in contest.entries):
        return "One drop gives no interval, so this may be chance. Raise sweep.drops."
    if tied := [contender(contest, point, names) for point in contest.ties]:
        return f"Not distinguishable from it, by {method}: {listing(tied)}."
    return f"Every other{place} is distinguishable from it, by {method}."


def _service(contest: Contest, names: naming.Names) -> list[str]:
    """Whom the winner leaves out. Users for whom the slots have no place are not starved."""
    share = starved_share(contest.best)
    if served := _served(contest.best):
        line = f"The slots cannot hold everyone: it {served} users."
        weak = f" Of those chosen, {_percent(share)} get less than a tenth of their mean rate."
        return [line + weak if share else line]
    if not share:
        return []
    line = f"It starves users: {_percent(share)} get less than a tenth of the mean rate."
    points = [entry.point for entry in contest.entries]
    if sound := [point for point in points if point.means["starved_share"] == 0 and not _served(point)]:
        line += f" The best that starves none is {contender(contest, sound[0], names)}."
    return [line]


def _served(point: Point) -> str:
    is_choosing = must_choose(point.settings, point.means)
    return f"serves {point.means['n_served']:.4g} of {point.n_users}" if is_choosing else ""


def _cautions(contest: Contest, metric: str) -> Iterator[str]:
    counts, runs = {count_drops(entry.point, metric) for entry in contest.entries}, contest.best.curve.runs
    if len(counts) > 1 and contest.is_paired:
        yield f"The settings have {drops_phrase(counts)}, and are compared on the drops that they share."
    if metric not in metrics_of(runs):
        yield f"A higher {metric} is taken to be better. Negate the column if it is not."
    if any((run.provenance.get("tuning") or {}).get("role") == "trial" for run in runs):
        yield TRIAL_CAUTION


def _elsewhere(contests: list[Contest], names: naming.Names) -> list[str]:
    """A line for each winner, with the conditions under which it wins."""
    keys = contests[0].conditions
    ordered = sorted(contests, key=lambda c: [value_order(c.best.settings.get(key)) for key in keys])
    lines = []
    for alike in split_by(ordered, lambda contest: _winner(contest, names)):
        places = [naming.with_details(condition_of(contest, names), _remarks(contest)) for contest in alike]
        lines.append(f"  {_winner(alike[0], names)} at {listing(places)}")
    return ["The best under each condition:", listing(lines, "\n")]


def _winner(contest: Contest, names: naming.Names) -> str:
    if contest.is_spoilt:
        return "none, as all are overloaded,"
    return "none, as all have collapsed," if _is_void(contest) else contender(contest, contest.best, names)


def _is_void(contest: Contest) -> bool:
    return contest.is_spoilt or all(has_collapsed(entry.point) for entry in contest.entries)


def _remarks(contest: Contest) -> list[str]:
    tied = f"tied with {len(contest.ties)}" if contest.ties else ""
    starved = f"starves {_percent(share)}" if (share := starved_share(contest.best)) else ""
    remarks = [tied, _served(contest.best) or starved, "overloaded" * is_overloaded(contest.best.means)]
    return [] if _is_void(contest) else list(filter(None, remarks))


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"
