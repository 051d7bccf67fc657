"""The tables of the `paper_*` presets. Each is left out when its runs are missing."""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..analysis import naming
from ..analysis.curves import Curve, common_loads, focus_load
from ..analysis.paired import paired_difference
from ..analysis.table import (
    MISSING,
    Table,
    View,
    drops_phrase,
    metric_cell,
    percent,
    significant,
    with_interval,
)
from ..common.atomic import write_atomically
from .presets import OPEN_CHOICES, STATED_ORDERS, Paper, name_curve

_AT_ONE_LOAD = (
    "sum_rate",
    "geometric_mean_rate",
    "starved_share",
    "share_of_bound",
    "min_rate",
    "p5_rate",
    "jain",
    "grouping_seconds",
)


def paper_tables(paper: Paper) -> list[Table]:
    groupers, presets = list(paper.groupers.values()), paper.presets
    curves_by_builder = {
        _groupers: groupers,
        _peaks: [curve for by_count in paper.group_counts().values() for curve in by_count.values()],
        _sega_setting: [*groupers, *presets["paper_sega"]],
        _growth: [*groupers, *paper.as_costed],
        _refine_gain: groupers,
        _effort: presets["paper_effort"],
        _fairness: [*groupers, *presets["paper_fairness"]],
        _power: presets["paper_power"],
        _choices: presets["paper_choices"],
    }
    return [
        _with_drops(table, curves) for build, curves in curves_by_builder.items() if (table := build(paper))
    ]


def _with_drops(table: Table, curves: Iterable[Curve]) -> Table:
    drops = drops_phrase(point.means["n_drops"] for curve in curves for point in curve.points.values())
    views = [replace(view, caption=f"{view.caption} Means over {drops}.") for view in table.views]
    return replace(table, views=views)


def write_metrics(paper: Paper, folder: Path) -> None:
    """Each grouper's peak, for `dvc metrics`. No timing, so that equal results give an equal file."""
    peaks = {
        name: {"peak_sum_rate": round(curve.peak()["sum_rate"], 1), "at_n_users": int(curve.peak().name)}
        for name, curve in paper.groupers.items()
    }
    if peaks:
        write_atomically(folder / "metrics.json", f"{json.dumps(peaks, indent=2)}\n".encode())


def _groupers(paper: Paper) -> Table | None:
    if not paper.groupers:
        return None
    first = next(iter(paper.groupers.values()))
    bound, bound_name = first.summary["bound"], first.points[first.loads[0]].bound_name
    cells = {name_curve(curve): _cells(curve.summary) for curve in paper.groupers.values()}
    caption = "Sum-rate in bit/s/Hz under ZF with 4 groups, with 95% intervals."
    exact = paper.sum_rates.assign(bound=bound)
    return _by_load("groupers", caption, exact, cells | {bound_name.capitalize(): bound.map(with_interval)})


def _peaks(paper: Paper) -> Table | None:
    exact, cells = [], []
    for precoder, by_count in paper.group_counts().items():
        row = {"Precoder": naming.title(precoder)}
        for n_groups, curve in by_count.items():
            n_users = curve.peak().name
            exact.append({"precoder": precoder, "n_groups": n_groups} | _means(curve, n_users, "sum_rate"))
            row[f"G={n_groups}"] = f"{_cell(curve, n_users)} at K={n_users}"
        cells.append(row)
    return _table(
        "peaks", "ASEG's highest sum-rate in the sweep, in bit/s/Hz, with 95% intervals.", exact, cells
    )


def _sega_setting(paper: Paper) -> Table | None:
    if not (paper.five and paper.presets["paper_sega"]):
        return None
    full, ours, aseg = paper.presets["paper_sega"][0], paper.five["sega"], paper.five["aseg"]
    lead = paired_difference(aseg, full)
    exact = full.summary[["n_drops", "sum_rate", "sum_rate_ci95"]]
    exact = exact.join(lead[["difference", "difference_ci95"]]).loc[common_loads([full, ours, aseg])]
    cells = {name_curve(curve): _cells(curve.summary) for curve in (ours, full, aseg)}
    cells["ASEG minus the paper's SEGA"] = _cells(lead, "difference")
    caption = "Sum-rate in bit/s/Hz when SEGA gets K elites and K generations, with 95% intervals."
    return _by_load("sega_setting", caption, exact, cells)


def _growth(paper: Paper) -> Table | None:
    exact, cells = [], []
    for curve in [*paper.groupers.values(), *paper.as_costed]:
        n_users = paper.serving_loads(curve)[-1]
        exponents = {
            f"{part}_exponent": paper.growth_exponent(curve, f"{part}_seconds")
            for part in ("grouping", "drop")
        }
        means = _means(curve, n_users, "grouping_seconds", "drop_seconds")
        exact.append({"curve": name_curve(curve)} | means | exponents)
        cells.append(
            {
                "Grouper": name_curve(curve),
                "Largest K": n_users,
                "Grouping (ms)": significant(1e3 * means["grouping_seconds"]),
                "Whole drop (ms)": significant(1e3 * means["drop_seconds"]),
                "Exponent, grouping": with_interval(exponents["grouping_exponent"]),
                "Exponent, drop": with_interval(exponents["drop_exponent"]),
                "Paper's order": STATED_ORDERS.get(curve.grouper, MISSING),
            }
        )
    caption = (
        "Mean time at the largest K before ZF collapses, and the exponent fitted from half-way up to it."
    )
    return _table("growth", caption, exact, cells)


