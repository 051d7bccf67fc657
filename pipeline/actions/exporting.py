"""`adma export`: computes stored drops again, and gathers them in arrays with a row for each drop."""

import math
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from tqdm import tqdm

from adma.core.drop import Drop
from adma.errors import AdmaWarning, InputError
from adma.link.service import noise_dbm_for

from . import export_formats
from .replay import Replay, TrackReplay, replay_drops
from .results import Results

Shape = tuple[int, ...]
Values = dict[str, np.ndarray | None]
_PER_SLOT = ("members", "shares", "slot_rates")
_LONGEST_NAME_ENDING = len("_k100000_n100000_s10000_t100000")
_OTHER_NAMES = ("drops", "summary", export_formats.VERSION_VARIABLE)


@dataclass
class _Stack:
    """The drops whose channels have one shape, and so fit into one set of arrays.

    Attributes:
        tables: their rows of `Results.drops`, a table for each run.
        samples: the shapes and types of the values of each table's first drop.
    """

    tables: list[pd.DataFrame] = field(default_factory=list)
    samples: list[Values] = field(default_factory=list)

    def layout(self) -> Iterator[tuple[str, Shape, np.dtype]]:
        """Each array's name, shape and type. One that only some runs have is NaN in the others' rows."""
        n_rows = sum(map(len, self.tables))
        n_slots = int(max(table["chosen_n_groups"].max() for table in self.tables))
        for name in dict.fromkeys(name for sample in self.samples for name in sample):
            found = [value for sample in self.samples if (value := sample.get(name)) is not None]
            if found:
                shape = (n_slots, *found[0].shape[1:]) if name in _PER_SLOT else found[0].shape
                nan = [np.float64] if len(found) < len(self.samples) else []
                yield name, (n_rows, *shape), np.result_type(*found, *nan)


def export(
    results: Results, target: Path, tables_only: bool = False, **replay_options: Any
) -> dict[str, Shape]:
    """Writes `target` whole or not at all, and returns the shapes of its arrays and tables by name.

    The first drop of every run is tried before anything is written, so most faults show at once.
    With `tables_only`, no drop is computed again.
    """
    runs = {str(run.folder): run for run in results.runs}

    def values_of(table: pd.DataFrame) -> Iterator[Values]:
        run, drops = runs[table["run_folder"].iloc[0]], zip(table["n_users"], table["drop"], strict=True)
        try:
            yield from map(_values, replay_drops(run, drops, **replay_options))
        except InputError as error:
            mend = " To leave that run out, choose the others with --where." if len(runs) > 1 else ""
            raise InputError(f"{error}{mend}") from None

    by_shape: dict[Shape, _Stack] = {}
    for _, table in () if tables_only else results.drops.groupby(["run_folder", "n_users"], sort=False):
        (sample,) = values_of(table.head(1))
        stack = by_shape.setdefault(_sizes(sample), _Stack())
        stack.tables.append(table)
        stack.samples.append({name: _outline(value) for name, value in sample.items()})
    stacks = {_name_ending(shape, list(by_shape)): by_shape[shape] for shape in sorted(by_shape)}
    target.parent.mkdir(parents=True, exist_ok=True)
    _check_size(stacks, target)

    with tempfile.TemporaryDirectory(prefix=".adma-export-", dir=target.parent) as scratch:
        with (
            h5py.File(Path(scratch, "export.h5"), "w", track_order=True, locking=False) as file,
            tqdm(total=len(results.drops), unit="drop", disable=None, leave=False) as progress,
        ):
            for ending, stack in stacks.items():
                arrays = {name: file.create_dataset(name + ending, *kind) for name, *kind in stack.layout()}
                for row, values in enumerate(values for table in stack.tables for values in values_of(table)):
                    for name in _write_row(arrays, row, values):
                        del arrays[name], file[name + ending]
                    progress.update()
            tables = {f"drops{ending}": pd.concat(stack.tables) for ending, stack in stacks.items()}
            tables = (tables or {"drops": results.drops}) | {"summary": results.summary}
            tables = {name: _without_unused_noise(table) for name, table in tables.items()}
            shapes = {name: array.shape for name, array in file.items()}
            finished = export_formats.finish_file(file, tables, version("adma"), target.suffix.lower())
        os.replace(finished, target)
    return shapes | {name: table.shape for name, table in tables.items()}


def _without_unused_noise(table: pd.DataFrame) -> pd.DataFrame:
    """Empty the setting `noise_dbm` where `snr_db` replaced it, lest it be taken for the noise used."""
    return table.assign(noise_dbm=table["noise_dbm"].where(table["snr_db"].isna()))


