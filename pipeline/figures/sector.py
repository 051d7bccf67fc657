"""The sector seen from above, with each user marked by its group, or by its time in a schedule."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from adma.core.arrays import AntennaArray
from adma.core.inputs import as_band
from adma.core.schedule import Schedule
from adma.grouping.methods.aseg import strongest_phase_steps
from adma.io.contents import FileDrop

from ..analysis.naming import title
from .style import BLACK, COLOURS, COLUMN_INCHES, GREY

_COLOURS = (*COLOURS, BLACK, GREY)
_MARKERS = "os^DvPX*"
_FRONT_DEG = 90
_FRAME_INCHES = 1.7


def draw_sector(drop: FileDrop, plan: np.ndarray | Schedule, method: str) -> Figure:
    """Broadside points up, and azimuth grows to the left as on a map. Users without coverage are left out."""
    shown, azimuths, radii, caption = _places(drop, plan)
    is_all_round = bool((np.abs(np.degrees(azimuths)) > _FRONT_DEG + 0.1).any())
    height = 3.9 if is_all_round else 2.7
    below = _FRAME_INCHES if isinstance(plan, Schedule) else 0
    # Placed by hand, because a layout engine reserves a full circle for a half.
    figure = Figure(figsize=(COLUMN_INCHES, height + below))

    def box(left: float, bottom: float, width: float, tall: float) -> tuple[float, float, float, float]:
        return left, (below + bottom * height) / (height + below), width, tall * height / (height + below)

    place = box(0.12, 0.15, 0.76, 0.68) if is_all_round else box(0.11, 0.0, 0.78, 1.02)
    axes = figure.add_axes(place, projection="polar")
    rows = plan.members if isinstance(plan, Schedule) else plan == np.arange(plan.max(initial=0) + 1)[:, None]
    members = rows[:, shown]
    is_served, n_groups = members.any(axis=0), len(members)
    size = float(np.clip(1500 / max(len(radii), 1), 1.5, 14))

    def dots(users: Any, linewidths: float = 0, **look: Any) -> Any:
        return axes.scatter(azimuths[users], radii[users], size, linewidths=linewidths, clip_on=False, **look)

    if isinstance(plan, np.ndarray) and n_groups <= len(_COLOURS):
        for label, users in enumerate(members):
            dots(users, label=f"Group {label}", color=_COLOURS[label], marker=_MARKERS[label])
    else:
        colours = matplotlib.colormaps["viridis"]
        if isinstance(plan, Schedule):
            name, values = "Time served (%)", 100 * plan.shares @ members
            scale: dict[str, Any] = {"cmap": colours, "vmin": 0, "vmax": 100}
            _draw_frame(figure.add_axes((0.14, 0.09, 0.82, 0.27)), np.degrees(azimuths), members, plan.shares)
        else:
            name, values = "Group", plan[shown]
            scale = {"cmap": colours.resampled(n_groups), "vmin": -0.5, "vmax": n_groups - 0.5}
        marks = dots(is_served, c=values[is_served], **scale)
        bar = figure.add_axes(box(0.32, 0.07, 0.56, 0.025))
        figure.colorbar(marks, bar, orientation="horizontal", ticks=MaxNLocator(5, integer=True))
        bar.set_ylabel(name, rotation=0, ha="right", va="center")
    if not is_served.all():
        dots(~is_served, color=GREY, marker="x", linewidths=0.5, label="Left out")
    if axes.get_legend_handles_labels()[0]:
        corner: dict[str, Any] = {"loc": "lower center", "ncols": 4}
        if len(figure.axes) > 1:  # the colour bar is at the bottom
            corner = {"loc": "upper right", "bbox_to_anchor": box(0, 0, 1, 0.87)}
        figure.legend(markerscale=(14 / size) ** 0.5, handlelength=1, **corner)
    _outline(axes, radii, is_all_round, has_rings=drop.h is None and drop.distances is None)
    if drop.h is not None and len(radii):
        axes.set_ylim(radii.min() - 0.3 * np.ptp(radii) - 1, radii.max() + 0.05 * np.ptp(radii) + 1)
    figure.suptitle(f"{title(method)}: {len(radii):,} users, $G$ = {n_groups}\n{caption}", size=8)
    return figure


def _draw_frame(axes: Any, azimuths_deg: np.ndarray, members: np.ndarray, shares: np.ndarray) -> None:
    """A band for each slot, as tall as its share, with a stroke at the direction of each of its users."""
    edges = 100 * np.concatenate([[0], np.cumsum(shares)])
    slots, users = np.nonzero(members)
    gaps = 12 * shares[slots]
    width = float(np.clip(100 / max(members.shape[1], 1), 0.15, 1))
    colours = [_COLOURS[slot % 2] for slot in slots]
    axes.vlines(azimuths_deg[users], edges[slots] + gaps, edges[slots + 1] - gaps, colours, linewidth=width)
    axes.set(xlabel="Strongest beam from broadside (°)", ylabel="Slots, by time (%)", ylim=(0, 100))
    axes.invert_xaxis()
    axes.grid(False)


def _places(drop: FileDrop, plan: np.ndarray | Schedule) -> tuple[Any, np.ndarray, np.ndarray, str]:
    """Which users are shown, their radians from broadside, their radii, and what both mean."""
    if drop.azimuths is not None and drop.distances is not None:
        caption = "Azimuth from broadside, and distance in the file's unit"
        return slice(None), drop.azimuths, drop.distances, caption
    if drop.azimuths is not None:
        rings = np.asarray(plan) + 2.0 + np.max(np.asarray(plan)) / 3
        return slice(None), drop.azimuths, rings, "Azimuth from broadside, with a ring for each group"
    band = as_band(drop.h)
    shown, array = band.energy > 0, drop.array or AntennaArray(drop.n_antennas)
    steps = strongest_phase_steps(band.middle()[0][shown], array.n_rows)
    loss_db = -10 * np.log10(band.energy[shown] / drop.n_antennas)
    azimuths = np.arcsin(np.clip(steps / array.spacing_wavelengths, -1, 1))
    return shown, azimuths, loss_db, "Strongest beam from broadside, and path loss (dB)"


def _outline(axes: Any, radii: np.ndarray, is_all_round: bool, has_rings: bool) -> None:
    axes.set_theta_zero_location("N")
    limit_deg = 180 if is_all_round else _FRONT_DEG
    ticks_deg = range(-limit_deg + 30 * is_all_round, limit_deg + 1, 30)
    axes.set_thetalim(-np.radians(limit_deg), np.radians(limit_deg))
    axes.set_thetagrids(ticks_deg, [f"{tick}°".replace("-", "−") for tick in ticks_deg])
    axes.set_ylim(0, 1.08 * abs(radii.max(initial=0)) or 1)
    axes.yaxis.set_major_locator(NullLocator() if has_rings else MaxNLocator(4))
