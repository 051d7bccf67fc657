"""SUS and ZF greedy: both grow a group by Gram-Schmidt, and track what is left of every waiting user.

Waiting users are the first `n_left` rows of `h`, which is reordered in place along with all that is per user.
"""

import math

import numpy as np

from . import blas
from .compiler import inner, kernel
from .gram import abs2, copy_vector, energy_of
from .sinr import JOINT, sum_log1p, zf_sinr

# A residual is found by subtraction, so below this share of the user's energy it is rounding.
_LEAST_RESIDUAL = 1e-13


@inner
def _extend_basis(h: np.ndarray, pick: int, basis: np.ndarray, rank: int, along: np.ndarray) -> float:
    """Add row `pick`'s orthogonal part q to the basis, which holds conjugates, and set `along = h qᴴ`.

    Returns the part's norm, or 0 if the row lies in the span.
    """
    if rank == len(basis):
        return 0.0
    new, overlap, plain = basis[rank], np.empty(rank, np.complex128), np.empty(h.shape[1], np.complex128)
    for n in range(len(new)):
        new[n] = h[pick, n].conjugate()
    whole = remaining = energy_of(new)
    for _ in range(2 if rank else 0):
        for n in range(len(new)):
            plain[n] = new[n].conjugate()
        blas.multiply_vector(basis[:rank], plain, overlap)
        for i in range(rank):
            overlap[i] = overlap[i].conjugate()
        blas.subtract_rows(basis[:rank], overlap, new)
        remaining = energy_of(new)
        if remaining > 0.1 * whole:  # little cancelled, so one pass left it orthogonal
            break
    if remaining <= 1e-27 * whole:
        return 0.0
    norm = math.sqrt(remaining)
    for n in range(len(new)):
        new[n] *= 1 / norm
    blas.multiply_vector(h, new, along)
    return norm


@inner
def _best(scores: np.ndarray, users: np.ndarray) -> int:
    """The place of the highest score; among equals, that of the first user."""
    best = 0
    for c in range(1, len(scores)):
        if scores[c] >= scores[best] and (scores[c] > scores[best] or users[c] < users[best]):
            best = c
    return best


@kernel
def select_semi_orthogonal(
    h: np.ndarray, energy: np.ndarray, users: np.ndarray, sizes: np.ndarray, alpha: float, labels: np.ndarray
) -> None:
    """Label the users of the first `len(sizes)` groups by SUS."""
    n_left, n_antennas = h.shape
    basis = np.empty((min(sizes[0], n_antennas), n_antennas), np.complex128)
    along, residual, scores = np.empty(n_left, np.complex128), np.empty(n_left), np.empty(n_left)
    allowed = np.empty(n_left, np.bool_)
    for label in range(len(sizes)):
        rank, n_allowed = 0, 0
        copy_vector(energy, residual)
        for _ in range(sizes[label]):
            for c in range(n_left):
                allowed[c] |= n_allowed == 0
                left = residual[c] if residual[c] > _LEAST_RESIDUAL * energy[c] else 0.0
                scores[c] = left if allowed[c] else -1.0
            pick = _best(scores[:n_left], users)
            labels[users[pick]] = label
            if _extend_basis(h[:n_left], pick, basis, rank, along):
                rank += 1
                for c in range(n_left):
                    residual[c] -= abs2(along[c])
                    allowed[c] &= abs2(along[c]) < alpha * alpha * energy[c]
            n_left -= 1
            copy_vector(h[n_left], h[pick])
            users[pick], energy[pick] = users[n_left], energy[n_left]
            residual[pick], allowed[pick] = residual[n_left], allowed[n_left]
            n_allowed = 0
            for c in range(n_left):
                n_allowed += allowed[c]


@inner
def _joining_scores(
    cost: np.ndarray, weights: np.ndarray, residual: np.ndarray, power: int, snr: float, out: np.ndarray
) -> None:
    """The group's rate with each waiting user: a user of weights b and residual s adds |b_i|²/s to cost i."""
    size = len(cost)
    joined, sinr = np.empty(size + 1), np.empty(size + 1)
    for c in range(len(out)):
        joined[size] = 1 / max(residual[c], 1e-300)
        for i in range(size):
            joined[i] = cost[i] + (weights[i, 0, c] ** 2 + weights[i, 1, c] ** 2) * joined[size]
        zf_sinr(joined, power, snr, sinr)
        out[c] = sum_log1p(sinr)


