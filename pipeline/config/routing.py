"""In a multirun, an option goes to the components that have it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from adma.errors import InputError

from .keys import METRIC, METRIC_LIST
from .metric_config import listed_metrics
from .schema import COMPONENTS, component_options

Config = Mapping[str, Any]


def stray_options(
    configs: Sequence[Config],
    typed: Collection[str],
    optional: Collection[str],
    has_option: Callable[[str, Config, str], bool],
) -> list[set[str]]:
    """For each job, the dotted keys that are meant for another job's component.

    Args:
        typed: the keys of the command line and of a preset's sweep. Any other is taken to be meant for
            another component only if that one has the same value, so that a mistake in a component's own
            file is still refused.
        optional: those of them that no component needs to have.
    """
    strays: list[set[str]] = [set() for _ in configs]
    for group in COMPONENTS:
        lacking, taken = [], dict[str, set[str]]()
        for stray, config in zip(strays, configs, strict=True):
            section = config.get(group)
            for option, value in component_options(section).items() if isinstance(section, dict) else ():
                if has_option(group, config, option):
                    taken.setdefault(option, set()).add(repr(value))
                else:
                    lacking.append((stray, option, repr(value)))
        for stray, option, value in lacking:
            key = f"{group}.{option}"
            if key in optional or (key in typed and option in taken) or value in taken.get(option, ()):
                stray.add(key)
    return strays


def stray_metrics(configs: Sequence[Config], typed: Collection[str]) -> list[set[str]]:
    """For each job, the keys `metric.NAME` of the metrics that it does not list. Some job must list those
    that were `typed`."""
    listed = [{f"{METRIC}.{name}" for name in listed_metrics(one.get(METRIC_LIST))} for one in configs]
    for key in typed:
        if key.startswith(f"{METRIC}.") and not any(key in keys for keys in listed):
            name = key.partition(".")[2]
            raise InputError(f"{key} is set, but that metric is not computed. Add '{METRIC_LIST}=[{name}]'.")
    sections: list[Config] = [one[METRIC] if isinstance(one.get(METRIC), dict) else {} for one in configs]
    return [{f"{METRIC}.{name}" for name in own} - keys for own, keys in zip(sections, listed, strict=True)]
