"""The objectives of problems P0, P1 and P2, and ASEG's distance from the optimum of each."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_count
from ..grouping import group
from ..link.rates import user_rates
from ._checks import user_angles
from .array_factor import omega

Revenue = Callable[[np.ndarray], np.ndarray]

MAX_ENUMERATED_USERS = 12  # 1.4 million partitions, at 5 groups


@dataclass(frozen=True)
class Gap:
    """The value of an objective for ASEG's grouping, beside the best value of any balanced grouping.

    Attributes:
        aseg: the value for ASEG's grouping.
        optimum: the highest value among the groupings whose sizes differ by one at most.

    Example:
        >>> from adma import theory
        >>> theory.Gap(aseg=9.5, optimum=10.0).is_closed
        False
    """

    aseg: float
    optimum: float

    @property
    def is_closed(self) -> bool:
        """Whether ASEG's grouping is optimal, up to rounding."""
        return bool(reaches(self.aseg, self.optimum))


def p0_objective(h: np.ndarray, labels: np.ndarray, **link: Any) -> float:
    r"""Compute the objective of the paper's problem P0, which is the sum-rate.

    .. math:: \frac{1}{G} \sum_g \sum_{k \in g} \log_2(1 + \mathrm{SINR}_k)

    Args:
        h: the (K, N) channel.
        labels: (K,) each user's group, counted from 0.
        **link: keywords of `adma.user_rates`, such as `precoder` and `snr_db`.

    Returns:
        The sum-rate in bit/s/Hz.

    Example:
        >>> from adma import theory
        >>> round(theory.p0_objective([[1, 0], [0, 1]], [0, 1], tx_power_dbm=10, noise_dbm=0), 3)
        3.459
    """
    return float(user_rates(h, labels, **link).sum())


def p1_objective(angles: ArrayLike, labels: ArrayLike, n_antennas: int) -> float:
    """Compute the objective of problem P1, which penalises the overlap of neighbours within a group.

    Args:
        angles: (K,) radians from the array's axis.
        labels: (K,) each user's group, counted from 0.
        n_antennas: the number of antennas N.

    Returns:
        `-(1/G) Σ Ω(t)`, summed over the pairs of users who are neighbours in angle within a group.

    Example:
        Two users in the same direction cost N².

        >>> from adma import theory
        >>> theory.p1_objective([1.0, 1.0], [0, 0], n_antennas=4)
        -16.0
    """
    directions = user_angles(angles)
    return float(_p1_values(directions, _one_grouping(labels, len(directions)), n_antennas)[0])


def p2_objective(angles: ArrayLike, labels: ArrayLike, g: Revenue = np.sqrt) -> float:
    """Compute the objective of problem P2, which rewards the distance of neighbours within a group.

    Args:
        angles: (K,) radians from the array's axis.
        labels: (K,) each user's group, counted from 0.
        g: the reward for a difference of angles, which the paper takes to be increasing and concave. It is
            called with an array.

    Returns:
        `(1/G) Σ g(Δθ)`, summed over the pairs of users who are neighbours in angle within a group.

    Example:
        >>> from adma import theory
        >>> theory.p2_objective([1.0, 1.125, 1.25, 1.375], [0, 1, 0, 1])  # (√0.25 + √0.25) / 2
        0.5
    """
    directions = user_angles(angles)
    return float(neighbour_sums(directions, _one_grouping(labels, len(directions)), g)[0])


def p0_gap(h: np.ndarray, angles: ArrayLike, n_groups: int, **link: Any) -> Gap:
    """Compare ASEG's sum-rate with the optimum, which the `exhaustive` grouper finds.

    Args:
        h: the (K, N) channel.
        angles: (K,) radians from the array's axis.
        n_groups: the number of groups G.
        **link: the link's keywords, such as `precoder`, `power` and `snr_db`.

    Returns:
        A `Gap` of two sum-rates in bit/s/Hz.

    Example:
        >>> import adma
        >>> drop = adma.draw_drop(n_users=6, n_antennas=8)
        >>> gap = adma.theory.p0_gap(drop.h, drop.angles, n_groups=2)
        >>> 0.9 < gap.aseg / gap.optimum <= 1
        True
    """
    aseg = group(h, n_groups, "aseg", angles=user_angles(angles), **link)
    best = group(h, n_groups, "exhaustive", **link)
    return Gap(p0_objective(h, aseg, **link), p0_objective(h, best, **link))


