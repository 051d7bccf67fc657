"""What is measured in a drop. The store's columns, the summaries, the axes and MLflow all follow from here.

Every run has the metrics of `METRICS`, each named after its attribute of `adma.evaluate`'s result. A run may
hold further ones, such as those asked for with `metrics=[...]`, which its provenance describes.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, Protocol


@dataclass(frozen=True)
class Metric:
    """How one metric is named, stored and shown.

    Attributes:
        better: the direction in which it improves, or None if it is not a measure of quality.
        kind: a "result" is stored with the drop. A "count" is too, but gets no confidence interval. A "time"
            differs from run to run, so it is stored in a separate file. A "derived" metric is computed when
            the drops are read.
        decimals: the decimal places to show, or None to show significant digits.
        log: whether its values span decades, so that a logarithmic axis and an exponent suit them.
    """

    name: str
    label: str
    unit: str = ""
    better: Literal["higher", "lower"] | None = "higher"
    kind: Literal["result", "count", "time", "derived"] = "result"
    decimals: int | None = 2
    log: bool = False

    @property
    def noun(self) -> str:
        """The label within a sentence."""
        keeps_capital = self.label.startswith("Jain") or self.label[1:2].isupper()
        return self.label if keeps_capital else self.label[:1].lower() + self.label[1:]

    @property
    def axis_label(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


RATE = "bit/s/Hz"
METRICS = {
    metric.name: metric
    for metric in (
        Metric("sum_rate", "Sum-rate", RATE, decimals=1),
        Metric("min_rate", "Worst user's rate", RATE),
        Metric("p5_rate", "5th-percentile rate", RATE),
        Metric("jain", "Jain's index", decimals=3),
        Metric("geometric_mean_rate", "Geometric mean rate", RATE),
        Metric("starved_share", "Share of users starved", better="lower", decimals=3),
        Metric("n_singular", "Singular groups", better="lower", kind="count"),
        Metric("n_uncovered", "Uncovered users", better=None, kind="count"),
        Metric("n_served", "Users served", better=None, kind="count"),
        Metric("first_group_rate", "First group's rate", RATE, decimals=1),
        Metric("bound", "Upper bound", RATE, better=None, decimals=1),
        Metric("bound_is_capacity", "Share of drops whose bound is the capacity", better=None, kind="count"),
        Metric("share_of_bound", "Share of the bound", kind="derived", decimals=3),
        Metric("grouping_seconds", "Grouping time", "s", "lower", "time", log=True),
        Metric("drop_seconds", "Time for a whole drop", "s", "lower", "time", log=True),
    )
}
# Those of `adma.link.optional_metrics`, which a run computes when `metrics=[...]` asks for them.
OPTIONAL_METRICS = {
    metric.name: metric
    for metric in (
        Metric("capacity", "Sum capacity", RATE, decimals=1),
        Metric("outage", "Outage probability", better="lower", decimals=None),
        Metric("ber", "Bit error rate", better="lower", decimals=None, log=True),
    )
}
# Those that a run has when `time.arrival_rate` gives its users queues. Amounts are in what one slot carries
# at 1 bit/s/Hz.
QUEUE_METRICS = {
    metric.name: metric
    for metric in (
        Metric("mean_delay_slots", "Mean delay", "slots", "lower"),
        Metric("p95_delay_slots", "95th-percentile delay", "slots", "lower", decimals=1),
        Metric("backlog", "Backlog at the end", better="lower", decimals=1),
        Metric("mean_backlog", "Mean backlog", better="lower", decimals=1),
        Metric("overloaded", "Share of tracks overloaded", better="lower"),
    )
}
_MOST_OVERLOADED_SHARE = 0.1  # near its limit, a method's queues may grow by chance in a few tracks


def is_overloaded(means: Mapping[str, Any]) -> bool:
    """Whether a setting with these means cannot carry its traffic, so that its queues keep growing."""
    return (means.get("overloaded") or 0) > _MOST_OVERLOADED_SHARE


def is_spoilt_by_overload(means: Mapping[str, Any], metric: str) -> bool:
    """Whether this is a delay of an overloaded setting. It counts only delivered packets, so it misleads."""
    return metric in ("mean_delay_slots", "p95_delay_slots") and is_overloaded(means)


def metric_names(*kinds: str) -> tuple[str, ...]:
    return tuple(name for name, metric in METRICS.items() if metric.kind in kinds)


class _Run(Protocol):
    @property
    def provenance(self) -> Mapping[str, Any]: ...

    @property
    def config(self) -> Mapping[str, Any]: ...


def read_description(stored: Mapping[str, Any]) -> Metric:
    """The metric from its stored fields, of which a later release may have more."""
    return Metric(**{field.name: stored[field.name] for field in fields(Metric) if field.name in stored})


def added_metrics(run: _Run) -> dict[str, Metric]:
    """The metrics that a stored run holds beyond the standard ones."""
    return {name: read_description(stored) for name, stored in (run.provenance.get("metrics") or {}).items()}


def asked_metrics(runs: Iterable[_Run]) -> list[str]:
    """Those that the runs name in `metrics=[...]`, but for the capacity, which is a bound and no result."""
    asked = (name for run in runs for name in run.config.get("metrics", ()) if name in added_metrics(run))
    return [name for name in dict.fromkeys(asked) if name != "capacity"]


def metrics_of(runs: Iterable[_Run]) -> dict[str, Metric]:
    """The standard metrics, and then those that any of the runs holds, as the newest run describes them."""
    metrics = dict(METRICS)
    for run in sorted(runs, key=lambda run: str(run.provenance.get("created_at", ""))):
        metrics |= added_metrics(run)
    return metrics
