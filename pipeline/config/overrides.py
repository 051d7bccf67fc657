"""Reads `key=value` arguments in Hydra's grammar, and lists the values of a sweep."""

import math
import os
import re
from decimal import Decimal
from functools import lru_cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, RangeSweep
from hydra.errors import HydraException

from adma.errors import InputError

from .describe import override_value
from .hydra_settings import TUNE_HINT

MAX_MULTIRUN_JOBS = 10_000
_FOLDER_OR_NAME_KEYS = ("output_dir", "run_root", "experiment_name")


def parse_override(argument: str, loader: Any = None) -> Override:
    """`loader.get_group_options` lists a group's choices for `glob(...)`."""
    key, equals, value = argument.partition("=")
    if not equals and not key.startswith("~"):
        raise InputError(f"{argument!r} is not a setting. Write key=value with no spaces, as in grouper=sus.")
    bare_key = key.lstrip("+")
    is_path = bare_key.endswith(".path") and os.path.exists(os.path.expanduser(value))
    parsed = None if is_path else _parse(argument, loader) if "glob(" in value else _parse_plain(argument)
    is_text = bare_key.endswith(".path") or bare_key in _FOLDER_OR_NAME_KEYS
    if is_text and (parsed is None or isinstance(parsed.value(), int | float)):
        # Hydra's grammar has no room for the brackets, commas and accents of ordinary file names.
        parsed = _parse(f"{key}={override_value(value)}")
    if parsed is None:
        raise InputError(
            f"{argument!r} cannot be read. Write a list as 'key=[1,2]', and quote text that has brackets, "
            "commas or accents twice, as in \"key='a (b)'\"."
        )
    return parsed


def _parse(argument: str, loader: Any = None) -> Override | None:
    try:
        return OverridesParser.create(loader).parse_overrides([argument])[0]
    except HydraException:
        return None


_parse_plain = lru_cache(MAX_MULTIRUN_JOBS)(_parse)


def each_value(override: Override) -> list[str]:
    """The override once for each value that it sweeps over."""
    if not override.is_sweep_override():
        return [str(override.input_line)]
    if override.is_interval_sweep():
        raise InputError(f"{override.input_line} is not a list of values. {TUNE_HINT}")
    if override.is_hydra_override() or not override.is_discrete_sweep():
        raise InputError(
            f"{override.input_line} cannot be swept. Sweep adma's keys over values, as in seed=0,1,2."
        )
    if isinstance(sweep := override.value(), RangeSweep):
        _count_in_decimals(sweep)
    if not (values := list(override.sweep_string_iterator())):
        raise InputError(f"{override.input_line} sweeps over nothing. Give it one or more values.")
    return [f"{override.get_key_element()}={value}" for value in values]


def _count_in_decimals(sweep: Any) -> None:
    """Gives Hydra's range decimal ends, so that 0.1 + 0.2 is 0.3 and no rounding lets the end in."""
    ends = sweep.start, sweep.stop, sweep.step
    if not sweep.step or not all(map(math.isfinite, ends)):
        raise InputError("this range sweeps over nothing. Give it finite ends, and a step other than 0.")
    if not all(isinstance(end, int) for end in ends):
        sweep.start, sweep.stop, sweep.step = (Decimal(f"{end:.14g}") for end in ends)
    if (count := math.ceil((sweep.stop - sweep.start) / sweep.step)) > MAX_MULTIRUN_JOBS:
        raise too_many_jobs(count)


def too_many_jobs(count: int) -> InputError:
    return InputError(f"this multirun has {count:,} jobs; the limit is {MAX_MULTIRUN_JOBS:,}. Split it.")


def is_hydra_key(line: str) -> bool:
    return key_of(line).startswith(("hydra.", "hydra/"))


def key_of(line: str) -> str:
    return re.split("[=@]", line.lstrip("+~"), maxsplit=1)[0]