def _values(again: Replay | TrackReplay) -> Values:
    """What is exported of one drop or track. None stands for something that this one lacks."""
    if isinstance(again, TrackReplay):
        return _with_side_info(_track_values(again), again.track.drop(0))
    link = again.link
    is_fixed = link.get("snr_db") is None
    values = {
        "h": again.h,
        "members": again.schedule.members,
        "shares": again.schedule.shares,
        "labels": again.labels,
        "rates": again.rates,
        "noise_dbm": link["noise_dbm"]
        if is_fixed
        else noise_dbm_for(again.h, link["snr_db"], link["tx_power_dbm"]),
        "angles": again.angles,
        "h_estimate": again.h_estimate,
        "angles_estimate": again.angles_estimate,
    }
    return _with_side_info(values, again.drop)


def _track_values(again: TrackReplay) -> dict[str, Any]:
    """The angles, like the positions and the side information, are those of slot 0."""
    served = ("members", "shares", "slot_rates", "rates")
    values = {"h": again.h} | {name: getattr(again.simulation, name) for name in served}
    return values | {"noise_dbm": again.link["noise_dbm"], "angles": again.track.drop(0).angles}


def _with_side_info(values: dict[str, Any], drop: Drop | None) -> Values:
    values = values | {"positions": drop and drop.positions}
    side_info = drop.side_info if drop else {}
    names = export_formats.matlab_names([*values, *_OTHER_NAMES, *side_info], n_spare=_LONGEST_NAME_ENDING)
    values |= zip(names[len(values) + len(_OTHER_NAMES) :], side_info.values(), strict=True)
    return {name: _as_numbers(name, value) for name, value in values.items()}


def _as_numbers(name: str, value: Any) -> np.ndarray | None:
    if value is None:
        return None
    with suppress(ValueError, TypeError):  # such as lists of unequal length
        if (array := np.asarray(value)).dtype.kind in "biufc" and array.size:
            return array
    _left_out(name, "it is not an array of numbers")
    return None


def _write_row(arrays: Mapping[str, h5py.Dataset], row: int, values: Values) -> list[str]:
    """Returns the names of the arrays that cannot hold this drop's value, and so are given up."""
    given_up = []
    for name, array in arrays.items():
        value = values.get(name)
        if value is None:
            if name == "labels":  # a user is in several slots, which only `members` can say
                given_up.append(name)
            elif array.dtype.kind in "fc":
                array[row] = np.full(array.shape[1:], np.nan, array.dtype)
            else:
                given_up.append(_left_out(name, "only some drops have it"))
        elif name in _PER_SLOT:
            padded = np.zeros(array.shape[1:], array.dtype)  # with empty slots that take no time
            padded[: len(value)] = value
            array[row] = padded
        elif value.shape == array.shape[1:] and np.can_cast(value.dtype, array.dtype):
            array[row] = value.astype(array.dtype, copy=False)
        elif name == "h":
            raise InputError(
                "the channel's shape or type changes from drop to drop, so no array can hold it."
            )
        else:
            given_up.append(_left_out(name, "its shape or type differs from drop to drop"))
    return given_up


def _left_out(name: str, cause: str) -> str:
    warnings.warn(f"{name} is left out, since {cause}.", AdmaWarning, stacklevel=2)
    return name


def _outline(value: np.ndarray | None) -> np.ndarray | None:
    """An array of the same shape and type that takes no memory."""
    return None if value is None else np.broadcast_to(np.zeros((), value.dtype), value.shape)


def _sizes(values: Values) -> Shape:
    """The channel's users, antennas, subcarriers and slots, with 0 for an axis that it lacks."""
    *leading, n_users, n_antennas = np.shape(values["h"])  # type: ignore[arg-type]
    n_slots = leading.pop(0) if "slot_rates" in values else 0
    return n_users, n_antennas, sum(leading), n_slots


def _name_ending(sizes: Shape, all_sizes: list[Shape]) -> str:
    """Tells the channels' sizes from the others: `_k80`, or `_k80_n64` if the antennas differ too."""
    axes = zip("knst", sizes, zip(*all_sizes, strict=True), strict=True)
    return "".join(f"_{axis}{size}" for axis, size, others in axes if size and len(set(others)) > 1)


def _check_size(stacks: Mapping[str, _Stack], target: Path) -> None:
    suffix = target.suffix.lower()
    sizes = {
        name + ending: math.prod(shape)
        * (export_formats.mat_type(dtype) if suffix == ".mat" else dtype).itemsize
        for ending, stack in stacks.items()
        for name, shape, dtype in stack.layout()
    }
    largest = max(sizes, key=sizes.__getitem__, default="")
    if suffix == ".mat" and sizes.get(largest, 0) > export_formats.LARGEST_MAT_VARIABLE_BYTES:
        raise InputError(
            f"{largest} would take {sizes[largest] / 2**30:.1f} GiB, and a .mat variable holds 2 GiB. "
            "Export to .h5, which MATLAB opens with h5read, or choose fewer runs with --where."
        )
    needed = sum(sizes.values()) * (1 if suffix in export_formats.HDF5_SUFFIXES else 2)
    if needed > (free := shutil.disk_usage(target.parent).free):
        raise InputError(
            f"writing {target} needs {needed / 2**30:.1f} GiB, and its disk has {free / 2**30:.1f} GiB free. "
            "Choose another disk, or fewer runs with --where."
        )
