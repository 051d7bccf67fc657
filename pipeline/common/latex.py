"""Any text as LaTeX that pdflatex compiles with no package."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache

_ASCII = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "[": "{[}",  # after a row's \\ or \hline, these two would be read as its arguments
    "*": "{*}",
}
_TEXT = {"“": "``", "”": "''", "–": "--", "—": "---", "°": r"$^\circ$"}
_LETTERS = "ss ae AE oe OE o O l L i"
_TEXT |= {letter: rf"{{\{name}}}" for letter, name in zip("ßæÆœŒøØłŁı", _LETTERS.split(), strict=True)}
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_SYMBOLS = "pm times cdot leq geq neq approx infty rightarrow leftarrow ell Delta dagger"
_MATHS = dict(zip("αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True))
_MATHS |= dict(zip("±×·≤≥≠≈∞→←ℓ∆†", _SYMBOLS.split(), strict=True))
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


# Formulas of letters and symbols with subscripts and superscripts. These are sure to compile.
_ATOM = rf"(?:[A-Za-z0-9+=,.()/<>*-]|\\(?:{'|'.join(_MATHS.values())}|epsilon|phi|star|max|min)(?![A-Za-z]))"
_WORD = rf"\\math(?:rm|bf|it|cal)\{{(?: *{_ATOM})+\}}"
_UNIT = rf"(?:{_ATOM}|{_WORD}|\{{(?: *(?:{_ATOM}|{_WORD}))+\}})"
_FORMULA = re.compile(rf"(\$(?: *{_UNIT}(?:_{_UNIT}(?:\^{_UNIT})?|\^{_UNIT}(?:_{_UNIT})?)?)+\$)")


def escape_latex(text: str, labels: Collection[str] = ()) -> str:
    """`text` on one line. What LaTeX's own fonts lack, such as Chinese, is spelt in Latin letters.

    A simple formula between dollar signs is set as one if it is part of one of the author's `labels`.
    """
    parts = _FORMULA.split(unicodedata.normalize("NFC", " ".join(text.split())))
    return "".join(
        part if n % 2 and any(part in label for label in labels) else "".join(map(_escape_character, part))
        for n, part in enumerate(parts)
    )


def escape_number(text: str, labels: Collection[str] = ()) -> str:
    """As `escape_latex`, with exponents as powers of ten."""
    exponent = r"(?<=\d)e([-+]\d\d+)"
    return re.sub(exponent, lambda found: rf"$\times10^{{{int(found[1])}}}$", escape_latex(text, labels))


def label_for(name: str) -> str:
    """The key by which a paper refers to the table of this name."""
    return "tab:" + re.sub(r"[^A-Za-z0-9_.-]", lambda found: f"{ord(found[0]):x}", name)


@cache
def _escape_character(character: str) -> str:
    if character.isascii():
        return _ASCII.get(character, character) if character.isprintable() else ""
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATHS:
        return rf"$\{_MATHS[character]}$"
    kind, parts = unicodedata.decomposition(character), unicodedata.normalize("NFKD", character)
    if kind.startswith(("<super>", "<sub>")):
        return rf"\text{'sub' if kind.startswith('<sub>') else 'super'}script{{{escape_latex(parts)}}}"
    base, marks = parts[0], parts[1:]
    if marks and base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = rf"\{_ACCENTS[mark]}{{{base}}}"
        return base
    if base != character and base in _MATHS:  # such as the micro sign, or a Greek letter with an accent
        return _escape_character(base)
    from anyascii import anyascii

    return "".join(map(_escape_character, anyascii(character)))
