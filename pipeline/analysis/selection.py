"""Chooses runs by their settings, as `--where` does. Cheap to import."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from adma.errors import InputError, unknown_name

from ..config.keys import flatten
from ..store import StoredRun
from .naming import show
from .settings import CODE, INPUT, USERS, full_key, identity, is_number

Where = Mapping[str, Any] | Sequence[str] | str | None
ROLE = "tuning.role"
_BY_PREFIX = (CODE, INPUT, "run", "sweep_id")
_SHORTEST_PREFIX = 4
_NEXT_CONDITION = re.compile(r"\s+(?=[\w.]+!?=)")  # a space within a value, as in a name, splits nothing


@dataclass(frozen=True)
class Condition:
    key: str
    values: tuple[str, ...]
    is_negated: bool

    def accepts(self, value: Any) -> bool:
        return any(self._equals(value, text) for text in self.values) != self.is_negated

    def holds(self, attributes: Mapping[str, list]) -> bool:
        return any(map(self.accepts, attributes[self.key])) if self.key in attributes else self.is_negated

    def _equals(self, value: Any, text: str) -> bool:
        if is_number(value):
            with suppress(ValueError):
                return math.isclose(value, float(text), rel_tol=1e-9)
        if self.key in _BY_PREFIX and len(text) >= _SHORTEST_PREFIX:
            return str(value).startswith(text)
        forms = {str(value), show({"": value}, ""), "".join(str(value).split())}
        return text in forms or (self.key == "channel.path" and text == show({self.key: value}, self.key))


def parse_where(where: Where) -> list[Condition]:
    """`KEY=A,B` keeps either value and `KEY!=A` all others. Values given for one key are alternatives."""
    values: dict[tuple[str, bool], list[str]] = {}
    if isinstance(where, Mapping):
        for key, given in where.items():
            listed = given if isinstance(given, list | tuple | set) else [given]
            values[full_key(key), False] = [show({"": value}, "") for value in listed]
    else:
        texts = [where] if isinstance(where, str) else where or ()
        for text in (part for line in texts for part in _NEXT_CONDITION.split(line.strip())):
            key, equals, value = text.partition("=")
            if not equals or not key.strip("!"):
                raise InputError(f"where: {text!r} is not KEY=VALUE. Write it as in grouper=greedy.")
            name = full_key(key.rstrip("!"))
            parts = [] if value.startswith("[") and name != USERS else value.strip("[]").split(",")
            values.setdefault((name, key.endswith("!")), []).extend([value, *map(str.strip, parts)])
    return [Condition(key, tuple(listed), is_negated) for (key, is_negated), listed in values.items()]


def select(runs: Sequence[StoredRun], conditions: Sequence[Condition]) -> list[StoredRun]:
    """A run that lacks a key, as ASEG lacks `grouper.alpha`, has none of its values."""
    described = {run: _attributes(run) if conditions else {} for run in runs}
    known = dict.fromkeys(key for attributes in described.values() for key in attributes)
    for condition in conditions:
        if runs and condition.key not in known:
            raise unknown_name("where", condition.key, [key.removesuffix(".name") for key in known])
    kept = [run for run, found in described.items() if all(c.holds(found) for c in conditions)]
    if runs and not kept:
        offers = [f"{c.key} is {_offer(c.key, described.values())}" for c in conditions]
        raise InputError(f"where: no run matches. Among the runs, {'; '.join(offers)}.")
    return kept


def chosen_loads(runs: Iterable[StoredRun], conditions: Sequence[Condition]) -> set[int]:
    loads = {n_users for run in runs for n_users in run.config["sweep"][USERS]}
    return {n_users for n_users in loads if all(c.accepts(n_users) for c in conditions if c.key == USERS)}


def run_id(run: StoredRun) -> str:
    """The end of its folder's name."""
    return run.folder.name.rpartition("-")[2]


def _attributes(run: StoredRun) -> dict[str, list]:
    """The run's values of each key, of which only the number of users has several."""
    record, sweep = run.provenance, run.config["sweep"]
    single = {
        **identity(run),
        **run.metric_settings,
        **dict.fromkeys(("experiment", "experiment_name"), record["experiment_name"]),
        **flatten({"tuning": record["tuning"]} if record.get("tuning") else {}),
        "sweep.drops": sweep["drops"],
        "sweep_id": record.get("sweep_id"),
        "run": run_id(run),
    }
    return {key: [value] for key, value in single.items()} | {USERS: sweep[USERS]}


def _offer(key: str, described: Iterable[Mapping[str, list]]) -> str:
    shown = list(dict.fromkeys(show({"": v}, "") for found in described for v in found.get(key, ())))
    return ", ".join(shown[:12]) + (", ..." if len(shown) > 12 else "")
