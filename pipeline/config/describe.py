"""A job in words: its name, and the command that repeats it."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from adma.core.motion import FREQUENCY_HZ, N_SLOTS

from .config_folders import is_builtin
from .job import Job
from .keys import (
    INPUT_FILES,
    METRIC,
    METRIC_LIST,
    MOVING,
    PLUGIN_GROUPS,
    TARGET,
    TIME,
    drop_settings,
    flatten,
    metric_options,
)
from .schema import COMPONENTS, Moving, Settings, defaults_of, schemas_of

# These decide so much of a moving run's result that they are said even at their defaults.
_ALWAYS_SAID = ("speed_kmh", "csi_delay")


@dataclass(frozen=True)
class Origin:
    """How a job was asked for.

    Attributes:
        config_folders: as given with -cd.
        choices: the config file chosen in each group.
        typed_keys: the keys set by a command line or a preset's sweep.
        swept: those of them that take several values in the command, in the order typed.
        search_path: the value of `hydra.searchpath`.
    """

    config_folders: tuple[str, ...] = ()
    choices: Mapping[str, str] = field(default_factory=dict)
    typed_keys: tuple[str, ...] = ()
    swept: tuple[str, ...] = ()
    search_path: tuple[str, ...] = ()


def run_name(job: Job) -> str:
    """As in `sus zf joint G=4 saleh_valenzuela alpha=0.3`: the components, then what is not a default."""
    words = [job.grouper.name, job.precoder.name, job.power, *job.frame_words, job.channel.name]
    for key, value in changed_settings(job.config).items():
        option = key.partition(".")[2] or key
        if key == "channel.path":
            words.append(re.split(r"[/\\]", str(value).rstrip("/\\"))[-1])
        elif key not in ("power", "n_groups") and option not in (TARGET, INPUT_FILES):
            words.append(f"{option}={override_value(value)}")
    words += [
        f"{group}={own.section[TARGET]}"
        for group, own in job.plugins.items()
        if own.name in COMPONENTS[group]
    ]
    return " ".join(words)


def repeat_command(job: Job, origin: Origin) -> str:
    """A command for this one job. It names no preset, so it keeps its meaning if a preset is edited."""
    has_own_metric = not all(is_builtin(METRIC, name, origin.config_folders) for name in job.metrics)
    needs_folders = has_own_metric or bool(job.all_plugins)
    config, folders = job.config, origin.config_folders if needs_folders else ()
    arguments = [word for folder in folders for word in ("-cd", folder)]
    if needs_folders and origin.search_path:
        arguments.append(f"hydra.searchpath={override_value(list(origin.search_path))}")
    settings, keys = flatten(drop_settings(config)), list(origin.typed_keys)
    for group in PLUGIN_GROUPS:
        name = choice = config[group]["name"]
        if group in job.plugins or not is_builtin(group, name, folders):
            # The user's file counts, so nothing is left to it.
            choice = origin.choices.get(group, name)
            keys += flatten(config[group], f"{group}.")
        arguments.append(f"{group}={override_value(choice)}")
        if choice != name or (group in job.plugins and name in COMPONENTS[group]):
            arguments.append(f"{group}.name={override_value(name)}")
    if job.is_moving:
        arguments.append(f"{TIME}={MOVING}")
        keys += [f"{TIME}.{key}" for key in ("n_slots", "frequency_hz")]  # a default may be the channel's
    if job.channel.unit_gain_snr_db is not None:
        keys.append("snr_db")
    if job.direction == "uplink":  # where a power that is not typed has another default
        keys.append("tx_power_dbm")
    shown = {key: settings[key] for key in keys if key in settings and not key.endswith(".name")}
    shown |= changed_settings(config)
    if job.metrics:
        shown[METRIC_LIST] = list(job.metrics)
        looks = {key: x for key, x in flatten(config[METRIC], f"{METRIC}.").items() if key in keys}
        shown |= metric_options(config) | looks
    shown |= flatten(config["sweep"], "sweep.") | {"seed": job.seed}
    if job.experiment_name != Settings.experiment_name:
        shown["experiment_name"] = job.experiment_name
    arguments += [f"{key}={override_value(value)}" for key, value in shown.items()]
    return shlex.join(["adma", "run", *arguments])


def override_value(value: Any) -> str:
    """`value` in Hydra's override grammar, which reads it back as the same value."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, list):
        return f"[{','.join(map(override_value, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{override_value(item)}" for key, item in value.items()) + "}"
    if not isinstance(value, str):
        return repr(value)
    is_keyword = value.lower() in ("null", "true", "false", "inf", "nan")
    if re.fullmatch(r"(?:[A-Za-z_/]|\.\.?/)[\w./-]*", value, re.ASCII) and not is_keyword:
        return value
    text = re.sub(r"(\\*)\$\{", r"\1\1\\${", value)  # no interpolation
    text = re.sub(r'(\\*)("|\Z)', lambda found: found[1] * 2 + ('\\"' if found[2] else ""), text)
    return f'"{text}"'


def changed_settings(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that differ from their defaults, including all of a plug-in's options but no names."""
    usual_time = defaults_of(Moving) | {"name": MOVING, "n_slots": N_SLOTS, "frequency_hz": FREQUENCY_HZ}
    defaults = defaults_of(Settings)
    defaults |= {f"{TIME}.{key}": value for key, value in usual_time.items() if key not in _ALWAYS_SAID}
    for group in PLUGIN_GROUPS:
        section = config.get(group, {})
        schema = None if TARGET in section else schemas_of(group, TIME in config).get(section.get("name"))
        defaults |= flatten(
            {"name": section.get("name"), **(defaults_of(schema) if schema else {})}, f"{group}."
        )
    settings = flatten(drop_settings(config))
    return {key: value for key, value in settings.items() if key not in defaults or value != defaults[key]}
