"""A table in its two forms, exact for programs and rounded for readers, and the formats it is written in."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ..common.atomic import write_atomically
from ..common.metrics import METRICS
from ..common.spreadsheet import escape_formula

MISSING = "–"
ROWS_PER_FLOAT = 66  # a LaTeX float cannot break across pages
COLUMN_CHARACTERS = 48  # wider tables span both IEEE columns
PAGE_CHARACTERS = 90  # wider ones are set smaller
MOST_CHARACTERS = 118
WRAPPED_CHARACTERS = 40

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's \\ or \hline, these two would be read as its arguments
    "*": "{*}",
    "±": r"$\pm$",
    "°": r"$^\circ$",
    "σ": r"$\sigma$",
    "²": "$^2$",
    "⁴": "$^4$",
    "“": "``",
    "”": "''",
    MISSING: "--",
}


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

    def widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(*self.rows(), strict=True)]

    def is_numeric(self) -> list[bool]:
        """For each column, whether it is aligned right."""
        columns = zip(*self.rows()[1:], strict=True)
        return [all(re.fullmatch(r"[-+–\d.e±%* ]+|best", cell) for cell in column) for column in columns]


@dataclass(frozen=True)
class Table:
    name: str
    exact: pd.DataFrame
    views: list[View]

    def save(self, folder: Path) -> list[Path]:
        """Write `<name>.csv`, unrounded, and `<name>.tex`."""
        folder.mkdir(parents=True, exist_ok=True)
        csv, tex = folder / f"{self.name}.csv", folder / f"{self.name}.tex"
        write_atomically(csv, as_csv(self.exact))
        write_atomically(tex, "\n".join(as_latex(view) for view in self.views).encode())
        return [csv, tex]


def with_interval(mean: float, ci95: float = math.nan, decimals: int = 1, *, signed: bool = False) -> str:
    """`1124.5 ± 7.7`. A single drop has no interval, and shows its mean alone."""
    if math.isnan(mean):
        return MISSING
    interval = "" if math.isnan(ci95) else f" ± {ci95:.{decimals}f}"
    return f"{mean:{'+' if signed else ''}.{decimals}f}{interval}"


def metric_cell(means: Mapping[str, Any], metric: str) -> str:
    mean, interval = means[metric], means.get(f"{metric}_ci95", math.nan)
    decimals = METRICS[metric].decimals
    if METRICS[metric].kind == "time" and mean > 0:
        decimals = max(0, 2 - math.floor(math.log10(mean)))
    return with_interval(mean, interval, decimals)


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


def as_text(view: View) -> str:
    layout = list(zip(view.widths(), view.is_numeric(), strict=True))
    lines = [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, (width, right) in zip(row, layout, strict=True)
        ).rstrip()
        for row in view.rows()
    ]
    body = _with_sections(view, lines[1:], lambda heading: f"[{heading}]")
    return "\n".join([view.caption, lines[0], *body])


def _with_sections(view: View, body: list[str], heading_line: Callable[[str], str]) -> list[str]:
    lines = []
    for row, line in enumerate(body):
        if row in view.sections:
            lines.append(heading_line(" ".join(view.sections[row].split())))
        lines.append(line)
    return lines


def as_markdown(view: View) -> str:
    header, *body = ([escape_markdown(cell) for cell in row] for row in view.rows())
    rule = ["--:" if right else "---" for right in view.is_numeric()]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *body)]
    lines[2:] = _with_sections(view, lines[2:], lambda heading: f"| **{escape_markdown(heading)}** |")
    return "\n".join([escape_markdown(view.caption), "", *lines])


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*|<\[$]|(?<!\w)_)", r"\\\1", text)


def as_latex(view: View) -> str:
    """Floats that need no package. A view too wide for the page is split, with its naming columns in each."""
    widths = [min(width, WRAPPED_CHARACTERS) for width in view.widths()]
    naming = list(range(1 if all(view.is_numeric()[1:2]) else 2))
    parts = [naming]
    for column in range(len(naming), len(widths)):
        if parts[-1] is naming or sum(widths[n] for n in (*parts[-1], column)) > MOST_CHARACTERS:
            parts.append(list(naming))
        parts[-1].append(column)
    lines: list[str] = []
    for part in parts[1:] or parts:
        lines += _floats(
            View(view.caption, view.cells.iloc[:, part], view.sections), is_continued=bool(lines)
        )
    return "\n".join(lines)


def _floats(view: View, is_continued: bool) -> list[str]:
    header, *body = (" & ".join(map(_escape_latex, row)) + r" \\" for row in view.rows())
    width = sum(min(width, WRAPPED_CHARACTERS) for width in view.widths())
    environment = "table*" if width > COLUMN_CHARACTERS else "table"
    size = r"\footnotesize" if width <= PAGE_CHARACTERS else r"\scriptsize\setlength{\tabcolsep}{3pt}"
    alignment = "".join(
        "r" if right else "l" if characters <= WRAPPED_CHARACTERS else "p{18em}"
        for right, characters in zip(view.is_numeric(), view.widths(), strict=True)
    )
    span = rf"\hline\multicolumn{{{view.cells.shape[1]}}}{{l}}"
    body = _with_sections(view, body, lambda heading: rf"{span}{{\textit{{{_escape_latex(heading)}}}}} \\")
    lines = []
    for start in range(0, len(body), ROWS_PER_FLOAT):
        caption = _escape_latex(" ".join(view.caption.split())) + " (continued)" * (is_continued or start > 0)
        lines += [rf"\begin{{{environment}}}", rf"\caption{{{caption}}}", r"\centering" + size]
        lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", header, r"\hline"]
        lines += body[start : start + ROWS_PER_FLOAT]
        lines += [r"\hline", r"\end{tabular}", rf"\end{{{environment}}}", ""]
    return lines


def _escape_latex(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))
