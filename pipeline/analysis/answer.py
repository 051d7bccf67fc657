"""Says in words which setting is best, and how sure that is."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..common.metrics import is_overloaded, metrics_of
from . import naming
from .curves import Point, drop_noun
from .gains import has_collapsed
from .history import tuning_role
from .ranking import Ranking, rank_points
from .settings import CODE, split_by, value_order
from .table import drops_phrase, metric_cell

MOST_NAMED = 12
OVERLOAD_NOTE = "Overloaded, so that queues and delays only grow with the length of a track"
TRIAL_CAUTION = (
    "It is a tuning's trial, and partly the luckiest. `adma report` has its result on fresh drops."
)
_WEAK_USERS_METRICS = ("min_rate", "p5_rate", "geometric_mean_rate")


def answer_lines(points: Sequence[Point], metric: str = "sum_rate") -> list[str]:
    """The best setting where the metric peaks, then the best under each of the other conditions."""
    if not (rankings := rank_points(points, metric)):
        return []
    names, entry = naming.Names(points), points[0].metrics[metric]
    noun = naming.shown_as(entry.noun, metric)
    if all(ranking.all_are == "overloaded" for ranking in rankings):
        return [f"No {entry.noun} is best. {OVERLOAD_NOTE}: all of them ({names.title})."]
    if not (won := [ranking for ranking in rankings if not ranking.all_are]):
        return [f"No setting is best ({names.title}). {_why_equal(rankings, metric, noun)}"]
    top = (max if entry.better == "higher" else min)(won, key=lambda ranking: ranking.best.means[metric])
    place = f" at {where}" if (where := condition_of(top, names)) else ""
    value = f"{metric_cell(top.best.means, entry)} {entry.unit}".rstrip()
    value += ", but it is overloaded" * is_overloaded(top.best.means)
    setting = naming.with_options(names.title, points, [metric])
    lines = [f"Best {noun}: {short_label(top, top.best, names)}{place}, with {value} ({setting})."]
    lines += [_ties(top, names, place), *_service(top, names), *_cautions(top, metric)]
    if shares := [(names.label(p), share) for p in points if (share := p.means.get("overloaded", 0)) > 0]:
        overloaded = [label + f" in {_percent(share)} of the tracks" * (share < 1) for label, share in shares]
        lines.append(f"{OVERLOAD_NOTE}: {listing(overloaded)}.")
    if lacking := [names.label(point) for point in points if math.isnan(point.means[metric])]:
        lines.append(f"Left out, since they have no {noun}: {listing(lacking)}.")
    return lines + (_elsewhere(rankings, names) if len(rankings) > 1 else [])


def short_label(ranking: Ranking, point: Point, names: naming.Names) -> str:
    """The point's label, without what it shares with the others of its ranking."""
    return names.label(point, but=[*ranking.conditions, *_common_keys(ranking, names)])


def condition_of(ranking: Ranking, names: naming.Names) -> str:
    keys = _common_keys(ranking, names)
    return naming.name_condition(ranking.best, keys, len(ranking.conditions) > naming.MOST_GRID_KEYS)


def must_choose(settings: Mapping[str, Any], means: Mapping[str, Any]) -> Any:
    """Whether `max_group_size` leaves fewer places than users, for a row of means or for each of several."""
    n_groups = means["mean_n_groups" if "mean_n_groups" in means else "n_groups"]
    return (settings.get("max_group_size") or math.inf) * n_groups < means["n_users"] - means["n_uncovered"]


def listing(names: Sequence[str], separator: str = "; ") -> str:
    more = len(names) - MOST_NAMED
    return separator.join(names[:MOST_NAMED]) + (f"{separator}and {more} more" if more > 0 else "")


def _common_keys(ranking: Ranking, names: naming.Names) -> list[str]:
    """What all its points share, and the title does not say."""
    keys = [key for key in names.own_keys(ranking.best) if not key.startswith("grouper.") and key != CODE]
    return [key for key in keys if len({point.value(key) for point in ranking.standings}) == 1]


