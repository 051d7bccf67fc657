"""Checks a plug-in's config against its function's signature."""

import inspect
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import NoneType
from typing import Any, NamedTuple

from adma.errors import InputError
from adma.grouping.methods.plugin import link_defaults

from .job import Component
from .keys import INPUT_FILES, TARGET
from .plugin_loading import import_plugin
from .plugin_sources import Plugin, find_plugin
from .schema import COMPONENTS, REQUIRED, component_options, options_of
from .typed_values import refuse_unknown_keys

# What adma passes: the first by position, the second by keyword to a function that declares them.
_POSITIONAL = {"channel": ("n_users", "rng"), "precoder": ("h",), "grouper": ("h", "n_groups")}
_SUPPLIED = {
    "channel": (),
    "precoder": ("snr",),
    "grouper": ("angles", "rng", *link_defaults("always")),
}
# A grouper gets these too, unless they are options of its own: set in its config, or given another default.
_OFFERED = link_defaults("if set", "unless own") | {"band": None}


class _Found(NamedTuple):
    plugin: Plugin
    supplied: tuple[str, ...]
    declared: dict[str, Any]
    takes_any: bool


_checked_here: dict[tuple[str, str], list[_Found]] = {}


class Plugins:
    """Finds each plug-in once, in and beside `config_folders` and in the current folder."""

    def __init__(self, config_folders: Sequence[Path] = ()) -> None:
        self._folders = config_folders
        self._found: dict[tuple[str, str], _Found] = {}

    def check(self, group: str, section: Mapping[str, Any]) -> Component:
        """The plug-in that the section names, with the function's own defaults filled in."""
        found = self._find(group, section[TARGET])
        name = section.get("name", found.plugin.function)
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{group}.name must be text, not {name!r}.")
        options = _options(group, found, component_options(section))
        files = _input_files(group, section.get(INPUT_FILES, []), options)
        component = Component(name, options, found.plugin, files)
        versions = _checked_here.setdefault((group, repr(component.section)), [])
        if all(version.plugin != found.plugin for version in versions):
            versions.append(found)
        return component

    def recall(self, config: Mapping[str, Any], hashes: object) -> bool:
        """Takes the versions with these hashes from among those that this process was already asked to run,
        with the very same options. True if that covers all the plug-ins of `config`."""
        sections = {g: s for g in _POSITIONAL if isinstance(s := config.get(g), dict) and TARGET in s}
        n_recalled = 0
        for group, section in sections.items():
            for found in _checked_here.get((group, repr(section)), ()):
                if isinstance(hashes, dict) and found.plugin.sha256() == hashes.get(group):
                    self._found[group, repr(section[TARGET])] = found
                    n_recalled += 1
                    break
        return n_recalled == len(sections)

    def has_option(self, group: str, section: Mapping[str, Any], option: str) -> bool:
        """For a built-in component too. True for one so faulty that it will be refused anyway."""
        if TARGET not in section or group not in _POSITIONAL:
            schema = COMPONENTS[group].get(str(section.get("name")))
            return schema is None or option in options_of(schema)
        try:
            found = self._find(group, section[TARGET])
        except InputError:
            return True
        return option in found.declared or (found.takes_any and option not in found.supplied)

    def _find(self, group: str, target: object) -> _Found:
        if (key := (group, repr(target))) not in self._found:
            folders = [*(folder / group for folder in self._folders), *self._folders, Path.cwd()]
            folders += [folder.absolute().parent for folder in self._folders]
            # Importing the plug-in may put more of the user's folders on sys.path, so it is sought again.
            import_plugin(find_plugin(f"{group}.{TARGET}", target, folders))
            self._found[key] = _inspect(group, find_plugin(f"{group}.{TARGET}", target, folders))
        return self._found[key]


def _inspect(group: str, plugin: Plugin) -> _Found:
    signature = inspect.signature(import_plugin(plugin))
    try:
        supplied = (*signature.bind_partial(*_POSITIONAL[group]).arguments, *_SUPPLIED[group])
    except TypeError:
        raise InputError(
            f"{plugin.key}: {plugin.function} must take ({', '.join(_POSITIONAL[group])}) first, "
            f"not {signature}."
        ) from None
    parameters = signature.parameters.values()
    declared = {
        parameter.name: REQUIRED if parameter.default is parameter.empty else parameter.default
        for parameter in parameters
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        and parameter.name not in (*supplied, "name")
    }
    return _Found(plugin, supplied, declared, any(each.kind is each.VAR_KEYWORD for each in parameters))


def _options(group: str, found: _Found, given: dict[str, Any]) -> dict[str, Any]:
    plugin = found.plugin
    for key in given:
        if key in found.supplied:
            raise InputError(f"{group}.{key} cannot be an option, since adma passes {key} itself. Remove it.")
    if not found.takes_any:
        refuse_unknown_keys(given, found.declared, f"{group}.", plugin.function)
    options = {
        name: default
        for name, default in found.declared.items()
        if _is_plain(default)
        and not (group == "grouper" and name in _OFFERED and default in (_OFFERED[name], REQUIRED))
    } | given
    for name, value in options.items():
        if value == REQUIRED:
            raise InputError(f"{group}.{name} is required by {plugin.function}. Add {group}.{name}=VALUE.")
        if isinstance(value, float) and math.isnan(value):
            raise InputError(f"{group}.{name} must be a number, not nan.")
    return options


def _is_plain(default: object) -> bool:
    return math.isfinite(default) if type(default) is float else type(default) in (NoneType, bool, int, str)


def _input_files(group: str, names: object, section: Mapping[str, Any]) -> tuple[str, ...]:
    if not isinstance(names, list) or not all(isinstance(section.get(str(name)), str) for name in names):
        raise InputError(
            f"{group}.{INPUT_FILES} must list the options that hold a file's path, not {names!r}."
        )
    for name in names:
        if not Path(section[name]).is_file():
            raise InputError(f"{group}.{name}: {section[name]} is not a file. Check the path.")
    return tuple(names)
