"""Imports a plug-in from the sources that its job carries."""

import functools
import importlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from adma.errors import InputError, unknown_name
from adma.grouping.methods.plugin import own_options

from ..common.failures import describe_exception
from .job import Component
from .plugin_sources import OWN_PACKAGES, ModuleSource, Plugin


class _CarriedModules(MetaPathFinder, Loader):
    """Reads no file and writes no bytecode, which Python would take for current after a quick edit."""

    def __init__(self) -> None:
        self.served: dict[str, ModuleSource] = {}
        self.loaded: dict[str, ModuleType] = {}
        self._latest: dict[str, ModuleSource] = {}

    def serve(self, modules: dict[str, ModuleSource]) -> None:
        self.served = modules
        if any(self._latest.get(name) != module for name, module in modules.items()):
            self._latest.update(modules)
            self.loaded.clear()  # all of them: one may hold a function of the module that changed

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name not in self.served:
            return None
        spec = ModuleSpec(name, self, origin=self.served[name].path)
        spec.has_location = spec.origin is not None
        spec.submodule_search_locations = self.served[name].package_folders
        return spec

    def exec_module(self, module: ModuleType) -> None:
        carried = self.served[module.__name__]
        exec(compile(carried.source, carried.path or module.__name__, "exec"), module.__dict__)


_CARRIED = _CarriedModules()
_installed_versions: dict[str, str] = {}
_being_imported: list[str] = []


@contextmanager
def serving(plugins: Iterable[Plugin]) -> Iterator[None]:
    """Within this alone, imports get the carried sources. A notebook keeps its own modules of those names."""
    modules = {name: module for plugin in plugins for name, module in plugin.modules.items()}
    outer, callers = _CARRIED.served, _take_out(modules)
    _CARRIED.serve(modules)
    sys.modules.update({name: _CARRIED.loaded[name] for name in modules if name in _CARRIED.loaded})
    if _CARRIED not in sys.meta_path:
        sys.meta_path.insert(0, _CARRIED)
    try:
        yield
    finally:
        _CARRIED.served = outer
        _CARRIED.loaded |= _take_out(modules)
        sys.modules.update(callers)


def _take_out(names: Iterable[str]) -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in names if name in sys.modules}


def import_plugin(plugin: Plugin) -> Callable[..., Any]:
    if plugin.module in _being_imported:
        raise InputError(
            f"{plugin.module} starts a run when it is imported. Put that under `if __name__ == '__main__':`."
        )
    if not plugin.modules:
        _forget_if_edited(plugin)
    _being_imported.append(plugin.module)
    try:
        with serving([plugin]):
            module = importlib.import_module(plugin.module)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{plugin.key}: importing {plugin.module} failed: {describe_exception(error)}"
        ) from error
    finally:
        _being_imported.remove(plugin.module)
    function = getattr(module, plugin.function, None)
    if not callable(function):
        offered = [name for name, value in vars(module).items() if callable(value) and name[0] != "_"]
        raise unknown_name(f"{plugin.key}, function of {plugin.module}", plugin.function, offered)
    return function


def _forget_if_edited(plugin: Plugin) -> None:
    """An installed package may be edited too, between two runs of one process."""
    package, version = plugin.module.partition(".")[0], plugin.sha256()
    if _installed_versions.setdefault(package, version) != version and package not in OWN_PACKAGES:
        _installed_versions[package] = version
        _take_out([name for name in sys.modules if name.partition(".")[0] == package])


class _WithOptions(functools.partial):
    """An option stands even where adma offers a keyword of its name, such as a setting of the link."""

    def __call__(self, /, *arguments: Any, **offered: Any) -> Any:
        return self.func(*arguments, **(offered | self.keywords))


def load_component(component: Component) -> str | Callable[..., Any]:
    """What the library takes: a built-in's name, or a plug-in's function with its options bound."""
    if component.plugin is None:
        return component.name
    function = import_plugin(component.plugin)
    return _WithOptions(function, **{**own_options(function), **component.options})
