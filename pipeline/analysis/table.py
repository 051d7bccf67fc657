"""A table in its two forms, exact for programs and rounded for readers, and the formats it is written in."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..common.atomic import write_atomically
from ..common.latex import escape_latex, escape_number, label_for
from ..common.metrics import METRICS, Metric
from ..common.spreadsheet import escape_formula

MISSING = "–"
ROWS_PER_FLOAT = 66  # a LaTeX float cannot break across pages
COLUMN_CHARACTERS = 48  # wider tables span both IEEE columns
PAGE_CHARACTERS = 90  # wider ones are set smaller
MOST_CHARACTERS = 118
WRAPPED_CHARACTERS = 40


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
        return [all(re.fullmatch(r"([-+–\d.e±%*() ]|best)+", cell) for cell in column) for column in columns]


@dataclass(frozen=True)
class Table:
    name: str
    exact: pd.DataFrame
    views: list[View]

    def save(self, folder: Path, preamble: str = "") -> list[Path]:
        """Write `<name>.csv`, unrounded, and `<name>.tex`, which starts with `preamble`."""
        folder.mkdir(parents=True, exist_ok=True)
        csv, tex = folder / f"{self.name}.csv", folder / f"{self.name}.tex"
        write_atomically(csv, as_csv(self.exact))
        write_atomically(tex, (preamble + as_latex(self.views, self.name)).encode())
        return [csv, tex]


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
    size, decimals = abs(mean) or ci95, metric.decimals
    if (
        decimals is not None
        and not metric.log
        and (metric.name in METRICS or not size < 10 ** (1 - decimals))
    ):
        return with_interval(mean, ci95, decimals, signed=signed)
    if not 0 < size < math.inf:
        return with_interval(mean, ci95, 0, signed=signed)
    if not 1e-4 <= size < 1e7:
        return f"{mean:{'+' if signed else ''}.2e}" + ("" if math.isnan(ci95) else f" ± {ci95:.1e}")
    decimals = 2 - math.floor(math.log10(size))
    if 1e-6 * size < ci95 < math.inf:  # enough digits to show a narrow interval
        decimals = max(decimals, -math.floor(math.log10(ci95)))
    return with_interval(mean, ci95, max(0, decimals), signed=signed)


def drops_phrase(counts: Iterable[int]) -> str:
    """`50 drops`, or `30 to 200 drops`."""
    fewest, *_, most = sorted(2 * list(counts))
    if fewest < most:
        return f"{fewest} to {most} drops"
    return "1 drop" if most == 1 else f"{most} drops"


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


def as_latex(views: Iterable[View], name: str) -> str:
    """Floats that need no package, labelled `tab:<name>`, `tab:<name>:2` and so on."""
    lines = []
    floats = (parts for view in views for parts in _floats(view))
    for number, (environment, caption, tabular) in enumerate(floats, 1):
        label = label_for(name) + (f":{number}" if number > 1 else "")
        lines += [rf"\begin{{{environment}}}", rf"\caption{{{caption}}}", rf"\label{{{label}}}"]
        lines += [*tabular, rf"\end{{{environment}}}", ""]
    return "\n".join(lines)


def _floats(view: View) -> Iterator[tuple[str, str, list[str]]]:
    """The environment, caption and content of each float, of which a large view has several."""
    caption = first_caption = escape_latex(view.caption)
    for part in _split_by_width(view):
        numeric = part.is_numeric()
        escapes = [escape_number if is_number else escape_latex for is_number in numeric]
        header, *body = (
            " & ".join(escape(cell) for escape, cell in zip(escapes, row, strict=True)) + r" \\"
            for row in part.rows()
        )
        width = sum(min(width, WRAPPED_CHARACTERS) for width in part.widths())
        size = r"\footnotesize" if width <= PAGE_CHARACTERS else r"\scriptsize\setlength{\tabcolsep}{3pt}"
        alignment = "".join(
            "r" if is_number else "l" if characters <= WRAPPED_CHARACTERS else "p{18em}"
            for is_number, characters in zip(numeric, part.widths(), strict=True)
        )
        body = _with_sections(part, body, partial(_latex_heading, len(numeric)))
        for start in range(0, len(body), ROWS_PER_FLOAT):
            tabular = [
                r"\centering" + size,
                rf"\begin{{tabular}}{{{alignment}}}",
                r"\hline",
                header,
                r"\hline",
            ]
            tabular += [*body[start : start + ROWS_PER_FLOAT], r"\hline", r"\end{tabular}"]
            yield "table*" if width > COLUMN_CHARACTERS else "table", caption, tabular
            caption = f"{first_caption} (continued)"


def _latex_heading(n_columns: int, heading: str) -> str:
    return rf"\hline\multicolumn{{{n_columns}}}{{l}}{{\textit{{{escape_latex(heading)}}}}} \\"


def _split_by_width(view: View) -> list[View]:
    """Parts that fit the page, each of which repeats the columns that name the rows."""
    widths = [min(width, WRAPPED_CHARACTERS) for width in view.widths()]
    naming = list(range(1 if all(view.is_numeric()[1:2]) else 2))
    parts = [naming]
    for column in range(len(naming), len(widths)):
        if parts[-1] is naming or sum(widths[n] for n in (*parts[-1], column)) > MOST_CHARACTERS:
            parts.append(list(naming))
        parts[-1].append(column)
    return [replace(view, cells=view.cells.iloc[:, part]) for part in parts[1:] or parts]
