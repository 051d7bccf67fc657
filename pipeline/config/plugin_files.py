"""The files that a plug-in's options name."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from typing import Any


def texts_in(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every text within `value`, under its dotted key. The items of a list count from 0, as in `models.0`."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, Mapping | list):
        for name, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from texts_in(item, _within(key, name))


def with_texts(value: Any, texts: Mapping[str, str], key: str = "") -> Any:
    """A copy of `value` with these texts in place of those that `texts_in` finds under the same keys."""
    if isinstance(value, Mapping):
        return {name: with_texts(item, texts, _within(key, name)) for name, item in value.items()}
    if isinstance(value, list):
        return [with_texts(item, texts, _within(key, number)) for number, item in enumerate(value)]
    return texts.get(key, value) if isinstance(value, str) else value


def files_in(options: Mapping[str, Any]) -> dict[str, str]:
    """The paths of the existing files that the options name, by dotted key."""
    paths = {key: os.path.expanduser(text) for key, text in texts_in(options)}
    return {key: path for key, path in paths.items() if os.path.isfile(path)}


def file_sha256(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def version_sha256(code_sha256: str, files: Mapping[str, str], place: str) -> str:
    """The version of the plug-in at `place` in a config: its code, and those of the `files` that are its own.

    A channel's files are a job's input instead, since they decide which runs are paired.
    """
    own = [digest for key, digest in sorted(files.items()) if key.startswith(f"{place}.")]
    if not own or place == "channel":
        return code_sha256
    return hashlib.sha256(" ".join([code_sha256, *own]).encode()).hexdigest()


def _within(key: str, name: object) -> str:
    return f"{key}.{name}" if key else str(name)
