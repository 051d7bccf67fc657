"""A table in its two forms, exact for programs and rounded for readers, and the text of its cells."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..common.metrics import METRICS, Metric
from ..common.spreadsheet import escape_formula

MISSING = "–"
_NUMERIC = re.compile(r"([-+–\d.e±%*() ]|best|drops|tracks)+")


@dataclass(frozen=True)
class View:
    """Cells of plain text under a caption. `sections` are headings, by the row before which each stands."""

    caption: str
    cells: pd.DataFrame
    sections: Mapping[int, str] = field(default_factory=dict)

    def rows(self) -> list[list[str]]:
        """The header, then the body, each cell on one line."""
        rows = [self.cells.columns, *self.cells.to_numpy(dtype=object, na_value=MISSING)]
        return [[" ".join(str(cell).split()) for cell in row] for row in rows]

    def with_sections(self, body: list[str], heading_line: Callable[[str], str]) -> list[str]:
        """`body` has a line per row. Each section's heading is put before its first row."""
        lines = list(body)
        for row in sorted(self.sections, reverse=True):
            lines.insert(row, heading_line(" ".join(self.sections[row].split())))
        return lines

    def widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(*self.rows(), strict=True)]

    def is_numeric(self) -> list[bool]:
        """For each column, whether it is aligned right."""
        columns = zip(*self.rows()[1:], strict=True)
        return [all(map(_NUMERIC.fullmatch, column)) for column in columns]


@dataclass(frozen=True)
class Table:
    name: str
    exact: pd.DataFrame
    views: list[View]


def with_interval(mean: float, ci95: float = math.nan, decimals: int = 1, *, signed: bool = False) -> str:
    """`1124.5 ± 7.7`. A single drop has no interval, and shows its mean alone."""
    if math.isnan(mean):
        return MISSING
    interval = "" if math.isnan(ci95) else f" ± {ci95:.{decimals}f}"
    return f"{mean:{'+' if signed else ''}.{decimals}f}{interval}"


def metric_cell(means: Mapping[str, Any], metric: Metric | str) -> str:
    """A metric's mean and interval, from a row of the summary. A built-in metric may be given by name."""
    metric = METRICS[metric] if isinstance(metric, str) else metric
    return in_digits_of(metric, means[metric.name], means.get(f"{metric.name}_ci95", math.nan))


def in_digits_of(metric: Metric, mean: float, ci95: float = math.nan, *, signed: bool = False) -> str:
    """With the metric's decimals. A time, or a value too small for them, gets three significant digits."""
    size = abs(mean) or ci95
    decimals = None if metric.log else metric.decimals
    if decimals is not None and (metric.name in METRICS or not size < 10 ** (1 - decimals)):
        return with_interval(mean, ci95, decimals, signed=signed)
    if not 0 < size < math.inf:
        return with_interval(mean, ci95, 0, signed=signed)
    if not 1e-4 <= size < 1e7:
        return f"{mean:{'+' if signed else ''}.2e}" + ("" if math.isnan(ci95) else f" ± {ci95:.1e}")
    decimals = 2 - math.floor(math.log10(size))
    if 1e-6 * size < ci95 < math.inf:  # enough digits to show a narrow interval
        decimals = max(decimals, -math.floor(math.log10(ci95)))
    return with_interval(mean, ci95, max(0, decimals), signed=signed)


def drops_phrase(counts: Iterable[int], noun: str = "drop") -> str:
    """`50 drops`, or `30 to 200 drops`."""
    fewest, *_, most = sorted(2 * list(counts))
    return f"{fewest} to {most} {noun}s" if fewest < most else f"{most} {noun}{'s' * (most != 1)}"


def percent(share: float) -> str:
    return MISSING if math.isnan(share) else f"{share:.1%}"


def significant(value: float) -> str:
    """At least three significant digits, and never an exponent."""
    if math.isnan(value):
        return MISSING
    return f"{value:.{max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0}f}"


def as_csv(table: pd.DataFrame) -> bytes:
    """Unrounded, and with no text that a spreadsheet would run."""
    safe = table.rename(columns=escape_formula)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        texts = [cell for cell in set(safe[name]) if isinstance(cell, str)]
        if risky := {text: escaped for text in texts if (escaped := escape_formula(text)) != text}:
            safe[name] = safe[name].replace(risky)
    return safe.to_csv(index=False, lineterminator="\n").encode()
