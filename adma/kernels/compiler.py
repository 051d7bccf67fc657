"""Compiles kernels on first use, and keeps the machine code on disk."""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_numba_config: Any = numba.config  # its settings are made at run time, unseen by a type checker
# Sums may be reordered and fused, so that loops vectorise. NaN and infinity keep their meaning.
# Kernels allocate nothing, so they can go without reference counts, which cost more than a small sum does.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    folder = _cache_folder()
    users_folder = _numba_config.CACHE_DIR  # Numba reads it while it wraps a function, and not later
    _numba_config.CACHE_DIR = folder
    try:
        return cast(Function, numba.njit(cache=bool(folder), **_OPTIONS)(function))
    finally:
        _numba_config.CACHE_DIR = users_folder


def inner(function: Function) -> Function:
    """A kernel that only other kernels call. It is cached as part of them, and is quicker to compile."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


@functools.cache
def _cache_folder() -> str:
    """The first writeable place, or "" for none.

    It is named by the source of all kernels, because Numba misses a change to a callee in another file.
    """
    package = Path(__file__).parent
    source = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(package.glob("*.py"))))
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    roots = [package / "__pycache__", user_cache / "adma"]
    if _numba_config.CACHE_DIR:
        roots.insert(0, Path(_numba_config.CACHE_DIR))
    for root in roots:
        folder = root / f"kernels-{source.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


class _Notice(event.Listener):
    """Explains the pause, the first time that a kernel is not found in the cache."""

    given = False

    def on_start(self, started: event.Event) -> None:
        if self.given or not started.data["dispatcher"].py_func.__module__.startswith(__package__):
            return
        self.given = True
        often = "once per install" if _cache_folder() else "on every start: set NUMBA_CACHE_DIR to keep them"
        print(f"adma: compiling kernels ({often})", file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        """The start has said it all."""


event.register("numba:compile", _Notice())
