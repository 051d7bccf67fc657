"""The options that say how to read a file: one list for the function, the config and the command line."""

import re
import shlex
from collections.abc import Collection
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..core.arrays import N_ANTENNAS, SPACING_WAVELENGTHS, AntennaArray
from ..core.band import subcarrier_offsets
from ..errors import InputError, check_choice, check_count, check_number


def _option(metavar: str, purpose: str) -> Any:
    return field(default=None, metadata={"metavar": metavar, "help": purpose})


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file does not say about itself. None leaves each to the file or to its default."""

    antennas: int | None = _option(
        "N", f"number of antennas: picks a matrix's axis; sizes the array for paths (default {N_ANTENNAS})"
    )
    variable: str | None = _option("NAME", "the array that holds the channel, such as H or results.H")
    axes: str | None = _option(
        "LETTERS",
        "a letter per axis: u users, a antennas, s subcarriers of one band, t slots in time, "
        "r realisations, e a user's own antennas, c real/imaginary",
    )
    realisation: int | None = _option("INDEX", "which matrix of a stack, counted from 0")
    n_rows: int | None = _option("ROWS", "rows of a planar array (default 1)")
    spacing_wavelengths: float | None = _option("D", f"element spacing (default {SPACING_WAVELENGTHS})")
    broadside_deg: float | None = _option("DEG", "where the array faces, from +x towards +y (default 0)")
    bs_x: float | None = _option("X", "the base station's x in a list of positions (default 0)")
    bs_y: float | None = _option("Y", "the base station's y in a list of positions (default 0)")
    angle_unit: str | None = _option("UNIT", "deg or rad; overrides the header")
    column: str | None = _option("NAME", "the column that gives directions, where a table has several")
    sheet: str | None = _option("NAME", "the sheet of a workbook")
    encoding: str | None = _option("NAME", "the code page of a text file, such as cp1251")
    decimal: str | None = _option("MARK", "point or comma, where 1,234 or 1.234 could be either")
    transmitter: str | None = _option("ID", "a DeepMIMO transmitter, such as t003_tx000")
    receivers: int | None = _option("SET", "a DeepMIMO receiver set: 1 for the files ending in r001")
    user_antenna: int | None = _option("INDEX", "which of a user's own antennas, counted from 0")
    bandwidth_hz: float | None = _option("HZ", "builds a band from the delays of paths")
    n_subcarriers: int | None = _option("S", "the subcarriers of that band")
    x_column: str | None = _option("NAME", "the column of x in a list of positions")
    y_column: str | None = _option("NAME", "the column of y")

    def __post_init__(self) -> None:
        for name in ("antennas", "n_rows", "realisation", "receivers", "user_antenna"):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name), least=int(name in ("antennas", "n_rows")))
        for name in ("spacing_wavelengths", "broadside_deg", "bs_x", "bs_y"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), positive=name == "spacing_wavelengths")
        if self.angle_unit is not None:
            check_choice("angle_unit", self.angle_unit, ("deg", "rad"))
        if self.decimal is not None:
            check_choice("decimal", self.decimal, ("point", "comma"))
        for option in fields(ReadOptions):
            if option.type == str | None and not isinstance(value := getattr(self, option.name), str | None):
                raise InputError(f"{option.name} must be text, not {value!r}.")
        if (self.x_column is None) != (self.y_column is None):
            raise InputError("x_column and y_column go together. Give both, or neither.")
        self.offsets_hz()

    def offsets_hz(self) -> np.ndarray | None:
        """Each subcarrier's distance from the carrier, or None without a band."""
        return subcarrier_offsets(self.bandwidth_hz, self.n_subcarriers)

    def allow_only(self, names: Collection[str], kind: str) -> None:
        """Refuse an option that would have no effect on this file, since whoever set it expects one."""
        for option in fields(ReadOptions):
            if option.name not in names and getattr(self, option.name) is not None:
                band = ", and mark any subcarriers with s in axes" * (
                    "axes" in names and option.name in BAND_OPTIONS
                )
                raise InputError(f"the option {option.name} does not apply to {kind}. Leave it out{band}.")

    def array(self, n_antennas: int | None = None) -> AntennaArray:
        return AntennaArray(
            n_antennas or self.antennas or N_ANTENNAS,
            self.n_rows or 1,
            self.spacing_wavelengths or SPACING_WAVELENGTHS,
        )


GEOMETRY_OPTIONS = frozenset({"antennas", "n_rows", "spacing_wavelengths"})
MATRIX_OPTIONS = GEOMETRY_OPTIONS | {"axes", "realisation", "user_antenna"}
BAND_OPTIONS = frozenset({"bandwidth_hz", "n_subcarriers"})
TABLE_OPTIONS = frozenset({"sheet", "encoding", "decimal"})


def spell(name: str, value: object) -> str:
    """Write an option in the three ways that the command line, the function and the config take it."""
    if not re.fullmatch(r"[\w.(){}:+ -]+", str(value)):
        value = "NAME"  # a file's own text must be safe to paste into a shell
    word = shlex.quote(str(value))
    override = f"channel.{name}={word}" if word == str(value) else f'"channel.{name}={word}"'
    literal = "N" if value == "N" else repr(value)  # N stands for a number
    return f"--{name.replace('_', '-')} {word} ({name}={literal} in Python, {override} in a run)"
