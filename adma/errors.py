"""The error and the warning that users see, and the argument checks that raise the error."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """A user's mistake. The message names the argument or file, the cause and the mend."""


class AdmaWarning(UserWarning):
    """Input that is usable but probably not what was meant."""


def unknown_name(argument: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, offering the nearest one."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listing = f" Choose from: {', '.join(choices)}." if choices else " There are none to choose from."
    return InputError(f"{argument}: {name!r} is unknown.{hint}{listing}")


def check_choice(argument: str, name: object, known: Iterable[str]) -> None:
    if not isinstance(name, str) or name not in known:
        raise unknown_name(argument, name, known)


def check_count(argument: str, value: object, least: int = 1, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, int | Integral) or not least <= int(value) <= most:
        limits = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{argument} must be a whole number {limits}, not {value!r}.")
    return int(value)


def check_number(
    argument: str, value: object, least: float = -math.inf, most: float = math.inf, *, positive: bool = False
) -> float:
    if isinstance(value, bool) or not isinstance(value, float | Real) or not math.isfinite(value):
        raise InputError(f"{argument} must be a finite number, not {value!r}.")
    number = float(value)
    if positive and number <= 0:
        raise InputError(f"{argument} must be above 0, not {value!r}.")
    if not least <= number <= most:
        raise InputError(f"{argument} must lie between {least:g} and {most:g}, not {value!r}.")
    return number
