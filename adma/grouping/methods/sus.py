"""Semi-orthogonal user selection (Yoo and Goldsmith), one group after another."""

from dataclasses import dataclass

import numpy as np

from ...errors import check_number
from ...kernels.selection import select_semi_orthogonal
from ..problem import Grouper, Problem


@dataclass(frozen=True)
class Sus(Grouper):
    """Take the candidate with the largest component orthogonal to the group so far, then drop the candidates
    whose normalised correlation with that component is `alpha` or more. When none is left before the group is
    full, all waiting users are candidates again. Group 0 is the paper's SUS-G1.

    Where `max_group_size` leaves users out, a group instead closes when no candidate is left, as published.
    """

    title = "SUS"

    alpha: float = 0.4

    def __post_init__(self) -> None:
        check_number("alpha", self.alpha, 0, 1, positive=True)

    def __call__(self, problem: Problem) -> np.ndarray:
        chooses = problem.must_choose
        labels = np.full(problem.n_users, -1 if chooses else problem.n_groups - 1)
        sizes = problem.sizes if chooses else problem.sizes[:-1]
        select_semi_orthogonal(problem.h, problem.energy, sizes, float(self.alpha), chooses, labels)
        return labels
