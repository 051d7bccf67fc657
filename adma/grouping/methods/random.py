"""The baseline that knows nothing."""

from dataclasses import dataclass

import numpy as np

from ..problem import Grouper, Problem


@dataclass(frozen=True)
class Random(Grouper):
    """A uniformly random partition into groups of nearly equal size, or a random choice for their seats."""

    title = "Random"

    def __call__(self, problem: Problem) -> np.ndarray:
        return problem.deal(problem.rng.permutation(problem.n_users))
