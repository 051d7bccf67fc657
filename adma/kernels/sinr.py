"""SINRs from a group's Gram matrix J or its inverse A. The precoder is never formed."""

import math
from typing import NamedTuple

import numpy as np

from .compiler import inner, kernel
from .gram import abs2, gather_adjoint, inverse_diagonal, inverse_from, invert_cholesky, mirror, upper_square
from .tiles import planar_zeros

MRT, ZF, MMSE = range(3)
JOINT, EQUAL, WATERFILLING, FULL = range(4)  # FULL is the uplink, where every member sends with all of p

# Working from J loses a relative eps · Σ J_ii A_ii. Past this, the caller must factorise h itself.
MOST_CONDITION = 1e8
# Far below 0 dB, MMSE's formulas are differences of nearly equal numbers.
MOST_MAGNIFICATION = 1e5
_LARGEST = float(np.finfo(np.float64).max)


class Rule(NamedTuple):
    precoder: int
    power: int
    snr: float
    max_sinr: float


class Workspace(NamedTuple):
    matrix: np.ndarray
    rows: np.ndarray  # the members' hᴴ, then the Cholesky factor's inverse
    numbers: np.ndarray


def workspace(size: int, n_antennas: int) -> Workspace:
    return Workspace(planar_zeros(size, size), planar_zeros(n_antennas, size), np.empty((2, size)))


@inner
def _water_fill(cost: np.ndarray, floor: float, budget: float, out: np.ndarray) -> None:
    """The SINRs from pouring `budget` over the users who cost more than `floor`. The others get 0."""
    # Depths count from the cheapest user, so that a small budget is not lost in rounding.
    size, least = len(cost), math.inf
    for i in range(size):
        least = min(least, cost[i] if cost[i] > floor else math.inf)
    for i in range(size):  # stored, or the compiler may regroup the differences
        out[i] = cost[i] - least if cost[i] > floor else math.inf
    level, n_served = _LARGEST, size + 1
    while True:
        count, depths = 0, 0.0
        for i in range(size):
            if out[i] <= level:
                count += 1
                depths += out[i]
        if count >= n_served or count == 0:
            break
        level, n_served = (budget + depths) / count, count
    for i in range(size):
        out[i] = max(level - out[i], 0.0) / cost[i]


@inner
def zf_sinr(cost: np.ndarray, power: int, snr: float, out: np.ndarray) -> None:
    """`cost` is the diagonal of A: the power that each user's beam needs for a unit gain."""
    size = len(cost)
    if power == JOINT:
        trace = 0.0
        for i in range(size):
            trace += cost[i]
        for i in range(size):
            out[i] = snr / trace
    elif power == EQUAL:
        for i in range(size):
            out[i] = snr / (size * cost[i])
    elif power == FULL:
        for i in range(size):
            out[i] = snr / cost[i]
    else:
        _water_fill(cost, -math.inf, snr, out)


@kernel
def capped_zf_sinr(cost: np.ndarray, power: int, snr: float, max_sinr: float, out: np.ndarray) -> None:
    """`zf_sinr` up to `max_sinr`. Water-filling gives the others what a user would get above it."""
    zf_sinr(cost, power, snr, out)
    floor = -math.inf  # the cheapest users fill first, so the full ones are those who cost this at most
    while power == WATERFILLING:
        raised, spent = floor, 0.0
        for i in range(len(cost)):
            if out[i] > max_sinr:
                raised = max(raised, cost[i])
        if raised == floor:
            break
        for i in range(len(cost)):
            if cost[i] <= raised:
                spent += max_sinr * cost[i]
        floor = raised
        _water_fill(cost, floor, max(snr - spent, 0.0), out)
    for i in range(len(cost)):
        if cost[i] <= floor or out[i] > max_sinr:
            out[i] = max_sinr


@inner
def leak(matrix: np.ndarray, weights: np.ndarray, i: int) -> float:
    """Σ_{j≠i} weights[j] |matrix[i, j]|². The own term is left out, as subtracting it would cancel."""
    own, weights[i] = weights[i], 0.0
    total = 0.0
    for j in range(len(weights)):
        total += weights[j] * abs2(matrix, i, j)
    weights[i] = own
    return total


