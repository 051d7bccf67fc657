"""HDF5: plain, or as MATLAB (v7.3) and Octave write it, with marks of their own and the axes reversed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ..guards import check_filled, check_values, damage_reported
from .nesting import Branch, Node, container, list_variables
from .variable import Variable, as_numbers, dense_from_columns, holds_complex

# HDF5 shares a file that this process has open only with those who open it in the same way.
_WAYS_TO_OPEN: list[dict[str, Any]] = [
    {"locking": locking, "swmr": swmr}
    for swmr in (False, True)
    for locking in (False, None, True, "best-effort")
]


@contextmanager
def hdf5_variables(path: Path, has_matlab_header: bool) -> Iterator[tuple[list[Variable], str]]:
    """The file's arrays, and what wrote it: "matlab", "octave" or "hdf5"."""
    with damage_reported("the HDF5 structure"), _open(path) as file:
        tree = _Tree(file, "matlab" if has_matlab_header else "hdf5")
        variables = list_variables(partial(tree.group, file, "", ()))
        yield variables, tree.writer


def _open(path: Path) -> h5py.File:
    errors = []
    for way in _WAYS_TO_OPEN:
        try:
            return h5py.File(path, "r", **way)
        except OSError as error:
            errors.append(error)
    if "already open for write" in str(errors[0]):
        raise InputError(
            "another program is writing this file, or died doing so. Close it, or run h5clear -s."
        )
    raise errors[0]


class _Tree:
    def __init__(self, file: h5py.File, writer: str) -> None:
        self.file, self.writer = file, writer
        self._has_matlab_header = writer == "matlab"

    def group(self, group: h5py.Group, name: str, above: tuple) -> Branch:
        # "#refs#" holds the contents of cells.
        names = {key: f"{name}.{key}" if name else key for key in group if key[0] != "#"}
        return Branch(
            (full, partial(self._link, group, (*above, group), key, full)) for key, full in names.items()
        )

    def _link(self, group: h5py.Group, above: tuple, link: str | h5py.Reference, name: str) -> Node:
        node = _member(group, link) if link else None
        if node is None or (isinstance(node, h5py.Group | h5py.Dataset) and node in above):
            return Variable(name)
        marks = set(node.attrs)
        if "OCTAVE_NEW_FORMAT" in marks and isinstance(node, h5py.Group):
            self.writer = "octave"
            return (
                Variable(name, (0, 0)) if "OCTAVE_EMPTY_MATRIX" in marks else self._octave(node, name, above)
            )
        if "MATLAB_class" in marks:
            self.writer = "matlab"
            if node.attrs["MATLAB_class"] in (b"char", b"logical") or "MATLAB_object_decode" in marks:
                return Variable(name)
        if "MATLAB_empty" in marks:
            return Variable(name, (0, 0))
        follow = partial(self._link, self.file, (*above, node))
        if _holds_links(node):
            return container(name, node.shape[::-1], _links(node), follow)
        if not isinstance(node, h5py.Group):
            return _dense(node, name, self._has_matlab_header or "MATLAB_class" in marks)
        if "MATLAB_sparse" in marks:
            return _sparse(node, name, ("data", "ir", "jc"), int(node.attrs["MATLAB_sparse"]))
        first = _member(node, next(iter(node), "none")) if "MATLAB_class" in marks else None
        if first is not None and _holds_links(first) and "MATLAB_class" not in first.attrs:
            # A struct array keeps a list of links for each field.
            return container(
                name, first.shape[::-1], {key: _links(_member(node, key)) for key in node}, follow
            )
        return self.group(node, name, above)

    def _octave(self, group: h5py.Group, name: str, above: tuple) -> Node:
        label, value = _member(group, "type"), _member(group, "value")
        kind = str(np.ravel(label[()])[0]) if _is_stored_here(label) and label.nbytes < 256 else ""
        if "string" in kind or "bool" in kind:
            return Variable(name)
        if not isinstance(value, h5py.Group):
            return _dense(value, name, is_reversed=True)
        if "sparse" in kind:
            return _sparse(value, name, ("data", "ridx", "cidx"), int(_load(_member(value, "nr"))))
        follow = partial(self._link, value, (*above, group))
        if "cell" in kind:
            return container(name, *_octave_cell(value), follow)
        if "struct" not in kind or "scalar" in kind:
            return self.group(value, name, (*above, group))
        # A struct array keeps a cell for each field.
        cells = {key: _octave_cell(_member(_member(value, key), "value")) for key in value}
        fields = {key: [f"{key}/value/{entry}" for entry in entries] for key, (_, entries) in cells.items()}
        return container(name, next((shape for shape, _ in cells.values()), ()), fields, follow)


def _member(group: h5py.Group, link: str | h5py.Reference) -> Any:
    """Open a group's member. A missing one gives None, as does a link that could lead to another file."""
    if isinstance(link, str) and not isinstance(group.get(link, getlink=True), h5py.HardLink):
        return None
    return group[link]


def _is_stored_here(node: object) -> bool:
    return (
        isinstance(node, h5py.Dataset) and node.shape is not None and not (node.external or node.is_virtual)
    )


def _holds_links(node: Any) -> bool:
    is_links = isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is h5py.Reference
    return is_links and _is_stored_here(node)


def _links(dataset: h5py.Dataset) -> np.ndarray:
    return np.ravel(_load(dataset, bytes_per_link=64))


def _octave_cell(value: h5py.Group) -> tuple[tuple[int, ...], list[str]]:
    shape = tuple(np.ravel(_load(_member(value, "dims")))[::-1].tolist())
    return shape, sorted((key for key in value if key != "dims"), key=lambda key: (len(key), key))


def _dense(node: Any, name: str, is_reversed: bool) -> Variable:
    if not _is_stored_here(node) or not (holds_complex(node.dtype) or node.dtype.kind in "iuf"):
        return Variable(name)
    if is_reversed:
        return Variable(name, node.shape[::-1], holds_complex(node.dtype), lambda: _load(node).T, 32)
    return Variable(name, node.shape, holds_complex(node.dtype), partial(_load, node), 32)


def _sparse(group: h5py.Group, name: str, keys: tuple[str, ...], n_rows: int) -> Variable:
    parts = [_member(group, key) for key in keys]
    if not all(map(_is_stored_here, parts)):
        return Variable(name)
    shape = (n_rows, parts[2].size - 1)

    def load() -> np.ndarray:
        values, rows, column_starts = (_load(part).ravel() for part in parts)
        return dense_from_columns(values, rows, column_starts, shape)

    return Variable(name, shape, holds_complex(parts[0].dtype), load, 32)


def _load(dataset: h5py.Dataset, bytes_per_link: int = 0) -> np.ndarray:
    if not _is_stored_here(dataset) or (dataset.size and not dataset.id.get_storage_size()):
        raise ValueError("its values were never written")
    if chunks := dataset.chunks:
        check_values("a block of the array", chunks, dataset.dtype.itemsize)
        check_filled(dataset.shape, dataset.id.get_num_chunks() * math.prod(chunks))
    elif dataset.id.get_storage_size() < dataset.nbytes:
        raise ValueError("it has fewer values than its header says")
    check_values("the array", dataset.shape, dataset.dtype.itemsize + bytes_per_link)
    return as_numbers(np.asarray(dataset[()]))
