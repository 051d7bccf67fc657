"""The paper's figures 6 to 9, and ours that go beyond it. Each is left out when its runs are missing."""

import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ..analysis import naming
from ..analysis.curves import Curve, focus_load
from ..analysis.paired import paired_difference
from ..figures import marks, style
from .presets import STATED_ORDERS, Paper, name_curve

CAPTIONS = {
    "fig6_group_counts": "Figure 6. ASEG's sum-rate for each number of groups, under each precoder. "
    "ZF cannot serve a group of more than N users, and its rate is then 0.",
    "fig7_groupers": "Figure 7. The paper's five groupers under ZF with 4 groups.",
    "fig8_sus_g1": "Figure 8. The same with SUS-G1: the rate of the first SUS group if it had all the time.",
    "fig9_time": "Figure 9. Time for one drop until ZF collapses, with the exponent of K fitted over each "
    "curve's upper half and the paper's order. Hollow marks are greedy and SEGA as the paper costs them.",
    "all_groupers": "Every grouper and the upper bound under ZF with 4 groups, and refine's paired gain "
    "until ZF collapses.",
    "rate_against_time": "Sum-rate against the time to group one drop. The numbers are refine's effort.",
    "fairness": "The distribution of user rates at one load, and their 5th percentile against the load.",
}


def draw_paper(paper: Paper, folder: Path, formats: Sequence[str] = style.DEFAULT_FORMATS) -> list[Path]:
    drawers = (_group_counts, _groupers, _sus_g1, _time, _all_groupers, _rate_against_time, _fairness)
    with style.ieee_style():
        figures = {name: draw(paper) for name, draw in zip(CAPTIONS, drawers, strict=True)}
        return [
            path
            for name, one in figures.items()
            if one
            for path in style.save_figure(one, folder, name, formats)
        ]


def _group_counts(paper: Paper) -> Figure | None:
    by_precoder = paper.group_counts()
    if not by_precoder:
        return None
    figure, panels = style.new_figure(1, len(by_precoder), width_inches=style.PAGE_INCHES, height_inches=2.5)
    counts = sorted({n_groups for by_count in by_precoder.values() for n_groups in by_count})
    looks = {n_groups: style.grouper_style("aseg", variant) for variant, n_groups in enumerate(counts)}
    for axes, (precoder, by_count) in zip(panels, by_precoder.items(), strict=True):
        for n_groups, curve in by_count.items():
            marks.draw_mean(axes, curve.summary, "sum_rate", "", looks[n_groups])
        axes.set(title=style.plain(naming.title(precoder)), ylim=(0, None), xlim=(0, None))
    marks.legend_across(panels[0], [marks.key(f"G = {n_groups}", look) for n_groups, look in looks.items()])
    return figure


def _groupers(paper: Paper) -> Figure | None:
    if not paper.five:
        return None
    figure, (axes,) = style.new_figure(height_inches=2.9)
    marks.legend_below(
        axes, _draw_means(axes, [*paper.five.values(), *paper.presets["paper_sega"]], "sum_rate")
    )
    axes.set_ylim(bottom=0)
    return figure


def _sus_g1(paper: Paper) -> Figure | None:
    if not paper.five:
        return None
    figure, (axes,) = style.new_figure(height_inches=2.9)
    keys = _draw_means(axes, list(paper.five.values()), "sum_rate")
    first_group = paper.five["sus"].summary
    keys.append(
        marks.draw_mean(axes, first_group, "first_group_rate", "SUS-G1", style.grouper_style("sus", 1))
    )
    axes.set(ylabel=style.AXIS_LABELS["sum_rate"], ylim=(0, None))
    marks.legend_below(axes, keys)
    return figure


