"""The flags that say which jobs a command has, whether typed in a shell or pasted into a call from Python."""

import argparse
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from adma.errors import InputError

Folders = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


class JobArguments(NamedTuple):
    """The arguments that define a command's jobs. `config_name` is None for adma's own primary config."""

    overrides: list[str]
    multirun: bool
    config_folders: list[str]
    config_name: str | None

    def config_flags(self) -> list[str]:
        """The flags that make another command read the same files."""
        flags = [word for folder in self.config_folders for word in ("-cd", folder)]
        return [*flags, "-cn", self.config_name] if self.config_name else flags


def add_job_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-m", "--multirun", action="store_true", help="run a job for each value of KEY=A,B")
    add("-cd", "--config-dir", action="append", default=[], metavar="DIR", help="a folder of your configs")
    add("-cn", "--config-name", metavar="NAME", help="a primary config of your own, in place of adma's")
    add("-cp", "--config-path", metavar="DIR", help="as -cd, and its config.yaml is the primary config")
    add("--force", action="store_true", help="compute finished drops again (force=true)")


def job_arguments(flags: Any, overrides: list[str]) -> JobArguments:
    """`flags` come from a parser that was given to `add_job_flags`."""
    if flags.force:
        overrides = [*overrides, "force=true"]
    if flags.config_path is None:
        return JobArguments(overrides, flags.multirun, flags.config_dir, flags.config_name)
    folders = [flags.config_path, *flags.config_dir]
    return JobArguments(overrides, flags.multirun, folders, flags.config_name or "config")


def read_arguments(words: Sequence[str], config_dir: Folders = ()) -> JobArguments:
    """Parses the arguments of a call from Python, where several values always make a multirun."""
    for word in words:
        if not isinstance(word, str):
            raise InputError(f"overrides must each be text, as in 'grouper=aseg,sus', not {word!r}.")
    parser = argparse.ArgumentParser(add_help=False, exit_on_error=False, allow_abbrev=False)
    add_job_flags(parser)
    folders = [config_dir] if isinstance(config_dir, str | os.PathLike) else config_dir
    try:
        return job_arguments(*parser.parse_known_args([*words, "-m", *(f"-cd={each}" for each in folders)]))
    except argparse.ArgumentError as error:
        raise InputError(str(error)) from None
