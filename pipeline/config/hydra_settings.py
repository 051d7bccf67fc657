"""Finds the settings of Hydra that adma cannot honour, so that they are refused or warned of."""

import os
from typing import Any

from omegaconf import DictConfig, OmegaConf

from adma.errors import InputError

from .keys import flatten

TUNE_HINT = "To search for the best, use: adma tune grouper=sus 'grouper.alpha=interval(0.05,0.9)'"

# Hydra's defaults for its folders and logs, which it makes only for a cluster launcher or for callbacks.
FOLDER_DEFAULTS = {
    "run.dir": "outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}",
    "sweep.dir": "multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}",
    "sweep.subdir": "${hydra.job.num}",
    "output_subdir": ".hydra",
    "job.name": "adma",
    "verbose": False,
}


def check_settings(node: DictConfig) -> None:
    """`node` is a composed config's `hydra`, whose keys and types Hydra has checked."""
    for group in ("hydra/sweeper", "hydra/launcher"):
        if not node.runtime.choices.get(group):
            raise InputError(f"{group} cannot be removed. For none, write {group}=basic.")
    if (sweeper := node.runtime.choices["hydra/sweeper"]) != "basic":
        raise unsupported_sweeper(sweeper)
    if node.job.chdir:
        raise InputError("hydra.job.chdir is not supported. To put the results elsewhere, set output_dir.")
    for name, value in node.job.env_set.items():
        if node.runtime.choices["hydra/launcher"] == "basic" and os.environ.get(name) != value:
            raise InputError(
                f"hydra.job.env_set needs a cluster launcher. Without one, write {name}=... before `adma`."
            )


def changed_folder_settings(node: DictConfig) -> list[str]:
    unresolved: Any = OmegaConf.to_container(node)
    settings = flatten(unresolved)
    return [key for key, default in FOLDER_DEFAULTS.items() if settings[key] not in (default, None)]


def unsupported_sweeper(name: object) -> InputError:
    return InputError(f"hydra/sweeper={name} is not supported; -m runs a grid of values. {TUNE_HINT}")
