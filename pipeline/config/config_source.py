"""Where Hydra finds config files, and how they are read: two of Hydra's plug-ins."""

import builtins
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import OmegaConf

from .config_folders import BUILTIN_PREFIX
from .describe import override_value
from .hydra_private import callers_state_set_aside
from .keys import BUILTIN_FOLDER
from .schema import COMPONENTS, Settings, defaults_of
from .yaml_files import config_file, read_config

PRIMARY = "adma_primary"  # conf/config.yaml, under a name that no config of the user's takes from it

# A user's file may take the library's defaults from these: `defaults: [/schema/grouper/sus@_here_]`.
_SCHEMAS: dict[str, dict[str, Any]] = {"schema/settings": defaults_of(Settings)} | {
    f"schema/{group}/{name}": {"name": name, **defaults_of(schema)}
    for group, schemas in COMPONENTS.items()
    for name, schema in schemas.items()
}
_folders: ContextVar[Sequence[Path]] = ContextVar("folders", default=())


class ConfigFolder(ConfigSource):
    """A folder of YAML files. adma's own also offers `PRIMARY`, each `GROUP/adma/NAME`, and the schemas."""

    @staticmethod
    def scheme() -> str:
        return "adma"

    def load_config(self, config_path: str) -> ConfigResult:
        """Every file of a `-cd` folder, and of adma's own, is read here."""
        file = self._file(config_path)
        if file.is_file():
            config, package = read_config(file)
            _write_sweep_as_text(config)
        else:
            config, package = OmegaConf.create(_SCHEMAS[config_path]), None
        if package is None and Path(config_path).parent == Path("experiment"):
            package = "_global_"  # a preset can mean nothing else, since no setting is called `experiment`
        return ConfigResult(self.provider, self.full_path(), config, {"package": package})

    def available(self) -> bool:
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        return Path(self.path, config_path).is_dir()

    def is_config(self, config_path: str) -> bool:
        return self._file(config_path).is_file() or (self.provider == "adma" and config_path in _SCHEMAS)

    def list(self, config_path: str, results_filter: ObjectType | None) -> builtins.list[str]:
        names: builtins.list[str] = []
        for file in Path(self.path, config_path).iterdir():
            self._list_add_result(names, str(Path(config_path, file.name)), file.name, results_filter)
        return sorted(set(names))

    def _file(self, config_path: str) -> Path:
        name = config_path.removesuffix(".yaml")
        if self.provider == "adma":
            name = "config" if name == PRIMARY else name.replace(f"/{BUILTIN_PREFIX}", "/")
        return config_file(self.path, name)


def _write_sweep_as_text(config: Any) -> None:
    """Hydra takes only text in `hydra.sweeper.params`, where a preset may have a YAML list or null."""
    params = OmegaConf.select(config, "hydra.sweeper.params") if OmegaConf.is_dict(config) else None
    values: Any = OmegaConf.to_container(params) if OmegaConf.is_dict(params) else {}
    for key, value in values.items():
        if not isinstance(value, str):
            config.hydra.sweeper.params[key] = override_value(value)


class _SearchPath(SearchPathPlugin):
    """Hydra cannot unregister a plug-in, so this one adds nothing outside `searching`."""

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in reversed(_folders.get()):
            search_path.prepend("adma" if folder == BUILTIN_FOLDER else "command-line", f"adma://{folder}")


@contextmanager
def searching(config_folders: Sequence[str]) -> Iterator[None]:
    """A Hydra initialized within this seeks a file in the user's folders first, and then in adma's."""
    for plugin in (ConfigFolder, _SearchPath):
        Plugins.instance().register(plugin)
    token = _folders.set([*(Path(folder).resolve() for folder in config_folders), BUILTIN_FOLDER])
    try:
        with callers_state_set_aside():
            yield
    finally:
        _folders.reset(token)
