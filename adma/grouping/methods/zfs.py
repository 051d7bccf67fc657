"""Zero forcing with selection (Dimić and Sidiropoulos, IEEE Trans. Signal Processing 53(10), 2005)."""

from dataclasses import dataclass

import numpy as np

from ..problem import Grouper, Problem, Request
from ..search.adding import slot_filler
from ..search.frame import check_frame_memory


@dataclass(frozen=True)
class Zfs(Grouper):
    """Add the user who raises the slot's sum-rate most, and stop when none does or the slot is full.

    Each slot chooses from the users not yet served, and those left at the end get -1. It is published for one
    slot under ZF with water-filling; here the rate is that of the link in use.
    """

    title = "ZFS"
    is_balanced = False

    def check_size(self, request: Request) -> None:
        if not request.must_choose:
            check_frame_memory("zfs", 1, request)

    def merit(self, rates: np.ndarray) -> tuple[float, ...]:
        """By the sum-rate alone one slot would always win, so `auto` takes the fewest that serve everyone."""
        return float(np.count_nonzero(rates)), float(rates.sum())

    def __call__(self, problem: Problem) -> np.ndarray:
        select, labels = slot_filler(problem), np.full(problem.n_users, -1)
        for label in range(problem.n_groups):
            if (labels < 0).any():
                labels[select(labels < 0)] = label
        return labels
