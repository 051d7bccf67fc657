"""Proportional fairness, slot by slot (Jalali, Padovani and Pankaj, VTC 2000), with greedy user selection."""

from dataclasses import dataclass

import numpy as np

from ...core.schedule import Schedule
from ...errors import check_number
from ..problem import Problem, Request, Scheduler
from ..search.frame import Frame, check_frame_memory


@dataclass(frozen=True)
class Pf(Scheduler):
    """Fill each slot in turn for `Σ rate / (head_start + what the user has had so far)`: add the user who
    raises that most, or failing that drop one, until neither raises it.

    What a user has had is its rates summed over the slots, in bit/s/Hz, and shrinks by `discount` with each
    slot. A small `head_start` serves every user once before any twice.
    """

    title = "PF"

    discount: float = 1.0
    head_start: float = 0.001

    def __post_init__(self) -> None:
        check_number("discount", self.discount, 0, 1, positive=True)
        check_number("head_start", self.head_start, 1e-100, 1e100, positive=True)

    def check_size(self, request: Request) -> None:
        check_frame_memory("pf", 1, request)

    def plan(self, problem: Problem) -> Schedule:
        return Schedule(self.fill(Frame(problem, 1), problem.shares), problem.shares)

    def fill(self, frame: Frame, shares: np.ndarray) -> np.ndarray:
        """The (G, K) members. The frame keeps as many of the slots as it has room for."""
        n_kept, n_users = frame.members.shape
        members, had = np.zeros((len(shares), n_users), bool), np.zeros(n_users)
        for slot, length in enumerate(shares * len(shares)):
            users, rates = frame.fill(slot % n_kept, 1 / (had + self.head_start))
            members[slot, users] = True
            had *= self.discount
            had[users] += length * rates
        return members
