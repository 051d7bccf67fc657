"""Turns a stored config, which may come from someone else, into a job that is safe to run here."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from adma.errors import InputError, check_choice

from .job import Job
from .keys import INPUT_FILES, OPERATIONAL_KEYS, TARGET, component_sections
from .plugin_config import Plugins
from .plugin_files import texts_in, with_texts
from .validate import validate_config


def job_from_stored(
    stored: Mapping[str, Any],
    own: Mapping[str, Any],
    *,
    trusted: bool,
    inputs: Sequence[str],
    plugins: Plugins,
    file_keys: Collection[str] = (),
) -> Job:
    """Only what decides the results is taken over: never a folder to write to, nor a cluster to use.

    Args:
        own: the caller's settings, which replace the stored ones.
        inputs: the caller's copies of the input files, each as FILE or KEY=FILE.
        file_keys: the dotted keys of the plug-ins' options that named files when the run was made.
    """
    config = {key: value for key, value in stored.items() if key not in OPERATIONAL_KEYS}
    config |= {"backend": {"name": "local"}, **own}
    paths = _input_paths(config, file_keys, trusted)
    paths |= _local_copies(inputs, list(paths))
    for key, path in paths.items():
        if not Path(path).expanduser().exists():
            option = "--input FILE" if len(paths) == 1 else f"--input {key}=FILE"
            raise InputError(
                f"{key}: {path!r} is not on this machine. Name your copy of it with {option} "
                "(in Python, input=)."
            )
    return validate_config(with_texts(config, paths), trusted=trusted, plugins=plugins)


def _input_paths(config: dict[str, Any], file_keys: Collection[str], trusted: bool) -> dict[str, str]:
    """By dotted key. What is malformed is left for `validate_config` to refuse."""
    keys = list(file_keys) if trusted else []
    for place, section in component_sections(config).items():
        if trusted and isinstance(names := section.get(INPUT_FILES), list):
            keys += [f"{place}.{name}" for name in names]
        if place == "channel" and section.get("name") == "file" and TARGET not in section:
            keys.append("channel.path")
    return {key: text for key, text in texts_in(config) if key in keys}


def _local_copies(inputs: Sequence[str], keys: list[str]) -> dict[str, str]:
    if inputs and not keys:
        raise InputError("--input: this run read no file. Leave the option out.")
    copies = {}
    for given in inputs:
        key, _, path = given.partition("=")
        if key not in keys and len(keys) == 1:
            key, path = keys[0], given
        check_choice("--input KEY=FILE", key, keys)
        copies[key] = path
    return copies
