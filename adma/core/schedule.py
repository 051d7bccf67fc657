"""Who is served when."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_count
from .inputs import as_array
from .memory import check_memory


@dataclass(frozen=True, eq=False, init=False)
class Schedule:
    """G slots, each a set of users with a share of the time.

    Slots may differ in size, overlap or be empty, and a user may be in none. A grouping is the special case
    in which nobody is in two.

    Attributes:
        members: (G, K) booleans, a row per slot and a column per user.
        shares: (G,) shares of the time that add up to 1. They are equal unless given.

    Example:
        User 1 is served in both slots, so this schedule cannot be written as labels.

        >>> import adma
        >>> plan = adma.Schedule([[1, 1, 0], [0, 1, 1]], shares=[0.75, 0.25])
        >>> plan.n_groups, plan.n_users, plan.labels
        (2, 3, None)
        >>> adma.Schedule.from_labels([0, 1, -1]).members.tolist()
        [[True, False, False], [False, True, False]]
    """

    members: np.ndarray
    shares: np.ndarray

    def __init__(self, members: ArrayLike, shares: ArrayLike | None = None) -> None:
        table = as_array("members", members, "biuf", "booleans")
        if table.ndim != 2 or not table.size:
            raise InputError(
                f"members must have a row per slot and a column per user, not the shape {table.shape}. "
                "For labels use Schedule.from_labels."
            )
        if table.dtype != bool and not np.isin(table, (0, 1)).all():
            raise InputError(
                "members must be True or False (1 or 0) for each slot and user, not users' numbers."
            )
        for name, value in (("members", table.astype(bool)), ("shares", _as_shares(shares, len(table)))):
            value.flags.writeable = False
            object.__setattr__(self, name, value)

    @classmethod
    def from_labels(
        cls, labels: ArrayLike, shares: ArrayLike | None = None, n_groups: int | None = None
    ) -> "Schedule":
        """Make a schedule from (K,) labels, which count the groups from 0 and are -1 for a user left out.

        A group may be empty only if `shares` or `n_groups` says how many groups there are.
        """
        groups = as_array("labels", labels, "iuf", "whole numbers")
        if groups.ndim != 1 or not groups.size:
            raise InputError(f"labels must hold one group per user, not the shape {groups.shape}.")
        if not (np.isfinite(groups) & (groups == np.floor(groups)) & (groups >= -1)).all():
            raise InputError(
                "labels must be whole numbers that count groups from 0 (-1 is an unserved user)."
            )
        if n_groups is None and shares is not None:
            n_groups = as_array("shares", shares, "iuf", "real numbers").size
        if n_groups is None:  # a label of K or more leaves a group empty, however large it is
            groups = np.minimum(groups, len(groups) + 1.0).astype(np.int64)
        n_groups = count_groups(groups, n_groups)
        check_memory(n_groups * len(groups) / 8, f"A schedule of {n_groups:,} slots", "Lower n_groups.")
        return cls(groups == np.arange(n_groups)[:, None], shares)

    @property
    def n_groups(self) -> int:
        """The number of slots G."""
        return len(self.members)

    @property
    def n_users(self) -> int:
        """The number of users K."""
        return self.members.shape[1]

    @property
    def labels(self) -> np.ndarray | None:
        """Each user's slot, (K,), with -1 for a user in none. This is None if any user is in several."""
        counts = self.members.sum(axis=0)
        return None if counts.max() > 1 else np.where(counts, self.members.argmax(axis=0), -1)


def count_groups(labels: np.ndarray, n_groups: int | None) -> int:
    """`n_groups` if it holds all the labels; without it, the number of groups, none of which may be empty."""
    if n_groups is not None:
        if check_count("n_groups", n_groups) <= labels.max():
            raise InputError(f"labels name group {int(labels.max())}, but n_groups={n_groups} counts from 0.")
        return int(n_groups)
    sizes = np.bincount(labels + 1)[1:]
    if np.count_nonzero(sizes) < len(sizes):  # labels from 1 would silently lose a share of the time
        raise InputError(
            f"labels leave group {sizes.argmin()} empty. Count from 0, or pass n_groups for an idle slot."
        )
    return max(len(sizes), 1)


def _as_shares(given: ArrayLike | None, n_groups: int) -> np.ndarray:
    if given is None:
        return np.full(n_groups, 1 / n_groups)
    shares = as_array("shares", given, "iuf", "real numbers").astype(np.float64)
    if shares.shape != (n_groups,):
        raise InputError(f"shares must hold one share for each of the {n_groups} slots, not {shares.shape}.")
    excess = abs(shares.sum() - 1)
    if not (shares >= 0).all() or not excess <= 1e-6:
        raise InputError(f"shares must be 0 or more and add up to 1, not {shares.tolist()}.")
    return shares if excess < 1e-12 else shares / shares.sum()  # shares that are right keep their bits
