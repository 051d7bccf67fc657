"""Greedy grouping on the true rate."""

from dataclasses import dataclass

import numpy as np

from ...core.memory import check_memory
from ...errors import InputError, check_choice
from ..problem import Grouper, Problem, Request
from ..search.adding import add_in_turns


@dataclass(frozen=True)
class Greedy(Grouper):
    """Give a group the waiting user who makes its rate highest, on the link in use.

    `order` is "sequential" (fill one group after another) or "round_robin" (groups take turns).
    `literal` computes every candidate's rate from scratch, as the paper costs it: the same choices, slowly.
    Among users who give the same capped rate, the uncapped one decides. A slow link is scored on its
    surrogate, unless `literal` is set. A group is filled to `max_group_size`, even if that lowers its rate.
    """

    title = "Greedy"

    order: str = "sequential"
    literal: bool = False

    def __post_init__(self) -> None:
        check_choice("order", self.order, ("sequential", "round_robin"))
        if not isinstance(self.literal, bool):
            raise InputError(f"literal must be true or false, not {self.literal!r}.")

    def check_size(self, request: Request) -> None:
        n_users, n_antennas, size = request.n_users, request.n_antennas, request.group_size
        n_open = request.n_groups if self.order == "round_robin" else 1
        what = f"greedy with order={self.order} on {n_users:,} users in {request.n_groups:,} groups"
        check_memory(
            n_users * (n_open * (min(size, n_antennas) + 1) + 12 * size), what, "Use refine or aseg."
        )

    def __call__(self, problem: Problem) -> np.ndarray:
        n_groups = problem.n_groups
        if self.order == "round_robin":
            turns, n_open = np.arange(problem.sizes.sum()) % n_groups, n_groups
        else:  # where all are seated, the last group has no choice
            sizes = problem.sizes if problem.must_choose else problem.sizes[:-1]
            turns, n_open = np.repeat(np.arange(len(sizes)), sizes), 1
        labels = add_in_turns(problem, turns, n_open, self.literal)
        if not problem.must_choose:
            labels[labels < 0] = n_groups - 1
        return labels
