"""Composes configs with Hydra, once for each choice of files: jobs that differ only in values share that."""

import copy
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from typing import Any

import hydra
import yaml
from hydra.core.config_loader import ConfigLoader
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from adma.errors import InputError

from ..common.metrics import METRICS, QUEUE_METRICS
from .config_folders import check_folders, unknown_choice
from .config_source import PRIMARY, searching
from .hydra_settings import check_settings, unsupported_sweeper
from .keys import BUILTIN_FOLDER, METRIC, METRIC_LIST
from .metric_config import listed_metrics
from .overrides import is_hydra_key, key_of, parse_override
from .schema import COMPONENTS, REQUIRED

VERSION_BASE = "1.3"
_REQUIRED_GROUPS = (*COMPONENTS, "sweep")


class Configs:
    """The config files of one command. Compose or list them only within `initialized`."""

    def __init__(self, config_folders: Sequence[str], config_name: str | None) -> None:
        check_folders(config_folders, uses_builtin_primary=config_name is None)
        self.folders, self.primary = config_folders, config_name or PRIMARY
        self.search_path: list[str] = []  # the `hydra.searchpath` override, if the command has one
        self.is_node_interpolated = False  # if so, one of Hydra's settings may be read by a config
        self._start = datetime.now()
        self.timestamp = f"{self._start:%Y%m%d-%H%M%S-%f}"
        self._shared, self._keys_of_files = cache(self._composed_and_split), cache(self._read_keys)
        self._choices = cache(self._list_choices)
        self._metric_file = cache(self._compose_metric)

    @contextmanager
    def initialized(self) -> Iterator[ConfigLoader]:
        """Hydra, with these files. `${now:...}` is the time at which the command started."""
        with searching(self.folders), short_errors():
            hydra.initialize_config_dir(str(BUILTIN_FOLDER), job_name="adma", version_base=VERSION_BASE)
            OmegaConf.register_new_resolver("now", self._start.strftime, replace=True, use_cache=True)
            yield GlobalHydra.instance().config_loader()

    def get_group_options(self, group_name: str, **_: Any) -> list[str]:
        """A group's choices. Hydra's parser calls this, by this name, for `glob(...)`."""
        return self._choices(group_name)

    def is_group(self, key: str) -> bool:
        return "." not in key and bool(self._choices(key))

    def composed(self, lines: Sequence[str], number: int = 0, multirun: bool = False) -> DictConfig:
        """The whole config, as Hydra would give it to the job with this number."""
        try:
            config = hydra.compose(self.primary, self.for_hydra(lines), return_hydra_config=True)
        except KeyError as error:
            raise InputError(
                f"hydra.job.env_copy: {error.args[0]} is not set. Set it in the shell."
            ) from None
        config.hydra.job.num, config.hydra.job.id = number, str(number)
        config.hydra.mode = RunMode.MULTIRUN if multirun else config.hydra.mode or RunMode.RUN
        check_settings(config.hydra)
        return config

    def hydra_node(self, lines: Sequence[str]) -> DictConfig:
        return self._shared(self._needing_hydra(lines))[0]

    def resolved(self, lines: Sequence[str], number: int = 0, multirun: bool = False) -> dict[str, Any]:
        """The job's plain config, with `???` for a required value that is missing."""
        self.for_hydra(lines)  # refuses a line that cannot be applied
        shared = self._needing_hydra(lines)
        config = copy.deepcopy(self._shared(shared)[1])
        for override in (parse_override(line) for line in lines if line not in shared):
            OmegaConf.update(config, override.key_or_group, override.value(), force_add=True)
        self._add_metric_files(config)
        if "${hydra" in (text := str(config)):  # Hydra's node differs from job to job
            config = self.composed(lines, number, multirun)
            self._add_metric_files(config)
            if "runtime.output_dir" in text:
                node = config.hydra
                folder = os.path.join(node.sweep.dir, str(node.sweep.subdir)) if multirun else node.run.dir
                node.runtime.output_dir = os.path.abspath(folder)
            HydraConfig.instance().set_config(config)
            self.is_node_interpolated = True
        return {str(key): _resolved(config, str(key)) for key in config if key != "hydra"}

    def keys_set_by_files(self, lines: Sequence[str]) -> set[str]:
        """The top-level keys that a preset, or another file besides the primary config, sets."""
        return self._keys_of_files(self._needing_hydra(lines))

    def print_with_hydra(self, lines: Sequence[str], flags: Sequence[str]) -> None:
        """Has `hydra.main` answer flags such as `--info`, which run no job. Call it outside `initialized`."""
        with self.initialized():
            argv, sys.argv = sys.argv, ["adma run", *flags, "hydra.job.name=adma", *self.for_hydra(lines)]
        try:
            with searching(self.folders), short_errors():
                hydra.main(str(BUILTIN_FOLDER), self.primary, VERSION_BASE)(lambda _: None)()
        finally:
            sys.argv = argv

    def for_hydra(self, lines: Iterable[str]) -> list[str]:
        return [self._for_hydra(line) for line in lines]

    def _for_hydra(self, line: str) -> str:
        """The override as Hydra should get it. Unknown keys are left for `validate_config` to explain."""
        key = key_of(line)
        if key == METRIC or key.startswith(f"{METRIC_LIST}."):
            raise InputError(
                f"{line}: choose metrics as in '{METRIC_LIST}=[capacity,outage]', and set an option as in "
                f"{METRIC}.outage.rate=0.5."
            )
        if line.startswith("~") or "@" in line.partition("=")[0]:
            return line
        if key.startswith("hydra/") or self.is_group(key):
            if key in _REQUIRED_GROUPS and not isinstance(choice := parse_override(line).value(), str):
                raise unknown_choice(key, choice, self._choices(key))
            is_listed = self.primary == PRIMARY and key in (*_REQUIRED_GROUPS, "experiment")
            return line.lstrip("+") if is_listed else line
        if line.startswith("hydra.") and not key.startswith("hydra.sweeper.params"):
            return line  # Hydra knows its own keys
        return f"++{line.lstrip('+')}"

    def _add_metric_files(self, config: DictConfig) -> None:
        """Puts each listed metric's file under `metric.NAME`, and keeps what is already set there."""
        for name in listed_metrics(_resolved(config, METRIC_LIST) if METRIC_LIST in config else None):
            given = OmegaConf.select(config, f"{METRIC}.{name}")
            if name in self._choices(METRIC):
                if given is None or OmegaConf.is_dict(given):
                    section = OmegaConf.merge(self._metric_file(name), given or {})
                    OmegaConf.update(config, f"{METRIC}.{name}", section, merge=False, force_add=True)
            elif given is None and name not in METRICS | QUEUE_METRICS:
                raise unknown_choice(METRIC, name, self._choices(METRIC))

    def _compose_metric(self, name: str) -> Any:
        composed: Any = OmegaConf.to_container(hydra.compose(f"{METRIC}/{name}", self.search_path))
        return composed.get(METRIC, composed)

    def _needing_hydra(self, lines: Sequence[str]) -> tuple[str, ...]:
        """The overrides that do more than set a value: choices of files, deletions and Hydra's settings."""
        return tuple(x for x in lines if x.startswith("~") or is_hydra_key(x) or self.is_group(key_of(x)))

    def _composed_and_split(self, lines: tuple[str, ...]) -> tuple[DictConfig, DictConfig]:
        config = self.composed(lines)
        return config.hydra, OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])

    def _list_choices(self, group: str) -> list[str]:
        primary = None if self.primary == PRIMARY else self.primary  # only a user's has a `hydra.searchpath`
        loader = GlobalHydra.instance().config_loader()
        return loader.get_group_options(group, config_name=primary, overrides=self.search_path)

    def _read_keys(self, lines: tuple[str, ...]) -> set[str]:
        loader = GlobalHydra.instance().config_loader()
        keys = set[str]()
        for file in loader.compute_defaults_list(self.primary, self.for_hydra(lines), RunMode.RUN).defaults:
            if not file.package and file.config_path not in (self.primary, "config"):
                sources = [source for source in loader.get_sources() if source.is_config(file.config_path)]
                keys.update(map(str, sources[0].load_config(file.config_path).config) if sources else ())
        return keys


def _resolved(config: DictConfig, key: str) -> Any:
    if OmegaConf.is_missing(config, key):
        return REQUIRED
    value = config[key]
    return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


@contextmanager
def short_errors() -> Iterator[None]:
    """Turns the errors of Hydra, OmegaConf and YAML into an `InputError` of one line."""
    try:
        yield
    except InputError:
        raise
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        if isinstance(error, MissingConfigException):
            group, _, choice = str(error.missing_cfg_file).rpartition("/")
            if group == "hydra/sweeper":
                raise unsupported_sweeper(choice) from None
            if not group:
                raise InputError(
                    f"found no config {choice!r}. Give the folder that holds it with -cd."
                ) from None
            if error.options:
                raise unknown_choice(group, choice, error.options) from None
        texts = [
            str(cause).split("\n\n")[0].split("\n    full_key")[0]
            for cause in (error, error.__cause__)
            if cause
        ]
        key = getattr(error, "full_key", None) or "config"
        raise InputError(f"{key}: {' '.join(' '.join(texts).split())}") from None
