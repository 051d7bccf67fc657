"""Finds a font for the characters that a figure's own fonts lack, such as those of a Chinese name."""

import functools
import warnings
from collections.abc import Iterable

from matplotlib import font_manager
from matplotlib.text import Text

from adma.errors import AdmaWarning


def add_fallback_fonts(texts: Iterable[Text]) -> None:
    for text in texts:
        if characters := "".join(sorted({c for c in text.get_text() if not c.isascii()})):
            text.set_fontfamily(list(_families_for(characters, tuple(text.get_fontfamily()))))


@functools.cache
def _families_for(characters: str, families: tuple[str, ...]) -> tuple[str, ...]:
    """`families`, and after them the installed ones that supply the rest of `characters`."""
    regular = {f.name for f in font_manager.fontManager.ttflist if (f.weight, f.style) == (400, "normal")}
    installed = sorted(name for name in regular if not name.startswith("Last Resort"))
    chosen = list(families)
    for family in (*families, *sorted(installed, key=lambda name: "CJK" not in name)):
        font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))
        lacking = "".join(c for c in characters if not font.get_char_index(ord(c)))
        if lacking != characters and family not in chosen:
            chosen.append(family)
        if not (characters := lacking):
            return tuple(chosen)
    message = f"no installed font has the characters {characters}. Install one, or give another label."
    warnings.warn(message, AdmaWarning, stacklevel=2)
    return tuple(chosen)
