"""SINRs from a group's Gram matrix J or its inverse A. The precoder is never formed."""

import math

import numpy as np

from . import blas
from .compiler import inner, kernel
from .gram import abs2, as_matrix, gather_rows, inverse_diagonal, invert, mirror

MRT, ZF, MMSE = range(3)
JOINT, EQUAL, WATERFILLING = range(3)
PRECODER_CODES = {"mrt": MRT, "zf": ZF, "mmse": MMSE, "mmse_printed": MMSE}
POWER_CODES = {"joint": JOINT, "equal": EQUAL, "waterfilling": WATERFILLING}

# Working from J loses a relative eps · Σ J_ii A_ii. Past this, the caller must turn to the SVD of h.
MOST_CONDITION = 1e8


@kernel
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
    else:
        # Depths count from the cheapest user, so that a small budget is not lost in rounding.
        least = cost[0]
        for i in range(size):
            least = min(least, cost[i])
        level, n_served = math.inf, size + 1
        while True:
            count, depths = 0, 0.0
            for i in range(size):
                if cost[i] - least <= level:
                    count += 1
                    depths += cost[i] - least
            if count >= n_served or count == 0:
                break
            level, n_served = (snr + depths) / count, count
        for i in range(size):
            out[i] = max(level - (cost[i] - least), 0.0) / cost[i]


@inner
def _leak(matrix: np.ndarray, weights: np.ndarray, i: int) -> float:
    """Σ_{j≠i} weights[j] |matrix[i, j]|². The own term is left out, as subtracting it would cancel."""
    own, weights[i] = weights[i], 0.0
    total = 0.0
    for j in range(len(matrix)):
        total += weights[j] * abs2(matrix[i, j])
    weights[i] = own
    return total


@inner
def mrt_sinr(gram: np.ndarray, power: int, snr: float, weights: np.ndarray, out: np.ndarray) -> None:
    """The beams `√w_j h_jᴴ` give `h P = J √w`. `weights` is scratch."""
    sent = 0.0
    for i in range(len(gram)):
        weights[i] = 1.0 if power == JOINT else 1 / gram[i, i].real
        sent += weights[i] * gram[i, i].real
    for i in range(len(gram)):
        out[i] = weights[i] * abs2(gram[i, i]) / (_leak(gram, weights, i) + sent / snr)


@inner
def mmse_sinr(
    inverse: np.ndarray, alpha: float, power: int, snr: float, weights: np.ndarray, out: np.ndarray
) -> float:
    """With `A = (J + αI)⁻¹`, the beams `hᴴ A` give `h P = I - αA` and have energies `diag(A - αA²)`.

    Returns the factor by which that difference magnifies rounding. `weights` is scratch.
    """
    size = len(inverse)
    for i in range(size):
        weights[i] = 1.0
    for i in range(size):
        out[i] = _leak(inverse, weights, i)
    sent, magnification = 0.0, 1.0
    for i in range(size):
        own = inverse[i, i].real
        beam_energy = max(own * (1 - alpha * own) - alpha * out[i], 1e-16 * own)
        magnification = max(magnification, own / beam_energy)
        if power == EQUAL:
            weights[i] = 1 / beam_energy
        sent += weights[i] * beam_energy
    for i in range(size):
        leak = out[i] if power == JOINT else _leak(inverse, weights, i)
        out[i] = weights[i] * (1 - alpha * inverse[i, i].real) ** 2 / (alpha * alpha * leak + sent / snr)
    return magnification


@kernel
def group_sinr(
    h: np.ndarray, members: np.ndarray, precoder: int, power: int, snr: float, alpha: float, out: np.ndarray
) -> bool:
    """The SINRs of `members` as one group. False, with `out` unusable, where J is too ill-conditioned."""
    size = len(members)
    buffer = np.empty(size * (size + h.shape[1]), np.complex128)
    matrix = as_matrix(buffer, size, size)
    diagonal, scratch = np.empty(size), np.empty(size)
    blas.lower_gram(gather_rows(h, members, buffer[size * size :]), matrix)
    if precoder == MRT:
        mirror(matrix)
        mrt_sinr(matrix, power, snr, scratch, out)
        return True
    for i in range(size):
        diagonal[i] = matrix[i, i].real + alpha
        matrix[i, i] = diagonal[i]
    condition = 0.0
    if precoder == ZF:
        if not inverse_diagonal(matrix, scratch):
            return False
        zf_sinr(scratch, power, snr, out)
        for i in range(size):
            condition += diagonal[i] * scratch[i]
    else:
        if not invert(matrix):
            return False
        magnification = mmse_sinr(matrix, alpha, power, snr, scratch, out)
        for i in range(size):
            condition += diagonal[i] * matrix[i, i].real * magnification
    return condition < MOST_CONDITION


@inner
def sum_log1p(sinr: np.ndarray) -> float:
    """Σ ln(1 + sinr), through `(1 + a)(1 + b) - 1 = a + b + ab`, so that few logarithms are taken."""
    total, excess = 0.0, 0.0
    for i in range(len(sinr)):
        excess = excess * (1 + sinr[i]) + sinr[i]
        if excess > 1e100:
            total, excess = total + math.log(excess), 0.0
    return total + math.log1p(excess)
