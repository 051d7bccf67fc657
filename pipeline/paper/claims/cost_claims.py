"""Verdicts on what the paper says of time. They describe this code on the machine that ran it."""

import math

from ...analysis.curves import Curve
from ...analysis.paired import is_ahead, paired_difference
from ...analysis.table import significant
from ..presets import Paper, name_curve
from .verdict import Finding, claim, listing


@claim(
    "ASEG is 3 to 4 orders of magnitude cheaper than SUS, greedy and SEGA when K is large.",
    "Each of them, as written here and as the paper costs it, takes at least 1,000 times ASEG's grouping "
    "time at the largest K that both ran before ZF collapses.",
)
def aseg_is_orders_cheaper(paper: Paper) -> Finding | None:
    aseg = paper.five["aseg"]
    checks, found = [], []
    for rival in [paper.five[name] for name in ("sus", "greedy", "sega")] + paper.as_costed:
        if loads := paper.serving_loads(aseg, rival):
            alone, whole = (
                math.log10(_seconds(rival, loads[-1], part) / _seconds(aseg, loads[-1], part))
                for part in ("grouping", "drop")
            )
            checks.append(alone >= 3)
            found.append(f"{name_curve(rival)} {alone:.1f} ({whole:.1f}) at K = {loads[-1]}")
    return checks, f"Orders of magnitude for grouping alone (and for the whole drop): {listing(found)}."


@claim(
    "Cost falls from SEGA through greedy and SUS to ASEG and random.",
    "Each step down that order is a paired difference in grouping time above 0, at the largest common K "
    "before ZF collapses: once as the groupers are written here, and once with SEGA and greedy as the "
    "paper costs them.",
)
def cost_falls_in_order(paper: Paper) -> Finding | None:
    costings = [[paper.five["sega"], paper.five["greedy"]]]
    if len(paper.as_costed) == 2:
        costings.append(paper.as_costed)
    sus, aseg, random = (paper.five[name] for name in ("sus", "aseg", "random"))
    checks, evidence = [], []
    for sega, greedy in costings:
        ranked = [sega, greedy, sus, aseg, random]
        if loads := paper.serving_loads(*ranked):
            steps = [(sega, greedy), (greedy, sus), (sus, aseg), (sus, random)]
            checks += [is_ahead(paired_difference(*step, "grouping_seconds"))[loads[-1]] for step in steps]
            times = (
                f"{name_curve(curve)} {significant(1e3 * _seconds(curve, loads[-1]))}" for curve in ranked
            )
            evidence.append(f"At K = {loads[-1]}, in ms: {listing(times)}.")
    return checks, " ".join(evidence)


@claim(
    "ASEG costs no more than random grouping to speak of.",
    "At the largest K before ZF collapses, a whole drop takes less than twice as long with ASEG as "
    "with random grouping.",
)
def aseg_costs_like_random(paper: Paper) -> Finding | None:
    n_users = paper.serving_loads(*paper.five.values())[-1]
    whole, alone = (
        _seconds(paper.five["aseg"], n_users, part) / _seconds(paper.five["random"], n_users, part)
        for part in ("drop", "grouping")
    )
    return [
        whole < 2
    ], f"At K = {n_users} the ratio is {whole:.2f} for the drop and {alone:.2f} for grouping alone."


@claim(
    "Grouping time grows as K log K for ASEG, and about as K⁴ for greedy and SEGA.",
    "With greedy and SEGA as the paper costs them, the fitted exponent is at least 3; ASEG's is below 1.5.",
    needs="paper_groupers paper_sega paper_literal_greedy",
)
def cost_grows_as_stated(paper: Paper) -> Finding | None:
    checks, found = [], []
    for curve in [paper.five["aseg"], *paper.as_costed]:
        exponent = paper.growth_exponent(curve, "grouping_seconds")
        if not math.isnan(exponent):
            checks.append(exponent < 1.5 if curve.grouper == "aseg" else exponent >= 3)
            found.append(f"{name_curve(curve)} {exponent:.1f} (up to K = {paper.serving_loads(curve)[-1]})")
    return (checks, f"Fitted exponents: {listing(found)}.") if len(checks) == 3 else None


def _seconds(curve: Curve, n_users: int, part: str = "grouping") -> float:
    return curve.summary.loc[n_users, f"{part}_seconds"]
