"""Tells a file's format from its content, since suffixes are often wrong."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ...errors import InputError
from ..guards import damage_reported, damaged
from ..options import ReadOptions
from .grid import Grid, KnownColumns
from .matlab_v4 import v4_header, v4_variables
from .matlab_v5 import HEADER_BYTES, v5_variables
from .numpy_files import npy_variable, npz_variables
from .octave_text import VALUE_START, octave_variables
from .text import read_text
from .variable import Variable

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_HEAD_BYTES = 4096
_V5_MARKS = (b"\x00\x01IM", b"\x01\x00MI")
_BINARY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".xlsx")
_PICKLE_MARKS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_UNSUPPORTED = {
    (b"\xd0\xcf\x11\xe0",): "an old or password-protected Excel file. Save it as .xlsx without a password",
    (b"\x1f\x8b", b"\xfd7zXZ", b"7z\xbc\xaf"): "compressed. Unpack it first",
    _PICKLE_MARKS: "a pickle, which could run code. Save it with np.save",
    (b"PAR1",): "a Parquet file. Save it as CSV",
    (b"Octave-1-",): "in Octave's binary format. Save it with save -v7",
}


class Arrays(NamedTuple):
    variables: list[Variable]
    writer: str  # "npy", "npz", "matlab", "octave" or "hdf5"
    is_hdf5: bool = False


@contextmanager
def opened(path: Path, options: ReadOptions, known_columns: KnownColumns) -> Iterator[Arrays | Grid]:
    """What the file holds. Its arrays can be loaded until the block ends."""
    if not path.is_file():
        raise InputError("this is a pipe or a device. Save the data to a file first.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if head.startswith(b"\x93NUMPY"):
            variable = npy_variable(path.stem, "the array", lambda: path.open("rb"), path.stat().st_size)
            yield Arrays([variable], "npy")
        elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with damage_reported("the archive's index, at the end of the file,"):
                archive = zipfile.ZipFile(path)
            with archive:
                yield _read_archive(archive, options.sheet, known_columns)
        elif _is_hdf5(file):
            from .hdf5 import hdf5_variables

            with hdf5_variables(path, head.startswith(b"MATLAB")) as (variables, writer):
                yield Arrays(variables, writer, is_hdf5=True)
        elif head[HEADER_BYTES - 4 : HEADER_BYTES] in _V5_MARKS:
            yield Arrays(v5_variables(file), "matlab")
        elif v4_header(head):
            yield Arrays(v4_variables(file), "matlab")
        elif head.startswith((b"#", b"%")) and VALUE_START.search(head):
            yield Arrays(octave_variables(path), "octave")
        else:
            _refuse_other_binaries(head, path.suffix.lower())
            if options.sheet is not None:
                raise InputError("the option sheet does not apply to a text file. Leave it out.")
            yield read_text(path, options.encoding, known_columns)


def _is_hdf5(file: BinaryIO) -> bool:
    """Look for HDF5's signature, which may stand at byte 0, 512, 1,024, 2,048 and so on."""
    offset = file.seek(0)
    while (mark := file.read(len(_HDF5_MARK))) and mark != _HDF5_MARK:
        offset = file.seek(max(512, 2 * offset))
    return bool(mark)


def _read_archive(archive: zipfile.ZipFile, sheet: str | None, known_columns: KnownColumns) -> Arrays | Grid:
    if variables := list(npz_variables(archive)):
        return Arrays(variables, "npz")
    if "xl/workbook.xml" in archive.namelist():
        from .workbook import read_workbook

        return read_workbook(archive, sheet, known_columns)
    raise InputError(
        "this archive holds no NumPy arrays and is no .xlsx workbook. Unpack it, or save it as either."
    )


def _refuse_other_binaries(head: bytes, suffix: str) -> None:
    if not head:
        raise InputError("the file is empty.")
    if head.startswith(b"# Created by Octave"):
        raise damaged("the first variable", "it has no name and type")
    for marks, verdict in _UNSUPPORTED.items():
        if head.startswith(marks):
            raise InputError(f"this file is {verdict}.")
    if head.startswith(b"version https://git-lfs"):
        raise InputError("this is a pointer to the data, not the data. Fetch it with `git lfs pull`.")
    if suffix == ".mat":
        raise InputError(
            "the header is damaged, cut off or not that of MATLAB v4 to v7.3. Save it with save -v7."
        )
    if suffix in _BINARY_SUFFIXES and (len(head) < 8 or b"\0" in head[:512]):
        raise damaged("the header", f"it is not that of a {suffix} file")