def _refine_gain(paper: Paper) -> Table | None:
    if not paper.five or "refine" not in paper.groupers:
        return None
    refine = paper.groupers["refine"]
    loads = common_loads([refine, *paper.five.values()])
    gains = {name: paired_difference(refine, curve).loc[loads] for name, curve in paper.five.items()}
    cells = {naming.title(name): _cells(gain, "difference") for name, gain in gains.items()}
    caption = "Refine's gain in sum-rate over each grouper, in bit/s/Hz, with paired 95% intervals."
    return _by_load("refine_gain", caption, pd.concat(gains, names=["minus"]), cells)


def _effort(paper: Paper) -> Table | None:
    curves = paper.presets["paper_effort"]
    labelled = {str(curve.settings["grouper.effort"]): curve for curve in curves}
    return _at_one_load("effort", "Refine at each effort", "Effort", labelled)


def _fairness(paper: Paper) -> Table | None:
    curves = [*paper.groupers.values(), *paper.presets["paper_fairness"]]
    return _at_one_load(
        "fairness", "Rate and fairness", "Grouper", {name_curve(curve): curve for curve in curves}
    )


def _power(paper: Paper) -> Table | None:
    curves = paper.presets["paper_power"]
    labelled = {f"{name_curve(curve)}, {curve.settings['power']}": curve for curve in curves}
    return _at_one_load("power", "The power rules under ZF", "Grouper, power", labelled)


def _at_one_load(name: str, subject: str, header: str, curves: dict[str, Curve]) -> Table | None:
    if not curves:
        return None
    n_users = focus_load(curves.values())
    exact, cells = [], []
    for label, curve in curves.items():
        if n_users in curve.loads:
            means = _means(curve, n_users, *_AT_ONE_LOAD)
            exact.append({"curve": label} | means)
            cells.append(
                {
                    header: label,
                    "Sum-rate": _cell(curve, n_users),
                    "Geometric mean": _cell(curve, n_users, "geometric_mean_rate"),
                    "Starved": percent(means["starved_share"]),
                    f"Of the {curve.points[n_users].bound_name}": percent(means["share_of_bound"]),
                    "Worst user": _cell(curve, n_users, "min_rate"),
                    "5th percentile": _cell(curve, n_users, "p5_rate"),
                    "Jain": f"{means['jain']:.3f}",
                    "Grouping (ms)": significant(1e3 * means["grouping_seconds"]),
                }
            )
    return _table(
        name, f"{subject}, at K={n_users} with 4 groups. Rates in bit/s/Hz, with 95% intervals.", exact, cells
    )


def _choices(paper: Paper) -> Table | None:
    curves = paper.presets["paper_choices"]
    if not common_loads(curves):
        return None
    focus = focus_load(curves)
    choices: dict[str, dict[str, Curve]] = {}
    for curve in sorted(curves, key=lambda c: (c.settings["precoder.name"] != "zf", _name_choice(c, paper))):
        choices.setdefault(_name_choice(curve, paper), {})[curve.grouper] = curve
    ours = choices.get(naming.title("zf"), {})
    exact, cells = [], []
    for choice, by_grouper in choices.items():
        row = {"Choice": choice}
        for name, curve in by_grouper.items():
            exact += [{"choice": choice, "grouper": name} | _means(curve, k, "sum_rate") for k in curve.loads]
            row[naming.title(name)] = _cell(curve, focus) + _change(curve, ours.get(name), focus)
        if {"aseg", "greedy"} <= set(by_grouper):
            lead = paired_difference(by_grouper["aseg"], by_grouper["greedy"])
            row |= _cells(lead, "difference", 0).add_prefix("ASEG minus greedy, K=").to_dict()
        cells.append(row)
    caption = (
        f"Sum-rate in bit/s/Hz at K={focus} under other readings of the paper, with its change from "
        "ours (ZF), and ASEG's paired lead over greedy. Intervals are 95%."
    )
    return _table("open_choices", caption, exact, cells)


def _name_choice(curve: Curve, paper: Paper) -> str:
    changed = [key for key in OPEN_CHOICES if curve.settings.get(key) != paper.setting.get(key)]
    return ", ".join(naming.describe(curve.settings, ["precoder.name", *changed]))


def _change(curve: Curve, ours: Curve | None, n_users: int) -> str:
    if ours is None or ours is curve or not ours.summary.loc[n_users, "sum_rate"]:
        return ""
    return f" ({curve.summary.loc[n_users, 'sum_rate'] / ours.summary.loc[n_users, 'sum_rate'] - 1:+.1%})"


def _means(curve: Curve, n_users: int, *columns: str) -> dict[str, Any]:
    row = curve.summary.loc[n_users]
    means = {name: row[name] for column in columns for name in (column, f"{column}_ci95")}
    return {"n_users": n_users, "n_drops": int(row["n_drops"])} | means


def _cell(curve: Curve, n_users: int, column: str = "sum_rate") -> str:
    return metric_cell(curve.points[n_users].means, column) if n_users in curve.points else MISSING


def _cells(means: pd.DataFrame, column: str = "sum_rate", decimals: int = 1) -> pd.Series:
    """A column and its interval as text. A difference shows its sign."""
    as_cell = partial(with_interval, decimals=decimals, signed=column == "difference")
    return means[column].combine(means[f"{column}_ci95"], as_cell)


def _by_load(name: str, caption: str, exact: pd.DataFrame, cells: dict[str, pd.Series]) -> Table | None:
    """A table whose view has a row for each K of `exact`."""
    rows = pd.DataFrame(cells, exact.index.unique("n_users")).reset_index(names="K")
    return Table(name, exact.reset_index(), [View(caption, rows)]) if len(exact) else None


def _table(name: str, caption: str, exact: list[dict], cells: list[dict]) -> Table | None:
    view = View(caption, pd.DataFrame(cells))
    return Table(name, pd.DataFrame(exact), [view]) if exact else None
