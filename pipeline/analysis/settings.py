"""A result's settings under dotted keys, and which of them differ between results. Cheap to import."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeVar

from ..config.keys import PLUGIN_GROUPS, TARGET
from ..store import StoredRun

Item = TypeVar("Item")
Settings = Mapping[str, Any]

INPUT, CODE = "input_sha256", "code_sha256"
USERS, GROUPER = "n_users", "grouper.name"
DEFAULT_EXPERIMENT = "adma"
FOCUS_USERS = 320  # 80 users in each of 4 groups, near ZF's peak on the default channel
_ALIASES = {group: f"{group}.name" for group in (*PLUGIN_GROUPS, "time")}
_ALIASES |= {"sweep.n_users": USERS, "K": USERS}
_CHOICES = ("power", "n_groups", "time_shares", "time.regroup_period", CODE)


def identity(run: StoredRun) -> dict[str, Any]:
    """All that decides a drop's result: the settings, and the hashes of the input file and the code."""
    return {**run.settings, INPUT: run.provenance[INPUT], CODE: run.provenance[CODE]}


def full_key(key: str) -> str:
    """The column that a user means, such as `grouper.name` for `grouper`."""
    return _ALIASES.get(key, key)


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_choice(key: str) -> bool:
    """Whether the base station chooses this. The other keys are the conditions that it meets."""
    return key.startswith(("grouper.", "precoder.")) or key in _CHOICES


def token(value: Any) -> Hashable:
    return repr(value) if isinstance(value, list | dict) else value


def tokens(settings: Settings, keys: Iterable[str]) -> tuple:
    return tuple(token(settings.get(key)) for key in keys)


def value_order(value: Any) -> tuple:
    """Numbers sort as numbers, so that effort 16 follows effort 2."""
    return (0, value, "") if is_number(value) else (1, 0, str(value))


def component(settings: Settings, group: str = "grouper") -> tuple[str, bool]:
    """Its name, and whether it is a plug-in: one of those may have a built-in's name."""
    return settings[f"{group}.name"], f"{group}.{TARGET}" in settings


def owner(settings: Settings, key: str) -> tuple:
    """What `key` belongs to. Two groupers' `alpha` are two things, and each plug-in has code of its own."""
    group, _, option = key.partition(".")
    if key in (CODE, INPUT):
        path = settings.get("channel.path") if key == INPUT else None
        return path, settings.get("time.name"), *(component(settings, group) for group in PLUGIN_GROUPS)
    return component(settings, group) if group in PLUGIN_GROUPS and option != "name" else ()


def value_sets(rows: Iterable[Settings]) -> dict[tuple[str, tuple], set]:
    """The values that each key takes, by key and owner."""
    values = defaultdict(set)
    for row in rows:
        owners: dict[str, tuple] = {}  # this runs for every key of thousands of runs
        for key, value in row.items():
            kind = key if key.endswith(".name") else key.partition(".")[0]
            if kind not in owners:
                owners[kind] = owner(row, key)
            values[key, owners[kind]].add(token(value))
    return values


def drop_source(settings: Settings) -> tuple:
    """What decides the channels. A file's content does, not its path."""
    keys = sorted(key for key in settings if key.startswith("channel.") and key != "channel.path")
    is_plugin = component(settings, "channel")[1]
    content = settings[INPUT] if is_plugin or "channel.path" in settings else None
    return tuple(keys), tokens(settings, ["seed", *keys]), content, is_plugin


def nearest_load(loads: Iterable[int]) -> int:
    """The K to show where only one can be: of the commonest, the nearest to 320."""
    counts = Counter(loads)
    return min(counts, key=lambda n_users: (-counts[n_users], abs(n_users - FOCUS_USERS), n_users))


def split_by(items: Iterable[Item], key_of: Callable[[Item], Any]) -> list[list[Item]]:
    """Lists of the items that have equal keys, in order of first appearance. A key may be settings."""
    alike: dict[Hashable, list[Item]] = {}
    for item in items:
        key = key_of(item)
        if isinstance(key, dict):
            key = frozenset((name, token(value)) for name, value in key.items())
        alike.setdefault(key, []).append(item)
    return list(alike.values())
