"""First fit under a correlation threshold, as in NVIDIA's cuMAC (0.7) and Rice University's SMART (0.5)."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError, check_count, check_number
from ..problem import Grouper, Problem


@dataclass(frozen=True)
class Threshold(Grouper):
    """Strongest user first, join the first group in which `|h_i h_jᴴ| / (‖h_i‖ ‖h_j‖)` is at most `threshold`
    for every member. A user who fits nowhere joins the group where its highest correlation is least.

    Pairs say nothing of a group's rank, so the first group may outgrow the array. `max_size` closes a group
    at that many users, or at K/G if it is "equal". A user who finds all closed gets -1.
    So does one who fits nowhere, where `max_group_size` leaves users out.
    """

    title = "Threshold"
    is_balanced = False

    threshold: float = 0.5
    max_size: int | str | None = None

    def __post_init__(self) -> None:
        check_number("threshold", self.threshold, 0, 1)
        if isinstance(self.max_size, str) and self.max_size != "equal":
            raise InputError(f"max_size must be a whole number or 'equal', not {self.max_size!r}.")
        if self.max_size not in (None, "equal"):
            check_count("max_size", self.max_size)

    def __call__(self, problem: Problem) -> np.ndarray:
        n_users, n_groups = problem.n_users, problem.n_groups
        order = (-problem.energy).argsort(kind="stable")
        directions = (problem.h / np.sqrt(problem.energy)[:, None])[order]
        room = (
            problem.sizes.copy() if self.max_size == "equal" else np.full(n_groups, self.max_size or n_users)
        )
        room = np.minimum(room, problem.max_group_size)
        highest = np.zeros((n_groups, n_users))  # each later user's correlation with each group
        labels = np.full(n_users, -1)
        for turn, user in enumerate(order if problem.must_choose else order[: room.sum()]):
            label = np.maximum(
                highest[:, turn], self.threshold
            ).argmin()  # all that fit tie, so the first wins
            if problem.must_choose and highest[label, turn] > self.threshold:
                continue
            labels[user], later = label, highest[label, turn + 1 :]
            room[label] -= 1
            correlations = np.minimum(np.abs(directions[turn + 1 :] @ directions[turn].conj()), 1.0)
            np.maximum(later, correlations if room[label] else np.inf, out=later)
        return labels
