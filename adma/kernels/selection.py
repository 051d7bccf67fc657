"""SUS and ZF greedy: both grow a group by Gram-Schmidt, and track what is left of every waiting user.

Waiting users are the first `n_left` rows of `h`, which is reordered in place along with all that is per user.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .compiler import inner, kernel
from .gram import abs2, copy_vector, correlation, energy_of, times_j
from .sinr import JOINT, Rule, capped_zf_sinr, sum_log1p

# A residual is found by subtraction, so below this share of the user's energy it is rounding.
_LEAST_RESIDUAL = 1e-13
# Under a cap many users give the same rate. The uncapped rate, with this weight, decides among them.
TIE = 1e-6


class Waiting(NamedTuple):
    h: np.ndarray  # viewed as reals
    energy: np.ndarray
    users: np.ndarray
    along: np.ndarray  # planar, one row: each user's component along the newest direction
    scores: np.ndarray
    scratch: np.ndarray


def waiting_users(h: np.ndarray, energy: np.ndarray) -> Waiting:
    n_users, parts = len(h), h.view(np.float64).copy()
    along, scratch = np.empty((1, 2, n_users)), np.empty((2, parts.shape[1]))
    return Waiting(parts, energy.copy(), np.arange(n_users), along, np.empty(n_users), scratch)


@inner
def _extend_basis(waiting: Waiting, n_left: int, pick: int, basis: np.ndarray, rank: int) -> float:
    """Add row `pick`'s orthogonal part q to the basis, which holds q and j q, and set `along = h qᴴ`.

    Returns the part's norm, or 0 if the row lies in the span.
    """
    if rank == len(basis):
        return 0.0
    new, rotated = basis[rank, 0], basis[rank, 1]
    copy_vector(waiting.h[pick], new)
    whole = remaining = energy_of(new)
    for _ in range(2):
        for i in range(rank):
            overlap = correlation(new, basis[i, 0], basis[i, 1])
            for n in range(len(new)):
                new[n] -= overlap.real * basis[i, 0, n] + overlap.imag * basis[i, 1, n]
        remaining = energy_of(new)
        if remaining > 0.01 * whole:  # little cancelled, so one pass left it orthogonal
            break
    if remaining <= 1e-27 * whole:
        return 0.0
    norm = math.sqrt(remaining)
    shrink = 1 / norm
    for n in range(len(new)):
        new[n] *= shrink
    times_j(new, rotated)
    for c in range(n_left):
        along = correlation(waiting.h[c], new, rotated)
        waiting.along[0, 0, c], waiting.along[0, 1, c] = along.real, along.imag
    return norm


@inner
def _seat(waiting: Waiting, pick: int, last: int) -> None:
    """Give the picked user's place to the last one waiting. `users` so ends with the picks, backwards."""
    copy_vector(waiting.h[last], waiting.h[pick])
    waiting.users[pick], waiting.users[last] = waiting.users[last], waiting.users[pick]
    waiting.energy[pick] = waiting.energy[last]


@inner
def best_of(scores: np.ndarray, users: np.ndarray) -> int:
    """The place of the highest score; among equals, that of the first user."""
    best = 0
    for c in range(1, len(scores)):
        if scores[c] >= scores[best] and (scores[c] > scores[best] or users[c] < users[best]):
            best = c
    return best


def select_semi_orthogonal(
    h: np.ndarray, energy: np.ndarray, sizes: np.ndarray, alpha: float, may_close: bool, labels: np.ndarray
) -> None:
    """Label the users of the first `len(sizes)` groups by SUS. With `may_close`, a group may end early."""
    n_users, n_antennas = h.shape
    basis = np.empty((min(sizes[0], n_antennas), 2, 2 * n_antennas))
    residual, allowed = np.empty(n_users), np.ones(n_users, bool)
    _select_semi_orthogonal(
        waiting_users(h, energy), sizes, alpha, may_close, basis, residual, allowed, labels
    )


@kernel
def _select_semi_orthogonal(
    waiting: Waiting,
    sizes: np.ndarray,
    alpha: float,
    may_close: bool,
    basis: np.ndarray,
    residual: np.ndarray,
    allowed: np.ndarray,
    labels: np.ndarray,
) -> None:
    n_left, energy, scores = len(waiting.h), waiting.energy, waiting.scores
    for label in range(len(sizes)):
        rank: Any = np.int64(0)
        n_allowed = 0
        copy_vector(energy, residual)
        for size in range(sizes[label]):
            for c in range(n_left):
                allowed[c] |= n_allowed == 0
                left = residual[c] if residual[c] > _LEAST_RESIDUAL * energy[c] else 0.0
                scores[c] = left if allowed[c] else -1.0
            pick = best_of(scores[:n_left], waiting.users)
            if may_close and size and not (n_allowed and scores[pick] > 0):
                break
            labels[waiting.users[pick]] = label
            if _extend_basis(waiting, n_left, pick, basis, rank):
                rank += 1
                for c in range(n_left):
                    residual[c] -= abs2(waiting.along, 0, c)
                    allowed[c] &= abs2(waiting.along, 0, c) < alpha * alpha * energy[c]
            n_left -= 1
            _seat(waiting, pick, n_left)
            residual[pick], allowed[pick] = residual[n_left], allowed[n_left]
            n_allowed = 0
            for c in range(n_left):
                n_allowed += allowed[c]


class Growing(NamedTuple):
    """The ZF groups that are open, along the first axis."""

    basis: np.ndarray
    weights: np.ndarray  # planar: column c writes user c's projection on the group in terms of the members
    cost: np.ndarray  # the members' diagonal of A
    residual: np.ndarray
    spread: np.ndarray  # 1 + the energy of each user's weights
    ranks: np.ndarray
    singular: np.ndarray


