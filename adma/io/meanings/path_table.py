"""Tables with a row for each path: its user, its complex gain and its direction of departure."""

import re
import unicodedata

import numpy as np

from ...core.motion import horizontal
from ...core.paths import Paths
from ...errors import InputError
from ..contents import ChannelSet, PathList
from ..guards import show_some
from ..options import BAND_OPTIONS, GEOMETRY_OPTIONS, TABLE_OPTIONS, ReadOptions
from .angle_columns import choose_direction_column, from_broadside, read_degrees
from .columns import GAIN_COLUMNS
from .paths import channel_from_paths
from .side_data import ARRIVAL_AZIMUTH, ARRIVAL_ZENITH, CARRIER, optional_column, table_positions
from .table import Table

_OPTIONS = GEOMETRY_OPTIONS | BAND_OPTIONS | TABLE_OPTIONS | {"column", "angle_unit", "broadside_deg"}
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_DELAY = re.compile(rf"(?:delay|tau|toa)_({'|'.join(_SECONDS)})")
# Paths that differ in one of these belong to different channels, and must not be added up.
_SEPARATE_CHANNELS = (
    *("tx", "tx_id", "transmitter", "bs", "bs_id", "antenna", "rx_antenna", "tx_antenna"),
    *("snapshot", "drop", "realisation", "realization", "subcarrier", "frequency", "frequency_hz"),
    *("slot", "time_slot", "time_step"),
)


def read_path_table(table: Table, options: ReadOptions) -> ChannelSet:
    """Build the channels from a table of paths, whose complex gains refer to the array's centre."""
    options.allow_only(_OPTIONS, "a table of paths")
    names = _path_owners(table)
    real, imaginary = (table.numbers(_required(table, key)) for key in GAIN_COLUMNS)
    u, v = _directions(table, options)
    array = options.array()
    half_step = np.pi * array.spacing_wavelengths
    to_first_antenna = -half_step * ((array.n_columns - 1) * u + (array.n_rows - 1) * v)
    with np.errstate(over="ignore", invalid="ignore"):
        gains = (real + 1j * imaginary) * np.exp(1j * to_first_antenna)
    row_of = {name: row for row, name in enumerate(dict.fromkeys(names))}
    owners = np.array([row_of[name] for name in names])
    delays_s = None if options.bandwidth_hz is None else _delays_s(table, options)
    paths = PathList(owners, Paths(array, gains, u, v, delays_s, options.offsets_hz(), _arrivals(table)))
    carriers_hz = optional_column(table, CARRIER)
    return ChannelSet(
        stack=channel_from_paths(len(row_of), paths),
        paths=paths,
        positions=table_positions(table, owners, options),
        frequency_hz=None if carriers_hz is None or np.ptp(carriers_hz) else float(carriers_hz[0]),
        array=array,
        origin=f"{len(names)} paths; {table.usage()}",
        users=list(row_of),
        cautions=table.grid.cautions,
    )


def _arrivals(table: Table) -> np.ndarray | None:
    if (azimuths := optional_column(table, ARRIVAL_AZIMUTH)) is None:
        return None
    zeniths = optional_column(table, ARRIVAL_ZENITH)
    return horizontal(azimuths) if zeniths is None else horizontal(azimuths, zeniths)


def _delays_s(table: Table, options: ReadOptions) -> np.ndarray:
    found = [(column, named) for column, key in enumerate(table.keys) if (named := _DELAY.fullmatch(key))]
    if len(found) != 1:
        raise InputError(
            "a band needs one column of delays, named delay_s, delay_us or delay_ns after their unit, and "
            f"the columns are {show_some(table.keys, 20)}. For a narrowband channel, leave out the band's "
            "options."
        )
    ((column, named),) = found
    delays_s = table.lengths([column], options.decimal)[0] * _SECONDS[named[1]]
    table.refuse_any(
        column, np.abs(delays_s) > 1, "which is over a second. For another unit, name it delay_ns"
    )
    return delays_s


def _required(table: Table, key: str) -> int:
    column = table.column_of(key)
    if column is None:
        raise _missing(table, key)
    return column


def _missing(table: Table, key: str) -> InputError:
    return InputError(
        f"{table.grid.place(table.header)} has no column {key}. A table of paths has user, gain_re, gain_im, "
        f"zenith_deg and azimuth_deg, and this one has {show_some(table.keys, 20)}."
    )


def _path_owners(table: Table) -> list[str]:
    names = table.names()
    if names is None:
        raise _missing(table, "user")
    names = [name.strip() for name in names] if len({*map(str.strip, names)}) < len({*names}) else names
    for name, row in zip(names, table.rows, strict=True):
        if not name.strip():
            raise InputError(f"{table.grid.place(row)} names no user. Give every path its user.")
    for column in table.columns_of(*_SEPARATE_CHANNELS):
        first_seen: dict[str, str] = {}
        for index, (name, row) in enumerate(zip(names, table.rows, strict=True)):
            if first_seen.setdefault(name, row.cells[column].strip()) != row.cells[column].strip():
                cause = "unlike this user's other paths, to which it would be added"
                raise table.bad_cell(index, column, f"{cause}. Keep one value's rows")
    _caution_of_lookalikes(table, names)
    return names


def _caution_of_lookalikes(table: Table, names: list[str]) -> None:
    """Warn of two names that differ only slightly, since a typo would split one user's paths in two."""
    spelling_of: dict[str, str] = {}
    for name in dict.fromkeys(names):
        other = spelling_of.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            table.grid.cautions.append(
                f"{other!r} and {name!r} count as two users. Spell them alike if they are one."
            )
            return


def _directions(table: Table, options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """Each path's projections on the array's rows and on the vertical."""
    column = choose_direction_column(table, table.columns_of("angle", "azimuth"), options)
    u = np.sin(np.radians(from_broadside(table, column, read_degrees(table, column, options), options)))
    is_azimuth = column in table.columns_of("azimuth")  # an angle from the axis is a projection already
    zenith_column = table.column_of("zenith")
    if zenith_column is not None:
        zenith = np.radians(read_degrees(table, zenith_column, options))
        return u * np.sin(zenith) if is_azimuth else u, np.cos(zenith)
    if is_azimuth or (options.n_rows or 1) > 1:
        if table.columns_of("elevation"):
            raise InputError(
                "some tools measure elevation from the horizon and some from straight up. Give a column "
                "zenith_deg, with 0 up and 90 at the horizon."
            )
        table.grid.cautions.append("there is no column zenith_deg, so all paths count as horizontal.")
    return u, np.zeros_like(u)
