"""The user's own config folders, whose files come before adma's."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from adma.errors import AdmaWarning, InputError, unknown_name

from .keys import BUILTIN_FOLDER, PLUGIN_GROUPS, STILL, TARGET, TIME
from .schema import COMPONENTS
from .yaml_files import config_file, read_config

BUILTIN_PREFIX = "adma/"  # as in grouper=adma/pf, which no file of the user's takes the place of


def check_folders(config_folders: Sequence[str], uses_builtin_primary: bool) -> None:
    for typed in config_folders:
        folder = Path(typed)
        if not folder.is_dir():
            raise InputError(
                f"-cd: {typed} is not a folder. Give the one that holds grouper/, channel/ or precoder/."
            )
        primary = config_file(folder, "config")
        if uses_builtin_primary and primary.is_file() and _differs(primary, BUILTIN_FOLDER / "config.yaml"):
            mend = "Add -cn config to use it, or put your settings in experiment/NAME.yaml."
            warnings.warn(f"{typed}/{primary.name} is not used. {mend}", AdmaWarning, stacklevel=2)


def files_named(group: str, choice: str, config_folders: Sequence[str]) -> list[Path]:
    """All config files for this choice, in order of precedence. Hydra uses the first."""
    candidates = (
        config_file(Path(folder, group), choice) for folder in (*config_folders, str(BUILTIN_FOLDER))
    )
    return [file for file in candidates if file.is_file()]


def is_builtin(group: str, choice: str, config_folders: Sequence[str]) -> bool:
    """Whether this choice means adma's file, because the user has no file of that name."""
    return all(file.is_relative_to(BUILTIN_FOLDER) for file in files_named(group, choice, config_folders))


def as_builtin(line: str, config_folders: Sequence[str]) -> str:
    """The override that chooses adma's component, even if a user's file has its name."""
    group, _, choice = line.partition("=")
    is_hidden = group in PLUGIN_GROUPS and not is_builtin(group, choice, config_folders)
    return f"{group}={BUILTIN_PREFIX}{choice}" if is_hidden and files_named(group, choice, ()) else line


def name_plugins(
    config: dict[str, Any], choices: Mapping[str, str], typed: Collection[str], config_folders: Sequence[str]
) -> None:
    """Names each plug-in after its config file.

    A plug-in that only replaced the `_target_` of a built-in component is named after its function, so that
    it does not pass for the built-in one.
    """
    for group in PLUGIN_GROUPS:
        section = config.get(group)
        if isinstance(section, dict) and TARGET in section and group in choices:
            name = Path(choices[group]).name
            if section.get("name") != name:
                section.setdefault("name", name)
            elif name in COMPONENTS[group] and f"{group}.name" not in typed:
                files = files_named(group, choices[group], config_folders)
                is_replaced = f"{group}.{TARGET}" in typed or is_builtin(
                    group, choices[group], config_folders
                )
                if files and is_replaced and TARGET not in str(read_config(files[0])[0]):
                    section["name"] = str(section[TARGET]).replace(":", ".").rpartition(".")[2]


def name_clash_notes(
    config: Mapping[str, Any], choices: Mapping[str, str], config_folders: Sequence[str]
) -> Iterator[str]:
    """A note for each name that could mean either the user's component or adma's, saying which is used."""
    for group, choice in choices.items():
        found, section = files_named(group, choice, config_folders), config.get(group)
        unused = config_file(Path("conf", group), choice)
        if hidden := next((file for file in found[1:] if _differs(found[0], file)), None):
            other = f"adma's own {choice}" if hidden.is_relative_to(BUILTIN_FOLDER) else hidden
            is_component = group in PLUGIN_GROUPS and hidden.is_relative_to(BUILTIN_FOLDER)
            mend = (
                f"That one is {group}={BUILTIN_PREFIX}{choice}."
                if is_component
                else "Rename yours to have both."
            )
            yield f"{group}={choice} is your {found[0]}, not {other}. {mend}"
        elif group in PLUGIN_GROUPS and isinstance(section, dict) and TARGET in section:
            if (name := str(section.get("name"))) in COMPONENTS[group]:
                yield f"the {group} named {name} is your {section[TARGET]}, not adma's own {name}."
        elif (
            found
            and found[0].is_relative_to(BUILTIN_FOLDER)
            and unused.is_file()
            and _differs(unused, found[0])
        ):
            yield f"{group}={choice} is adma's own. To use {unused}, add -cd conf."


def unknown_choice(group: str, choice: object, known: Sequence[str]) -> InputError:
    for folder in (".", "conf"):
        if (file := config_file(Path(folder, group), str(choice))).is_file():
            return InputError(
                f"{group}: {choice!r} is unknown. To use {folder}/{group}/{file.name}, add -cd {folder}."
            )
    if group == "hydra/launcher" and str(choice).startswith("submitit") and "submitit_local" not in known:
        return InputError(f"{group}={choice} needs an extra. Install it with: pip install 'adma[slurm]'.")
    return unknown_name(group, choice, known)


def _differs(file: Path, other: Path) -> bool:
    """False for a copy, also one that leaves its options to the schema's defaults."""
    if file.read_bytes() == other.read_bytes():
        return False
    try:
        content, others = (yaml.safe_load(path.read_bytes()) for path in (file, other))
        if file.stem == "config":
            shipped = [one for one in others["defaults"] if one != {TIME: STILL}]  # as its release had them
            return content["defaults"][1:] != shipped or content.keys() != {"defaults", "hydra"}
    except (yaml.YAMLError, TypeError, KeyError):
        return True
    return content not in (others, {"defaults": [f"/schema/{file.parent.name}/{file.stem}@_here_", "_self_"]})
