"""Names and colours that tell apart the runs of one command."""

import colorsys
import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from ..config.keys import (
    INPUT_FILES,
    PLUGIN_GROUPS,
    STILL,
    TARGET,
    TIME,
    drop_settings,
    flatten,
    metric_options,
)
from ..store import StoredRun
from .tags import ASIDE_ROLES

GROUPER = "grouper.name"
_COMPONENTS = ("precoder.name", "power", "n_groups", f"{TIME}.name", "channel.name")


def settings_of(config: Mapping[str, Any]) -> dict[str, Any]:
    sections = {TIME: {"name": STILL}, **drop_settings(config), "sweep": config.get("sweep", {})}
    return flatten(sections) | metric_options(config)


def swept_keys(run: StoredRun) -> list[str]:
    """The keys that the run's command swept, as they are named in its settings."""
    return [
        f"{key}.name" if key in (*PLUGIN_GROUPS, TIME) else str(key)
        for key in run.provenance.get("swept") or ()
    ]


def aside_role(run: StoredRun) -> str | None:
    """The role of a tuning's pilot or check run, or None for any other run."""
    role = (run.provenance.get("tuning") or {}).get("role")
    return role if role in ASIDE_ROLES else None


def differing_keys(all_settings: Iterable[Mapping[str, Any]]) -> list[str]:
    """The keys that have more than one value among the runs that have them.

    A component's option is compared only among runs of that component, since its name tells the others apart.
    """
    values = defaultdict(set)
    for settings in all_settings:
        for key, value in settings.items():
            group, _, option = key.partition(".")
            values[key, None if option == "name" else settings.get(f"{group}.name")].add(repr(value))
    return list(dict.fromkeys(key for (key, _), seen in values.items() if len(seen) > 1))


class RunNamer:
    """Gives each run a name and a colour that tell it from the other runs of its command."""

    def __init__(self, configs: Iterable[Mapping[str, Any]] = ()) -> None:
        settings = [settings_of(config) for config in configs]
        self.keys = [key for key in differing_keys(settings) if key != GROUPER]
        self.variants: dict[str, set[tuple]] = defaultdict(set)
        for each in settings:
            self.variants[each[GROUPER]].add(self._variant(each))

    def name(self, run: StoredRun) -> str:
        """The grouper, what differs within the command, what is not a default, and then the rest."""
        settings = settings_of(run.config)
        leading = dict.fromkeys([GROUPER, *swept_keys(run), *self.keys])
        stored = dict.fromkeys([*run.changed, *_COMPONENTS])
        words = [_word(key, settings[key]) for key in leading if key in settings]
        if role := aside_role(run):
            words.insert(1, f"({role})")
        others = [_word(key, settings[key]) for key in stored if key in settings and key not in leading]
        words += [
            word for word in others if word.partition("=")[0] in run.name
        ]  # no more than its own name has
        return " ".join(filter(None, words))

    def colour(self, run: StoredRun) -> str:
        """The run's colour in the UI. A grouper at its defaults has the colour that it has in figures.

        The variants of a single grouper follow a rainbow in their order. If several groupers have variants,
        each gets shades of its own colour.
        """
        from matplotlib import colormaps
        from matplotlib.colors import to_hex, to_rgb

        from ..figures.single_run import grouper_look

        settings = settings_of(run.config)
        own, variant = grouper_look(run)["color"], self._variant(settings)
        variants = sorted(self.variants.get(settings[GROUPER], set()) | {variant})
        if len(variants) > 1 and "tuning" not in run.provenance:
            place = variants.index(variant) / (len(variants) - 1)
            if sum(len(each) > 1 for each in self.variants.values()) == 1:
                return to_hex(colormaps["turbo"].resampled(4096)(0.08 + 0.87 * place))
        elif run.changed:  # other commands may make further variants, so derive a colour from a hash
            digest = hashlib.sha256(repr([(key, settings.get(key)) for key in run.changed]).encode()).digest()
            place = int.from_bytes(digest[:2]) / 2**16
            if len(self.variants) < 2:
                return to_hex(colorsys.hls_to_rgb(place, 0.3 + digest[2] / 1024, 0.75))
        else:
            return to_hex(own)
        hue, _, saturation = colorsys.rgb_to_hls(*to_rgb(own))
        return to_hex(colorsys.hls_to_rgb(hue, 0.22 + 0.5 * place, saturation))

    def _variant(self, settings: Mapping[str, Any]) -> tuple:
        """Sorts numbers by size, and all else as text."""
        values = [settings.get(key) for key in self.keys]
        return tuple((0, value) if isinstance(value, int | float) else (1, repr(value)) for value in values)


def _word(key: str, value: Any) -> str:
    """A setting as one word of a run's name."""
    option = key.partition(".")[2] or key
    if option in (TARGET, INPUT_FILES):
        return ""
    if key == "channel.path":
        return file_name(value)
    if key in (GROUPER, *_COMPONENTS):
        return f"G={value}" if key == "n_groups" else str(value)
    if isinstance(value, float):
        value = repr(value).removesuffix(".0")
    elif not isinstance(value, str):
        value = json.dumps(value, separators=(",", ":"), default=str)
    return f"{option}={value}"


def file_name(path: Any) -> str:
    """The last part of a POSIX or Windows path."""
    return re.split(r"[/\\]", str(path).rstrip("/\\"))[-1]
