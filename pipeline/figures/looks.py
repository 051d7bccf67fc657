"""A colour, marker and dash for each series. They follow from its own settings, so figures agree."""

from collections.abc import Sequence

import pandas as pd
from matplotlib import colormaps, rcParams
from matplotlib.colors import to_hex

from ..analysis import naming
from ..analysis.curves import Point
from ..analysis.settings import CODE, GROUPER, component, is_number, split_by, token
from . import style
from .style import Look

MOST_KEYED_STEPS = 10  # of a longer family, the legend has a few steps and the lines have no markers
_MARKERS = "os^Dv<>pPX"
_WORDS = ("zf", "mmse", "mrt", "wmmse", "hybrid", "hybrid_dft", "joint", "equal", "waterfilling", "maxmin")


def choose_looks(rows: pd.DataFrame, but: Sequence[str] = (), hue: str | None = None) -> dict[str, Look]:
    """A look for each `label` of a layout's rows. `hue` decides the colour, and no key in `but` may."""
    firsts = list(rows.drop_duplicates("label")[["label", "point"]].itertuples(index=False))
    keys = [key for key in naming.Names([point for _, point in firsts]).varying if key not in (*but, CODE)]
    if hue is None:
        has_one_grouper = len({component(point.settings) for _, point in firsts}) == 1
        hue = keys[0] if keys and (has_one_grouper or GROUPER in but) else GROUPER
    by_hue = split_by(firsts, lambda entry: (token(entry[1].settings.get(hue)), _is_plugin(entry[1], hue)))
    values = [alike[0][1].settings.get(hue) for alike in by_hue]
    steps = sorted(filter(is_number, values))
    own_colours = style.callers_colours()
    looks: dict[str, Look] = {}
    for rank, (value, alike) in enumerate(zip(values, by_hue, strict=True)):
        if is_number(value):
            look = _step_look(steps.index(value), len(steps))
        else:
            look = _named_look(str(value), hue, _is_plugin(alike[0][1], hue), looks)
        if own_colours:
            look = style.coloured(look, own_colours[rank % len(own_colours)])
        for n, (label, _) in enumerate(alike):
            is_family = len(alike) > len(style.DASHES)  # too many to tell apart by their dashes
            looks[label] = _step_look(n, len(alike)) if is_family else style.as_variant(look, n)
    return looks


def _is_plugin(point: Point, key: str) -> bool:
    return key == GROUPER and component(point.settings)[1]


def _named_look(name: str, key: str, is_plugin: bool, others: dict[str, Look]) -> Look:
    """Two names that give the same colour do not share it: the second takes another."""
    looks = [style.grouper_style(name + " " * n, is_plugin=is_plugin or key != GROUPER) for n in range(12)]
    if key != GROUPER and name in _WORDS:
        n = _WORDS.index(name) % len(style.COLOURS)
        looks.insert(0, style.coloured({"marker": _MARKERS[n]}, style.COLOURS[n]))
    taken = {look["color"] for look in others.values()}
    return next((look for look in looks if look["color"] not in taken), looks[0])


def _step_look(step: int, n_steps: int) -> Look:
    colour = to_hex(colormaps[rcParams["image.cmap"]](0.88 * step / max(n_steps - 1, 1)))
    marker = _MARKERS[step] if n_steps <= MOST_KEYED_STEPS else ""
    return style.as_variant(style.coloured({"marker": marker}, colour), 0)
