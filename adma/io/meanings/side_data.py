"""What a file may tell beside its channels: positions, the carrier, and the directions in which paths arrive.

A still channel needs none of these, so one that cannot be read is left out and never stops the reading.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ..containers.variable import Variable
from ..guards import damage_reported
from ..options import ReadOptions
from .columns import position_columns
from .table import Table

# Each pattern's one group is the unit, which `_SCALES` turns into hertz, radians or metres.
CARRIER = r"(?:carrier|carrier_freq|carrier_frequency|freq|frequency|fc)_(hz|mhz|ghz)"
ARRIVAL_AZIMUTH = r"(?:aoa|aoa_az|aoa_azimuth|arrival_azimuth|azimuth_arrival)_(deg|rad)"
ARRIVAL_ZENITH = r"(?:zoa|aoa_zenith|arrival_zenith|zenith_arrival)_(deg|rad)"
_METRES = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
_SCALES = {"hz": 1.0, "mhz": 1e6, "ghz": 1e9, "deg": math.pi / 180, "rad": 1.0}
_POSITIONS = re.compile(
    r"(.*\.)?((users?|ues?|rx|ut)_?)?(pos|positions?|locs?|locations?)(_m)?", re.IGNORECASE
)


def optional_column(table: Table, pattern: str) -> np.ndarray | None:
    """The numbers of the one column whose name fits `pattern`, in hertz or radians."""
    found = [
        (column, named) for column, key in enumerate(table.keys) if (named := re.fullmatch(pattern, key))
    ]
    if len(found) != 1:
        return None
    ((column, named),) = found
    try:
        return table.numbers(column) * _SCALES[named[1]]
    except InputError as error:
        table.forget(column)
        table.grid.cautions.append(f"column {named[0]} is ignored: {error}")
        return None


def table_positions(table: Table, owners: np.ndarray, options: ReadOptions) -> np.ndarray | None:
    """Metres from columns such as x, y and z, if all the rows of a user agree. Row i is of `owners[i]`."""
    pairs = position_columns(table.keys, options)
    if len(pairs) != 1:
        return None
    columns, x_key = list(pairs[0]), table.keys[pairs[0][0]]
    z_key = "z".join(x_key.rsplit("x", 1))
    if z_key != x_key and z_key in table.keys:
        columns.append(table.keys.index(z_key))
    try:
        rows = np.column_stack(table.lengths(columns, options.decimal))
        positions = rows[np.unique(owners, return_index=True)[1]]
        if np.array_equal(positions[owners], rows):
            return positions * _METRES.get(x_key.rpartition("_")[2], 1.0)
    except InputError:
        pass
    for column in columns:
        table.forget(column)  # the description then lists it as ignored
    return None


def variable_positions(variables: Sequence[Variable], n_users: int) -> np.ndarray | None:
    """From the one real array that is named like positions and has two or three numbers for each user."""
    found = [
        each.load
        for each in variables
        if each.load and _POSITIONS.fullmatch(each.name) and not each.is_complex and not each.is_member
        if math.prod(each.shape) in (2 * n_users, 3 * n_users)
    ]
    try:
        with damage_reported("the positions"):
            return as_positions(found[0](), n_users) if len(found) == 1 else None
    except InputError:
        return None


def as_positions(values: np.ndarray, n_users: int) -> np.ndarray | None:
    """(K, 2) or (K, 3), from a row or else a column for each user."""
    table = np.atleast_2d(values.squeeze())
    for rows in (table, table.T):
        if rows.shape in ((n_users, 2), (n_users, 3)):
            return np.array(rows, np.float64, order="C")
    return None
