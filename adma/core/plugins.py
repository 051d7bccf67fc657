"""Calls users' own groupers, precoders and metrics."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from ..errors import InputError


def name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__)


def declared(function: Callable[..., Any], offered: Mapping[str, Any]) -> dict[str, Any]:
    """The `offered` keywords that `function` takes, so that offering more later breaks no plug-in."""
    parameters = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return {name: value for name, value in offered.items() if takes_all or name in parameters}


def is_callable_class(target: object) -> bool:
    """Whether `target` is a class whose instances can be called."""
    return inspect.isclass(target) and any("__call__" in vars(base) for base in target.__mro__)


def bound_keywords(function: Callable[..., Any]) -> dict[str, Any]:
    return function.keywords if isinstance(function, functools.partial) else {}


def side_keywords(
    function: Callable[..., Any],
    side_info: Mapping[str, Any],
    given: Collection[str],
    who: str,
    n_positional: int = 0,
) -> dict[str, Any]:
    """The side information that `function` asks for, by a parameter with no default or the default None.

    A parameter with another default, or one that is already `given` or bound, is an option of its own.
    """
    keywords = {}
    for name, parameter in list(inspect.signature(function).parameters.items())[n_positional:]:
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if is_variadic or name in given or name in bound_keywords(function):
            continue
        is_required = parameter.default is parameter.empty
        if side_info.get(name) is not None and (is_required or parameter.default is None):
            keywords[name] = side_info[name]
        elif is_required:
            known = ", ".join(key for key, value in side_info.items() if value is not None) or "none"
            raise InputError(
                f"{who} cannot be called without {name}, which is neither set as an option nor part of the "
                f"channel's side information (it has {known}). Set it, or use a channel that provides it."
            )
    return keywords
