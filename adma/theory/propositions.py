"""Propositions 1 to 5, checked by enumeration.

The first four each name a shape that an optimal grouping for P2 must have. The functions that test those
shapes take the labels of users sorted by angle.
"""

from itertools import combinations, permutations

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ._checks import user_angles
from .problems import Revenue, all_partitions, aseg_labels, neighbour_sums, p2_objective, reaches


def check_propositions(angles: ArrayLike, n_groups: int, g: Revenue = np.sqrt) -> dict[int, bool]:
    """Check the paper's Propositions 1 to 5 on given users, by enumerating every grouping.

    The first four describe the order of users in a grouping that is optimal for problem P2, and the fifth
    says that ASEG is optimal. Groups may have any size but 0, because the paper's proofs change the sizes.

    Args:
        angles: (K,) distinct angles in radians from the array's axis, for up to 12 users.
        n_groups: the number of groups G.
        g: the reward for a difference of angles, as in `p2_objective`.

    Returns:
        A dict from each proposition's number to whether it holds.

    Example:
        >>> from adma import theory
        >>> theory.check_propositions([0.6, 0.7, 1.2, 1.9, 2.0, 2.4], n_groups=2)
        {1: True, 2: True, 3: True, 4: True, 5: True}
    """
    directions = np.sort(user_angles(angles))
    if not np.diff(directions).all():
        raise InputError("angles must all differ: the propositions order the users strictly.")
    groupings = all_partitions(len(directions), n_groups)
    values = neighbour_sums(directions, groupings, g)
    optima = groupings[reaches(values, values.max())]
    holds = {number: all(has_shape(labels) for labels in optima) for number, has_shape in SHAPES.items()}
    aseg_value = p2_objective(directions, aseg_labels(directions, n_groups), g)
    return holds | {5: bool(reaches(aseg_value, values.max()))}


def has_no_nested_pair(labels: np.ndarray) -> bool:
    """No two members of one group lie between two neighbours of another."""
    return all(
        (np.diff(np.searchsorted(inner, outer)) <= 1).all()
        for outer, inner in permutations(_members(labels), 2)
    )


def has_no_overhang(labels: np.ndarray) -> bool:
    """No two members of one group lie beyond the same end of another."""
    return all(
        (other > group[-1]).sum() <= 1 and (other < group[0]).sum() <= 1
        for group, other in permutations(_members(labels), 2)
    )


def groups_alternate(labels: np.ndarray) -> bool:
    """The members of any two groups alternate."""
    return all(np.diff(labels[np.union1d(*pair)]).all() for pair in combinations(_members(labels), 2))


def has_even_stride(labels: np.ndarray) -> bool:
    """G - 1 users lie between any two neighbours of a group."""
    groups = _members(labels)
    return all((np.diff(group) == len(groups)).all() for group in groups)


SHAPES = {1: has_no_nested_pair, 2: has_no_overhang, 3: groups_alternate, 4: has_even_stride}


def _members(labels: np.ndarray) -> list[np.ndarray]:
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]
