"""Tells a file's format from its content."""

from pathlib import Path

from .contents import ChannelSet, UserList
from .numpy_files import read_npy, read_npz
from .options import ReadOptions


def read_file(path: Path, options: ReadOptions) -> ChannelSet | UserList:
    return (read_npy if path.suffix == ".npy" else read_npz)(path, options)
