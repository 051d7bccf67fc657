"""What a tuning found, as numbers, in words and as a figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..analysis.answer import must_choose
from ..analysis.naming import axis_label, component_title
from ..analysis.summary import half_width, run_means, timed_drops
from ..common.failures import explain_failure
from ..common.metrics import METRICS, Metric, is_spoilt_by_overload
from ..config.keys import flatten
from ..config.time_config import is_moving
from ..report.tunings import TuningRecord
from ..store import StoredRun
from .space import Dimension, Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEGLIGIBLE_SHARE = 0.0005  # of the defaults' value: a smaller gain would read as 0.0%
CLOCK_DRIFT = 0.1  # two timings of the same code differ by this share
STARVED_SHARE = 0.01
EDGE_SHARE = 0.02


def by_drop(run: StoredRun, name: str) -> "pd.Series[float]":
    """A metric's value for each drop index, averaged over the run's numbers of users."""
    return timed_drops(run).groupby("drop")[name].mean()


def score_of(run: StoredRun, metric: Metric) -> tuple[float, float]:
    """The metric's mean over the run, and half the width of its 95% interval."""
    return _with_interval(by_drop(run, metric.name))


def rounded(value: float, metric: Metric) -> str:
    """The value as text with at least four significant digits, so that close trials can be told apart."""
    if not value or not math.isfinite(value):
        return f"{value:.{metric.decimals or 0}f}"
    if abs(value) < 1e-4:
        return f"{value:.3e}"
    return f"{value:.{max(3 - math.floor(math.log10(abs(value))), metric.decimals or 0)}f}"


@dataclass
class Trial:
    """One combination of values in the search. `lines` are those values as Hydra overrides."""

    number: int
    values: dict[str, Any]
    lines: list[str]
    run: StoredRun | None = None
    score: float = math.nan
    ci95: float = math.nan
    failure: str | None = None

    def judge(self, outcome: StoredRun | Exception, metric: Metric) -> None:
        """Sets the score from the trial's run, or sets `failure` if the trial has no usable score."""
        if isinstance(outcome, Exception):
            self.failure = explain_failure(outcome)
            return
        self.run = outcome
        self.score, self.ci95 = score_of(outcome, metric)
        if math.isnan(self.score):
            self.failure = f"its drops have no {metric.name}. Choose another metric."
        elif is_spoilt_by_overload(timed_drops(outcome).mean().to_dict(), metric.name):
            self.failure = "it is overloaded, so its delay only grows with time. Lower time.arrival_rate."

    def loss(self, metric: Metric) -> float:
        """The score as a number to minimise, which is infinite for a failed trial."""
        return math.inf if self.failure else -self.score if metric.better == "higher" else self.score


class Check:
    """The paired comparison of the winner with the defaults. `gain` is positive if the winner is better."""

    def __init__(self, metric: Metric, winner: StoredRun, default: StoredRun) -> None:
        self.winner, self.default = winner, default
        ours, theirs = by_drop(winner, metric.name), by_drop(default, metric.name)
        self.winner_mean, self.default_mean = float(ours.mean()), float(theirs.mean())
        self.gain, self.gain_ci95 = _with_interval(
            ours - theirs if metric.better == "higher" else theirs - ours
        )
        least = NEGLIGIBLE_SHARE * abs(self.default_mean)
        doubt = self.gain_ci95
        if metric.kind == "time":
            doubt += CLOCK_DRIFT * abs(self.default_mean)
        elif metric.name in METRICS:  # next to defaults that give nothing, any share would be large
            least = max(least, 10.0 ** -((metric.decimals or 0) + 2))
        self.is_gain, self.is_loss = self.gain > max(doubt, least), self.gain < -max(doubt, least)
        self.is_negligible = abs(self.gain) <= least and (doubt < abs(self.gain) or doubt <= least)


