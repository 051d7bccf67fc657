"""Checks which metrics a config adds, and how they are to be shown."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from adma.errors import InputError, check_count

from ..common.metrics import METRICS, OPTIONAL_METRICS, QUEUE_METRICS, Metric
from .keys import METRIC, METRIC_LIST, METRIC_LOOKS, PLUGIN_GROUPS, TARGET
from .schema import Settings, options_of
from .typed_values import typed_section

# Tables of results have these columns besides the settings and the standard metrics.
_OTHER_COLUMNS = (
    *("n_users", "drop", "n_drops", "chosen_n_groups", "mean_n_groups", "label", "setting", "curve"),
    *("scenario", "run", "run_folder", "code_sha256", "input_sha256", *PLUGIN_GROUPS),
)


@dataclass(frozen=True)
class _Looks:
    label: str
    unit: str | None
    better: Literal["higher", "lower"] | None
    decimals: int | None
    log: bool


def listed_metrics(listed: object) -> list[str]:
    """The names that `metrics` lists, sorted, since their order changes no result."""
    names = [listed] if isinstance(listed, str) else [] if listed is None else listed
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"{METRIC_LIST} must list names, as in '{METRIC_LIST}=[capacity,outage]', not {listed!r}. "
            f"Set an option as in {METRIC}.outage.rate=0.5."
        )
    return sorted(set(names))


def metric_sections(config: Mapping[str, Any], has_queues: bool) -> dict[str, Mapping[str, Any]]:
    """The section of each added metric, by name. To list a standard metric changes nothing."""
    given = config.get(METRIC) or {}
    if not isinstance(given, Mapping):
        raise InputError(f"{METRIC} holds the metrics' options. Choose metrics as in '{METRIC_LIST}=[ber]'.")
    sections = {}
    for name in listed_metrics(config.get(METRIC_LIST)):
        if name in QUEUE_METRICS and name not in given and not has_queues:
            raise InputError(f"{METRIC_LIST}: {name} needs queues. Add time=moving time.arrival_rate=RATE.")
        if name in METRICS | QUEUE_METRICS and name not in given:
            continue
        _check_name(name)
        sections[name] = given.get(name, {"name": name})
        if not isinstance(sections[name], Mapping):
            raise InputError(f"{METRIC}.{name} holds options. Set one as in {METRIC}.{name}.OPTION=VALUE.")
    return sections


def _check_name(name: str) -> None:
    mend = f"Rename {METRIC}/{name}.yaml."
    if not re.fullmatch(r"[A-Za-z][\w-]{0,99}", name, re.ASCII):
        raise InputError(f"{METRIC_LIST}: {name!r} must be a letter and then letters, digits, _ or -. {mend}")
    if name in (*METRICS, *QUEUE_METRICS, *options_of(Settings), *_OTHER_COLUMNS) or name.endswith("_ci95"):
        raise InputError(f"{METRIC_LIST}: the results already have a column named {name}. {mend}")


def describe_metric(name: str, section: Mapping[str, Any]) -> Metric:
    """A user's metric is labelled by its name, and higher is better, unless its section says otherwise."""
    metric = Metric(name, name[0].upper() + name[1:].replace("_", " "), decimals=None)
    if TARGET not in section:
        builtin = OPTIONAL_METRICS[section["name"]]
        metric = builtin if builtin.name == name else replace(builtin, name=name, label=metric.label)
    given = {key: section.get(key, getattr(metric, key)) for key in METRIC_LOOKS}
    looks = typed_section(_Looks, given, f"{METRIC}.{name}.", f"the metric {name}")
    if looks["decimals"] is not None:
        check_count(f"{METRIC}.{name}.decimals", looks["decimals"], least=0, most=15)
    looks["unit"] = looks["unit"] or ""
    return replace(metric, **looks)
