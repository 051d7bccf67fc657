"""Finds a plug-in's source, and that of the user's modules which it imports.

A job carries these sources and workers run exactly them. So what was hashed is what runs, whatever is edited
meanwhile, and a worker on another machine needs no copy.
"""

import ast
import functools
import hashlib
import importlib.util
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from adma.errors import InputError

from .code_hash import code_hash

OWN_PACKAGES = ("adma", "adma_pipeline", "adma_conf")
_compiled_digests: dict[str, bytes] = {}  # by path


@dataclass(frozen=True)
class ModuleSource:
    path: str | None  # None for a folder with no __init__.py
    source: bytes
    package_folders: list[str] | None


@dataclass(frozen=True)
class Plugin:
    """A user's function, and the code that it depends on.

    Attributes:
        modules: the sources that a job carries. Empty for a plug-in that is part of an installed package.
        compiled: the SHA-256 of each compiled module of the user's that those sources import.
    """

    key: str
    target: str
    module: str
    function: str
    modules: dict[str, ModuleSource]
    compiled: dict[str, bytes] = field(default_factory=dict)

    def sha256(self) -> str:
        if self.modules:
            return code_hash({name: module.source for name, module in self.modules.items()} | self.compiled)
        files = self._installed_files().items()
        return _files_hash(
            tuple((name, file, file.stat().st_ctime_ns, file.stat().st_mtime_ns) for name, file in files)
        )

    def _installed_files(self) -> dict[str, Path]:
        spec = importlib.util.find_spec(self.module.partition(".")[0])
        if spec is None:
            raise InputError(f"{self.key}: the package of {self.module} is not installed. Install it.")
        if not spec.submodule_search_locations:
            return {spec.name: Path(str(spec.origin))} if spec.has_location else {}
        return {
            file.relative_to(folder).as_posix(): file
            for folder in spec.submodule_search_locations
            for file in Path(folder).rglob("*")
            if file.suffix in (".py", ".so", ".pyd")
        }


@functools.lru_cache(8)
def _files_hash(stamped: tuple[tuple[str, Path, int, int], ...]) -> str:
    return code_hash({name: file.read_bytes() for name, file, *_ in stamped})


def find_plugin(key: str, target: object, folders: Sequence[Path]) -> Plugin:
    """The plug-in `module.function`, sought in `folders`, on PYTHONPATH and among the installed packages."""
    module, _, function = str(target).replace(":", ".").rpartition(".")
    if not isinstance(target, str) or not module or not function.isidentifier() or "" in module.split("."):
        raise InputError(f"{key} must be module.function, as in my_file.my_function, not {target!r}.")
    if module == "__main__":
        raise InputError(
            f"{key}: workers cannot import {target!r} from a notebook or a script. Save it in a file, "
            f"as with %%writefile mine.py, and name mine.{function}."
        )
    importlib.invalidate_caches()
    search = _Search(folders)
    top = module.partition(".")[0]
    own = PathFinder.find_spec(top, search.user_folders)
    if search.is_installed(top):
        if own is not None and own.origin is not None and top not in OWN_PACKAGES:
            raise InputError(f"{key}: {own.origin} has the name of an installed module. Rename the file.")
        return Plugin(key, target, module, function, {})
    if own is None and _editable_spec(top):
        return Plugin(key, target, module, function, {})
    search.collect(module)
    if module in search.modules:
        return Plugin(key, target, module, function, search.modules, search.compiled)
    raise InputError(
        f"{key}: found no {module.replace('.', '/')}.py for {target!r}. Put it in the current folder, "
        "or in the folder given with -cd."
    )


def _editable_spec(top: str) -> ModuleSpec | None:
    """An editable install may be found through an import hook of its own, and not on `sys.path`."""
    specs = (finder.find_spec(top, None) for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return next(filter(None, specs), None)


class _Search:
    def __init__(self, folders: Sequence[Path]) -> None:
        self.site_folders = [entry for entry in sys.path if any(Path(entry).glob("*.dist-info"))]
        on_path = [Path(entry) for entry in sys.path if entry not in self.site_folders]
        self.user_folders = [str(folder.absolute()) for folder in (*folders, *on_path)]
        self.modules: dict[str, ModuleSource] = {}
        self.compiled: dict[str, bytes] = {}

    def is_installed(self, top: str) -> bool:
        if top in sys.stdlib_module_names or top in OWN_PACKAGES:
            return True
        return PathFinder.find_spec(top, self.site_folders) is not None

    def collect(self, name: str) -> None:
        """Adds the module `name`, if it is the user's, with its packages and all that they import."""
        if name in self.modules or (spec := self._find(name)) is None or name in self.modules:
            return
        source = Path(spec.origin).read_bytes() if spec.origin else b""
        if spec.origin and not spec.origin.endswith(".py"):
            self.compiled[name] = _compiled_digest(name, spec.origin, source)
            return
        folders = spec.submodule_search_locations
        self.modules[name] = ModuleSource(spec.origin, source, None if folders is None else list(folders))
        package = name if folders is not None else name.rpartition(".")[0]
        for imported in _imported_names(source, package):
            self.collect(imported)

    def _find(self, name: str) -> ModuleSpec | None:
        parent, _, last = name.rpartition(".")
        if parent:
            self.collect(parent)
            folders = self.modules[parent].package_folders if parent in self.modules else None
        else:
            folders = None if self.is_installed(name) else self.user_folders
        spec = PathFinder.find_spec(last, folders) if folders else None
        if spec is not None and spec.origin is None:
            # A namespace path would be recomputed from sys.path, which lacks the user's folders.
            spec.submodule_search_locations = [
                str(Path(f, last)) for f in folders or () if Path(f, last).is_dir()
            ]
            return spec
        if spec is None and folders and not parent:
            spec = _editable_spec(name)
        return spec if spec is not None and spec.has_location else None


def _compiled_digest(name: str, path: str, content: bytes) -> bytes:
    """Python cannot load a compiled module twice, so after a rebuild the old code would get the new hash."""
    digest = hashlib.sha256(content).digest()
    if name in sys.modules and _compiled_digests.get(path, digest) != digest:
        raise InputError(f"{path} was rebuilt after Python loaded it. Restart Python to use the new one.")
    _compiled_digests[path] = digest
    return digest


def _imported_names(source: bytes, package: str) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # loading it reports the line
    for node in ast.walk(tree):
        with suppress(ImportError):  # a relative import beyond the package; loading reports that too
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(
                ("import_module", "__import__")
            ):
                yield from (importlib.util.resolve_name(name, package) for name in _dotted_names_in(node))
            elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
                yield from (f"{package}.{name}" for name in _dotted_names_in(node))  # for `import *`


def _dotted_names_in(node: ast.AST) -> list[str]:
    values = (part.value for part in ast.walk(node) if isinstance(part, ast.Constant))
    return [value for value in values if isinstance(value, str) and re.fullmatch(r"\.*\w+(\.\w+)*", value)]
