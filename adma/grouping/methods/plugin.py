"""A user's own function as a grouper."""

import copy
import inspect
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ...core import plugins
from ...core.inputs import as_array
from ...core.schedule import Schedule
from ...errors import AdmaWarning, InputError
from ...link.service import Link
from ..problem import Grouper, Plan, Problem


def link_defaults(*rules: str) -> dict[str, Any]:
    """The link's settings that reach a user's grouper by one of these `to_groupers` rules."""
    return {one.name: one.default for one in fields(Link) if one.metadata["to_groupers"] in rules}


def own_options(function: Callable[..., Any]) -> dict[str, Any]:
    """The options of `function` that only share a name with a newer setting of the link, with their defaults.

    Such an option shows itself by a default other than the link's. If a `partial` has set it already, the
    keyword is free for the link.
    """
    parameters = inspect.signature(function).parameters
    return {
        name: parameters[name].default
        for name, default in link_defaults("unless own").items()
        if name in parameters.keys() - plugins.bound_keywords(function)
        and parameters[name].default is not inspect.Parameter.empty
        and not np.array_equal(parameters[name].default, default)
    }


@dataclass(frozen=True)
class PlugIn(Grouper):
    """`function(h, n_groups, ...)`, given its options and whichever of the offered keywords it declares.

    It returns labels, with -1 for a user left out, or a `Schedule`, or a schedule's (G, K) members. A class
    is built from the options, and its instance is the function.
    """

    is_balanced = False

    function: Callable[..., Any]
    options: dict[str, Any]

    def __post_init__(self) -> None:
        if plugins.is_callable_class(self.function):
            object.__setattr__(self, "function", self.function(**self.options))
            object.__setattr__(self, "options", {})

    def plan(self, problem: Problem) -> Plan:
        name, signature = plugins.name_of(self.function), inspect.signature(self.function)
        arguments = problem.h.copy(), problem.n_groups
        keywords = self._keywords(problem, signature.parameters) | self.options
        side = plugins.side_keywords(self.function, problem.side_information, keywords, f"method {name!r}", 2)
        keywords |= {key: x.copy() if isinstance(x, np.ndarray) else x for key, x in side.items()}
        try:
            signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise InputError(
                f"method {name!r} cannot be called as {name}(h, n_groups, ...): {error}."
            ) from None
        try:
            return _checked(self.function(*arguments, **keywords), problem, name)
        except Exception as error:
            if problem.n_groups > 1 or _is_typo(error) or not self._makes_two_groups(problem, error):
                raise
            # A function that only partitions need not handle a single group, where it has no choice.
            message = f"grouper {name!r} fails with n_groups=1, so all users share that slot: {error!r}"
            warnings.warn(message, AdmaWarning, stacklevel=2)
            return np.zeros(problem.n_users, np.int64)

    def _makes_two_groups(self, problem: Problem, error: Exception) -> bool:
        """Whether the function works when it has a choice. If not, `error` gets a note that says why."""
        if problem.n_users < 2 or not problem.is_count_given:  # "auto" tries more groups by itself
            return True
        try:
            self.plan(replace(problem, shares=np.full(2, 0.5), seed=copy.deepcopy(problem.seed)))
        except Exception as second:
            error.add_note(f"It fails with n_groups=2 as well: {second!r}")
            return False
        return True

    def _keywords(self, problem: Problem, parameters: Mapping[str, inspect.Parameter]) -> dict[str, Any]:
        service, link = problem.service, vars(problem.service.link)
        tx_power_dbm = 10 * math.log10(service.tx_power_w) + 30
        offered = {name: link[name] for name in link_defaults("always")} | {
            "angles": None if problem.angles is None else problem.angles.copy(),
            "rng": problem.rng,
            "tx_power_dbm": tx_power_dbm,
            "noise_dbm": tx_power_dbm - 10 * math.log10(service.snr),  # as snr_db has set it
        }
        # A function may have options of these names, so its defaults stand unless there is something to tell.
        required = {name for name, parameter in parameters.items() if parameter.default is parameter.empty}
        optional = link_defaults("if set", "unless own")
        later = {name: link[name] for name in optional if link[name] != optional[name] or name in required}
        if "band" in required or ("band" in parameters and problem.band is not None):
            later["band"] = (problem.h[None] if problem.band is None else problem.band).copy()
        later = {
            name: value for name, value in later.items() if name not in plugins.bound_keywords(self.function)
        }
        return plugins.declared(self.function, offered | later)


def _is_typo(error: Exception) -> bool:
    """Whether the code names something that does not exist, which no number of groups explains."""
    if isinstance(error, AttributeError):
        return inspect.ismodule(error.obj)
    return type(error) is NameError or isinstance(error, ImportError | SyntaxError)


def _checked(result: Any, problem: Problem, name: str) -> Plan:
    shape = n_groups, n_users = problem.n_groups, problem.n_users
    what = f"The labels from grouper {name!r}"
    if not isinstance(result, Schedule):
        values = as_array(what, result, "biuf", "whole numbers")
        if values.shape != shape or not np.isin(values, (0, 1)).all():
            return _checked_labels(values, n_groups, n_users, what)
        result = Schedule(values)
    if result.members.shape != shape:
        raise InputError(
            f"The schedule from grouper {name!r} must have a row for each of the n_groups slots and a column "
            f"per user, {shape}, not {result.members.shape}."
        )
    if problem.are_shares_given:
        return Schedule(result.members, problem.shares / problem.shares.sum())
    return result


def _checked_labels(values: np.ndarray, n_groups: int, n_users: int, what: str) -> np.ndarray:
    if values.shape != (n_users,):
        raise InputError(f"{what} must hold one group per user, ({n_users},), not {values.shape}.")
    if values.dtype == bool or not (values == np.floor(values)).all():
        raise InputError(f"{what} must be whole numbers.")
    if values.min() < -1 or values.max() >= n_groups:
        raise InputError(
            f"{what} must lie between 0 and {n_groups - 1}, or be -1 for a user left out, but run from "
            f"{values.min()} to {values.max()}. Count groups from 0."
        )
    if values.max() > 0 and not (values == 0).any():
        raise InputError(f"{what} leave group 0 empty. Count from 0, or return a Schedule for an idle slot.")
    return values.astype(np.int64)
