"""Imports a plug-in from the sources that its job carries."""

import functools
import importlib
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from adma.core.plugins import is_callable_class
from adma.errors import InputError, unknown_name
from adma.grouping.methods.plugin import link_defaults, own_options

from ..common.failures import describe_exception
from .job import Component
from .plugin_files import file_sha256
from .plugin_sources import OWN_PACKAGES, ModuleSource, Plugin


class _CarriedModules(MetaPathFinder, Loader):
    """Imports modules from the sources that a job carries.

    It reads no file and writes no bytecode, since Python could mistake old bytecode for current after a quick
    edit.
    """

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
_file_versions: dict[str, str] = {}  # by absolute path, the hash of each file when it was last to be read
_instances: dict[str, Any] = {}  # the one used last comes last
_MOST_INSTANCES = 8  # a sweep over many models must not hold them all


@contextmanager
def serving(plugins: Iterable[Plugin]) -> Iterator[None]:
    """A context in which imports get the plug-ins' sources. The caller's modules are restored on exit."""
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
    """Unloads an installed package that was edited since this process last ran it."""
    package, version = plugin.module.partition(".")[0], plugin.sha256()
    if _installed_versions.setdefault(package, version) != version:
        _installed_versions[package] = version
        _forget_package(package)


def _forget_package(package: str) -> None:
    if package not in OWN_PACKAGES:
        _take_out([name for name in sys.modules if name.partition(".")[0] == package])


def forget_if_files_changed(components: Iterable[Component]) -> None:
    """Has a plug-in imported anew after one of its files changed, since it may have kept the old content."""
    for component in components:
        for path in map(os.path.abspath, component.files.values()):
            version = file_sha256(path)
            if _file_versions.setdefault(path, version) != version and component.plugin:
                _file_versions[path] = version
                _CARRIED.loaded.clear()
                _instances.clear()
                if not component.plugin.modules:
                    _forget_package(component.plugin.module.partition(".")[0])


def is_scheduler_class(target: Any) -> bool:
    """Whether it is a class with `choose`. One that can also be called must name the argument `state`."""
    if not inspect.isclass(target) or not callable(choose := getattr(target, "choose", None)):
        return False
    return not is_callable_class(target) or "state" in inspect.signature(choose).parameters


def call_signature(target: Any, method: str = "__call__") -> inspect.Signature:
    """That of an instance's `method`. A PyTorch module hands the arguments of a call on to `forward`."""
    signature = inspect.signature(getattr(target, method))
    if hasattr(target, "forward") and any(p.kind is p.VAR_POSITIONAL for p in signature.parameters.values()):
        signature = inspect.signature(target.forward)
    if isinstance(inspect.getattr_static(target, method), staticmethod | classmethod):
        return signature
    first, *rest = signature.parameters.values()
    return signature if first.kind is first.VAR_POSITIONAL else signature.replace(parameters=rest)


class _Instance:
    """Stands for the instance of a plug-in's class, which is built only in a process that needs it."""

    def __init__(self, target: Any, component: Component) -> None:
        self.__name__, self.__signature__ = target.__name__, call_signature(target)
        self._target, self._component = target, component

    @functools.cached_property
    def built(self) -> Callable[..., Any]:
        """Jobs with the same class, options and files share one, so a model is loaded once in a process."""
        own = self._component
        paths = [os.path.abspath(path) for path in own.files.values()]
        key = repr((own.plugin and (own.plugin.target, own.plugin.sha256()), own.options, paths))
        _instances[key] = _instances.pop(key) if key in _instances else self._target(**deepcopy(own.options))
        if len(_instances) > _MOST_INSTANCES:
            del _instances[next(iter(_instances))]
        return _instances[key]

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self.built(*arguments, **keywords)


def build_instance(loaded: object) -> None:
    """Builds the instance now, if `loaded` came from `load_component` for a class."""
    if isinstance(loaded, _WithOptions) and isinstance(loaded.func, _Instance):
        _ = loaded.func.built


class _WithOptions(functools.partial):
    """A partial whose bound options win over the keywords of the same name that adma passes."""

    def __call__(self, /, *arguments: Any, **offered: Any) -> Any:
        return self.func(*arguments, **(offered | self.keywords))


def load_component(component: Component) -> str | Callable[..., Any]:
    """What the library takes: a built-in's name, or a plug-in's function or instance with its options."""
    if component.plugin is None:
        return component.name
    function = import_plugin(component.plugin)
    if component.chooses_each_slot:
        return functools.partial(function, **component.options)
    if is_callable_class(function):
        instance = _Instance(function, component)
        return _WithOptions(instance, **own_options(instance))
    # An option that is left at None stays unbound, so that side information of its name can fill it.
    parameters, link_keys = inspect.signature(function).parameters, link_defaults("if set", "unless own")
    unset = {name for name, one in parameters.items() if one.default is None} - {*link_keys, "band"}
    options = {key: x for key, x in component.options.items() if x is not None or key not in unset}
    return _WithOptions(function, **{**own_options(function), **options})
