"""What a user's grouper may know beside the channel, such as the users' positions."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError


def take_side_information(
    method: str | Callable[..., Any], keywords: dict[str, Any], n_users: int
) -> dict[str, Any]:
    """The side information that `keywords` state, by name. It is removed from them.

    A function may have an option of its own that is named `positions` or `side_info`, which stays.
    """
    found: dict[str, Any] = {}
    if "side_info" not in keywords and "positions" not in keywords:
        return found
    parameters = inspect.signature(method).parameters if callable(method) else {}
    if "side_info" not in parameters and (given := keywords.pop("side_info", None)) is not None:
        if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
            raise InputError(f"side_info must be a dict from names to values, not {given!r}.")
        found = {name: value for name, value in given.items() if value is not None}
    if "positions" not in keywords or _is_own_option(method, parameters, keywords["positions"], n_users):
        return found
    if (positions := keywords.pop("positions")) is not None:
        if not _are_positions(positions, n_users):
            raise InputError(f"positions must hold two or three coordinates for each of the {n_users} users.")
        found["positions"] = np.asarray(positions)
    return found


def for_users(side_information: dict[str, Any], users: np.ndarray, n_users: int) -> dict[str, Any]:
    """Reduce every array or list that has an entry for each of `n_users` to the entries of `users`."""

    def cut(value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.shape[:1] == (n_users,):
            return value[users]
        if isinstance(value, list) and len(value) == n_users:
            return [value[user] for user in users]
        return value

    return {name: cut(value) for name, value in side_information.items()}


def _is_own_option(
    method: Any, parameters: Mapping[str, inspect.Parameter], value: Any, n_users: int
) -> bool:
    if "positions" not in parameters:
        return any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    default = parameters["positions"].default
    is_bound = isinstance(method, functools.partial) and "positions" in method.keywords
    has_default = default is not None and default is not inspect.Parameter.empty
    return is_bound or has_default or not (isinstance(value, np.ndarray) and _are_positions(value, n_users))


def _are_positions(value: Any, n_users: int) -> bool:
    try:
        values = np.asarray(value)
    except ValueError:
        return False
    return values.dtype.kind in "iuf" and values.shape in ((n_users, 2), (n_users, 3))
