"""What a tuning found, as numbers, in words and as a figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..analysis.naming import axis_label, component_title
from ..analysis.summary import half_width, timed_drops
from ..common.failures import explain_failure
from ..common.metrics import Metric
from ..config.keys import flatten
from ..store import StoredRun
from .space import Dimension, Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROUNDING = 1e-9  # a smaller share of the defaults' value is no gain
CLOCK_DRIFT = 0.1  # nor is this share of a time: two runs of the same code differ by as much
STARVED_SHARE = 0.01
EDGE_SHARE = 0.02


def by_drop(run: StoredRun, name: str) -> "pd.Series[float]":
    """A metric for each index of a drop, as its mean over the loads."""
    return timed_drops(run).groupby("drop")[name].mean()


def score_of(run: StoredRun, metric: Metric) -> tuple[float, float]:
    return _with_interval(by_drop(run, metric.name))


def rounded(value: float, metric: Metric, sign: str = "") -> str:
    """Four digits at least, so that close trials can be told apart."""
    digits = 3 - math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    return f"{value:{sign}.{min(max(digits, metric.decimals), 9)}f}"


@dataclass
class Trial:
    number: int
    values: dict[str, Any]
    lines: list[str]
    run: StoredRun | None = None
    score: float = math.nan
    ci95: float = math.nan
    failure: str | None = None

    def judge(self, outcome: StoredRun | Exception, metric: Metric) -> None:
        if isinstance(outcome, Exception):
            self.failure = explain_failure(outcome)
            return
        self.run = outcome
        self.score, self.ci95 = score_of(outcome, metric)
        if math.isnan(self.score):
            self.failure = f"its drops have no {metric.name}. Choose another metric."

    def loss(self, metric: Metric) -> float:
        return math.inf if self.failure else -self.score if metric.better == "higher" else self.score


class Check:
    """The winner against the defaults, drop by drop. `gain` is positive where the winner is better."""

    def __init__(self, metric: Metric, winner: StoredRun, default: StoredRun) -> None:
        self.winner, self.default = winner, default
        ours, theirs = by_drop(winner, metric.name), by_drop(default, metric.name)
        self.winner_mean, self.default_mean = float(ours.mean()), float(theirs.mean())
        self.gain, self.gain_ci95 = _with_interval(
            ours - theirs if metric.better == "higher" else theirs - ours
        )
        doubt = self.gain_ci95 + abs(self.default_mean) * (CLOCK_DRIFT if metric.kind == "time" else ROUNDING)
        self.is_gain, self.is_loss = self.gain > doubt, self.gain < -doubt


@dataclass(repr=False)
class Tuning:
    """What `tune` gives. `print` shows it as the command does.

    Attributes:
        best: the winner's value for each searched key.
        trials: a row per trial, with its values and its metric on the search's drops.
        gain, gain_ci95: by how much the winner is better than the defaults on fresh drops, in the metric's
            unit, and half the width of the paired 95% interval.
        is_gain: whether that whole interval lies above 0.
        command: the `adma run` of the winner.
        runs: the stored trials.
        figure: the search, as a Matplotlib figure.
    """

    metric: Metric
    space: Sequence[Dimension]
    tried: list[Trial]
    winner: Trial
    default: StoredRun
    baseline: list[str]
    check: Check
    load_was_chosen: bool
    command: str
    file_doubt: str | None = None
    files: Sequence[Path] = ()

    def __post_init__(self) -> None:
        self.best = self.winner.values
        self.gain, self.gain_ci95, self.is_gain = self.check.gain, self.check.gain_ci95, self.check.is_gain
        self.runs = [trial.run for trial in self.tried if trial.run]
        name = self.metric.name
        self.trials = pd.DataFrame(
            {"trial": trial.number, **trial.values, name: trial.score, f"{name}_ci95": trial.ci95}
            for trial in self.tried
        )

    @cached_property
    def figure(self) -> "Figure":
        from ..figures.search import draw_search

        logs = [dimension.key for dimension in self.space if dimension.is_log]
        settings, labels = self.default.settings, {}
        for key in self.best:
            is_option = key.startswith(("grouper.", "precoder."))
            labels[key] = axis_label(key, [component_title(settings, key.split(".")[0])] if is_option else ())
        return draw_search(self._points(), labels, logs, self.metric, self._where())

    def save_figure(self, folder: Path) -> None:
        from ..figures.search import save_search

        self.files = save_search(self.figure, self._points(), folder)

    def __repr__(self) -> str:
        metric, n_drops = self.metric, self.default.config["sweep"]["drops"]
        aim = "highest" if metric.better == "higher" else "lowest"
        why = ", where the defaults' sum-rate peaks" if self.load_was_chosen else ""
        n_failed = sum(bool(trial.failure) for trial in self.tried)
        failed = f", of which {n_failed} failed" if n_failed else ""
        lines = [
            f"Searched for the {aim} mean {metric.name}{self._where(' ')}{why}.",
            f"There were {len(self.tried)} trials on the same {n_drops} drops{failed}.",
            f"The winner is trial {self.winner.number}: {' '.join(self.winner.lines)}",
            "",
            self._table(),
            "",
            self._verdict(),
            *self._cautions(),
        ]
        if self.files:
            lines += ["", f"The search is drawn in {self.files[0].with_suffix('.png')} (and .pdf, .csv)."]
        return "\n".join([*lines, "This runs the winner:", self.command])

    def _default_values(self) -> dict[str, Any]:
        settings = flatten(self.default.config)
        values = {key: settings.get(key, settings.get(f"{key}.name")) for key in self.best}
        loads = values.get("sweep.n_users")
        return values | ({"sweep.n_users": loads[0]} if loads and len(loads) == 1 else {})

    def _rival(self) -> str:
        return "the middle of the range" if self.baseline else "the defaults"

    def _where(self, before: str = "") -> str:
        loads = self.default.config["sweep"]["n_users"]
        if "sweep.n_users" in self.best:
            return ""
        return f"{before}{'at' if len(loads) == 1 else 'over'} {', '.join(map(str, loads))} users"

    def _points(self) -> pd.DataFrame:
        name = self.metric.name
        mean, ci95 = score_of(self.default, self.metric)
        label = "Middle of the range" if self.baseline else "Defaults"
        rows = [
            row | {"label": "Winner" if row["trial"] == self.winner.number else "Trial"}
            for row in self.trials.dropna(subset=name).astype(object).to_dict("records")
        ]
        rows.append(
            {"trial": None, **self._default_values(), name: mean, f"{name}_ci95": ci95, "label": label}
        )
        return pd.DataFrame(rows, dtype=object)[["trial", *self.best, "label", name, f"{name}_ci95"]]

    def _table(self) -> str:
        metric, check = self.metric, self.check
        others = [n for n in ("sum_rate", "geometric_mean_rate", "starved_share") if n != metric.name]
        fresh = f"{metric.name} on {check.winner.config['sweep']['drops']} fresh drops"
        rows = {}
        for label, values, searched, run in (
            ("winner", self.best, self.winner.score, check.winner),
            (self._rival().removeprefix("the "), self._default_values(), None, check.default),
        ):
            searched = score_of(self.default, metric)[0] if searched is None else searched
            rows[label] = {
                **{key: str(value) for key, value in values.items()},
                "in the search": rounded(searched, metric),
                fresh: rounded(by_drop(run, metric.name).mean(), metric),
                **{name: f"{by_drop(run, name).mean():.4g}" for name in others},
            }
        return pd.DataFrame.from_dict(rows, orient="index").to_string()

    def _verdict(self) -> str:
        check, metric = self.check, self.metric
        size = rounded(abs(check.gain) if check.is_gain or check.is_loss else check.gain, metric)
        size = f"{size} ± {check.gain_ci95:.{len(size.partition('.')[2])}f} {metric.unit}".rstrip()
        rival, size = self._rival(), f"{size} (paired 95% interval)"
        if check.is_gain:
            # A share of a collapsed baseline would be huge and say nothing.
            is_telling = check.gain < 3 * abs(check.default_mean)
            share = f", or {check.gain / abs(check.default_mean):.1%}" if is_telling else ""
            return f"On fresh drops the winner beats {rival} by {size}{share}."
        if check.is_loss:
            return f"No gain: on fresh drops the winner is behind {rival} by {size}."
        if not check.gain and not check.gain_ci95:
            return f"No gain: on every fresh drop the winner gives the same as {rival}."
        drift = f", and times differ by {CLOCK_DRIFT:.0%} by chance" if metric.kind == "time" else ""
        return (
            f"No gain: on fresh drops the winner cannot be told from {rival}. They differ by {size}{drift}."
        )

    def _cautions(self) -> list[str]:
        runs = (self.check.winner, self.check.default)
        cautions = []
        starved, starved_before = (by_drop(run, "starved_share").mean() for run in runs)
        if starved > STARVED_SHARE:
            mend = " --metric geometric_mean_rate counts every user." * (self.metric.name == "sum_rate")
            against = f"against {starved_before:.1%} with {self._rival()}"
            cautions.append(f"The winner starves {starved:.1%} of the users, {against}.{mend}")
        if any(by_drop(run, "n_singular").any() for run in runs) and self.metric.name != "n_singular":
            mend = " ".join(filter(None, [self.file_doubt, "Try fewer users or precoder=mmse."]))
            cautions.append(f"ZF was singular in some groups, which got no rate. {mend}")
        for key in (d.key for d in self.space if self.is_gain and _is_at_an_end(d, self.best[d.key])):
            cautions.append(
                f"The winner's {key} is at an end of its range. A wider one may hold a better value."
            )
        if self.default.settings["channel.name"] == "file":
            cautions.append("Fresh drops come from the same file, so this says nothing of other channels.")
        return cautions


def _with_interval(values: "pd.Series[float]") -> tuple[float, float]:
    return float(values.mean()), float(half_width(values.std(), values.count()))


def _is_at_an_end(dimension: Dimension, value: Any) -> bool:
    if isinstance(dimension, Interval):
        return not dimension.at(EDGE_SHARE) < value < dimension.at(1 - EDGE_SHARE)
    return dimension.is_ordered and value in map(dimension.value, (dimension.grid[0], dimension.grid[-1]))
