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
    more slots the two with the worst users swap. Where `max_group_size` leaves users out, the worst user
    also gives its seat to a random one of them, and the least SINR is that of the seated users.
    """

    title = "LoFi++"

    restarts: int = 4

    def __post_init__(self) -> None:
        check_count("restarts", self.restarts)

    def __call__(self, problem: Problem) -> np.ndarray:
        candidates = []
        for _ in range(self.restarts):
            drawn = problem.deal(problem.rng.permutation(problem.n_users))
            # Max-min power gives a slot's members one SINR, but the surrogate still shows the worst of them.
            found = _uncapped_rates(problem.surrogate, drawn)
            worst_first = found.argsort(kind="stable")
            first, partners = worst_first[0], []
            if problem.n_groups > 1:
                partners.append(worst_first[(drawn[worst_first] != drawn[first]).argmax()])
            if problem.must_choose:
                partners.append(problem.rng.choice(np.flatnonzero(drawn < 0)))
            if problem.is_roughly_modelled:
                found = _uncapped_rates(problem, drawn)
            candidates.append((found.min(), drawn))
            for second in partners:
                swapped = drawn.copy()
                swapped[[first, second]] = drawn[[second, first]]
                candidates.append((_uncapped_rates(problem.true_if_quick, swapped).min(), swapped))
        return max(candidates, key=lambda candidate: candidate[0])[1]


def _uncapped_rates(problem: Problem, labels: np.ndarray) -> np.ndarray:
    """Compute (K,) uncapped rates with all the time, which rank users as SINRs do. Left out is infinity."""
    rates = replace(problem.uncapped, shares=np.ones(problem.n_groups)).rates(labels)
    return np.where(labels < 0, np.inf, rates)