def _why_equal(rankings: Sequence[Ranking], metric: str, noun: str) -> str:
    """Why this metric tells none of the settings apart."""
    points = [point for ranking in rankings for point in ranking.standings]
    if all(point.means["sum_rate"] == 0 for point in points):
        reason = "None gives any user a rate."
        if any(point.means["n_singular"] > 0 for point in points):
            reason += " The precoder cannot separate a slot's users: set max_group_size, or n_groups=auto."
        return reason
    if any(point.means[metric] != 0 for point in points):
        return f"Under equal conditions, the {noun} is the same for all of them."
    reason = f"The {noun} is 0 for all of them."
    if metric in _WEAK_USERS_METRICS and all(map(_served, points)):
        reason += " The slots cannot hold everyone, and it counts the users left out: try n_groups=auto."
    return reason


def _ties(ranking: Ranking, names: naming.Names, place: str) -> str:
    method = f"{'paired' if ranking.is_paired else 'unpaired'} 95% intervals"
    method += f" that allow for {len(ranking.standings)} settings" if len(ranking.standings) > 2 else ""
    if any(math.isnan(own.minus_best_ci95) for own in ranking.standings.values()):
        return f"One {drop_noun([ranking.best])} gives no interval, so this may be chance. Raise sweep.drops."
    if tied := [short_label(ranking, point, names) for point in ranking.ties]:
        return f"Not distinguishable from it, by {method}: {listing(tied)}."
    return f"Every other{place} is distinguishable from it, by {method}."


def _service(ranking: Ranking, names: naming.Names) -> list[str]:
    """Whom the winner leaves out. Users for whom the slots have no place are not starved."""
    share = ranking.best.means["starved_share"]  # NaN where it was not measured
    if served := _served(ranking.best):
        line = f"The slots cannot hold everyone: it {served} users."
        weak = f" Of those chosen, {_percent(share)} get less than a tenth of their mean rate."
        return [line + weak if share > 0 else line]
    if not share > 0:
        return []
    line = f"It starves users: {_percent(share)} get less than a tenth of the mean rate."
    if sound := [p for p in ranking.standings if p.means["starved_share"] == 0 and not _served(p)]:
        line += f" The best that starves none is {short_label(ranking, sound[0], names)}."
    return [line]


def _served(point: Point) -> str:
    is_choosing = must_choose(point.settings, point.means)
    return f"serves {point.means['n_served']:.4g} of {point.n_users}" if is_choosing else ""


def _cautions(ranking: Ranking, metric: str) -> Iterator[str]:
    counts, runs = {point.count(metric) for point in ranking.standings}, ranking.best.curve.runs
    if len(counts) > 1 and ranking.is_paired:
        samples = drops_phrase(counts, drop_noun(ranking.standings))
        yield f"The settings have {samples}, and are compared on those that they share."
    if metric not in metrics_of(runs):
        yield f"A higher {metric} is taken to be better. Negate the column if it is not."
    if "trial" in map(tuning_role, runs):
        yield TRIAL_CAUTION


def _elsewhere(rankings: list[Ranking], names: naming.Names) -> list[str]:
    """A line for each winner, with the conditions under which it wins."""
    keys = rankings[0].conditions
    ordered = sorted(rankings, key=lambda c: [value_order(c.best.settings.get(key)) for key in keys])
    outcomes = split_by((_outcome(ranking, names) for ranking in ordered), lambda outcome: outcome[0])
    lines = [f"  {alike[0][0]} at {listing([place for _, place in alike])}" for alike in outcomes]
    return ["The best under each condition:", listing(lines, "\n")]


def _outcome(ranking: Ranking, names: naming.Names) -> tuple[str, str]:
    """The winner, and the condition with any remarks on the win."""
    best, place = ranking.best, condition_of(ranking, names)
    if ranking.all_are != "overloaded" and all(map(has_collapsed, ranking.standings)):
        return "none, as all have collapsed,", place
    if ranking.all_are:
        return f"none, as all are {ranking.all_are},", place
    tied = f"tied with {len(ranking.ties)}" if ranking.ties else ""
    starved = f"starves {_percent(share)}" if (share := best.means["starved_share"]) > 0 else ""
    remarks = [tied, _served(best) or starved, "overloaded" * is_overloaded(best.means)]
    return short_label(ranking, best, names), naming.with_details(place, list(filter(None, remarks)))


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"
