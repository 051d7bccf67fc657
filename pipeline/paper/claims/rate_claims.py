"""Verdicts on what the paper says of rates. "Ahead" means that the paired 95% interval lies above 0."""

import math
from itertools import pairwise, permutations

import pandas as pd

from ...analysis import naming
from ...analysis.curves import common_loads
from ...analysis.paired import is_ahead, paired_difference
from ..presets import Paper, name_curve
from .verdict import Finding, claim, listing

MEANINGFUL_GAIN = 0.05


@claim(
    "More groups raise the peak sum-rate, under MRT, ZF and MMSE.",
    "Under each precoder, each step up in G raises ASEG's peak by more than the combined 95% interval.",
    needs="paper_group_counts",
)
def more_groups_raise_the_peak(paper: Paper) -> Finding | None:
    checks, evidence = [], []
    for precoder, by_count in paper.group_counts().items():
        peaks = [curve.peak() for curve in by_count.values()]
        checks += [_is_higher(later, earlier) for earlier, later in pairwise(peaks)]
        rates = ", ".join(f"{peak['sum_rate']:.0f}" for peak in peaks)
        at_end = any(curve.peak().name == curve.loads[-1] for curve in by_count.values())
        note = " (some at the sweep's end, so not true peaks)" if at_end else ""
        evidence.append(f"{naming.title(precoder)}: {rates} bit/s/Hz for G = {listing(by_count)}{note}.")
    return checks, " ".join(evidence)


@claim(
    "The sum-rate of ZF collapses as a group's size nears N.",
    "For each G, at the largest K that gives groups 95% to 100% of N users, ASEG's sum-rate is below a half, "
    "and below a tenth, of its peak.",
    needs="paper_group_counts",
)
def zf_collapses(paper: Paper) -> Finding | None:
    n_antennas = paper.setting.get("channel.n_antennas") or 0
    shares = {}
    for n_groups, curve in paper.group_counts().get("zf", {}).items():
        full = [k for k in curve.loads if 0.95 * n_antennas <= k / n_groups <= n_antennas]
        if full and curve.peak()["sum_rate"] > 0:
            shares[n_groups] = curve.summary.loc[full[-1], "sum_rate"] / curve.peak()["sum_rate"]
    checks = [share < limit for share in shares.values() for limit in (0.5, 0.1)]
    left = ", ".join(f"{share:.1%}" for share in shares.values())
    return (
        checks,
        f"With groups of about N = {n_antennas} users, {left} of the peak is left for G = {listing(shares)}.",
    )


@claim(
    "ASEG leads the other groupers before its peak.",
    "At each K below its peak, ASEG is ahead of all four others, and of SEGA at the paper's setting "
    "where that ran.",
)
def aseg_leads_before_its_peak(paper: Paper) -> Finding | None:
    aseg = paper.five["aseg"]
    rivals = [curve for curve in paper.five.values() if curve is not aseg] + paper.presets["paper_sega"]
    leads = {name_curve(rival): paired_difference(aseg, rival) for rival in rivals}
    loads = [k for k in common_loads(paper.five.values()) if k < aseg.peak().name]
    ahead = {k: all(is_ahead(lead)[k] for lead in leads.values() if k in lead.index) for k in loads}
    margins = {
        k: min((lead["percent"][k], name) for name, lead in leads.items() if k in lead.index) for k in loads
    }
    evidence = f"ASEG peaks at K = {aseg.peak().name}."
    if won := [k for k in loads if ahead[k]]:
        evidence += (
            f" It is ahead of all at K = {listing(won)}, by up to {max(margins[k][0] for k in won):.1f}%."
        )
    if lost := [f"{k} ({margins[k][0]:+.1f}% against {margins[k][1]})" for k in loads if not ahead[k]]:
        evidence += f" It is not ahead at K = {listing(lost)}."
    for sega in paper.presets["paper_sega"]:
        evidence += f" SEGA at the paper's setting ran only at K = {listing(sega.loads)}."
    return list(ahead.values()), evidence


