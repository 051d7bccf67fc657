"""A hash of what source code does, which its comments, docstrings and formatting do not change."""

import ast
import hashlib
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..common.atomic import write_atomically

_PARSED_AT_ONCE_BYTES = 20_000  # a few milliseconds; parsing all of adma would slow every start
_RULES = Path(__file__).read_bytes()
_known: dict[str, str] = {}


def code_hash(sources: Mapping[str, bytes]) -> str:
    """A hash of these files, given by name. Python counts by its syntax tree, and the rest byte for byte."""
    literal = _combined({**sources, "": _RULES})
    if literal not in _known:
        _known[literal] = _parsed_or_recalled(sources, f"code-{literal[:32]}.txt")
    return _known[literal]


def _parsed_or_recalled(sources: Mapping[str, bytes], file_name: str) -> str:
    is_large = sum(map(len, sources.values())) > _PARSED_AT_ONCE_BYTES
    notes = [folder / file_name for folder in _cache_folders()] if is_large else []
    for note in notes:
        with suppress(OSError, ValueError):
            if len(digest := note.read_text("ascii")) == 64:
                return digest
    digest = _combined({name: _essence(source) for name, source in sources.items()})
    for note in notes:
        with suppress(OSError):
            note.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(note, digest.encode())
            break
    return digest


def _combined(contents: Mapping[str, bytes]) -> str:
    digest = hashlib.sha256()
    for name in sorted(contents):
        digest.update(name.encode() + hashlib.sha256(contents[name]).digest())
    return digest.hexdigest()


def _essence(source: bytes) -> bytes:
    try:
        with warnings.catch_warnings(action="ignore"):
            return _plain(ast.parse(source)).encode()
    except (SyntaxError, ValueError, RecursionError):
        return source


def _plain(node: Any) -> str:
    """Unlike `ast.dump`, this leaves out empty fields, of which each release of Python has others."""
    if type(node) is list:  # None holds the place of a default in `def f(*, x)`, and of a key in `{**x}`
        return ",".join(["()" if item is None else _plain(item) for item in node if not _does_nothing(item)])
    if type(node) is ast.Constant:
        text = ascii(node.value)
        return f"({text})" if text in ("Ellipsis", "inf", "infj") else text  # a variable may be so named
    if type(node) is ast.Name:
        return node.id
    if not isinstance(node, ast.AST):
        return ascii(node)
    text = type(node).__name__
    for name in node._fields:
        value = getattr(node, name, None)
        if (value or value is False) and (part := _plain(value)):  # False is the value in `case False:`
            text += f" {name}[{part}]"
    return f"({text})"


def _does_nothing(node: Any) -> bool:
    return type(node) is ast.Pass or (type(node) is ast.Expr and type(node.value) is ast.Constant)


def _cache_folders() -> list[Path]:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [Path(__file__).with_name("__pycache__"), Path(user_cache, "adma")]
