"""NumPy's .npy and .npz. Headers are read first, and nothing is unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO

import numpy as np

from .contents import ChannelSet
from .guards import damage_reported, damaged, show_text
from .options import MATRIX_OPTIONS, ReadOptions
from .variables import Variable, read_channel, read_variable

_LONGEST_HEADER = 1 << 14


def read_npy(path: Path, options: ReadOptions) -> ChannelSet:
    options.allow_only(MATRIX_OPTIONS, "a .npy file")
    return read_variable(npy_variable(path), "the array", options)


def read_npz(path: Path, options: ReadOptions) -> ChannelSet:
    return read_channel(npz_variables(path), options, trust_name=True)


def npy_variable(path: Path) -> Variable:
    return _variable(path.stem, "the array", lambda: path.open("rb"), path.stat().st_size)


def npz_variables(path: Path) -> list[Variable]:
    with damage_reported("the archive's index, at the end of the file,"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        return [_member_variable(path, archive, member) for member in members]


def _member_variable(path: Path, listed_in: zipfile.ZipFile, member: zipfile.ZipInfo) -> Variable:
    def open_member() -> IO[bytes]:
        if listed_in.fp is not None:
            return listed_in.open(member)
        with zipfile.ZipFile(path) as archive:  # an open member outlives its archive
            return archive.open(member)

    name = member.filename.removesuffix(".npy")
    return _variable(name, f"variable {show_text(name)}", open_member, member.file_size)


def _variable(name: str, place: str, open_stream: Callable[[], IO[bytes]], n_bytes: int) -> Variable:
    with damage_reported(f"the header of {place}"), open_stream() as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of Python 2's headers, and of escapes in damaged ones
        head = io.BytesIO(stream.read(_LONGEST_HEADER))  # NumPy would read any length that is claimed
        is_first_version = np.lib.format.read_magic(head) == (1, 0)
        read_header = (
            np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read_header(head)
        n_expected = head.tell() + math.prod(shape) * dtype.itemsize
    if dtype.kind not in "iufc":
        return Variable(name, shape)

    def load() -> np.ndarray:
        # More bytes than the header needs mean a wrong header, or several arrays saved into one file.
        if n_bytes != n_expected:
            raise damaged(place, f"it ends at byte {n_bytes:,}, and its header says {n_expected:,}")
        with open_stream() as stream:
            values = np.lib.format.read_array(stream, allow_pickle=False)
        if dtype.char not in "gG":
            return values
        with np.errstate(over="ignore"):  # what double precision cannot hold is then refused as infinite
            return values.astype(np.complex128 if dtype.kind == "c" else np.float64)

    return Variable(name, shape, dtype.kind == "c", load, dtype.itemsize + 1)