def _time(paper: Paper) -> Figure | None:
    curves = [*paper.five.values(), *paper.as_costed]
    if not curves:
        return None
    figure, panels = style.new_figure(1, 2, width_inches=style.PAGE_INCHES, height_inches=3.7)
    for axes, column in zip(panels, ("grouping_seconds", "drop_seconds"), strict=True):
        keys = [
            marks.draw_mean(
                axes, curve.summary.loc[paper.serving_loads(curve)], column, name_curve(curve), _look(curve)
            )
            for curve in curves
        ]
        for entry, curve in zip(keys, curves, strict=True):
            exponent = paper.growth_exponent(curve, column)
            fitted = f": $K^{{{exponent:.1f}}}$" if math.isfinite(exponent) else ""
            is_stated = column == "grouping_seconds" and curve.grouper in STATED_ORDERS
            stated = f"; paper: O({STATED_ORDERS[curve.grouper]})" if is_stated else ""
            stated = stated.replace("⁴", "$^4$").replace("²", "$^2$")  # the maths font lacks ⁴
            entry.set_label(f"{entry.get_label()}{fitted}{stated}")
        axes.set(xscale="log", yscale="log")
        least, most = min(curve.loads[0] for curve in curves), max(curve.loads[-1] for curve in curves)
        axes.set_xticks([least * 2**doublings for doublings in range((most // least).bit_length())])
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        marks.legend_below(axes, keys)
    panels[1].set_ylim(panels[0].get_ylim()[0], max(axes.get_ylim()[1] for axes in panels))
    panels[0].set_ylim(panels[1].get_ylim())
    return figure


def _all_groupers(paper: Paper) -> Figure | None:
    curves = list(paper.groupers.values())
    if not curves:
        return None
    refine = paper.groupers.get("refine") if len(curves) > 1 else None
    width_inches = style.PAGE_INCHES if refine else style.COLUMN_INCHES
    figure, panels = style.new_figure(1, 2 if refine else 1, width_inches=width_inches, height_inches=2.9)
    keys = _draw_means(panels[0], curves, "sum_rate") + marks.draw_bound(panels[0], curves)
    panels[0].set_ylim(bottom=0)
    if not refine:
        marks.legend_below(panels[0], keys)
        return figure
    for curve in curves:
        if curve is not refine:
            gain = paired_difference(refine, curve).loc[paper.serving_loads(refine, curve)]
            marks.draw_gain(panels[1], gain, "", _look(curve))
    # Gains run from a fraction of a percent to hundreds, and a loss must show too.
    panels[1].set_yscale("symlog", linthresh=1, linscale=0.4)
    panels[1].yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    panels[1].axhline(0, color=style.BLACK, linewidth=0.5)
    panels[1].set_ylabel("Refine's gain over each grouper (%)")
    marks.legend_across(panels[0], keys)
    return figure


def _rate_against_time(paper: Paper) -> Figure | None:
    efforts = paper.presets["paper_effort"]
    if not efforts:
        return None
    n_users = focus_load(efforts)
    figure, (axes,) = style.new_figure(height_inches=2.9)
    lines = [(name_curve(curve), [curve]) for curve in paper.groupers.values() if curve.grouper != "refine"]
    keys = []
    for label, curves in [*lines, (naming.title("refine"), efforts)]:
        if rows := [curve.summary.loc[n_users] for curve in curves if n_users in curve.loads]:
            look = style.grouper_style(curves[0].grouper)
            look["linestyle"] = "-" if curves is efforts else "none"
            columns = ("grouping_seconds", "sum_rate", "sum_rate_ci95", "grouping_seconds_ci95")
            axes.errorbar(*columns, data=pd.DataFrame(rows).fillna(0), elinewidth=0.6, **look)
            keys.append(marks.key(label, look))
    for step, curve in enumerate(curve for curve in efforts if n_users in curve.loads):
        point = tuple(curve.summary.loc[n_users, ["grouping_seconds", "sum_rate"]])
        offset = (0, -10) if step % 2 else (0, 5)  # higher efforts crowd together
        effort = str(curve.settings["grouper.effort"])
        axes.annotate(effort, point, offset, textcoords="offset points", ha="center", fontsize=6)
    axes.margins(y=0.1)
    axes.set(xscale="log", xlabel=style.AXIS_LABELS["grouping_seconds"], ylabel=style.AXIS_LABELS["sum_rate"])
    axes.set_title(f"$K$ = {n_users}")
    marks.legend_below(axes, keys)
    return figure


def _fairness(paper: Paper) -> Figure | None:
    curves = [*paper.groupers.values(), *paper.presets["paper_fairness"]]
    if not curves:
        return None
    n_users = focus_load(curves)
    figure, (left, right) = style.new_figure(1, 2, width_inches=style.PAGE_INCHES, height_inches=2.9)
    for curve in curves:
        if n_users in curve.loads:
            marks.draw_distribution(left, curve.user_rates(n_users), "", _look(curve))
    left.axhline(0.05, color=style.BLACK, linewidth=0.4)
    left.set_title(f"$K$ = {n_users}; the thin line marks the 5th percentile")
    marks.legend_across(left, _draw_means(right, curves, "p5_rate"))
    right.set_ylim(bottom=0)
    return figure


def _draw_means(axes: Axes, curves: list[Curve], column: str) -> list[Line2D]:
    return [marks.draw_mean(axes, curve.summary, column, name_curve(curve), _look(curve)) for curve in curves]


def _look(curve: Curve) -> style.Look:
    is_variant = any(run.provenance["experiment_name"] != "paper_groupers" for run in curve.runs)
    return style.grouper_style(curve.grouper, int(is_variant))
