"""With few users every possible slot can be rated, so a search needs no surrogate and no small steps."""

import itertools

import numpy as np

from .ascent import best_shares
from .judge import Judge

MOST_USERS = 8
_SHARES = np.array([0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97])
_SHARE_STEPS, _MOST_ROUNDS = 30, 6


class Subsets:
    def __init__(self, judge: Judge, most_members: int) -> None:
        sets = np.array(list(itertools.product((False, True), repeat=len(judge.weights))))
        self._judge, self._sets = judge, sets[sets.sum(axis=1) <= most_members]
        self._rates = judge.slot_rates(self._sets)
        self._tried: set[bytes] = set()

    def improve(self, members: np.ndarray, shares: np.ndarray, free_shares: bool) -> None:
        """Give each slot in turn its best set of users and share of the time, then offer the result."""
        if members.tobytes() in self._tried:
            return
        self._tried.add(members.tobytes())
        judge, members = self._judge, members.copy()
        rates, floor = judge.slot_rates(members), 1e-30 * judge.floor if judge.can_hold_all else judge.floor
        for _ in range(_MOST_ROUNDS):
            before = members.copy()
            for slot in range(len(members)):
                others = np.where(np.arange(len(shares)) == slot, 0.0, shares)
                own = np.append(_SHARES if free_shares and others.any() else [], shares[slot])[:, None, None]
                others /= others.sum() or 1.0
                values = np.log((1 - own) * (others @ rates) + own * self._rates + floor) @ judge.weights
                share, pick = np.unravel_index(values.argmax(), values.shape)
                members[slot], rates[slot] = self._sets[pick], self._rates[pick]
                if free_shares:
                    shares = others * (1 - own[share].item())
                    shares[slot] = own[share].item()
                    shares = best_shares(rates, shares, judge.weights, floor, _SHARE_STEPS)
            if (members == before).all():
                break
        judge.consider(members, shares)
