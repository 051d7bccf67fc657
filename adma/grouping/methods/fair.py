"""The schedule with the highest geometric mean of user rates that a search can find."""

import copy
import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.inputs import as_array
from ...core.schedule import Schedule
from ...errors import InputError, check_count
from .. import auto
from ..problem import Problem, Request, Scheduler
from ..search import subsets
from ..search.ascent import anneal
from ..search.belief import expected_rates
from ..search.frame import Frame, check_frame_memory
from ..search.judge import Judge
from .pf import Pf
from .refine import Refine

# Random starts are added while they come to this many pairs of slot and user, for each unit of effort.
_RESTART_PAIRS = 120
_MOST_INSISTING = 3
_WELL_ABOVE, _BOOST = 30, 4


@dataclass(frozen=True)
class Fair(Scheduler):
    """Maximise `Σ weight · log(rate)` over the members of all slots and their shares of the time.

    It starts from `pf`, and `effort` counts its passes over the slots. The answer is the best, on the true
    rate, of what it finds and of `pf` and `refine`. `time_shares` fixes the shares. `weights` holds one for
    each user.
    """

    title = "Fair"

    effort: int = 5
    weights: Any = field(default=None, compare=False, metadata={"library_only": True})

    def __post_init__(self) -> None:
        check_count("effort", self.effort, 0)

    def for_users(self, users: np.ndarray | slice, n_users: int) -> "Fair":
        if self.weights is None:
            return self
        weights = as_array("weights", self.weights, "iuf", "real numbers").astype(np.float64)
        if weights.shape != (n_users,):
            raise InputError(f"weights must hold one weight per user, ({n_users},), not {weights.shape}.")
        if not (np.isfinite(weights) & (weights > 0)).all():
            raise InputError("weights must be finite and above 0. To leave a user out, remove its row of h.")
        return dataclasses.replace(self, weights=weights[users] / weights[users].max())

    def check_size(self, request: Request) -> None:
        check_frame_memory("fair", request.n_groups, request)

    def plan(self, problem: Problem) -> Schedule:
        n_users, n_slots, seed = problem.n_users, problem.n_groups, copy.deepcopy(problem.seed)
        weights = np.ones(n_users) if self.weights is None else self.weights / self.weights.mean()
        frame, slots = Frame(problem, n_slots), np.arange(n_slots)[:, None]
        judge = Judge(problem, weights, Pf().fill(frame, problem.shares))
        search = _Search(problem, frame, judge, self.effort)
        search.improve()
        if not problem.is_count_given or (n_slots <= n_users and judge.could_lose_to_a_grouping()):
            for objective in ("fair", "sum"):
                members, shares = _refined(dataclasses.replace(problem, seed=copy.deepcopy(seed)), objective)
                if judge.consider(members, shares) and len(members) == n_slots:
                    search.improve(members, shares)
        for _ in range(self.effort * _RESTART_PAIRS // (n_users * n_slots + 4)):
            search.improve(problem.deal(problem.rng.permutation(n_users)) == slots)
        if judge.leaves_users_out():
            # Water-filling and WMMSE switch off whoever is far weaker than the rest of its slot.
            members = problem.energy.argsort().argsort() * min(n_slots, n_users) // n_users == slots
            judge.consider(members, problem.shares)
            search.improve(members)
        return judge.best


def _refined(problem: Problem, objective: str) -> tuple[np.ndarray, np.ndarray]:
    """The members and shares that `refine` gives in the same call. Fewer groups repeat to fill the slots."""
    refine = Refine(objective)

    def attempt(count: int) -> tuple[tuple[float, ...], np.ndarray]:
        one = (
            problem
            if problem.is_count_given
            else dataclasses.replace(problem, shares=np.full(count, 1 / count))
        )
        labels = np.asarray(refine.plan(one))
        return refine.merit(expected_rates(one, labels)), labels == np.arange(count)[:, None]

    if problem.is_count_given:
        return attempt(problem.n_groups)[1], problem.shares
    members = auto.best_grouping(problem.n_users, problem.n_antennas, problem.max_group_size, attempt)
    turns = np.arange(max(problem.n_groups, len(members))) % len(members)
    return members[turns], 1 / (len(members) * np.bincount(turns)[turns])


class _Search:
    def __init__(self, problem: Problem, frame: Frame, judge: Judge, n_passes: int) -> None:
        self._problem, self._frame, self._judge, self._n_passes = problem, frame, judge, n_passes
        is_small = n_passes and problem.n_users <= subsets.MOST_USERS
        self._subsets = subsets.Subsets(judge, frame.most_members) if is_small else None

    def improve(self, start: np.ndarray | None = None, shares: np.ndarray | None = None) -> None:
        """Search from `start`, or from the frame as it is, and offer each result to the judge.

        A floor under the rates lets users pass through having none. If some end there, go on without it.
        """
        problem, frame, judge = self._problem, self._frame, self._judge
        shares = problem.shares if shares is None else shares
        weights, is_free = judge.weights, not problem.are_shares_given
        if start is not None:
            frame.load(start)
            if self._subsets:
                self._subsets.improve(start, shares, is_free)
        for floor in [judge.floor] + [0.0] * _MOST_INSISTING * judge.can_hold_all:
            shares = anneal(frame, shares, weights, floor, self._n_passes, problem.rng, is_free)
            judge.consider(frame.members, shares)
            rates = shares @ judge.slot_rates(frame.members)
            if rates.min() > _WELL_ABOVE * floor:
                break
            weights = np.where(rates > 0, weights, _BOOST * weights)  # a surrogate may think them served
        if self._subsets:
            self._subsets.improve(frame.members, shares, is_free)