@dataclass(repr=False)
class Tuning:
    """The outcome of a search, as `adma_pipeline.tune` returns it.

    Printing it gives the text that `adma tune` prints. The *winner* is the best trial of the search.

    Attributes:
        best (dict): The winner's value for each searched key.
        gain (float): How much better the winner is than the defaults on fresh drops, in the metric's unit.
            It is positive if the winner is better, also for a metric that is minimised.
        gain_ci95 (float): Half the width of the paired 95% confidence interval of `gain`.
        is_gain (bool): Whether that whole interval lies above zero and the gain is not negligible.
        trials (pandas.DataFrame): A row for each trial, with its values and its mean metric in the search.
        command (str): The `adma run` command that runs the winner.
        runs (list): The stored run of each trial that has one.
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
        """A Matplotlib figure of each trial's score against its values."""
        from ..figures.search import draw_search

        logs = [dimension.key for dimension in self.space if dimension.is_log]
        settings, labels = self.default.settings, {}
        for key in self.best:
            is_option = key.startswith(("grouper.", "precoder."))
            labels[key] = axis_label(key, [component_title(settings, key.split(".")[0])] if is_option else ())
        return draw_search(self._points(), labels, logs, self.metric, self._where())

    def save_figure(self, folder: Path) -> None:
        """Write the figure into `folder` as `search.png` and `search.pdf`, and its points as `search.csv`."""
        from ..figures.style import save_figure

        self.files = save_figure(
            self.figure, folder, "search", points=self._points().astype({"trial": "Int64"})
        )

    def record(self) -> TuningRecord:
        """What `adma report` says of this tuning."""
        return TuningRecord(
            runs=[run.folder.name for run in self.runs],
            findings=[self._verdict(), self._winner_line(), *self._cautions()],
            method=" ".join(self._method()),
            table=self._table().reset_index(names="setting").to_dict("records"),
            command=self.command,
        )

    def __repr__(self) -> str:
        lines = [*self._method(), self._winner_line(), "", self._table().to_string(), ""]
        lines += [self._verdict(), *self._cautions()]
        if self.files:
            lines += ["", f"The search is drawn in {self.files[0].with_suffix('.png')} (and .pdf, .csv)."]
        lines.append("The search's own drops favour the winner, so compare it with others on another seed.")
        return "\n".join([*lines, "This runs the winner:", self.command])

    def _method(self) -> list[str]:
        metric, n_drops = self.metric, self.default.config["sweep"]["drops"]
        aim = "highest" if metric.better == "higher" else "lowest"
        why = ", where the defaults' sum-rate peaks" if self.load_was_chosen else ""
        n_failed = sum(bool(trial.failure) for trial in self.tried)
        failed = f", of which {n_failed} failed" if n_failed else ""
        return [
            f"Searched for the {aim} mean {metric.name}{self._where(' ')}{why}.",
            f"There were {len(self.tried)} trials on the same {n_drops} {self._noun}s{failed}.",
        ]

    def _winner_line(self) -> str:
        return f"The winner is trial {self.winner.number}: {' '.join(self.winner.lines)}"

    def _default_values(self) -> dict[str, Any]:
        settings = flatten(self.default.config)
        values = {key: settings.get(key, settings.get(f"{key}.name")) for key in self.best}
        loads = values.get("sweep.n_users")
        return values | ({"sweep.n_users": loads[0]} if loads and len(loads) == 1 else {})

    @property
    def _noun(self) -> str:
        return "track" if is_moving(self.default.config) else "drop"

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

    def _table(self) -> pd.DataFrame:
        metric, check = self.metric, self.check
        is_choosing = _must_choose(check.winner) or _must_choose(check.default)
        fairness = ["n_served"] if is_choosing else ["geometric_mean_rate", "starved_share"]
        others = [name for name in ("sum_rate", *fairness) if name != metric.name]
        fresh = f"{metric.name} on {check.winner.config['sweep']['drops']} fresh {self._noun}s"
        rows = {}
        for label, values, searched, run in (
            ("winner", self.best, self.winner.score, check.winner),
            (self._rival().removeprefix("the "), self._default_values(), None, check.default),
        ):
            searched = score_of(self.default, metric)[0] if searched is None else searched
            rows[label] = {
                **{key: "null" if value is None else str(value) for key, value in values.items()},
                "in the search": rounded(searched, metric),
                fresh: rounded(by_drop(run, metric.name).mean(), metric),
                **{name: f"{by_drop(run, name).mean():.4g}" for name in others},
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def _verdict(self) -> str:
        check, metric, fresh = self.check, self.metric, f"fresh {self._noun}"
        size = rounded(abs(check.gain), metric)
        digits = ".1e" if "e" in size else f".{len(size.partition('.')[2])}f"
        size = f"{size} ± {check.gain_ci95:{digits}} {metric.unit}".rstrip()
        rival, size = self._rival(), f"{size} (paired 95% interval)"
        if check.is_gain:
            # A share of a collapsed baseline would be huge and say nothing.
            is_telling = check.gain < 3 * abs(check.default_mean)
            share = f", or {check.gain / abs(check.default_mean):.1%}" if is_telling else ""
            return f"On {fresh}s the winner beats {rival} by {size}{share}."
        if check.is_loss:
            return f"No gain: on {fresh}s the winner is behind {rival} by {size}."
        if not check.gain and not check.gain_ci95:
            return f"No gain: on every {fresh} the winner gives the same as {rival}."
        if check.is_negligible:
            return f"No gain worth naming: on {fresh}s the winner and {rival} differ by only {size}."
        drift = f", and times differ by {CLOCK_DRIFT:.0%} by chance" if metric.kind == "time" else ""
        return f"No gain: on {fresh}s the winner cannot be told from {rival}. They differ by {size}{drift}."

    def _cautions(self) -> list[str]:
        runs = (self.check.winner, self.check.default)
        cautions = []
        starved, starved_before = (by_drop(run, "starved_share").mean() for run in runs)
        if _must_choose(self.check.winner):
            served, users = (by_drop(self.check.winner, name).mean() for name in ("n_served", "n_users"))
            cautions.append(
                f"The slots cannot hold everyone: the winner serves {served:.4g} of {users:.4g} users."
            )
        elif starved > STARVED_SHARE:
            is_sum_rate = self.metric.name == "sum_rate"
            mend = " --metric geometric_mean_rate counts every user." if is_sum_rate else ""
            against = f"against {starved_before:.1%} with {self._rival()}"
            cautions.append(f"The winner starves {starved:.1%} of the users, {against}.{mend}")
        if any(self.check.winner.means.get("overloaded", ())):
            cautions.append("The winner is overloaded in some tracks, where its queues and delays only grow.")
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


def _must_choose(run: StoredRun) -> bool:
    return bool(must_choose(run.settings, run_means(run)).any())


def _with_interval(values: "pd.Series[float]") -> tuple[float, float]:
    return float(values.mean()), float(half_width(values.std(), values.count()))


def _is_at_an_end(dimension: Dimension, value: Any) -> bool:
    if isinstance(dimension, Interval):
        return not dimension.at(EDGE_SHARE) < value < dimension.at(1 - EDGE_SHARE)
    return dimension.is_ordered and value in map(dimension.value, (dimension.grid[0], dimension.grid[-1]))
