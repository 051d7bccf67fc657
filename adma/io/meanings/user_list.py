"""Lists of users with an angle or a position each."""

import re
from collections import Counter

import numpy as np

from ...errors import InputError
from ..contents import UserList
from ..guards import show_some, show_text
from ..options import TABLE_OPTIONS, ReadOptions, spell
from .angle_columns import choose_direction_column, from_broadside, read_degrees
from .columns import column_key, position_columns, quantity_and_unit
from .table import Table, caution_of_summary

_OPTIONS = TABLE_OPTIONS | {"column", "broadside_deg"}
_STATION_COLUMN = re.compile(r"(bs|tx|gnb|ap)_?(pos_)?x(_|$)")


def read_user_list(table: Table, options: ReadOptions) -> UserList:
    column, y_column = _direction_columns(table, options)
    if y_column is not None:
        slope = {"angle_unit"} if table.columns_of("zenith", "elevation") else set()
        options.allow_only(_OPTIONS | slope | {"bs_x", "bs_y", "x_column", "y_column"}, "a list of positions")
        degrees, distances = _bearings(table, [column, y_column], options)
    else:
        options.allow_only(_OPTIONS | {"angle_unit"}, "a list of angles")
        degrees, distances = read_degrees(table, column, options), None
    azimuths_deg = from_broadside(table, column, degrees, options)
    is_behind = np.abs(azimuths_deg) > 90
    # A linear array sees a user behind it at the mirror image in front.
    angles_deg = 90 - np.where(is_behind, np.copysign(180, azimuths_deg) - azimuths_deg, azimuths_deg)
    quantity, unit = quantity_and_unit(table.keys[column])
    # An angle from the array axis includes the slope already.
    level = (
        None if quantity == "angle" else _horizontal_parts(table, options, unit if y_column is None else None)
    )
    if level is not None:
        angles_deg = np.degrees(np.arccos(level * np.cos(np.radians(angles_deg))))
    cautions = table.grid.cautions
    if (is_clearly_behind := np.abs(azimuths_deg) > 90.1).any():
        cautions.append(
            f"{is_clearly_behind.sum()} of {len(is_behind)} users are behind the array (the first in "
            f"{table.grid.place(table.rows[is_clearly_behind.argmax()])}), and count as their mirror images "
            f"in front. If it faces another way, say so, as in {spell('broadside_deg', 90)}."
        )
    users = table.names()
    if repeated := [show_text(name) for name, count in Counter(users or ()).items() if count > 1]:
        cautions.append(
            f"names repeat ({show_some(repeated, 3)}), and each row counts as a user. A table of paths needs "
            "the columns gain_re and gain_im."
        )
    caution_of_summary(table.grid, users)
    return UserList(
        angles=np.radians(angles_deg),
        azimuths=np.radians(azimuths_deg),
        distances=distances,
        origin=table.usage() + ("" if users else "; no user column, so rows are numbered from 0"),
        users=users,
        cautions=cautions,
    )


def _direction_columns(table: Table, options: ReadOptions) -> tuple[int, int | None]:
    """The column of angles, or those of x and y."""
    directions = table.columns_of("angle", "azimuth", *(["x"] if table.columns_of("y") else []))
    pairs = position_columns(table.keys, options)
    is_chosen = options.column and any(table.keys[x] == column_key(options.column) for x, _ in pairs)
    if options.x_column and not pairs:
        raise InputError(
            f"x_column={options.x_column!r} and y_column={options.y_column!r} are not both among the "
            f"columns: {show_some(table.keys, 20)}."
        )
    if options.x_column or is_chosen or not directions:
        column = choose_direction_column(table, [x for x, _ in pairs], options)
        return column, dict(pairs)[column]
    column = choose_direction_column(table, directions, options)
    quantity, unit = quantity_and_unit(table.keys[column])
    if quantity != "x":
        return column, None
    y_columns = [each for each in table.columns_of("y") if quantity_and_unit(table.keys[each])[1] == unit]
    if len(y_columns) != 1:
        raise InputError(f"column {table.keys[column]} needs one column y in the same unit.")
    return column, y_columns[0]


def _horizontal_parts(table: Table, options: ReadOptions, usual_unit: str | None) -> np.ndarray | None:
    """sin(zenith): the part of each direction that lies in the horizontal plane, where the array does."""
    columns = table.columns_of("zenith") or table.columns_of("elevation")
    if not columns:
        return None
    key, cautions = table.keys[columns[0]], table.grid.cautions
    if key == "elevation" and usual_unit is None and options.angle_unit is None:
        return None  # beside positions, a height
    try:
        degrees = read_degrees(table, columns[0], options, usual_unit)
        if key.startswith("elevation"):
            is_zenith = degrees.min() >= 0 and degrees.max() > 90
            is_wrong = degrees > 180 if is_zenith else np.abs(degrees) > 90.1
            table.refuse_any(columns[0], is_wrong, "but an elevation lies within 90° of the horizon")
    except InputError as error:
        table.forget(columns[0])
        cautions.append(f"column {key} is ignored, so all users count as horizontal: {error}")
        return None
    if key.startswith("zenith"):
        return np.sin(np.radians(degrees))
    if is_zenith:
        cautions.append(
            f"column {key} passes 90°, so it was read from straight up. Name it zenith to confirm."
        )
    elif degrees.min() >= 0 and np.median(degrees) > 60:
        cautions.append(f"column {key} was read from the horizon. If 0 is straight up, name it zenith.")
    return np.sin(np.radians(degrees)) if is_zenith else np.cos(np.radians(degrees))


def _bearings(table: Table, columns: list[int], options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """Each user's degrees from +x towards +y, and distance."""
    x, y = table.lengths(columns, options.decimal)
    with np.errstate(over="ignore"):
        x, y = x - (options.bs_x or 0), y - (options.bs_y or 0)
        distances = np.hypot(x, y)
    move = f"If the base station is elsewhere, give {spell('bs_x', 'X')} and likewise bs_y."
    if (has_no_direction := (distances == 0) | np.isinf(distances)).any():
        index = has_no_direction.argmax()
        raise InputError(
            f"{table.grid.place(table.rows[index])} is at distance {distances[index]:g} from the base "
            f"station, so it has no direction. Remove the row. {move}"
        )
    degrees = np.degrees(np.arctan2(y, x))
    if options.bs_x is not None or options.bs_y is not None:
        return degrees, distances
    if station := next(filter(_STATION_COLUMN.match, table.keys), None):
        table.grid.cautions.append(f"column {station} is ignored: the base station is at the origin. {move}")
    elif len(degrees) >= 5 and np.ptp(degrees) < 1:
        table.grid.cautions.append(f"all users lie within 1° of each other, as on a map's grid. {move}")
    return degrees, distances
