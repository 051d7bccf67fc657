"""A config's keys: their dotted form, and which of them decide a result."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import adma_conf
import yaml

BUILTIN_FOLDER = Path(adma_conf.__file__).parent
PLUGIN_GROUPS = ("channel", "precoder", "grouper")
TARGET, INPUT_FILES = "_target_", "input_files"
# `metrics` lists the added metrics by name, and `metric.NAME` is the section of each.
METRIC_LIST, METRIC = "metrics", "metric"
METRIC_LOOKS = ("label", "unit", "better", "decimals", "log")  # how it is shown, not how it is computed
TIME, STILL, MOVING = "time", "still", "moving"  # a stored config has this section only if it is moving
FRAME_KEYS = ("n_groups", "time_shares")

# These say where and how fast a run happens, and never change a number.
OPERATIONAL_KEYS = ("n_jobs", "backend", "force", "output_dir", "run_root", "experiment_name")


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """`{"a": {"b": 1}}` as `{"a.b": 1}`."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, dict) and value:
            flat.update(flatten(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def drop_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a config that determines a drop's results.

    It leaves out the sweep, the added metrics and the operational keys.
    """
    others = (*OPERATIONAL_KEYS, "sweep", METRIC_LIST, METRIC)
    return {key: value for key, value in config.items() if key not in others}


def metric_options(config: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a config that decides the added metrics' values, under dotted keys."""
    options: dict[str, Any] = {}
    for name, section in (config.get(METRIC) or {}).items():
        deciding = {key: value for key, value in section.items() if key not in METRIC_LOOKS}
        options |= flatten(deciding, f"{METRIC}.{name}.")
    return options


def component_sections(config: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The sections that may name a plug-in, by their place, such as `grouper` or `metric.mine`."""
    sections = {group: config.get(group) for group in PLUGIN_GROUPS}
    if isinstance(metrics := config.get(METRIC), dict):
        sections |= {f"{METRIC}.{name}": section for name, section in metrics.items()}
    return {place: section for place, section in sections.items() if isinstance(section, dict)}


def with_added_keys(config: Mapping[str, Any]) -> dict[str, Any]:
    """A stored config with the defaults of the keys that adma has gained since."""
    whole = {**_filled(config, "", "config"), TIME: config.get(TIME, {"name": STILL})}
    if TIME in config:  # a method that chooses slot by slot has no frame, so these were left out on purpose
        whole = {key: value for key, value in whole.items() if key in config or key not in FRAME_KEYS}
    for group in PLUGIN_GROUPS:
        section = config.get(group)
        if isinstance(section, dict) and TARGET not in section:
            whole[group] = _filled(section, group, str(section.get("name")))
    return whole


def _filled(section: Mapping[str, Any], group: str, name: str) -> dict[str, Any]:
    return {**section, **{key: value for key, value in _defaults(group, name).items() if key not in section}}


@cache
def _defaults(group: str, name: str) -> dict[str, Any]:
    """From adma's own YAML file, which a test holds equal to the schema. The schema is slow to import."""
    file = BUILTIN_FOLDER / group / f"{name}.yaml"
    shown = yaml.safe_load(file.read_text("utf-8")) if name.isidentifier() and file.is_file() else {}
    return {key: value for key, value in shown.items() if key not in ("defaults", "hydra")}
