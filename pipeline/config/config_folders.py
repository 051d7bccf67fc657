"""The user's own config folders, and the ways in which Hydra would silently ignore them."""

import warnings
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path

from adma.errors import AdmaWarning, InputError, unknown_name


def check_folders(config_folders: Sequence[str]) -> list[Path]:
    folders = [Path(folder).resolve() for folder in config_folders]
    for typed, folder in zip(config_folders, folders, strict=True):
        if not folder.is_dir():
            raise InputError(
                f"-cd: {typed} is not a folder. Give the one that holds grouper/, channel/ or precoder/."
            )
    if ignored := _ignored_file("config.yaml", config_folders):
        warnings.warn(
            f"{ignored} is not used, since adma has its own. Put your settings in experiment/NAME.yaml.",
            AdmaWarning,
            stacklevel=2,
        )
    return folders


def refuse_shadowing(choices: Mapping[str, str], config_folders: Sequence[str]) -> None:
    for group, choice in choices.items():
        if ignored := _ignored_file(f"{group}/{choice}.yaml", config_folders):
            raise InputError(
                f"{group}={choice}: {ignored} has the name of one of adma's configs, or of one in "
                f"an earlier -cd, and would be ignored. Rename it, say to my_{choice}.yaml."
            )


def unknown_choice(group: str, choice: object, known: Sequence[str]) -> InputError:
    for folder in (".", "conf"):
        if Path(folder, group, f"{choice}.yaml").is_file():
            return InputError(
                f"{group}: {choice!r} is unknown. To use {folder}/{group}/{choice}.yaml, add -cd {folder}."
            )
    if group == "hydra/launcher" and str(choice).startswith("submitit") and "submitit_local" not in known:
        return InputError(f"{group}={choice} needs an extra. Install it with: pip install 'adma[slurm]'.")
    return unknown_name(group, choice, known)


def _ignored_file(name: str, config_folders: Sequence[str]) -> Path | None:
    """A file that differs from the first of that name, which is the one that Hydra takes."""
    candidates = [Path(str(files("adma_conf")), name), *(Path(folder, name) for folder in config_folders)]
    found = [file for file in candidates if file.is_file()]
    return next((file for file in found[1:] if file.read_bytes() != found[0].read_bytes()), None)