@inner
def score_joiners(
    waiting: Waiting, n_left: int, groups: Growing, slot: int, power: int, max_sinr: float
) -> None:
    """The group's rate with each waiting user, at the SNR that its score holds on entry.

    A user of weights b and residual s adds |b_i|²/s to cost i.
    """
    size, cost, weights = groups.ranks[slot], groups.cost[slot], groups.weights[slot]
    joined, sinr = waiting.scratch[0, : size + 1], waiting.scratch[1, : size + 1]
    for c in range(n_left):
        own = 1 / max(groups.residual[slot, c], 1e-300)
        for i in range(size):
            joined[i] = cost[i] + abs2(weights, i, c) * own
        joined[size] = own
        snr, score = waiting.scores[c], 0.0
        for is_capped in range(1 if max_sinr == math.inf else 2):
            capped_zf_sinr(joined, power, snr, max_sinr if is_capped else math.inf, sinr)
            score = sum_log1p(sinr) + TIE * score
        waiting.scores[c] = score


@inner
def _add_member(along: np.ndarray, n_left: int, groups: Growing, slot: int, pick: int, norm: float) -> None:
    """With t = along/norm, user c's weights b_c become [b_c - t_c b_pick, t_c]."""
    size, cost, weights, spread = (
        groups.ranks[slot],
        groups.cost[slot],
        groups.weights[slot],
        groups.spread[slot],
    )
    new_real, new_imag, shrink = weights[size, 0], weights[size, 1], 1 / norm
    for c in range(n_left):
        new_real[c], new_imag[c] = along[0, 0, c] * shrink, along[0, 1, c] * shrink
    for c in range(n_left):
        groups.residual[slot, c] -= abs2(along, 0, c)
        spread[c] = 1 + abs2(weights, size, c)
    cost[size] = shrink * shrink
    for i in range(size):
        real, imag = weights[i, 0], weights[i, 1]
        x, y = real[pick], imag[pick]
        cost[i] += (x * x + y * y) * cost[size]
        for c in range(n_left):
            real[c] += y * new_imag[c] - x * new_real[c]
        for c in range(n_left):
            imag[c] -= x * new_imag[c] + y * new_real[c]
        for c in range(n_left):
            spread[c] += real[c] * real[c] + imag[c] * imag[c]
    groups.ranks[slot] += 1


def blank_groups(n_users: int, n_antennas: int, n_open: int, size: int) -> Growing:
    """For `n_open` groups that grow at once, to `size` at most."""
    most = min(size, n_antennas)
    return Growing(
        np.empty((n_open, most, 2, 2 * n_antennas)),
        np.empty((n_open, most, 2, n_users)),
        np.empty((n_open, most)),
        np.empty((n_open, n_users)),
        np.empty((n_open, n_users)),
        np.zeros(n_open, np.int64),
        np.zeros(n_open, bool),
    )


@inner
def open_turn(waiting: Waiting, groups: Growing, turns: np.ndarray, step: int) -> tuple[int, bool, bool]:
    """The slot of this step's group, whether that is new, and whether ZF can serve another member of it."""
    n_open = len(groups.ranks)
    slot = turns[step] % n_open
    is_new = step < n_open or turns[step - n_open] != turns[step]
    if is_new:
        groups.ranks[slot], groups.singular[slot] = 0, False
        for c in range(len(waiting.h) - step):
            groups.residual[slot, c], groups.spread[slot, c] = waiting.energy[c], 1.0
    return slot, is_new, not groups.singular[slot] and groups.ranks[slot] < groups.basis.shape[1]


@inner
def is_independent(waiting: Waiting, groups: Growing, slot: int, c: int) -> bool:
    return groups.residual[slot, c] > _LEAST_RESIDUAL * waiting.energy[c]


@inner
def admit(waiting: Waiting, groups: Growing, step: int, slot: int, pick: int, alive: bool) -> None:
    basis, weights, _, residual, spread, ranks, singular = groups
    n_left = len(waiting.h) - step
    norm = _extend_basis(waiting, n_left, pick, basis[slot], ranks[slot]) if alive else 0.0
    if norm:
        _add_member(waiting.along, n_left, groups, slot, pick, norm)
    singular[slot], last = not norm, n_left - 1
    _seat(waiting, pick, last)
    for other in range(min(len(ranks), step + 1)):
        residual[other, pick], spread[other, pick] = residual[other, last], spread[other, last]
        for i in range(ranks[other]):
            for part in range(2):
                weights[other, i, part, pick] = weights[other, i, part, last]


@kernel
def select_greedy_zf(
    waiting: Waiting, groups: Growing, turns: np.ndarray, rule: Rule, labels: np.ndarray
) -> None:
    """Give group `turns[t]` its best user at step t."""
    scores = waiting.scores
    for step in range(len(turns)):
        n_left = len(waiting.h) - step
        slot, _, alive = open_turn(waiting, groups, turns, step)
        if alive and rule.power != JOINT:
            for c in range(n_left):
                scores[c] = rule.snr
            score_joiners(waiting, n_left, groups, slot, rule.power, rule.max_sinr)
        else:  # the rate falls with the trace, which grows by spread / residual
            for c in range(n_left):
                scores[c] = groups.residual[slot, c] / groups.spread[slot, c]
        for c in range(n_left):
            scores[c] = scores[c] if alive and is_independent(waiting, groups, slot, c) else 0.0
        pick = best_of(scores[:n_left], waiting.users)
        labels[waiting.users[pick]] = turns[step]
        admit(waiting, groups, step, slot, pick, alive)
