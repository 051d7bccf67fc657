"""Picks out the runs of the `paper_*` presets, which the paper's figures and verdicts are made from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import naming
from ..analysis.curves import Curve, common_loads
from ..analysis.settings import identity, split_by
from ..analysis.tidy import TidyTable
from ..store import StoredRun

FIVE = ("aseg", "random", "sus", "greedy", "sega")
STATED_ORDERS = {"aseg": "K log K", "greedy": "K⁴N", "sega": "I E K²N"}  # I generations of E elites
OPEN_CHOICES = (
    "channel.los_shadowing_db",
    "channel.nlos_shadowing_db",
    "channel.n_nlos_paths",
    "channel.nlos_spread_deg",
    "channel.min_distance_m",
    "tx_power_dbm",  # with noise_dbm: the unit in which the printed MMSE regulariser is read
    "noise_dbm",
)
_COLLAPSED = 0.1  # of the best sum-rate at a smaller K
_COMPARISON = {"precoder.name": "zf", "power": "joint", "n_groups": 4}

# For each preset, the settings that it sweeps, and those by which its runs are known.
_PRESETS: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "paper_group_counts": (("precoder.name", "n_groups"), {"grouper.name": "aseg"}),
    "paper_groupers": (("grouper.name",), {}),
    "paper_sega": ((), {"grouper.name": "sega", "grouper.generations": "n_users"}),
    "paper_literal_greedy": ((), {"grouper.name": "greedy", "grouper.literal": True}),
    "paper_effort": (("grouper.effort",), {"grouper.name": "refine"}),
    "paper_fairness": ((), {"grouper.name": "refine", "grouper.objective": "min"}),
    "paper_power": (("grouper.name", "power"), {}),
    "paper_choices": (("grouper.name", "precoder.name", *OPEN_CHOICES), {}),
}


@dataclass(frozen=True)
class Paper:
    """The curves of each preset, all from one channel, seed and version of the code. Any may be empty."""

    setting: Mapping[str, Any]
    changed: Sequence[str]  # the keys of `setting` that are not the paper's
    presets: Mapping[str, list[Curve]]

    @property
    def runs(self) -> list[StoredRun]:
        return [run for curves in self.presets.values() for curve in curves for run in curve.runs]

    @property
    def groupers(self) -> dict[str, Curve]:
        return {curve.grouper: curve for curve in self.presets["paper_groupers"]}

    @property
    def sum_rates(self) -> pd.DataFrame:
        """The mean sum-rates, with a row per K and a column per grouper."""
        return pd.DataFrame({name: curve.summary["sum_rate"] for name, curve in self.groupers.items()})

    @property
    def five(self) -> dict[str, Curve]:
        """The paper's five groupers, or nothing unless all five ran at some common K."""
        five = {name: self.groupers[name] for name in FIVE if name in self.groupers}
        return five if len(five) == len(FIVE) and common_loads(five.values()) else {}

    @property
    def as_costed(self) -> list[Curve]:
        """SEGA and greedy as the paper sets and costs them."""
        return self.presets["paper_sega"] + self.presets["paper_literal_greedy"]

    def serving_loads(self, *curves: Curve) -> list[int]:
        """The K that these curves share, but for those where ZF has collapsed under every grouper.

        There a time is that of the SVD fallback, and a gain is a share of nearly nothing.
        """
        best = self.sum_rates.max(axis="columns")
        collapsed = best.index[best < _COLLAPSED * best.cummax()]
        loads = common_loads(curves)
        return [n_users for n_users in loads if n_users not in collapsed] or loads

    def growth_exponent(self, curve: Curve, column: str) -> float:
        """The slope of log time against log K in the sweep's upper half, where fixed costs matter least."""
        loads = self.serving_loads(curve)
        if len(loads) < 2:
            return math.nan
        upper = loads[min(len(loads) // 2, len(loads) - 2) :]
        return float(np.polyfit(np.log(upper), np.log(curve.summary.loc[upper, column]), 1)[0])

    def group_counts(self) -> dict[str, dict[int, Curve]]:
        """ASEG by precoder, then by ascending number of groups."""
        curves: dict[str, dict[int, Curve]] = {name: {} for name in ("mrt", "zf", "mmse")}
        for curve in self.presets["paper_group_counts"]:
            if curve.settings["n_groups"] != "auto":
                curves.setdefault(curve.settings["precoder.name"], {})[curve.settings["n_groups"]] = curve
        return {name: dict(sorted(by_count.items())) for name, by_count in curves.items() if by_count}

    def departures(self) -> list[str]:
        """How these runs' setting differs from the paper's."""
        return naming.describe(self.setting, self.changed)


def find_paper(runs: Sequence[StoredRun]) -> Paper | None:
    """Where the presets ran under several settings, the one nearest the paper's, and then the newest."""
    tagged = [run for run in runs if _preset(run) in _PRESETS and _keeps_to_preset(run)]
    if not tagged:
        return None
    anchor = max(
        tagged,
        key=lambda run: (
            _preset(run) != "paper_choices",  # that one departs on purpose
            -len(_departures(run)),
            run.provenance.get("created_at", ""),
        ),
    )
    setting = _setting(anchor)
    presets = {}
    for preset, (swept, _) in _PRESETS.items():
        own = [run for run in tagged if _preset(run) == preset and _agree(_setting(run), setting, swept)]
        presets[preset] = _one_per(swept, TidyTable(own).curves if own else [])
    return Paper(setting, _departures(anchor), presets)


def name_curve(curve: Curve) -> str:
    if curve.grouper == "sega" and curve.settings.get("grouper.generations") == "n_users":
        return "SEGA (paper's setting)"
    if curve.grouper == "greedy" and curve.settings.get("grouper.literal"):
        return "Greedy (literal)"
    return naming.name_grouper(curve)


def _preset(run: StoredRun) -> str:
    return run.provenance["experiment_name"]


def _keeps_to_preset(run: StoredRun) -> bool:
    swept, marks = _PRESETS[_preset(run)]
    fixed = {key: value for key, value in (_COMPARISON | marks).items() if key not in swept}
    return not run.provenance.get("plugin_sha256") and all(
        run.settings.get(key) == value for key, value in fixed.items()
    )


def _setting(run: StoredRun) -> dict[str, Any]:
    """What all presets share."""
    return {
        key: value
        for key, value in identity(run).items()
        if key not in _COMPARISON and not key.startswith(("grouper.", "precoder."))
    }


def _departures(run: StoredRun) -> list[str]:
    shared = _setting(run)
    return [key for key in run.changed if key in shared and key != "seed"]


def _agree(one: Mapping[str, Any], other: Mapping[str, Any], but_for: Sequence[str]) -> bool:
    return all(one.get(key) == other.get(key) for key in {*one, *other} if key not in but_for)


def _one_per(swept: Sequence[str], curves: Sequence[Curve]) -> list[Curve]:
    """Of curves that differ only in options that the preset does not sweep, the one nearest the defaults."""
    rivals = split_by(curves, lambda curve: {key: curve.settings.get(key) for key in swept})
    return [min(alike, key=lambda curve: len(curve.changed)) for alike in rivals]
