"""Expands a command line into one plain config per job, with Hydra."""

import itertools
import math
import sys
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hydra.types import RunMode

from adma.errors import AdmaWarning, InputError
from adma.link.service import UPLINK_POWER_DBM

from .config_folders import as_builtin, is_builtin, name_clash_notes, name_plugins
from .describe import Origin
from .hydra_settings import changed_folder_settings
from .job import Component, Job
from .keys import PLUGIN_GROUPS, TARGET, TIME
from .loading import Configs
from .overrides import MAX_MULTIRUN_JOBS, each_value, key_of, parse_override, too_many_jobs
from .plugin_config import Plugins
from .routing import stray_metrics, stray_options
from .schema import Settings, defaults_of
from .time_config import is_moving, unused_keys
from .validate import validate_config

POWER_KEYS = {"snr_db", "tx_power_dbm", "noise_dbm"}
Axes = dict[str, list[str]]  # for each key, an override for each of its values


@dataclass(frozen=True)
class ComposedJob:
    """A job before validation.

    Attributes:
        config: plain and resolved, with `???` for a required value that is missing.
        label: the overrides that set it apart within its multirun.
        overrides: all of its overrides, each with one value.
    """

    config: dict[str, Any]
    origin: Origin
    label: str
    overrides: tuple[str, ...]
    is_multirun: bool
    has_callbacks: bool
    composer: "Composer" = field(repr=False, compare=False)

    def checked(self) -> Job:
        """The validated job. Raises `InputError` if the config is invalid."""
        return validate_config(self.config, plugins=self.composer.plugins)

    @property
    def uses_launcher(self) -> bool:
        return self.origin.choices["hydra/launcher"] != "basic"


def compose_jobs(
    overrides: Sequence[str],
    multirun: bool = False,
    config_folders: Sequence[str] = (),
    config_name: str | None = None,
) -> list[ComposedJob]:
    """The jobs of `adma run OVERRIDES`, in Hydra's order. A preset may define a multirun of its own."""
    return Composer(config_folders, config_name).jobs(overrides, multirun=multirun)


