"""Runs as curves against K. Only runs with the same settings, input and code share a curve."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from adma.grouping import GROUPERS

from ..store import StoredRun
from .summary import summarize, timed_drops

Item = TypeVar("Item")

INPUT, CODE = "input_sha256", "code_sha256"
GROUPER_ORDER = tuple(dict.fromkeys(("aseg", "random", "sus", "greedy", "sega", *GROUPERS)))


@dataclass(frozen=True, eq=False)
class Curve:
    """The runs of one setting. They may differ in their sweeps, and so overlap; each drop counts once."""

    runs: tuple[StoredRun, ...]

    @cached_property
    def settings(self) -> dict[str, Any]:
        return identity(self.runs[0])

    @property
    def grouper(self) -> str:
        return self.settings["grouper.name"]

    @cached_property
    def drops(self) -> pd.DataFrame:
        return _each_drop_once([timed_drops(run) for run in self.runs])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """`summarize`'s table, indexed by `n_users`."""
        return summarize(self.drops).set_index("n_users")

    @property
    def loads(self) -> list[int]:
        """The numbers of users at which the curve has drops, ascending."""
        return self.summary.index.tolist()

    def user_rates(self, n_users: int) -> pd.Series:
        tables = [run.user_rates() for run in self.runs]
        return _each_drop_once([table[table["n_users"] == n_users] for table in tables])["rate"]

    def peak(self) -> pd.Series:
        """The summary's row with the highest mean sum-rate. Its `name` is the number of users."""
        return self.summary.loc[self.summary["sum_rate"].idxmax()]


def identity(run: StoredRun) -> dict[str, Any]:
    """All that decides a drop's result: the settings, and the hashes of the input file and the code."""
    return {**run.settings, INPUT: run.provenance[INPUT], CODE: run.provenance[CODE]}


def has_plugin(run: StoredRun) -> bool:
    """A plug-in's source is part of its run's code hash, which therefore differs from other runs'."""
    return bool(run.provenance.get("plugin_sha256"))


def gather(runs: Iterable[StoredRun]) -> list[Curve]:
    """A curve per setting, in an order that does not depend on where the runs were found."""
    ordered = sorted(runs, key=lambda run: (run.key, str(run.folder)))
    curves = [Curve(tuple(alike)) for alike in split_by(ordered, identity)]
    return sorted(curves, key=_curve_order)


def split_by(items: Iterable[Item], settings_of: Callable[[Item], Mapping[str, Any]]) -> list[list[Item]]:
    """Lists of the items that have equal settings, in order of first appearance."""
    alike: dict[str, list[Item]] = {}
    for item in items:
        alike.setdefault(json.dumps(settings_of(item), sort_keys=True), []).append(item)
    return list(alike.values())


def common_loads(curves: Iterable[Curve]) -> list[int]:
    loads = [set(curve.loads) for curve in curves]
    return sorted(set.intersection(*loads)) if loads else []


def _each_drop_once(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """All rows of each drop, from the first table that has that drop."""
    rows = pd.concat([table.assign(source=index) for index, table in enumerate(tables)], ignore_index=True)
    first = rows.groupby(["n_users", "drop"])["source"].transform("min")
    kept = rows[rows["source"] == first].drop(columns="source")
    return kept.sort_values(["n_users", "drop"], kind="stable", ignore_index=True)


def _curve_order(curve: Curve) -> tuple:
    known = curve.grouper in GROUPER_ORDER
    rank = GROUPER_ORDER.index(curve.grouper) if known else len(GROUPER_ORDER)
    # Numbers sort as numbers, so that effort 16 follows effort 2.
    values = [
        (key, (0, value, "") if isinstance(value, int | float) else (1, 0, str(value)))
        for key, value in sorted(curve.settings.items())
    ]
    return rank, curve.grouper, values