@inner
def mrt_sinr(gram: np.ndarray, power: int, snr: float, weights: np.ndarray, out: np.ndarray) -> None:
    """The beams `√w_j h_jᴴ` give `h P = J √w`. `weights` is scratch."""
    if power == FULL:  # the combiner `h_iᴴ` lets in the noise `J_ii σ²`
        for i in range(len(out)):
            weights[i] = 1.0
        for i in range(len(out)):
            out[i] = gram[i, 0, i] * gram[i, 0, i] / (leak(gram, weights, i) + gram[i, 0, i] / snr)
        return
    sent = 0.0
    for i in range(len(out)):
        weights[i] = 1.0 if power == JOINT else 1 / gram[i, 0, i]
        sent += weights[i] * gram[i, 0, i]
    for i in range(len(out)):
        out[i] = weights[i] * gram[i, 0, i] * gram[i, 0, i] / (leak(gram, weights, i) + sent / snr)


@inner
def mmse_sinr(
    inverse: np.ndarray, alpha: float, power: int, snr: float, weights: np.ndarray, out: np.ndarray
) -> float:
    """With `A = (J + αI)⁻¹`, the beams `hᴴ A` give `h P = I - αA` and have energies `diag(A - αA²)`.

    In the uplink α is σ²/p, and `1 + SINR_i = 1 / (α A_ii)`.

    Returns the factor by which these differences magnify rounding. `weights` is scratch.
    """
    size = len(out)
    if power == FULL:
        least_gain = 1.0
        for i in range(size):
            gain = max(1 - alpha * inverse[i, 0, i], 1e-16)
            out[i], least_gain = gain / (alpha * inverse[i, 0, i]), min(least_gain, gain)
        return 1 / least_gain
    for i in range(size):
        weights[i] = 1.0
    for i in range(size):
        out[i] = leak(inverse, weights, i)
    sent, magnification = 0.0, 1.0
    for i in range(size):
        own = inverse[i, 0, i]
        beam_energy = max(own * (1 - alpha * own) - alpha * out[i], 1e-16 * own)
        magnification = max(magnification, own / beam_energy)
        if power == EQUAL:
            weights[i] = 1 / beam_energy
        sent += weights[i] * beam_energy
    for i in range(size):
        leaked = out[i] if power == JOINT else leak(inverse, weights, i)
        gain = 1 - alpha * inverse[i, 0, i]
        out[i] = weights[i] * gain * gain / (alpha * alpha * leaked + sent / snr)
    return magnification


@inner
def _group_sinr(
    h: np.ndarray, members: np.ndarray, rule: Rule, alpha: float, work: Workspace, out: np.ndarray
) -> bool:
    size, matrix, factor = len(members), work.matrix, work.rows
    diagonal, scratch = work.numbers[0, :size], work.numbers[1, :size]
    if rule.precoder != MRT and size > h.shape[1]:
        return False
    gather_adjoint(h, members, work.rows)
    upper_square(work.rows, h.shape[1], size, np.bool_(False), matrix)
    if rule.precoder == MRT:
        mirror(matrix, size)
        mrt_sinr(matrix, rule.power, rule.snr, scratch, out)
        return True
    for i in range(size):
        matrix[i, 0, i] += alpha
        diagonal[i] = matrix[i, 0, i]
    if not invert_cholesky(matrix, size, factor):
        return False
    condition, magnification = 0.0, 1.0
    inverse_diagonal(factor, scratch)
    for i in range(size):
        condition += diagonal[i] * scratch[i]
    if rule.precoder == ZF:
        capped_zf_sinr(scratch, rule.power, rule.snr, rule.max_sinr, out)
    else:
        inverse_from(factor, size, matrix)
        magnification = mmse_sinr(matrix, alpha, rule.power, rule.snr, scratch, out)
    return condition * magnification < MOST_CONDITION and magnification < MOST_MAGNIFICATION


@kernel
def groups_sinr(
    h: np.ndarray,
    order: np.ndarray,
    ends: np.ndarray,
    rule: Rule,
    alphas: np.ndarray,
    work: Workspace,
    out: np.ndarray,
    solved: np.ndarray,
) -> None:
    """Group g is `order[ends[g]:ends[g + 1]]`, and its SINRs go to the same places of `out`.

    They are unusable where `solved[g]` is False, because J is too ill-conditioned.
    """
    for g in range(len(solved)):
        first, last = ends[g], ends[g + 1]
        solved[g] = first == last or _group_sinr(h, order[first:last], rule, alphas[g], work, out[first:last])


@inner
def sum_log1p(sinr: np.ndarray) -> float:
    """Σ ln(1 + sinr), through `(1 + a)(1 + b) - 1 = a + b + ab`, so that few logarithms are taken."""
    total, excess = 0.0, 0.0
    for i in range(len(sinr)):
        excess = excess * (1 + sinr[i]) + sinr[i]
        if excess > 1e100:
            total, excess = total + math.log(excess), 0.0
    return total + math.log1p(excess)
