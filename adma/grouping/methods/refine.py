"""Swap search on the rate itself, from the ASEG and the greedy start."""

import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.inputs import as_labels
from ...errors import InputError, check_choice, check_count, check_number
from ...kernels.exchange import n_rounds
from ...kernels.swaps import FAIR, MIN, SUM
from ..problem import Grouper, Problem, Request, imbalance
from ..search.belief import as_if_exact, expected_rates
from ..search.choice import Chooser, Incumbent
from ..search.pool import ExchangePool, check_pool_memory
from ..search.steepest import SteepestAscent, is_collapsed
from .aseg import Aseg
from .greedy import Greedy
from .sus import Sus
from .zfs import Zfs

# Greedy's cost grows with K², and the search's with K. Above this, the search starts from ASEG alone.
MOST_USERS_FOR_GREEDY = 2048
_ROUNDS_PER_EFFORT = 4
_RACE_ROUNDS = 3
_MOST_PERTURBED_PAIRS = 8
_OBJECTIVES = {"sum": SUM, "min": MIN, "fair": FAIR}


@dataclass(frozen=True)
class Refine(Grouper):
    """Swap users between groups while that raises the `objective`: the "sum" of the rates, the worst one
    ("min") or their geometric mean ("fair"). With `nmse_db` stated, those are the rates to expect.

    `effort` counts rounds of swaps. A longer search continues a shorter one, and the best grouping so far
    is judged on the true rate, so more effort never gives less. `start` adds labels to search from.
    `deadline_s` ends the search early, at the cost of repeatability; the starts are always computed.

    Where `max_group_size` leaves users out, it also adds, drops and swaps with them, from the choices of
    `sus`, `greedy`, `zfs` and `aseg`. "min" and "fair" then serve as many users as they can, and raise the
    worst rate or the geometric mean of those.
    """

    title = "Refine"

    objective: str = "sum"
    effort: int = 8
    start: Any = field(default=None, compare=False, metadata={"library_only": True})
    deadline_s: float | None = field(default=None, metadata={"library_only": True})

    def __post_init__(self) -> None:
        check_choice("objective", self.objective, _OBJECTIVES)
        check_count("effort", self.effort, 0)
        if self.deadline_s is not None:
            check_number("deadline_s", self.deadline_s, 0)

    def for_users(self, users: np.ndarray | slice, n_users: int) -> "Refine":
        if self.start is None:
            return self
        return replace(self, start=as_labels(self.start, n_users, "start")[users])

    def check_size(self, request: Request) -> None:
        n_starts = 4 if self.objective == "fair" else 3
        check_pool_memory(n_starts * request.n_groups, request, "refine", "Raise n_groups.")

    def merit(self, rates: np.ndarray) -> tuple[float, ...]:
        total = float(rates.sum())
        if self.objective == "fair":  # the mean is 0 as long as one user has nothing
            mean = float(np.exp(np.log(rates).mean())) if rates.all() else 0.0
            return mean, float(np.count_nonzero(rates)), total
        return (total,) if self.objective == "sum" else (float(rates.min()), total)

    def __call__(self, problem: Problem) -> np.ndarray:
        end = time.monotonic() + (np.inf if self.deadline_s is None else self.deadline_s)
        if problem.must_choose:
            return self._choose(problem, end)
        starts = self._starts(problem)
        judged = [(labels, expected_rates(problem, labels)) for labels in starts]
        best, best_rates = max(judged, key=lambda entry: self.merit(entry[1]))
        if problem.sizes[-1] > problem.most_members:
            return best  # every grouping is singular
        search: _Search | SteepestAscent
        # Only greedy's first group shows how good a group can be.
        is_known = self.objective == "sum" and problem.n_users <= MOST_USERS_FOR_GREEDY and best_rates.any()
        if is_known and all(is_collapsed(problem, *entry) for entry in judged):
            search = SteepestAscent(problem, best)
        else:
            search = _Search(problem, starts, _OBJECTIVES[self.objective])
        rounds, last_judged, best_merit = search.rounds(), None, self.merit(best_rates)
        incumbent = Incumbent(problem, self.merit, starts) if problem.is_roughly_modelled else None
        for _ in range(self.effort):
            for _ in range(search.rounds_per_effort):
                if time.monotonic() >= end:
                    break
                next(rounds, None)
            if search.champion is not last_judged:
                last_judged = search.champion
                if (merit := self.merit(expected_rates(problem, last_judged))) > best_merit:
                    best_merit, best = merit, last_judged
            if time.monotonic() >= end:
                break
            if incumbent:
                incumbent.consider(best)
                incumbent.polish()
        if incumbent:
            incumbent.consider(best)
        return incumbent.labels if incumbent else best

    def _choose(self, problem: Problem, end: float) -> np.ndarray:
        starts = [method(problem) for method in (Zfs(), Greedy(), Sus(), Aseg())]
        if self.start is not None:
            sizes = np.bincount(self.start + 1, minlength=2)[1:]
            if len(sizes) > problem.n_groups or sizes.max() > problem.max_group_size:
                raise InputError(
                    f"start must put at most max_group_size={problem.max_group_size} users in each of the "
                    f"groups 0 to {problem.n_groups - 1}, and give the others -1."
                )
            starts.append(self.start)
        incumbent = Incumbent(problem, self._merit_of_served, starts)
        chooser = Chooser(incumbent, self.objective, starts)
        for _ in range(self.effort):
            if time.monotonic() < end:
                chooser.step()
        return incumbent.labels

    def _merit_of_served(self, rates: np.ndarray) -> tuple[float, ...]:
        """Rank a choice of users by how many it serves, and then by the objective among those served.

        Over all users the worst rate would always be 0. Without the count, serving one user alone would win.
        """
        if self.objective == "sum":
            return self.merit(rates)
        return (float(np.count_nonzero(rates)), *self.merit(rates[rates > 0])) if rates.any() else (0.0,)

    def _starts(self, problem: Problem) -> list[np.ndarray]:
        starts = [Aseg()(problem)]
        if problem.n_users <= MOST_USERS_FOR_GREEDY:
            starts.append(Greedy()(as_if_exact(problem)))
        if self.start is not None:
            if not problem.is_count_given:
                raise InputError("start fixes the number of groups, so n_groups cannot be 'auto'.")
            if fault := imbalance(self.start, problem.n_groups):
                raise InputError(f"start: the labels of users with coverage {fault}.")
            starts.insert(0, self.start)
        if self.objective == "fair" and self.effort:
            # The best sum is often nearly the fairest too. The copy has a random stream of its own.
            starts.append(Refine(start=self.start, deadline_s=self.deadline_s)(replace(problem)))
        return starts