def p1_gap(angles: ArrayLike, n_groups: int, n_antennas: int) -> Gap:
    """Compare ASEG with the best of all balanced groupings on problem P1.

    Args:
        angles: (K,) radians from the array's axis, for up to 12 users.
        n_groups: the number of groups G.
        n_antennas: the number of antennas N.

    Returns:
        A `Gap` of two values of `p1_objective`.

    Example:
        Here ASEG's pairs fall on a side lobe, while other pairs would fall into nulls.

        >>> from adma import theory
        >>> import numpy as np
        >>> theory.p1_gap(np.arccos([0, 0.25, 0.375, 0.625]), n_groups=2, n_antennas=8).is_closed
        False
    """
    directions = user_angles(angles)
    values = _p1_values(directions, _balanced_partitions(len(directions), n_groups), n_antennas)
    return Gap(p1_objective(directions, aseg_labels(directions, n_groups), n_antennas), float(values.max()))


def p2_gap(angles: ArrayLike, n_groups: int, g: Revenue = np.sqrt) -> Gap:
    """Compare ASEG with the best of all balanced groupings on problem P2.

    Args:
        angles: (K,) radians from the array's axis, for up to 12 users.
        n_groups: the number of groups G.
        g: the reward for a difference of angles, as in `p2_objective`.

    Returns:
        A `Gap` of two values of `p2_objective`.

    Example:
        >>> from adma import theory
        >>> theory.p2_gap([0.6, 0.7, 1.2, 1.9, 2.0, 2.4], n_groups=2).is_closed
        True
    """
    directions = user_angles(angles)
    values = neighbour_sums(directions, _balanced_partitions(len(directions), n_groups), g)
    return Gap(p2_objective(directions, aseg_labels(directions, n_groups), g), float(values.max()))


def reaches(values: np.ndarray | float, optimum: float) -> np.ndarray:
    """Where `values` equal the optimum but for rounding."""
    return np.asarray(values >= optimum - 1e-12 * abs(optimum))


def aseg_labels(angles: np.ndarray, n_groups: int) -> np.ndarray:
    return group(None, n_groups, "aseg", angles=angles)


def neighbour_sums(positions: np.ndarray, groupings: np.ndarray, g: Revenue) -> np.ndarray:
    """`(1/G) Σ g(distance)` over neighbours within a group, for each row of the (P, K) labels."""
    if not callable(g):
        raise InputError(f"g must be a function of the spacing, such as numpy.sqrt, not {g!r}.")
    order = np.argsort(positions, kind="stable")
    labels = groupings[:, order]
    members = np.argsort(labels, axis=1, kind="stable")
    same_group = np.diff(np.take_along_axis(labels, members, axis=1), axis=1) == 0
    revenues = np.zeros(same_group.shape)
    revenues[same_group] = g(np.diff(positions[order][members], axis=1)[same_group])
    if np.isnan(revenues).any():
        raise InputError("g returned NaN. It must be defined for every spacing between the users.")
    return revenues.sum(axis=1) / (int(groupings.max()) + 1)


def all_partitions(n_users: int, n_groups: int) -> np.ndarray:
    """Each split into `n_groups` non-empty groups of any sizes, once: (P, K) labels in order of first use."""
    if n_users > MAX_ENUMERATED_USERS:
        raise InputError(f"angles: enumeration takes at most {MAX_ENUMERATED_USERS} users, not {n_users}.")
    return _enumerate(n_users, check_count("n_groups", n_groups, 1, n_users))


@lru_cache(maxsize=4)
def _enumerate(n_users: int, n_groups: int) -> np.ndarray:
    rows = np.zeros((1, 1), np.int8)
    for _ in range(1, n_users):
        parents, labels = np.nonzero(np.arange(n_groups) <= rows.max(axis=1, keepdims=True) + 1)
        rows = np.column_stack([rows[parents], labels.astype(np.int8)])
    return rows[rows.max(axis=1) == n_groups - 1]


def _balanced_partitions(n_users: int, n_groups: int) -> np.ndarray:
    rows = all_partitions(n_users, n_groups)
    sizes = np.stack([(rows == label).sum(axis=1) for label in range(n_groups)])
    return rows[np.ptp(sizes, axis=0) <= 1]


def _p1_values(angles: np.ndarray, groupings: np.ndarray, n_antennas: int) -> np.ndarray:
    return neighbour_sums(np.cos(angles), groupings, lambda t: -omega(t, n_antennas))


def _one_grouping(labels: ArrayLike, n_users: int) -> np.ndarray:
    array = np.asarray(labels)
    if array.shape != (n_users,) or array.dtype.kind not in "iu" or (array < 0).any():
        raise InputError(f"labels must be {n_users} whole numbers from 0 up, one for each of the angles.")
    return array[None].astype(np.int64)