@claim(
    "ASEG is overtaken after its peak.",
    "At each K above ASEG's peak, another of the five is ahead of it.",
)
def aseg_is_overtaken(paper: Paper) -> Finding | None:
    aseg = paper.five["aseg"]
    loads = [k for k in common_loads(paper.five.values()) if k > aseg.peak().name]
    if not loads:
        return None
    ahead = {
        name: is_ahead(paired_difference(paper.five[name], aseg)) for name in paper.five if name != "aseg"
    }
    overtakers = [
        f"{naming.title(name)} at K = {listing(k for k in loads if wins[k])}"
        for name, wins in ahead.items()
        if wins[loads].any()
    ]
    middle = loads[(len(loads) - 1) // 2]
    best = paper.five[paper.sum_rates.loc[middle, list(ahead)].idxmax()]
    ours, theirs = aseg.summary.loc[middle], best.summary.loc[middle]
    evidence = (
        f"Ahead of it: {'; '.join(overtakers) or 'none'}. At K = {middle}, {name_curve(best)} has "
        f"{theirs['sum_rate']:.0f} bit/s/Hz against {ours['sum_rate']:.0f}, and its worst user "
        f"{theirs['min_rate']:.2f} against {ours['min_rate']:.2f}."
    )
    return [any(wins[k] for wins in ahead.values()) for k in loads], evidence


@claim(
    "ASEG performs better than the other groupers, the peak being the measure that matters most.",
    "ASEG's peak is above that of each of SUS, greedy and SEGA by more than the combined 95% interval.",
)
def aseg_has_the_highest_peak(paper: Paper) -> Finding | None:
    peaks = {name: curve.peak() for name, curve in paper.five.items()}
    found = [
        f"{naming.title(name)} {peak['sum_rate']:.0f} at K = {peak.name}" for name, peak in peaks.items()
    ]
    checks = [_is_higher(peaks["aseg"], peaks[name]) for name in ("sus", "greedy", "sega")]
    return checks, f"Peaks in bit/s/Hz: {listing(found)}."


@claim(
    "SUS gains nothing meaningful.",
    f"SUS raises the peak of random grouping by less than {MEANINGFUL_GAIN:.0%}, and by less than half "
    "as much as the best of the other three does.",
)
def sus_gains_nothing(paper: Paper) -> Finding | None:
    peaks = {name: curve.peak()["sum_rate"] for name, curve in paper.five.items()}
    if not peaks["random"]:
        return None
    gains = {name: peak / peaks["random"] - 1 for name, peak in peaks.items()}
    best = max(("aseg", "greedy", "sega"), key=gains.__getitem__)
    evidence = (
        f"Against random grouping's peak, that of SUS is {gains['sus']:+.0%} and that of the best other, "
        f"{naming.title(best)}, {gains[best]:+.0%}."
    )
    return [gains["sus"] < MEANINGFUL_GAIN, gains["sus"] < gains[best] / 2], evidence


@claim(
    "The first SUS group (SUS-G1) raises its users' rate.",
    "At each K, SUS-G1 with all the time is ahead of the mean SUS group and of the mean random group.",
)
def first_sus_group_gains(paper: Paper) -> Finding | None:
    loads = common_loads(paper.five.values())
    over_sus, over_random = (
        paired_difference(paper.five["sus"], paper.five[name], "first_group_rate", "sum_rate").loc[loads]
        for name in ("sus", "random")
    )
    checks = (is_ahead(over_sus) & is_ahead(over_random)).tolist()
    evidence = (
        f"Ahead of both at {sum(checks)} of {len(loads)} K. Against the mean SUS group it has from "
        f"{over_sus['percent'].min():+.0f}% to {over_sus['percent'].max():+.0f}%."
    )
    return checks, evidence


@claim(
    "No grouper wins at every load.",
    "Each of the five has a K at which another of them is ahead of it.",
)
def none_wins_everywhere(paper: Paper) -> Finding | None:
    loads = common_loads(paper.five.values())
    if len(loads) < 2:
        return None
    pairs = permutations(paper.five.values(), 2)
    beaten = {curve for other, curve in pairs if is_ahead(paired_difference(other, curve)).any()}
    best = paper.sum_rates.loc[loads, list(paper.five)].idxmax(axis="columns").map(naming.title)
    winners = [f"{name} at K = {listing(best.index[best == name])}" for name in best.unique()]
    return [len(beaten) == len(paper.five)], f"The highest mean of the five: {'; '.join(winners)}."


@claim(
    "The gain from grouping is far from exhausted.",
    f"Refine is ahead of all five at some K, and its peak is over {MEANINGFUL_GAIN:.0%} above "
    "the best of theirs.",
)
def more_can_be_gained(paper: Paper) -> Finding | None:
    refine = paper.groupers.get("refine")
    if refine is None or not (loads := common_loads([refine, *paper.five.values()])):
        return None
    ahead = [is_ahead(paired_difference(refine, curve)) for curve in paper.five.values()]
    won = [k for k in loads if all(wins[k] for wins in ahead)]
    ours, theirs = refine.peak()["sum_rate"], max(curve.peak()["sum_rate"] for curve in paper.five.values())
    evidence = (
        f"Refine is ahead of all five at {len(won)} of {len(loads)} K. "
        f"Its peak is {ours:.0f} bit/s/Hz, and the best of theirs {theirs:.0f}."
    )
    return [bool(won), ours > (1 + MEANINGFUL_GAIN) * theirs], evidence


def _is_higher(peak: pd.Series, other: pd.Series) -> bool:
    """Peaks lie at different K, so on different drops: their intervals add in quadrature."""
    return peak["sum_rate"] - other["sum_rate"] > math.hypot(peak["sum_rate_ci95"], other["sum_rate_ci95"])
