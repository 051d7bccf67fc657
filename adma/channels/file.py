"""Drops and tracks sampled from the users of a file."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.drop import Drop
from ..core.motion import Motion
from ..core.track import Track
from ..errors import InputError, check_count
from ..io.contents import ChannelSet
from ..io.loading import as_path, read_file, warn_of
from ..io.options import ReadOptions


@dataclass(frozen=True)
class FileChannel(ReadOptions):
    """Each drop takes K different users of the file, and one realisation of a stack.

    Drops have no angles: ASEG does better on each user's strongest beam than on its bearing.
    """

    path: str

    def __post_init__(self) -> None:
        super().__post_init__()
        as_path(self.path)

    def check(self, n_users: int) -> int:
        """Refuses more users than the file has, and returns the number of antennas."""
        reading = self._reading(n_users)
        cautions, reading.unreported = reading.unreported, ()
        warn_of(as_path(self.path), cautions)
        return reading.contents.array.n_antennas

    def draw(self, n_users: int, rng: np.random.Generator) -> Drop:
        return self._reading(n_users).contents.draw(n_users, rng)

    def check_track(self, n_users: int, motion: Motion) -> Motion:
        """Check the track's settings, and warn if neither the file nor `motion` gives a carrier."""
        self.check(n_users)
        contents = self.contents()
        settled = contents.check_track(motion)
        warn_of(as_path(self.path), contents.carrier_cautions(motion.frequency_hz))
        return settled

    def track(self, n_users: int, rng: np.random.Generator, motion: Motion) -> Track:
        return self._reading(n_users).contents.track(n_users, rng, motion)

    def contents(self) -> ChannelSet:
        """The channels themselves, with the same `draw` and `track`, for a worker that lacks the file."""
        return self._reading().contents

    def describe(self) -> str:
        """One line with the shape taken."""
        return f"{self.path}: {self.contents().describe()}"

    def sha256(self) -> str:
        """The hash of the file, or of the names and hashes of the files read in a folder."""
        reading = self._reading()
        if reading.sha256 is None:
            listing = "".join(f"{_sha256(file)}  {file.name}\n" for file in reading.contents.member_files)
            reading.sha256 = (
                hashlib.sha256(listing.encode()).hexdigest() if listing else _sha256(as_path(self.path))
            )
        return reading.sha256

    def side_sha256(self) -> str | None:
        """The hash of a folder's files of positions, arrivals and the carrier, which `sha256` leaves out."""
        listing = "".join(map(_sha256, self.contents().side_files))
        return hashlib.sha256(listing.encode()).hexdigest() if listing else None

    def _reading(self, n_users: int = 1) -> "_Reading":
        reading = _latest.get(self)
        if reading is None or reading.stamps != _stamps(as_path(self.path), _files_of(reading.contents)):
            _latest.clear()
            reading = _latest[self] = self._read()
        n_in_file, doubt = reading.contents.n_users, reading.contents.doubt
        if check_count("n_users", n_users) > n_in_file:
            raise InputError(
                f"n_users={n_users} is more than the file has: {self.path} holds "
                f"{reading.contents.describe()}. Keep sweep.n_users at or below {n_in_file}."
                + (f" {doubt}" if doubt and n_users <= reading.contents.array.n_antennas else "")
            )
        return reading

    def _read(self) -> "_Reading":
        path = as_path(self.path)
        before = _stamps(path, ())  # so that a change during the read is noticed at the next call
        contents = self.read()
        return _Reading(contents, before + _stamps(path, _files_of(contents))[1:], contents.cautions)

    def read(self) -> ChannelSet:
        """Reads the file afresh, and keeps nothing."""
        path = as_path(self.path)
        contents = read_file(path, self)
        if not isinstance(contents, ChannelSet):
            raise InputError(
                f"{path} lists users without channels, so it has no rates to simulate. Group it with "
                "`adma group`, or give channel.path a matrix or a table of paths."
            )
        return contents


@dataclass
class _Reading:
    contents: ChannelSet
    stamps: list[tuple[int, ...]]
    unreported: Sequence[str]
    sha256: str | None = None


_latest: dict[FileChannel, _Reading] = {}  # one entry, since a file can take gigabytes


def _files_of(contents: ChannelSet) -> list[Path]:
    return [*contents.member_files, *contents.side_files]


def _stamps(path: Path, members: Sequence[Path]) -> list[tuple[int, ...]]:
    try:
        states = [file.stat() for file in (path, *members)]
    except (OSError, ValueError):
        return []  # reading says what is wrong
    return [(state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns) for state in states]


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