class _Search:
    """The sequence of search rounds. It does not depend on `effort`, which only says when to stop."""

    def __init__(self, problem: Problem, starts: list[np.ndarray], objective: int) -> None:
        self._problem, self._objective = problem, objective
        # Small problems get more rounds, which cost little there and go into restarts.
        self.rounds_per_effort = max(_ROUNDS_PER_EFFORT, 2400 // (problem.n_users + 60) - 3)
        self._slots = np.arange(len(starts) * problem.n_groups).reshape(len(starts), -1)
        self._pool = ExchangePool(problem.surrogate, self._slots.size, objective)
        self._pool.load(self._slots, np.array(starts))
        leader = max(range(len(starts)), key=self._score)
        self.champion, self._record = starts[leader], self._score(leader)

    def rounds(self) -> Iterator[None]:
        """Search without end, and yield after each round of swaps.

        Every start gets a few rounds. Each is then followed to its local optimum, the best one first. After
        that, the search restarts again and again from a perturbed copy of the best grouping.
        """
        chains = range(len(self._slots))
        descents = [self._descend(chain) for chain in chains]
        for _ in range(_RACE_ROUNDS):
            for descent in descents:
                yield from itertools.islice(descent, 1)
        for chain in sorted(chains, key=self._score, reverse=True):
            yield from descents[chain]
        while True:
            self._pool.load(self._slots[0], self._perturbed())
            yield from self._descend(0)

    def _descend(self, chain: int) -> Iterator[None]:
        problem, pool, slots = self._problem, self._pool, self._slots[chain]
        turn, idle_rounds = int(problem.rng.integers(problem.n_groups)), 0
        while idle_rounds < n_rounds(problem.n_groups):
            turn, window = turn + 1, int(problem.rng.random() * 2**32)
            n_swaps = pool.trade(slots, turn, window)
            idle_rounds = 0 if n_swaps else idle_rounds + 1
            if n_swaps and (score := self._score(chain)) > self._record + 1e-12 * abs(self._record):
                self.champion, self._record = pool.labels(slots), score
            yield

    def _score(self, chain: int) -> float:
        values = self._pool.values[self._slots[chain]] * self._pool.weights
        return float(values.min() if self._objective == MIN else values.sum())

    def _perturbed(self) -> np.ndarray:
        """Copy the best grouping so far, with a few random pairs of users swapped."""
        rng, n_users = self._problem.rng, self._problem.n_users
        moved = rng.permutation(n_users)[: 2 * rng.integers(2, _MOST_PERTURBED_PAIRS + 1)]
        labels = self.champion.copy()
        labels[moved] = labels[moved[::-1]]
        return labels
