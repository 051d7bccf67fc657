"""A colour, marker and dash for each series. They follow from its own settings, so figures agree."""

from collections.abc import Sequence

import pandas as pd
from matplotlib import colormaps, rcParams
from matplotlib.colors import to_hex

from ..analysis import naming
from ..analysis.settings import CODE, GROUPER, component, is_number, split_by
from . import style
from .style import Look

MOST_KEYED_STEPS = 10  # of a longer family, the legend has a few steps and the lines have no markers
_MARKERS = "os^Dv<>pPX"
_COLOURS = (style.BLUE, style.VERMILION, style.GREEN, "#332288", style.PURPLE, style.SKY)  # one orange only
_WORDS = ("zf", "mmse", "mrt", "wmmse", "hybrid", "hybrid_dft", "joint", "equal", "waterfilling", "maxmin")


def choose_looks(rows: pd.DataFrame, but: Sequence[str] = (), hue: str | None = None) -> dict[str, Look]:
    """A look for each `label` of a layout's rows. `hue` decides the colour, and no key in `but` may."""
    firsts = dict(rows.drop_duplicates("label")[["label", "point"]].to_numpy())
    keys = [key for key in naming.Names(list(firsts.values())).varying if key not in (*but, CODE)]
    if hue is None:
        has_one_grouper = len({component(point.settings) for point in firsts.values()}) == 1
        hue = keys[0] if keys and (has_one_grouper or GROUPER in but) else GROUPER
    hues = {label: (p.value(hue), hue == GROUPER and component(p.settings)[1]) for label, p in firsts.items()}
    steps = sorted({value for value, _ in hues.values() if is_number(value)})
    own_colours = style.callers_colours()
    looks: dict[str, Look] = {}
    for rank, alike in enumerate(split_by(hues, hues.get)):
        value, is_plugin = hues[alike[0]]
        if is_number(value):
            look = _step_look(steps.index(value), len(steps))
        else:
            look = _named_look(str(value), hue, is_plugin, looks)
        if own_colours:
            look["color"] = own_colours[rank % len(own_colours)]
        for n, label in enumerate(alike):
            is_family = len(alike) > len(style.DASHES)  # too many to tell apart by their dashes
            looks[label] = _step_look(n, len(alike)) if is_family else style.as_variant(look, n)
    return looks


def _named_look(name: str, key: str, is_plugin: bool, others: dict[str, Look]) -> Look:
    """Two names that give the same colour do not share it: the second takes another."""
    looks = [style.grouper_style(name + " " * n, is_plugin=is_plugin or key != GROUPER) for n in range(12)]
    if key != GROUPER and name in _WORDS:
        n = _WORDS.index(name) % len(_COLOURS)
        looks.insert(0, {"marker": _MARKERS[n], "color": _COLOURS[n]})
    taken = {look["color"] for look in others.values()}
    return next((look for look in looks if look["color"] not in taken), looks[0])


def _step_look(step: int, n_steps: int) -> Look:
    colour = to_hex(colormaps[rcParams["image.cmap"]](0.88 * step / max(n_steps - 1, 1)))
    marker = _MARKERS[step] if n_steps <= MOST_KEYED_STEPS else ""
    return style.as_variant({"marker": marker, "color": colour}, 0)