@inner
def _update_weights(
    weights: np.ndarray, pick: int, along: np.ndarray, norm: float, cost: np.ndarray, spread: np.ndarray
) -> None:
    """`weights[:, c]` writes user c's projection on the group in terms of the members. Add a member.

    With t = along/norm, b_c becomes [b_c - t_c b_pick, t_c], and `spread` becomes 1 + ‖b_c‖².
    """
    size = len(weights) - 1
    new_real, new_imag = weights[size, 0], weights[size, 1]
    for c in range(len(along)):
        new_real[c], new_imag[c] = along[c].real / norm, along[c].imag / norm
        spread[c] = 1 + new_real[c] ** 2 + new_imag[c] ** 2
    cost[size] = 1 / norm**2
    for i in range(size):
        real, imag = weights[i, 0], weights[i, 1]
        x, y = real[pick], imag[pick]
        cost[i] += (x * x + y * y) * cost[size]
        for c in range(len(along)):
            a = real[c] - x * new_real[c] + y * new_imag[c]
            b = imag[c] - x * new_imag[c] - y * new_real[c]
            real[c], imag[c] = a, b
            spread[c] += a * a + b * b


@kernel
def select_greedy_zf(
    h: np.ndarray,
    energy: np.ndarray,
    users: np.ndarray,
    turns: np.ndarray,
    n_open: int,
    most_members: int,
    power: int,
    snr: float,
    labels: np.ndarray,
) -> None:
    """Give group `turns[t]` its best user at step t. `n_open` groups grow at the same time."""
    n_left, n_antennas = h.shape
    most = min(most_members, n_antennas)
    basis = np.empty((n_open, most, n_antennas), np.complex128)
    weights, cost = np.empty((n_open, most, 2, n_left)), np.empty((n_open, most))
    residual, spread = np.empty((n_open, n_left)), np.empty((n_open, n_left))
    along, scores = np.empty(n_left, np.complex128), np.empty(n_left)
    ranks, singular = np.empty(n_open, np.int64), np.empty(n_open, np.bool_)
    for step in range(len(turns)):
        slot = turns[step] % n_open
        if step < n_open or turns[step - n_open] != turns[step]:
            ranks[slot], singular[slot] = 0, False
            for c in range(n_left):
                residual[slot, c], spread[slot, c] = energy[c], 1.0
        rank = ranks[slot]
        alive = not singular[slot] and rank < n_antennas
        if alive and power != JOINT:
            _joining_scores(cost[slot, :rank], weights[slot], residual[slot], power, snr, scores[:n_left])
        else:  # the rate falls with the trace, which grows by spread / residual
            for c in range(n_left):
                scores[c] = residual[slot, c] / spread[slot, c]
        for c in range(n_left):
            scores[c] = scores[c] if alive and residual[slot, c] > _LEAST_RESIDUAL * energy[c] else 0.0
        pick = _best(scores[:n_left], users)
        labels[users[pick]] = turns[step]
        norm = _extend_basis(h[:n_left], pick, basis[slot], rank, along) if alive else 0.0
        if norm:
            _update_weights(weights[slot, : rank + 1], pick, along[:n_left], norm, cost[slot], spread[slot])
            for c in range(n_left):
                residual[slot, c] -= abs2(along[c])
            ranks[slot] += 1
        singular[slot] = not norm
        n_left -= 1
        copy_vector(h[n_left], h[pick])
        users[pick], energy[pick] = users[n_left], energy[n_left]
        for other in range(min(n_open, step + 1)):
            residual[other, pick], spread[other, pick] = residual[other, n_left], spread[other, n_left]
            for i in range(ranks[other]):
                for part in range(2):
                    weights[other, i, part, pick] = weights[other, i, part, n_left]
