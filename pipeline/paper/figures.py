"""The paper's figures 6 to 9, and ours that go beyond it. Each is left out when its runs are missing."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ..analysis import naming
from ..analysis.curves import EITHER_BOUND, Curve, focus_load
from ..analysis.paired import paired_difference
from ..analysis.settings import USERS
from ..figures import style
from ..figures.drawing import FigureOptions, add_text
from ..figures.panels import draw_lines
from .presets import STATED_ORDERS, Paper, name_curve

CAPTIONS = {
    "fig6_group_counts": "Figure 6. ASEG's sum-rate for each number of groups, under each precoder. "
    "ZF cannot serve a group of more than N users, and its rate is then 0.",
    "fig7_groupers": "Figure 7. The paper's five groupers under ZF with 4 groups.",
    "fig8_sus_g1": "Figure 8. The same with SUS-G1: the rate of the first SUS group if it had all the time.",
    "fig9_time": "Figure 9. Time for one drop until ZF collapses, with the exponent of K fitted over each "
    "curve's upper half and the paper's order. Hollow marks are greedy and SEGA as the paper costs them.",
    "all_groupers": "Every grouper and the grouping bound under ZF with 4 groups, and refine's paired gain "
    "until ZF collapses.",
    "rate_against_time": "Sum-rate against the time to group one drop. The numbers are refine's effort.",
    "fairness": "The distribution of user rates at one load, and their 5th percentile against the load.",
}

Lines = Mapping[str, tuple[pd.DataFrame, style.Look]]  # by label: a table indexed by x, and a look


def draw_paper(
    paper: Paper,
    folder: Path,
    formats: Sequence[str] = style.DEFAULT_FORMATS,
    options: FigureOptions | None = None,
) -> list[Path]:
    drawers = (_group_counts, _groupers, _sus_g1, _time, _all_groupers, _rate_against_time, _fairness)
    options, paths = options or FigureOptions(), []
    with style.ieee_style(options.style):
        for name, draw in zip(CAPTIONS, drawers, strict=True):
            if figure := draw(paper):
                add_text(figure, options, has_legend=figure.axes[0].get_legend() is None)
                paths += style.save_figure(figure, folder, name, formats)
    return paths


def _group_counts(paper: Paper) -> Figure | None:
    by_precoder = paper.group_counts()
    if not by_precoder:
        return None
    figure, panels = style.new_figure(1, len(by_precoder), width_inches=style.PAGE_INCHES, height_inches=2.3)
    counts = sorted({n_groups for by_count in by_precoder.values() for n_groups in by_count})
    looks = {n_groups: style.grouper_style("aseg", variant) for variant, n_groups in enumerate(counts)}
    for axes, (precoder, by_count) in zip(panels, by_precoder.items(), strict=True):
        _draw(axes, {f"G = {n}": (curve.summary, looks[n]) for n, curve in by_count.items()}, "sum_rate")
        axes.set(title=style.plain(naming.title(precoder)), ylim=(0, None), xlim=(0, None))
    return figure


def _groupers(paper: Paper) -> Figure | None:
    return _sum_rates(_lines([*paper.five.values(), *paper.presets["paper_sega"]])) if paper.five else None


def _sus_g1(paper: Paper) -> Figure | None:
    if not paper.five:
        return None
    sus = paper.five["sus"].summary
    first_group = sus.assign(sum_rate=sus["first_group_rate"], sum_rate_ci95=sus["first_group_rate_ci95"])
    return _sum_rates(
        {**_lines(list(paper.five.values())), "SUS-G1": (first_group, style.grouper_style("sus", 1))}
    )


def _sum_rates(lines: Lines) -> Figure:
    figure, (axes,) = style.new_figure(height_inches=2.5)
    _draw(axes, lines, "sum_rate")
    axes.set_ylim(bottom=0)
    return figure


def _time(paper: Paper) -> Figure | None:
    curves = [*paper.five.values(), *paper.as_costed]
    if not curves:
        return None
    figure, panels = style.new_figure(1, 2, width_inches=style.PAGE_INCHES, height_inches=3.7)
    for axes, column in zip(panels, ("grouping_seconds", "drop_seconds"), strict=True):
        lines = {}
        for curve in curves:
            exponent = paper.growth_exponent(curve, column)
            fitted = f": $K^{{{exponent:.1f}}}$" if math.isfinite(exponent) else ""
            is_stated = column == "grouping_seconds" and curve.grouper in STATED_ORDERS
            stated = f"; paper: O({STATED_ORDERS[curve.grouper]})" if is_stated else ""
            stated = stated.replace("⁴", "$^4$").replace("²", "$^2$")  # the maths font lacks ⁴
            look = _look(curve) | {"label": style.legend_text(name_curve(curve)) + fitted + stated}
            lines[name_curve(curve)] = curve.summary.loc[paper.serving_loads(curve)], look
        _draw(axes, lines, column)
        axes.set(xscale="log", yscale="log")
        least, most = min(curve.loads[0] for curve in curves), max(curve.loads[-1] for curve in curves)
        axes.set_xticks([least * 2**doublings for doublings in range((most // least).bit_length())])
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=3.8)
    panels[1].set_ylim(panels[0].get_ylim()[0], max(axes.get_ylim()[1] for axes in panels))
    panels[0].set_ylim(panels[1].get_ylim())
    return figure


def _all_groupers(paper: Paper) -> Figure | None:
    curves = list(paper.groupers.values())
    if not curves:
        return None
    refine = paper.groupers.get("refine") if len(curves) > 1 else None
    width_inches = style.PAGE_INCHES if refine else style.COLUMN_INCHES
    figure, panels = style.new_figure(1, 2 if refine else 1, width_inches=width_inches, height_inches=2.6)
    _draw(panels[0], _lines(curves), "sum_rate")
    bounds = pd.concat([curve.summary["bound"] for curve in curves])
    if bounds.notna().all():
        names = {point.bound_name for curve in curves for point in curve.points.values()}
        label = naming.shown_as((names.pop() if len(names) == 1 else EITHER_BOUND).capitalize(), "bound")
        panels[0].plot(bounds.groupby(level=0).max(), label=label, **style.BOUND_STYLE)
    panels[0].set_ylim(bottom=0)
    if not refine:
        return figure
    gains = {
        name_curve(curve): (
            paired_difference(refine, curve).loc[paper.serving_loads(refine, curve)],
            _look(curve),
        )
        for curve in curves
        if curve is not refine
    }
    _draw(panels[1], gains, "percent", has_bands=False)
    # Gains run from a fraction of a percent to hundreds, and a loss must show too.
    panels[1].set_yscale("symlog", linthresh=1, linscale=0.4)
    panels[1].axhline(0, **style.ZERO_STYLE)
    panels[1].autoscale_view()
    panels[1].yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    panels[1].set_ylabel("Refine's gain over each grouper (%)")
    return figure


def _rate_against_time(paper: Paper) -> Figure | None:
    efforts = paper.presets["paper_effort"]
    if not efforts:
        return None
    n_users, refine = focus_load(efforts), naming.title("refine")
    others = [curve for curve in paper.groupers.values() if curve.grouper != "refine"]
    curves = [curve for curve in (*others, *efforts) if n_users in curve.loads]
    means = pd.DataFrame(curve.points[n_users].means for curve in curves)
    rows = means.rename(columns=lambda name: name.replace("grouping_seconds", "x").replace("sum_rate", "y"))
    rows["label"] = [name_curve(curve) if curve in others else refine for curve in curves]
    looks = {
        name_curve(curve): style.grouper_style(curve.grouper) | {"linestyle": "none"} for curve in others
    }
    figure, (axes,) = style.new_figure(height_inches=2.5)
    draw_lines(axes, rows, looks | {refine: style.grouper_style("refine")})
    for step, curve in enumerate(curve for curve in efforts if n_users in curve.loads):
        point = tuple(curve.summary.loc[n_users, ["grouping_seconds", "sum_rate"]])
        offset = (0, -10) if step % 2 else (0, 5)  # higher efforts crowd together
        effort = str(curve.settings["grouper.effort"])
        axes.annotate(effort, point, offset, textcoords="offset points", ha="center", fontsize=6)
    axes.margins(y=0.1)
    axes.set(xscale="log", xlabel=style.AXIS_LABELS["grouping_seconds"], ylabel=style.AXIS_LABELS["sum_rate"])
    axes.set_title(f"$K$ = {n_users}")
    return figure


def _fairness(paper: Paper) -> Figure | None:
    curves = [*paper.groupers.values(), *paper.presets["paper_fairness"]]
    if not curves:
        return None
    n_users = focus_load(curves)
    figure, (left, right) = style.new_figure(1, 2, width_inches=style.PAGE_INCHES, height_inches=2.6)
    distributions = {
        name_curve(curve): (
            pd.DataFrame(
                {"share_of_users": style.SHARES}, np.quantile(curve.user_rates(n_users), style.SHARES)
            ),
            _look(curve) | {"markevery": (12, 25)},
        )
        for curve in curves
        if n_users in curve.loads
    }
    _draw(left, distributions, "share_of_users")
    left.axhline(0.05, **style.ZERO_STYLE)
    left.set(xlabel=style.AXIS_LABELS["rate"], ylim=(0, 1))
    left.set_title(f"$K$ = {n_users}; the thin line marks the 5th percentile")
    _draw(right, _lines(curves), "p5_rate")
    right.set_ylim(bottom=0)
    return figure


def _draw(axes: Axes, lines: Lines, column: str, has_bands: bool = True) -> None:
    """Draws `column` of each table against its index, with its interval."""
    rows = pd.concat({label: table for label, (table, _) in lines.items()}).reset_index(names=["label", "x"])
    rows = rows.rename(columns={column: "y", f"{column}_ci95": "y_ci95"})
    draw_lines(axes, rows, {label: look for label, (_, look) in lines.items()}, has_bands)
    axes.set(xlabel=naming.axis_label(USERS), ylabel=style.AXIS_LABELS.get(column, ""))
    axes.locator_params("x", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def _lines(curves: Sequence[Curve]) -> Lines:
    return {name_curve(curve): (curve.summary, _look(curve)) for curve in curves}


def _look(curve: Curve) -> style.Look:
    is_variant = any(run.provenance["experiment_name"] != "paper_groupers" for run in curve.runs)
    return style.grouper_style(curve.grouper, int(is_variant))