class Composer:
    """Composes the jobs of one command. It reads each file and plug-in once, and prints each note once."""

    def __init__(self, config_folders: Sequence[str] = (), config_name: str | None = None) -> None:
        self.folders = tuple(map(str, config_folders))
        self.configs = Configs(self.folders, config_name)
        self.plugins = Plugins([Path(folder) for folder in self.folders])
        self._said: set[object] = set()

    def jobs(self, arguments: Sequence[str], *, multirun: bool = False) -> list[ComposedJob]:
        self.configs.search_path = [line for line in arguments if key_of(line) == "hydra.searchpath"]
        with self.configs.initialized():
            given = {key_of(argument): self._each_value(argument) for argument in arguments}
            presets = given.get("experiment", [])
            if len(presets) > 1 and not multirun:
                raise _needs_multirun("experiment", arguments)
            jobs, optional = list[ComposedJob](), set[str]()
            for preset in [{"experiment": [line]} for line in presets] or [{}]:
                axes = given | preset
                node = self.configs.hydra_node([lines[0] for lines in axes.values() if len(lines) == 1])
                if is_multirun := multirun or node.mode == RunMode.MULTIRUN:
                    axes = self._with_preset_sweep(axes, node.sweeper.get("params") or {})
                elif several := next((key for key, lines in axes.items() if len(lines) > 1), None):
                    raise _needs_multirun(several, arguments)
                swept = tuple(key for key in axes if len(presets if key == "experiment" else axes[key]) > 1)
                if (count := math.prod(map(len, axes.values()))) > MAX_MULTIRUN_JOBS:
                    raise too_many_jobs(count)
                for lines in itertools.product(*axes.values()):
                    jobs.append(self._job(lines, swept, len(jobs), is_multirun))
                # A preset's option is for its own components, which the command line may have replaced.
                optional |= {key for key in axes if key not in given and key.partition(".")[0] in given}
        return list(self._routed(jobs, optional, set(map(_option_key, given))))

    def _each_value(self, argument: str) -> list[str]:
        return each_value(parse_override(argument, self.configs))

    def _with_preset_sweep(self, given: Axes, sweep: Mapping[str, Any]) -> Axes:
        """A key on the command line replaces the preset's values, and `+group=choice` adds to them."""
        axes = {key: given[key] for key in given if key == "experiment"}
        axes |= {key_of(key): self._each_value(f"{key}={values}") for key, values in sweep.items()}
        if any(
            is_builtin("experiment", line.partition("=")[2], self.folders)
            for line in given.get("experiment", ())
        ):
            axes = {key: [as_builtin(line, self.folders) for line in lines] for key, lines in axes.items()}
        for key, lines in given.items():
            if key in axes and lines[0].startswith(f"+{key}=") and self.configs.is_group(key):
                prefix = axes[key][0].partition("=")[0]
                lines = list(dict.fromkeys([*axes[key], *(f"{prefix}={x.partition('=')[2]}" for x in lines)]))
            axes[key] = lines
        return axes

    def _job(
        self, lines: tuple[str, ...], swept: tuple[str, ...], number: int, multirun: bool
    ) -> ComposedJob:
        typed = set(map(key_of, lines))
        lines = (*lines, *self._builtin_components(self._choices(lines), typed))
        config, choices = self.configs.resolved(lines, number, multirun), self._choices(lines)
        name_plugins(config, choices, typed, self.folders)
        if not POWER_KEYS & typed and (snr_db := self._textbook_snr_db(config, lines)) is not None:
            config["snr_db"], lines = snr_db, (*lines, f"snr_db={snr_db}")
        if "tx_power_dbm" not in typed and self._lacks_uplink_power(config, lines):
            self._say(f"no power is set, so each user sends at {UPLINK_POWER_DBM:g} dBm (tx_power_dbm)")
            config["tx_power_dbm"], lines = UPLINK_POWER_DBM, (*lines, f"tx_power_dbm={UPLINK_POWER_DBM}")
        node = self.configs.hydra_node(lines)
        origin = Origin(self.folders, choices, (), swept, tuple(node.searchpath))
        job = ComposedJob(config, origin, "", lines, multirun, bool(node.callbacks), self)
        if self._is_new(tuple(choices.values())):
            self._say(*name_clash_notes(config, choices, self.folders))
            if not (job.uses_launcher or job.has_callbacks or self.configs.is_node_interpolated):
                for key in filter(self._is_new, changed_folder_settings(node)):
                    mend = "Results go to output_dir, under experiment_name, and messages to stderr."
                    warnings.warn(f"hydra.{key} is not used. {mend}", AdmaWarning, stacklevel=1)
        return job

    def _choices(self, lines: Sequence[str]) -> dict[str, str]:
        choices = self.configs.hydra_node(lines).runtime.choices
        return {group: choice for group, choice in choices.items() if choice}

    def _builtin_components(self, choices: dict[str, str], typed: Collection[str]) -> list[str]:
        """Overrides that make adma's presets use adma's components, even if the user's share their names."""
        presets = [(group, choice) for group, choice in choices.items() if group.startswith("experiment")]
        if (
            not self.folders
            or not presets
            or not all(is_builtin(*preset, self.folders) for preset in presets)
        ):
            return []
        lines = [f"{group}={choices[group]}" for group in PLUGIN_GROUPS if group in choices.keys() - typed]
        return [own for line in lines if (own := as_builtin(line, self.folders)) != line]

    def _textbook_snr_db(self, config: dict[str, Any], lines: Sequence[str]) -> float | None:
        """The SNR at which a unit-gain channel runs. None for another channel or if a power is set."""
        channel, defaults = config.get("channel"), defaults_of(Settings)
        if not isinstance(channel, dict) or TARGET in channel:
            return None
        name = str(channel.get("name"))
        snr_db = Component(name, {}).unit_gain_snr_db
        is_changed = any(config.get(key, defaults[key]) != defaults[key] for key in POWER_KEYS)
        if snr_db is None or is_changed or POWER_KEYS & self.configs.keys_set_by_files(lines):
            return None
        self._say(f"no power is set, so channel={name} runs at an SNR of {snr_db:g} dB (snr_db={snr_db:g})")
        return snr_db

    def _lacks_uplink_power(self, config: dict[str, Any], lines: Sequence[str]) -> bool:
        """Whether an uplink job still has the base station's power, which no file has asked for."""
        is_default = config.get("tx_power_dbm", Settings.tx_power_dbm) == Settings.tx_power_dbm
        is_uplink = config.get("direction") == "uplink"
        return is_uplink and is_default and "tx_power_dbm" not in self.configs.keys_set_by_files(lines)

    def _routed(
        self, jobs: list[ComposedJob], optional: set[str], required: set[str]
    ) -> Iterator[ComposedJob]:
        """The jobs without the options that belong to other jobs' components, and without duplicates."""
        typed = {_option_key(key) for job in jobs for key in map(key_of, job.overrides)}
        strays = [set[str]()] * len(jobs)
        if len(jobs) > 1 or optional:
            configs = [job.config for job in jobs]
            strays = stray_options(configs, typed, set(map(_option_key, optional)), self.plugins.has_option)
        unlisted = stray_metrics([job.config for job in jobs], required)
        unused = self._unused_in_time([job.config for job in jobs], required)
        strays = [set().union(*keys) for keys in zip(strays, unlisted, unused, strict=True)]
        seen = set()
        for job, stray in zip(jobs, strays, strict=True):
            lines = tuple(line for line in job.overrides if _option_key(key_of(line)) not in stray)
            if lines not in seen:
                seen.add(lines)
                if lacking := sorted(key for key in stray & optional if key.startswith("channel.")):
                    name = job.config["channel"].get("name")
                    self._say(f"the preset's {', '.join(lacking)} cannot be applied to channel={name}")
                for group, _, option in (key.partition(".") for key in stray):
                    (job.config[group] if option else job.config).pop(option or group, None)
                label = " ".join(line for line in lines if key_of(line) in job.origin.swept)
                origin = replace(job.origin, typed_keys=tuple(map(key_of, lines)))
                yield replace(job, origin=origin, label=label, overrides=lines)

    def _unused_in_time(self, configs: list[dict[str, Any]], typed: set[str]) -> list[dict[str, str]]:
        """For each job, the keys that have no effect when users move. Warns if no job uses a typed key."""
        unused = [
            unused_keys(one[TIME], self.plugins.chooses_each_slot(one.get("grouper")))
            if is_moving(one)
            else {}
            for one in configs
        ]
        for key in sorted(typed):
            if all(key in keys for keys in unused) and self._is_new(("unused", key)):
                warnings.warn(f"{key} is left out, since {unused[0][key]}.", AdmaWarning, stacklevel=1)
        return unused

    def _say(self, *notes: str) -> None:
        for note in filter(self._is_new, notes):
            print(f"adma: {note}", file=sys.stderr)

    def _is_new(self, subject: object) -> bool:
        is_new = subject not in self._said
        self._said.add(subject)
        return is_new


def _option_key(key: str) -> str:
    return ".".join(key.split(".")[:2])


def _needs_multirun(key: str, arguments: Sequence[str]) -> InputError:
    typed = next(argument for argument in reversed(arguments) if key_of(argument) == key)
    as_list = (
        f", or write a list as '{key}=[A,B]'" if key in ("sweep.n_users", "time_shares", "metrics") else ""
    )
    return InputError(f"{typed} has several values. Add -m to run a job for each{as_list}.")
