"""Numbers as people, spreadsheets, MATLAB and NumPy write them. None means "no number"."""

import re
from collections.abc import Sequence

_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type them
_SIGNS = _FULL_WIDTH | str.maketrans("−–,，", "--..")
_SPACE_AT_SIGN = re.compile(r"(?<=[+\-(*]) | (?=[+\-)*ijIJ])")
_GROUPED = {
    ".": re.compile(r"[+\-−]?[1-9]\d{0,2}(?:[,'’\s]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[+\-−]?[1-9]\d{0,2}(?:[.'’\s]\d{3})+(?:,\d*)?"),
}
COMPLEX_ENDING = re.compile(r"\d[.,]? ?\*?[ijIJ](?!\w)")


def parse_real(text: str) -> float | None:
    """A number with either decimal mark and no thousands separator."""
    try:
        return None if "_" in text else float(text.translate(_SIGNS))
    except ValueError:
        return None


def parse_grouped(text: str, decimal_mark: str) -> float | None:
    """A number with this decimal mark, and perhaps thousands separators."""
    text = text.strip().translate(_FULL_WIDTH)
    if _GROUPED[decimal_mark].fullmatch(text):
        return parse_real(re.sub(rf"[^\d+\-−{decimal_mark}]", "", text))
    return None if ("," if decimal_mark == "." else ".") in text else parse_real(text)


def parse_complex(text: str) -> complex | None:
    """`1+2i`, `(1+2j)`, `1,5 - 2,5i`, `1+2*i`, `1+-2j` (older NumPy) or a real number."""
    if "_" in text:
        return None
    text = text.strip().replace(",", ".")
    try:
        return complex(text[:-1] + "j" if text.endswith("i") else text)
    except ValueError:
        text = _SPACE_AT_SIGN.sub("", " ".join(text.translate(_SIGNS).split()))
    try:
        return complex(re.sub(r"\*?[ijIJ](?=\)?$)", "j", text.replace("+-", "-")))
    except ValueError:
        return None


def has_imaginary_part(text: str) -> bool:
    return text.rstrip(")） \t").endswith(("i", "j", "I", "J"))


def looks_cut_off(last: str, others: Sequence[str]) -> bool | None:
    """Whether the number that ends a file lacks an ending that all the others in its column have.

    None means that it is shorter than all the others, but that they are too few or too varied to be sure.
    """
    if not others:
        return False
    if all(map(has_imaginary_part, others)) and not has_imaginary_part(last):
        return True
    ending, *endings = (_ending(text) for text in (last, *others))
    if ending.endswith(("e-0", "e+0")) and any(re.search(r"e[+-]00", each) for each in endings):
        return True
    if not all(len(each) > len(ending) for each in endings):
        return False
    if all("e" in each for each in endings):
        return None if "e" in ending and not ending.endswith(("e-0", "e+0")) else True
    return True if len(endings) >= 20 and len(set(endings)) == 1 and len(endings[0]) > 2 else None


def _ending(text: str) -> str:
    """Give the pattern of a number after its integer part, so that `-12.345e-07` gives `.000e-00`."""
    return re.sub(r"\d", "0", text.strip().translate(_SIGNS).lower().lstrip("+-0123456789"))
