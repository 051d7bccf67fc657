"""Checks plain values against a schema's types. Unlike a merge in OmegaConf, it resolves no interpolation."""

import difflib
import json
import math
import types
import typing
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, Literal

from adma.errors import InputError

from .schema import REQUIRED, defaults_of, options_of

_NAMES = {
    int: "a whole number",
    float: "a finite number",
    str: "text",
    bool: "true or false",
    type(None): "null",
}
_NO_MATCH = object()


def typed_section(schema: Any, given: Mapping[str, Any], prefix: str, owner: str) -> dict[str, Any]:
    """`given` with the schema's types and defaults. `owner` names the section in a message."""
    kinds, section = options_of(schema), {}
    refuse_unknown_keys(given, kinds, prefix, owner)
    for name, value in (defaults_of(schema) | dict(given)).items():
        if value == REQUIRED:
            raise InputError(f"{prefix}{name} is required by {owner}. Add {prefix}{name}=VALUE.")
        section[name] = _convert(value, kinds[name])
        if section[name] is _NO_MATCH:
            mend = f" Write {int(value)}." if isinstance(value, float) and value.is_integer() else ""
            raise InputError(f"{prefix}{name} must be {_describe(kinds[name])}, not {value!r}.{mend}")
    return section


def refuse_unknown_keys(given: Iterable[str], known: Iterable[str], prefix: str, owner: str) -> None:
    names = list(known)
    for key in given:
        if key not in names:
            hint = nearest_key_hint(str(key), [prefix + name for name in names])
            listing = f"It has: {', '.join(names)}." if names else "It has none."
            raise InputError(f"{prefix}{key} is not an option of {owner}.{hint} {listing}")


def nearest_key_hint(key: str, dotted_keys: Iterable[str]) -> str:
    """Compares last parts, so that `drops` finds `sweep.drops`."""
    by_last_part = {dotted.rpartition(".")[2]: dotted for dotted in reversed(list(dotted_keys))}
    nearest = difflib.get_close_matches(key.lower(), by_last_part, n=1)
    return f" Did you mean {by_last_part[nearest[0]]!r}?" if nearest else ""


def _alternatives(kind: Any) -> tuple[Any, ...]:
    return typing.get_args(kind) if typing.get_origin(kind) in (types.UnionType, typing.Union) else (kind,)


def _convert(value: Any, kind: Any) -> Any:
    alternatives = _alternatives(kind)
    for alternative in alternatives:
        origin, arguments = typing.get_origin(alternative), typing.get_args(alternative)
        if origin is Literal and value in arguments:
            return value
        if origin is list and isinstance(value, list | tuple):
            items = [_convert(item, arguments[0]) for item in value]
            return _NO_MATCH if _NO_MATCH in items else items
        if alternative is float and type(value) in (int, float):
            return float(value) if abs(value) < 1e308 and math.isfinite(value) else _NO_MATCH
        if type(value) is alternative:
            return value
    if isinstance(value, str):  # `${oc.env:NAME}` is always text, which Hydra converts to the key's type
        with suppress(ValueError):
            return _convert(json.loads(value.lower()), kind)
    return str(value) if str in alternatives and type(value) is int else _NO_MATCH  # a folder named 2026


def _describe(kind: Any) -> str:
    words = []
    for alternative in _alternatives(kind):
        origin, arguments = typing.get_origin(alternative), typing.get_args(alternative)
        if origin is Literal:
            words += [repr(choice) for choice in arguments]
        elif origin is list:
            words.append(f"a list in brackets with each item {_NAMES[arguments[0]]}")
        else:
            words.append(_NAMES[alternative])
    return " or ".join(words)
