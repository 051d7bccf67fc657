"""LoFi++ (Gallyas-Sanhueza, Marti, Palhares, Wiesmayr and Studer, ICASSP 2024, arXiv:2401.04077)."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import check_count
from ..problem import Grouper, Problem


@dataclass(frozen=True)
class Lofi(Grouper):
    """Draw `restarts` random balanced partitions. Each gives a second, by swapping the worst users of two
    slots. Keep the one of them all with the highest least SINR.

    It is published for two slots of an uplink with MMSE. Here the SINR is that of the link in use, and of
    more slots the two with the worst users swap.
    """

    title = "LoFi++"

    restarts: int = 4

    def __post_init__(self) -> None:
        check_count("restarts", self.restarts)

    def __call__(self, problem: Problem) -> np.ndarray:
        # With all the time and no cap, rates order the users as their SINRs do.
        quality = replace(problem.surrogate.uncapped, shares=np.ones(problem.n_groups)).rates
        candidates = []
        for _ in range(self.restarts):
            drawn = problem.deal(problem.rng.permutation(problem.n_users))
            found = quality(drawn)
            worst_first = found.argsort(kind="stable")
            first = worst_first[0]
            second = worst_first[(drawn[worst_first] != drawn[first]).argmax()]
            swapped = drawn.copy()
            swapped[[first, second]] = drawn[[second, first]]
            candidates += [(found.min(), drawn), (quality(swapped).min(), swapped)]
        return max(candidates, key=lambda candidate: candidate[0])[1]
