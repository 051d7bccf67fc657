"""Checks a plug-in's config against the signature of its function, or of its class."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from types import NoneType
from typing import Any, NamedTuple

from adma import Drop, Schedule
from adma.core.motion import Motion
from adma.core.plugins import is_callable_class
from adma.dynamics.schedulers import SCHEDULERS
from adma.dynamics.timing import Timing
from adma.errors import InputError
from adma.grouping.methods.plugin import link_defaults
from adma.link.service import Link

from .job import Component
from .keys import INPUT_FILES, METRIC, METRIC_LOOKS, TARGET, TIME, component_sections
from .plugin_files import files_in, version_sha256
from .plugin_loading import call_signature, import_plugin, is_scheduler_class
from .plugin_sources import Plugin, find_plugin
from .schema import REQUIRED, component_options, options_of, schemas_of
from .time_config import is_moving
from .typed_values import refuse_unknown_keys

# What adma passes: the first by position, the second by keyword to a function that declares them.
_POSITIONAL = {"channel": ("n_users", "rng"), "precoder": ("h",), "grouper": ("h", "n_groups"), METRIC: ()}
_SUPPLIED = {
    "channel": (),
    "precoder": ("snr",),
    "grouper": ("angles", "rng", *link_defaults("always")),
    METRIC: (
        "rates",
        "sinr",
        "subcarrier_sinr",
        "members",
        "shares",
        "h",
        "angles",
        "link",
        "track",
        "slot_rates",
        *(one.name for one in fields(Link)),
    ),
}
# A grouper gets these too, unless they are options of its own: set in its config, or given another default.
_OFFERED = link_defaults("if set", "unless own") | {"band": None}
_FOR_SCHEDULERS = tuple(one.name for one in (*fields(Link), *fields(Timing)))  # passed to its constructor
_TAKE_SIDE_INFO = ("grouper", METRIC)


class _Found(NamedTuple):
    """`declared` has each option's default. A class's options are the parameters of its constructor."""

    plugin: Plugin
    supplied: tuple[str, ...]
    declared: dict[str, Any]
    takes_any: bool
    is_class: bool = False
    is_scheduler: bool = False


_checked_here: dict[tuple[str, str], list[_Found]] = {}


class Plugins:
    """Finds each plug-in once, in and beside `config_folders` and in the current folder."""

    def __init__(self, config_folders: Sequence[Path] = ()) -> None:
        self._folders = config_folders
        self._found: dict[tuple[str, str], _Found] = {}

    def check(
        self,
        place: str,
        section: Mapping[str, Any],
        has_own_channel: bool = False,
        time: Mapping[str, Any] | None = None,
    ) -> Component:
        """The plug-in that the section names, with its own defaults filled in.

        Args:
            place: the section's key in the config, such as `grouper` or `metric.mine`.
            has_own_channel: if so, a parameter with no value may be side information, which a drop will show.
            time: the `time` section of a moving job.
        """
        found = self._find(place, section[TARGET])
        name = section.get("name", found.plugin.function)
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{place}.name must be text, not {name!r}.")
        given = component_options(section)
        settable = _without_motion(found, given, time) if place == "channel" else found
        options = _options(place, settable, given, has_own_channel)
        declared_files = _input_files(place, section.get(INPUT_FILES, []), options)
        component = Component(
            name, options, found.plugin, declared_files, files_in(options), found.is_scheduler
        )
        versions = _checked_here.setdefault((place, repr(component.section)), [])
        if all(version.plugin != found.plugin for version in versions):
            versions.append(found)
        return component

    def recall(self, config: Mapping[str, Any], provenance: Mapping[str, Any]) -> bool:
        """Looks for a stored run's plug-ins among those that this process has run with the same options.

        Those that it finds are used from now on. Returns whether it found all the plug-ins of `config`.
        """
        hashes = dict(provenance.get("plugin_sha256") or {})
        hashes |= {f"{METRIC}.{name}": sha for name, sha in (provenance.get("metric_sha256") or {}).items()}
        files = provenance.get("file_sha256") or {}
        sections = {place: one for place, one in component_sections(config).items() if TARGET in one}
        n_recalled = 0
        for place, section in sections.items():
            looks = METRIC_LOOKS if _group_of(place) == METRIC else ()
            checked = {key: value for key, value in section.items() if key not in looks}
            for found in _checked_here.get((place, repr(checked)), ()):
                if version_sha256(found.plugin.sha256(), files, place) == hashes.get(place):
                    self._found[place, repr(section[TARGET])] = found
                    n_recalled += 1
                    break
        return n_recalled == len(sections)

    def chooses_each_slot(self, grouper: object) -> bool:
        """Whether this section names a scheduler in a moving job. False for one that will be refused."""
        if not isinstance(grouper, Mapping) or TARGET not in grouper:
            return isinstance(grouper, Mapping) and str(grouper.get("name")) in SCHEDULERS
        try:
            return self._find("grouper", grouper[TARGET]).is_scheduler
        except InputError:
            return False

    def has_option(self, group: str, config: Mapping[str, Any], option: str) -> bool:
        """For a built-in component too. True for one so faulty that it will be refused anyway."""
        section = config[group]
        if TARGET not in section or group not in _POSITIONAL:
            schema = schemas_of(group, is_moving(config)).get(str(section.get("name")))
            return schema is None or option in options_of(schema)
        try:
            found = self._find(group, section[TARGET])
        except InputError:
            return True
        return option in found.declared or (found.takes_any and option not in found.supplied)

    def _find(self, place: str, target: object) -> _Found:
        if (key := (place, repr(target))) not in self._found:
            folders = [*(folder / _group_of(place) for folder in self._folders), *self._folders, Path.cwd()]
            folders += [folder.absolute().parent for folder in self._folders]
            # Importing the plug-in may put more of the user's folders on sys.path, so it is sought again.
            import_plugin(find_plugin(f"{place}.{TARGET}", target, folders))
            self._found[key] = _inspect(_group_of(place), find_plugin(f"{place}.{TARGET}", target, folders))
        return self._found[key]


def _group_of(place: str) -> str:
    return place.partition(".")[0]


def _inspect(group: str, plugin: Plugin) -> _Found:
    target, first = import_plugin(plugin), _POSITIONAL[group]
    is_scheduler = group == "grouper" and is_scheduler_class(target)
    is_class = is_scheduler or is_callable_class(target)
    if not is_class and inspect.isclass(target) and not _builds_result(target):
        raise InputError(
            f"{plugin.key}: the class {plugin.function} has no __call__ method. Name a class that takes its "
            f"options in __init__ and has __call__({', '.join(['self', *first])}, ...)."
            + (" A scheduler has choose(self, state) in its place." if group == "grouper" else "")
        )
    method, first = ("choose", ("state",)) if is_scheduler else ("__call__", first)
    signature = call_signature(target, method) if is_class else inspect.signature(target)
    try:
        supplied: tuple[str, ...] = (*signature.bind_partial(*first).arguments, *_SUPPLIED[group])
    except TypeError:
        name = f"{plugin.function}.{method}" if is_class else plugin.function
        raise InputError(
            f"{plugin.key}: {name} must take ({', '.join(first)}) first, not {signature}."
        ) from None
    if is_class:
        signature, supplied = inspect.signature(target), _FOR_SCHEDULERS if is_scheduler else ()
    parameters = signature.parameters.values()
    declared = {
        parameter.name: REQUIRED if parameter.default is parameter.empty else parameter.default
        for parameter in parameters
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        and parameter.name not in (*supplied, "name")
    }
    if group == METRIC and (clash := next((name for name in declared if name in METRIC_LOOKS), None)):
        raise InputError(
            f"{plugin.key}: {clash} says how a metric is shown, so it cannot be an option of "
            f"{plugin.function}. Rename the parameter."
        )
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
    return _Found(plugin, supplied, declared, takes_any, is_class, is_scheduler)


def _without_motion(found: _Found, given: Mapping[str, Any], time: Mapping[str, Any] | None) -> _Found:
    """A channel function that names `n_slots` gives tracks, and adma passes it the settings of the motion.

    A still job passes only those that have no value. A carrier stays the channel's option unless `time` has
    one.
    """
    if found.is_class or "n_slots" not in found.declared:
        return found
    named = [key for key in options_of(Motion) if key in found.declared]
    passed = {key for key in named if found.declared[key] == REQUIRED and key not in given}
    if time is not None:
        passed |= {key for key in named if key != "frequency_hz" or time.get(key) is not None}
        for key in sorted(passed & given.keys()):
            raise InputError(f"channel.{key} is set by {TIME}.{key} when users move. Remove channel.{key}.")
    return found._replace(declared={key: x for key, x in found.declared.items() if key not in passed})


def _builds_result(target: type) -> bool:
    """Whether calling the class may itself give a plug-in's result, as calling a function does."""
    return issubclass(target, Drop | Schedule) or "__new__" in vars(target) or hasattr(target, "__array__")


def _options(place: str, found: _Found, given: dict[str, Any], has_own_channel: bool) -> dict[str, Any]:
    plugin, group = found.plugin, _group_of(place)
    for key in given:
        if key in found.supplied:
            raise InputError(f"{place}.{key} cannot be an option, since adma passes {key} itself. Remove it.")
    if not found.takes_any:
        refuse_unknown_keys(given, found.declared, f"{place}.", plugin.function)

    def is_passed_by_adma(name: str, default: object) -> bool:
        if found.is_class or group not in _TAKE_SIDE_INFO:
            return False
        if group == "grouper" and name in _OFFERED:
            return default in (_OFFERED[name], REQUIRED)
        return default in (None, REQUIRED) if name == "positions" else has_own_channel and default == REQUIRED

    options = {
        name: default
        for name, default in found.declared.items()
        if _is_plain(default) and not is_passed_by_adma(name, default)
    } | given
    for name, value in options.items():
        if value == REQUIRED:
            raise InputError(f"{place}.{name} is required by {plugin.function}. Add {place}.{name}=VALUE.")
        if isinstance(value, float) and math.isnan(value):
            raise InputError(f"{place}.{name} must be a number, not nan.")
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
