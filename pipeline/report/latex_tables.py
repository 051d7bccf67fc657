"""Tables as LaTeX floats that fit an IEEE page."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ..analysis.naming import given_labels
from ..analysis.table import View
from ..common.latex import escape_latex, escape_number, label_for

MOST_WAITING_FLOATS = 16  # LaTeX stops with an error when too many floats wait for a page
ROWS_PER_FLOAT = 66  # a LaTeX float cannot break across pages
COLUMN_CHARACTERS = 65  # wider tables span both IEEE columns
GAP_CHARACTERS = 3  # the space around each of a table's columns
PAGE_CHARACTERS = 90  # wider ones are set smaller
MOST_CHARACTERS = 118
WRAPPED_CHARACTERS = 40


def as_latex(views: Iterable[View], name: str, own_texts: Sequence[str] = ()) -> str:
    """Floats that need no package, labelled `tab:<name>`, `tab:<name>:2` and so on.

    `own_texts` may hold mathematics, as the user's labels may.
    """
    lines = []
    floats = (parts for view in views for parts in _floats(view, [*own_texts, *given_labels().values()]))
    for number, (environment, caption, tabular) in enumerate(floats, 1):
        label = label_for(name) + (f":{number}" if number > 1 else "")
        lines += [rf"\begin{{{environment}}}", rf"\caption{{{caption}}}", rf"\label{{{label}}}"]
        lines += [*tabular, rf"\end{{{environment}}}", ""]
        if number % MOST_WAITING_FLOATS == 0:
            lines.append("\\clearpage\n")
    return "\n".join(lines)


def _floats(view: View, labels: list[str]) -> Iterator[tuple[str, str, list[str]]]:
    """The environment, caption and content of each float, of which a large view has several."""
    caption = first_caption = escape_latex(view.caption, labels)
    for part in _split_by_width(view):
        numeric = part.is_numeric()
        escapes = [escape_number if is_number else escape_latex for is_number in numeric]
        header, *body = (
            " & ".join(escape(cell, labels) for escape, cell in zip(escapes, row, strict=True)) + r" \\"
            for row in part.rows()
        )
        width = sum(min(width, WRAPPED_CHARACTERS) for width in part.widths())
        is_wide = width + GAP_CHARACTERS * len(numeric) > COLUMN_CHARACTERS
        size = r"\footnotesize" if width <= PAGE_CHARACTERS else r"\scriptsize\setlength{\tabcolsep}{3pt}"
        alignment = "".join(
            "r" if is_number else "l" if characters <= WRAPPED_CHARACTERS else "p{18em}"
            for is_number, characters in zip(numeric, part.widths(), strict=True)
        )
        body = part.with_sections(body, partial(_latex_heading, len(numeric)))
        for start in range(0, len(body), ROWS_PER_FLOAT):
            tabular = [
                r"\centering" + size,
                rf"\begin{{tabular}}{{{alignment}}}",
                r"\hline",
                header,
                r"\hline",
            ]
            tabular += [*body[start : start + ROWS_PER_FLOAT], r"\hline", r"\end{tabular}"]
            yield "table*" if is_wide else "table", caption, tabular
            caption = f"{first_caption} (continued)"


def _latex_heading(n_columns: int, heading: str) -> str:
    text = escape_latex(heading, given_labels().values())
    return rf"\hline\multicolumn{{{n_columns}}}{{l}}{{\textit{{{text}}}}} \\"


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
