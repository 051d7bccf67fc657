"""Keeps the fairest of the schedules that it is shown, on the rates that the base station can expect."""

import math

import numpy as np

from ...core.schedule import Schedule
from ..problem import Problem
from .ascent import best_shares
from .belief import expected_slot_rates

_FLOOR = 0.001
_SHARE_STEPS = 300


class Judge:
    """Keeps the fairest schedule found so far, by its expected rates over the whole band.

    A schedule that serves every user beats any that does not. Among those that do, `Σ w log(rate)` decides,
    and among the others `Σ w log(rate + floor)`. Rates are those of the true precoder.
    """

    def __init__(self, problem: Problem, weights: np.ndarray, first: np.ndarray) -> None:
        self._problem, self.weights = problem, weights
        self._known = problem.h if problem.band is None else problem.band
        self._rated: dict[bytes, np.ndarray] = {}
        self.can_hold_all = problem.n_users <= problem.n_groups * problem.most_members
        typical = float((problem.shares @ self.slot_rates(first)).mean())
        self.floor = _FLOOR * min(typical or 1.0, 1.0)
        self._merit = (False, -math.inf)
        self.consider(first, problem.shares)

    def consider(self, members: np.ndarray, shares: np.ndarray) -> bool:
        """Optimise these slots' shares, keep the schedule if it is the best so far, and say if it was."""
        rates = self.slot_rates(members)
        if not self._problem.are_shares_given:
            floor = 0.0 if rates.any(axis=0).all() else self.floor
            shares = best_shares(rates, shares, self.weights, floor, _SHARE_STEPS)
        if not (merit := self._merit_of(shares @ rates)) > self._merit:
            return False
        # A singular slot serves nobody, and is better empty.
        self._merit, self.best = merit, Schedule(members & rates.any(axis=1, keepdims=True), shares)
        return True

    def leaves_users_out(self) -> bool:
        return self.can_hold_all and not self._merit[0]

    def could_lose_to_a_grouping(self) -> bool:
        """Whether some grouping could be fairer, given that it serves a user in one slot at most."""
        problem, service = self._problem, self._problem.service
        energy = (np.abs(self._known) ** 2).sum(axis=-1).reshape(-1, problem.n_users).mean(axis=0)
        alone = np.minimum(np.log1p(service.snr * energy) / math.log(2), service.max_rate)
        return (self.can_hold_all, self._merit_of(problem.shares.max() * alone + self.floor)[1]) > self._merit

    def _merit_of(self, rates: np.ndarray) -> tuple[bool, float]:
        serves_all = bool(rates.all())
        return serves_all, float(self.weights @ np.log(rates if serves_all else rates + self.floor))

    def slot_rates(self, members: np.ndarray) -> np.ndarray:
        """Compute the (G, K) expected rates that the users would have if each slot had all the time."""
        for row in members:
            if (key := row.tobytes()) not in self._rated:
                self._rated[key] = np.zeros(len(row))
                self._rated[key][row] = expected_slot_rates(self._problem, np.flatnonzero(row))
        return np.array([self._rated[row.tobytes()] for row in members])
