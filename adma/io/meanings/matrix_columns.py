"""A matrix's own columns. Real or text columns beside complex ones are names or notes."""

import re

import numpy as np

from ..containers.grid import Grid
from ..containers.numbers import COMPLEX_ENDING, has_imaginary_part, parse_complex
from ..guards import show_some, show_text
from ..options import ReadOptions, spell
from .columns import NAME_COLUMNS, numbers_in

_CUT_AT_DECIMAL_COMMAS = re.compile(r"\d+(e[+-]?\d+)?[+-]\d+,\d+(e[+-]?\d+)?[ij]\)?", re.IGNORECASE)
_SAMPLED_ROWS = 200


def is_complex_cell(cell: str) -> bool:
    return has_imaginary_part(cell) and any(map(str.isdigit, cell)) and parse_complex(cell) is not None


def channel_columns(
    grid: Grid, cells: list[list[str]], headings: list[str], options: ReadOptions
) -> list[int]:
    """Find which of the columns in `cells` belong to the channel matrix.

    A damaged column is included, so that it is later refused instead of being skipped.
    """
    filled = [column for column, texts in enumerate(cells) if any(map(str.strip, texts))]
    named = [column for column, key in enumerate(headings) if key in NAME_COLUMNS]
    filled = [column for column in filled if column not in named or all(map(is_complex_cell, cells[column]))]
    found = [column for column in filled if _holds_complex(cells, column)]
    reals = [column for column in filled if column not in found and _is_mostly_numbers(cells[column])]
    reals = [column for column in reals if not headings or headings[column]]  # less pandas' index
    if not found:
        return reals
    stems = {_stem(headings[column]) for column in found} if headings else set()
    if len(stems) == 1 and all(headings[column] for column in found):
        # a1 beside a2 and a3 is an antenna, whatever it holds.
        return [
            column for column, key in enumerate(headings) if column in found or (key and _stem(key) in stems)
        ]
    if options.antennas == len(found) or not reals:
        return found
    if options.antennas == len(found) + len(reals):
        return sorted(found + reals)
    # Some programs write 1 for 1+0i, as at the antenna that is the phase reference.
    sample = [text for column in found for text in cells[column][:_SAMPLED_ROWS]]
    omits_zero = any(not has_imaginary_part(text) for text in sample)
    with np.errstate(all="ignore"):
        levels = np.abs(_numbers(sample)).reshape(len(found), -1).mean(axis=0)
        for column in reals:
            own = np.abs(_numbers(cells[column][:_SAMPLED_ROWS]))
            is_alike = 1 / 3 < own.mean() / levels.mean() < 3 and not _is_index(cells[column])
            is_gap = not headings and (np.isnan(own).all() or not own.any())
            if is_gap or np.allclose(own, levels, 0.01, 0) or (is_alike and omits_zero):
                found.append(column)
            elif is_alike and not headings:
                grid.cautions.append(
                    f"column {column + 1} is real, so it was taken for a note. If the real columns are "
                    f"antennas, give {spell('antennas', len({*found, *reals}))}."
                )
    return sorted(found)


def name_column(cells: list[list[str]], headings: list[str], used: set[int]) -> int | None:
    """The column that labels the rows: by its heading, or else the first whose names all differ."""
    free = [column for column, texts in enumerate(cells) if column not in used and any(map(str.strip, texts))]
    for key in (*NAME_COLUMNS, "") if headings else ():
        if named := [column for column in free if headings[column] == key]:
            return named[0]
    for column in free:
        texts = cells[column]
        is_text = all(text.strip() and parse_complex(text) is None for text in texts)
        is_index = _is_index(texts) and (not headings or column == free[0] < min(used, default=0))
        if len(set(texts)) == len(texts) > 1 and (is_text or is_index):
            return column
    return None


def antenna_order(grid: Grid, labels: list[str]) -> list[int]:
    """The places of antennas by the numbers in their labels, since a sort as text puts a10 before a2."""
    labels, as_given = [label.strip() for label in labels], list(range(len(labels)))
    numbers = [numbers_in(label) for label in labels]
    order = sorted(as_given, key=numbers.__getitem__)
    is_numbered = len({_stem(label) for label in labels}) == 1 and len(set(labels)) == len(labels)
    if order == as_given or not is_numbered or re.search(r"\d[.,]\d", labels[0]):
        return as_given
    counters = [set(each) for each in zip(*numbers, strict=False) if len(set(each)) > 1]
    is_shuffled = len(counters) == 1 and max(counters[0]) - min(counters[0]) == len(labels) - 1
    if not is_shuffled and labels != sorted(labels):
        return as_given  # it may be meant, as for a planar array that is listed column by column
    listed = show_some(map(show_text, labels), 4)
    grid.cautions.append(f"the antennas are listed as {listed}, and were put in the order of their numbers.")
    return order


def _holds_complex(cells: list[list[str]], column: int) -> bool:
    texts = cells[column]
    if column + 1 < len(cells) and _CUT_AT_DECIMAL_COMMAS.fullmatch(f"{texts[0]},{cells[column + 1][0]}"):
        return True
    if not any(map(COMPLEX_ENDING.search, texts)):
        return False
    sample = [text for text in texts[:_SAMPLED_ROWS] if text.strip()]
    # A name such as "room 2j" ends like a complex number, and a damaged number has no words.
    n_words = sum(parse_complex(text) is None and bool(re.search(r"[^\W\deijEIJ]", text)) for text in sample)
    return 2 * n_words <= len(sample)


def _is_mostly_numbers(texts: list[str]) -> bool:
    return 2 * sum(parse_complex(text) is not None for text in texts) >= len(texts)


def _is_index(texts: list[str]) -> bool:
    return len(set(texts)) == len(texts) > 1 and all(text.strip().isdigit() for text in texts)


def _numbers(texts: list[str]) -> np.ndarray:
    return np.array([parse_complex(text) or 0 for text in texts], np.complex128)


def _stem(heading: str) -> str:
    return re.sub(r"\d+", "#", heading)
