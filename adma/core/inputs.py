"""Checks the arrays that callers pass, and brings them into the form that the kernels take."""

import warnings
from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import AdmaWarning, InputError

Seed = int | np.random.SeedSequence | np.random.Generator | None
# Within this range, squares of ‖h_k‖² and of its inverse stay inside double precision.
ENERGY_RANGE = (1e-110, 1e110)


class Band(NamedTuple):
    """A checked channel on S subcarriers. A matrix is a band of one."""

    h: np.ndarray  # (S, K, N) contiguous complex128
    energies: np.ndarray  # (S, K) `‖h_k‖²`

    @property
    def energy(self) -> np.ndarray:
        """(K,) each user's mean `‖h_k‖²`, which is 0 only without coverage."""
        return self.energies[0] if len(self.h) == 1 else self.energies.mean(axis=0)

    def middle(self) -> tuple[np.ndarray, np.ndarray]:
        """Give the channel and the energies of subcarrier `S // 2`.

        A user whose channel is zero there is represented by its strongest subcarrier.
        """
        middle = len(self.h) // 2
        if len(self.h) == 1 or self.energies[middle].all():
            return self.h[middle], self.energies[middle]
        chosen = np.where(self.energies[middle] > 0, middle, self.energies.argmax(axis=0))
        users = np.arange(len(chosen))
        return self.h[chosen, users], self.energies[chosen, users]


def as_band(h: ArrayLike, argument: str = "h") -> Band:
    """Check a (K, N) or (S, K, N) channel."""
    from ..kernels.gram import row_energies

    given = as_array(argument, h, "iufc", "a matrix of numbers")
    if given.ndim not in (2, 3) or not given.size:
        raise InputError(
            f"{argument} must have a row per user and a column per antenna, (K, N), or be a band of such "
            f"matrices, (S, K, N), not the shape {given.shape}."
        )
    band = np.ascontiguousarray(given, np.complex128).reshape(-1, *given.shape[-2:])
    if not (band.flags.writeable and band.flags.aligned):  # such arrays would compile every kernel anew
        band = band.copy()
    rows = band.reshape(-1, band.shape[2])
    energies = np.empty(len(rows))
    row = row_energies(rows.view(np.float64), *ENERGY_RANGE, energies)
    if row < 0:
        return Band(band, energies.reshape(band.shape[:2]))
    subcarrier, user = divmod(row, band.shape[1])
    place = f"user {user}" if given.ndim == 2 else f"user {user} on subcarrier {subcarrier}"
    broken = np.flatnonzero(~np.isfinite(rows[row]))
    if broken.size:
        raise InputError(f"{argument} has NaN or infinity at {place}, antenna {broken[0]}.")
    raise InputError(
        f"{argument}: {place} has amplitudes near {np.abs(rows[row]).max():.0e}, too extreme to "
        "compute with. Rescale the channel, or set the row to 0 for a user without coverage."
    )


def covered_users(energy: np.ndarray) -> np.ndarray | None:
    """The users whose channel is not all zero, with a warning; None where that is all of them."""
    if np.count_nonzero(energy) == len(energy):
        return None
    warnings.warn(
        "Some users have no coverage (an all-zero channel): they get label -1 and rate 0.",
        AdmaWarning,
        stacklevel=3,
    )
    return np.flatnonzero(energy)


def as_angles(angles: ArrayLike, n_users: int | None) -> np.ndarray:
    values = as_array("angles", angles, "iuf", "real numbers").astype(np.float64, copy=False)
    if values.ndim != 1 or (n_users is not None and len(values) != n_users):
        raise InputError(f"angles must hold one angle per user, not the shape {values.shape}.")
    return values


def as_labels(labels: ArrayLike, n_users: int, argument: str = "labels") -> np.ndarray:
    values = as_array(argument, labels, "iuf", "whole numbers")
    if values.shape != (n_users,):
        raise InputError(f"{argument} must hold one group per user, ({n_users},), not {values.shape}.")
    if values.dtype.kind == "f" and not (values == np.floor(values)).all():
        raise InputError(f"{argument} must be whole numbers.")
    if values.min() < -1 or values.max() >= n_users:
        raise InputError(
            f"{argument} must count groups from 0 (-1 is an unserved user), but run from {values.min()} "
            f"to {values.max()} for {n_users} users."
        )
    return values.astype(np.int64)


def as_time_shares(time_shares: Sequence[float] | np.ndarray | None, n_groups: int) -> np.ndarray:
    if time_shares is None:
        return np.full(n_groups, 1 / n_groups)
    shares = as_array("time_shares", time_shares, "iuf", "real numbers").astype(np.float64)
    if shares.shape != (n_groups,):
        raise InputError(
            f"time_shares must hold one share for each of the {n_groups} groups, not {shares.size}."
        )
    if not (shares > 0).all() or not abs(shares.sum() - 1) <= 1e-6:
        raise InputError(f"time_shares must be positive and add up to 1, not {shares.tolist()}.")
    return shares / shares.sum()


def check_seed(seed: Seed) -> None:
    if seed is None or isinstance(seed, np.random.SeedSequence | np.random.Generator):
        return
    if isinstance(seed, bool) or not isinstance(seed, int | Integral) or seed < 0:
        raise InputError(f"seed must be a whole number from 0, a SeedSequence or a Generator, not {seed!r}.")


def as_array(argument: str, values: ArrayLike, kinds: str, expected: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{argument} must be {expected}, but its rows differ in length.") from None
    if array.dtype.kind not in kinds:
        found = array.dtype if isinstance(values, np.ndarray | list) else type(values).__name__
        raise InputError(f"{argument} must be {expected}, not {found}.")
    return array
