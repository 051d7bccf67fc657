"""The keys that a tuning searches, read from Hydra's `interval`, `range`, `choice` and `tag(log, ...)`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

from hydra.core.override_parser.types import IntervalSweep, Override, RangeSweep

from adma.errors import InputError

from ..config.keys import OPERATIONAL_KEYS
from ..config.overrides import each_value, key_of, parse_override

if TYPE_CHECKING:
    from optuna import Trial

DIGITS = 4  # of a value taken from an interval: finer than any search, and short enough to type
_NOT_TUNED = ("seed", "sweep", "sweep.drops", "experiment", "hydra", "metrics", *OPERATIONAL_KEYS)


@dataclass(frozen=True)
class Interval:
    """A key that takes any number between two ends. A *draw* is Optuna's suggestion, before rounding."""

    key: str
    low: float
    high: float
    is_log: bool
    is_whole: bool

    def suggest(self, trial: "Trial") -> Any:
        if self.is_whole:
            return trial.suggest_int(self.key, int(self.low), int(self.high), log=self.is_log)
        return trial.suggest_float(self.key, self.low, self.high, log=self.is_log)

    @property
    def grid(self) -> Sequence[Any] | None:
        """All possible draws, or None for a continuous interval."""
        return range(int(self.low), int(self.high) + 1) if self.is_whole else None

    def value(self, draw: Any) -> Any:
        if self.is_whole:
            return int(draw)
        scale = draw if self.is_log else self.high - self.low
        return min(max(round(draw, DIGITS - 1 - math.floor(math.log10(scale))), self.low), self.high)

    def line(self, draw: Any) -> str:
        """The draw as a Hydra override."""
        return f"{self.key}={self.value(draw)!r}"

    def at(self, share: float) -> Any:
        """The draw at this fraction of the way from the low end to the high end."""
        low, high = self.low, self.high
        draw = low * (high / low) ** share if self.is_log else low + share * (high - low)
        return round(draw) if self.is_whole else draw

    def samples(self) -> list[Any]:
        """Draws to validate before the search: the middle, then just inside each end, which may be open."""
        return [self.at(share) for share in (0.5, 0.001, 0.999)]


@dataclass(frozen=True)
class Listed:
    """A key that takes listed values: an ordered `range` or an unordered `choice`.

    `lines` has each value as a Hydra override, and a draw is a value's index in `grid`.
    """

    key: str
    lines: list[str]
    is_ordered: bool
    is_log: bool

    def suggest(self, trial: "Trial") -> int:
        if self.is_ordered:
            return trial.suggest_int(self.key, self.grid[0], self.grid[-1], log=self.is_log)
        return trial.suggest_categorical(self.key, list(self.grid))

    @property
    def grid(self) -> range:
        """The indices of the values. On a log scale they are shifted to be proportional to the values."""
        first = 0
        if self.is_log and len(self.lines) > 1:
            low, second = map(_number, self.lines[:2])
            first = max(1, round(low / (second - low)))
        return range(first, first + len(self.lines))

    def value(self, draw: int) -> Any:
        return parse_override(self.line(draw)).value()

    def line(self, draw: int) -> str:
        return self.lines[draw - self.grid[0]]

    def at(self, share: float) -> int:
        grid = self.grid
        if self.is_log and grid[0]:
            return round(grid[0] * (grid[-1] / grid[0]) ** share)
        return grid[int(share * len(grid))]

    def samples(self) -> list[int]:
        grid = self.grid
        return [grid[len(grid) // 2], grid[0], grid[-1]] if self.is_ordered else list(grid)


Dimension = Interval | Listed


def split_overrides(overrides: Sequence[str], loader: Any) -> tuple[list[str], list[Dimension]]:
    """The overrides that every trial has, and the keys to search. `loader` is for `glob(...)`."""
    fixed, space = [], []
    for key, argument in {key_of(argument): argument for argument in overrides}.items():
        override = parse_override(argument, loader)
        if not override.is_sweep_override():
            fixed.append(argument)
        elif key in _NOT_TUNED or key.startswith(("hydra.", "hydra/", "backend.", "metric.")):
            raise InputError(f"{argument}: {key} cannot be tuned. Give it one value.")
        else:
            space.append(_dimension(key, override))
    if not space:
        raise InputError(
            "there is nothing to tune. Give a key its range, as in grouper=sus "
            "'grouper.alpha=interval(0.05,0.9)'; range(...) and choice(...) work too."
        )
    return fixed, space


def _dimension(key: str, override: Override) -> Dimension:
    sweep: Any = override.value()
    typed = override.input_line
    if unknown := sweep.tags - {"log"}:
        raise InputError(f"{typed}: the tag {min(unknown)!r} is unknown. The only one is log.")
    is_log = "log" in sweep.tags
    if isinstance(sweep, IntervalSweep):
        lowest, highest = cast(tuple[float, float], (sweep.start, sweep.end))
        if not -math.inf < lowest < highest < math.inf:
            raise InputError(f"{typed}: an interval needs two finite ends, the lower first.")
        dimension: Dimension = Interval(key, lowest, highest, is_log, is_whole=type(lowest) is int)
    elif isinstance(sweep, RangeSweep):
        lines = sorted(each_value(override), key=_number)
        lowest, dimension = _number(lines[0]), Listed(key, lines, is_ordered=True, is_log=is_log)
    else:
        return Listed(key, list(dict.fromkeys(each_value(override))), is_ordered=False, is_log=False)
    if is_log and lowest <= 0:
        raise InputError(f"{typed}: a log scale needs values above 0.")
    return dimension


def _number(line: str) -> float:
    return float(line.partition("=")[2])
