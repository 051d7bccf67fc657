"""A group's value after each of many single replacements, all at once.

`out[i, c]` is for the member at `places[i]` leaving and `users[c]` joining, where `cross = J[members, users]`.
Each function returns the present value on the table's own scale. Tables only rank swaps: under MMSE and
water-filling they use the nearest ZF form, and every swap is checked exactly before it is made.
"""

import math

import numpy as np

from . import blas
from .compiler import inner
from .gram import abs2, energy_of, gather_rows
from .sinr import JOINT, MMSE, MRT, ZF
from .swaps import (
    DEPENDENT,
    RIDGE,
    Model,
    Pool,
    eighth_power,
    is_overfull,
    matrix_of,
    members_of,
    raised_energy,
)


@inner
def _project(
    model: Model, inverse: np.ndarray, users: np.ndarray, cross: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """B = A cross, each user's residual `J_cc - crossᴴ B` against the whole group, and its least value."""
    size, n_users = cross.shape
    weights, residual, floor = np.empty((size, n_users), np.complex128), np.empty(n_users), np.empty(n_users)
    blas.multiply(inverse, cross, weights)
    for c in range(n_users):
        residual[c] = raised_energy(model, users[c], size)
        floor[c] = RIDGE * residual[c]
    for j in range(size):
        for c in range(n_users):
            residual[c] -= cross[j, c].real * weights[j, c].real + cross[j, c].imag * weights[j, c].imag
    return weights, residual, floor


@inner
def _trace_table(
    model: Model,
    inverse: np.ndarray,
    places: np.ndarray,
    users: np.ndarray,
    cross: np.ndarray,
    out: np.ndarray,
) -> float:
    """Joint power: tr A' = tr A - ‖a‖²/a_i + ‖v‖²/s, where ‖v‖² needs only B and A B."""
    size, n_users = cross.shape
    weights, residual, floor = _project(model, inverse, users, cross)
    twice, spread = np.empty((size, n_users), np.complex128), np.empty(n_users)
    blas.multiply(inverse, weights, twice)
    trace = 0.0
    for c in range(n_users):
        spread[c] = 1.0
    for j in range(size):
        trace += inverse[j, j].real
        for c in range(n_users):
            spread[c] += abs2(weights[j, c])
    present = math.log1p(1 / trace)
    for i in range(len(places)):
        place = places[i]
        a_weight, a_energy = 1 / inverse[place, place].real, energy_of(inverse[place])
        without, b, ab, row = max(trace - a_energy * a_weight, 0.0), weights[place], twice[place], out[i]
        for c in range(n_users):
            freed = abs2(b[c]) * a_weight
            overlap = b[c].real * ab[c].real + b[c].imag * ab[c].imag
            v_energy = max(spread[c] + (freed * a_energy - 2 * overlap) * a_weight, 1.0)
            s = max(residual[c] + freed, floor[c])
            sinr = s / (without * s + v_energy)
            # ln x ≈ 2 (x - 1)/(x + 1) near 1 keeps the order, and vectorises
            row[c] = (
                sinr if model.worst else size * (present + 2 * (sinr - 1 / trace) / (2 + sinr + 1 / trace))
            )
        if model.worst:
            for c in range(n_users):
                row[c] = math.log1p(row[c])
    return present if model.worst else size * present


@inner
def _fold(worst: bool, one: float, nsr: np.ndarray, scale: float, total: np.ndarray) -> None:
    """Take one user's 1/SINR for every candidate into the running product, or sum of 8th powers."""
    if worst:
        for c in range(len(nsr)):
            total[c] += eighth_power(nsr[c] * scale)
    else:
        for c in range(len(nsr)):
            total[c] *= one * scale + scale / nsr[c]


@inner
def _scales(worst: bool, one: float, nsr: np.ndarray) -> tuple[np.ndarray, float]:
    """Factors that keep `_fold` near 1 for members at these 1/SINR, and the members' value."""
    scales, most, total = np.empty(len(nsr)), 0.0, 0.0
    for j in range(len(nsr)):
        most = max(most, nsr[j])
    for j in range(len(nsr)):
        scales[j] = 1 / most if worst else 1 / (one + 1 / nsr[j])
        total += eighth_power(nsr[j] / most) if worst else -math.log(scales[j])
    return scales, math.log1p((total / len(nsr)) ** -0.125 / most) if worst else total


@inner
def _finish(worst: bool, scales: np.ndarray, present: float, total: np.ndarray) -> None:
    for c in range(len(total)):
        if worst:
            total[c] = math.log1p(scales[0] / math.sqrt(math.sqrt(math.sqrt(total[c] / len(scales)))))
        else:
            total[c] = present + math.log(total[c])


@inner
def _diagonal_table(
    model: Model,
    inverse: np.ndarray,
    places: np.ndarray,
    users: np.ndarray,
    cross: np.ndarray,
    out: np.ndarray,
) -> float:
    """Equal power: user j has 1/SINR = M A'_jj. Under MMSE the uplink's 1 + SINR = 1/(α A'_jj) stands in."""
    size, n_users = cross.shape
    weights, residual, floor = _project(model, inverse, users, cross)
    one = 0.0 if model.precoder == MMSE else 1.0
    real, imag, nsr = np.empty((size, n_users)), np.empty((size, n_users)), np.empty(max(size, n_users))
    for j in range(size):
        nsr[j] = size * inverse[j, j].real
        for c in range(n_users):
            real[j, c], imag[j, c] = weights[j, c].real, weights[j, c].imag
    scales, present = _scales(model.worst, one, nsr[:size])
    joining, nsr = np.empty(n_users), nsr[:n_users]
    for i in range(len(places)):
        place, total = places[i], out[i]
        a_weight = 1 / inverse[place, place].real
        for c in range(n_users):
            joining[c] = size / max(residual[c] + abs2(weights[place, c]) * a_weight, floor[c])
            total[c] = 0.0 if model.worst else 1.0
        _fold(model.worst, one, joining, scales[place], total)
        for j in range(size):
            if j == place:
                continue
            own = inverse[j, j].real
            a = inverse[place, j].conjugate() * a_weight
            without = size * max(own - abs2(a) / a_weight, RIDGE * own)
            for c in range(n_users):
                x = real[j, c] - a.real * real[place, c] + a.imag * imag[place, c]
                y = imag[j, c] - a.real * imag[place, c] - a.imag * real[place, c]
                nsr[c] = without + (x * x + y * y) * joining[c]
            _fold(model.worst, one, nsr, scales[j], total)
        _finish(model.worst, scales, present, total)
    return present


@inner
def _mrt_table(
    model: Model, gram: np.ndarray, places: np.ndarray, users: np.ndarray, cross: np.ndarray, out: np.ndarray
) -> float:
    """Beam k, of weight w_k, costs user j `w_k (|J_jk|² + J_kk)` in interference and in noise."""
    size, n_users = cross.shape
    joint = model.power == JOINT
    weight, signal, floor, now = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for j in range(size):
        weight[j] = 1.0 if joint else 1 / gram[j, j].real
        signal[j] = weight[j] * abs2(gram[j, j])
        floor[j] = weight[j] * gram[j, j].real / signal[j]
    for j in range(size):
        now[j] = 0.0
        for k in range(size):
            now[j] += weight[k] * ((k != j) * abs2(gram[j, k]) + gram[k, k].real) / signal[j]
    scales, present = _scales(model.worst, 1.0, now)
    caused, suffered = np.empty((size, n_users)), np.empty((size, n_users))
    joiner, joiner_floor, nsr = np.empty(n_users), np.empty(n_users), np.empty(n_users)
    for c in range(n_users):
        energy = model.energy[users[c]]
        own_weight = 1.0 if joint else 1 / energy
        joiner[c] = joiner_floor[c] = 1 / energy
        for j in range(size):
            caused[j, c] = own_weight * (abs2(cross[j, c]) + energy) / signal[j]
            suffered[j, c] = (
                weight[j] * (abs2(cross[j, c]) + gram[j, j].real) / (own_weight * energy * energy)
            )
            joiner[c] += suffered[j, c]
    for i in range(len(places)):
        place, total = places[i], out[i]
        for c in range(n_users):
            nsr[c] = max(joiner[c] - suffered[place, c], joiner_floor[c])
            total[c] = 0.0 if model.worst else 1.0
        _fold(model.worst, 1.0, nsr, scales[place], total)
        for j in range(size):
            if j == place:
                continue
            freed = weight[place] * (abs2(gram[place, j]) + gram[place, place].real) / signal[j]
            without = max(now[j] - freed, floor[j])
            for c in range(n_users):
                nsr[c] = without + caused[j, c]
            _fold(model.worst, 1.0, nsr, scales[j], total)
        _finish(model.worst, scales, present, total)
    return present


@inner
def _cross(model: Model, pool: Pool, members: np.ndarray, users: np.ndarray) -> np.ndarray:
    cross = np.empty((len(members), len(users)), np.complex128)
    if len(model.gram):
        for j in range(len(members)):
            for c in range(len(users)):
                cross[j, c] = model.gram[members[j], users[c]]
    else:
        rows = gather_rows(model.h, members, pool.rows[0])
        blas.multiply_adjoint(rows, gather_rows(model.h, users, pool.rows[1]), cross)
    return cross


@inner
def tabulate(
    model: Model, pool: Pool, slot: int, places: np.ndarray, users: np.ndarray, out: np.ndarray
) -> float:
    members = members_of(pool, slot)
    if is_overfull(model, len(members)):
        for i in range(len(places)):
            for c in range(len(users)):
                out[i, c] = 0.0
        return 0.0
    matrix, cross = matrix_of(pool, slot), _cross(model, pool, members, users)
    if model.precoder == MRT:
        return _mrt_table(model, matrix, places, users, cross, out)
    if model.power == JOINT and len(members) <= model.h.shape[1]:
        present = _trace_table(model, matrix, places, users, cross, out)
    else:
        present = _diagonal_table(model, matrix, places, users, cross, out)
    for i in range(len(places)):
        place = places[i]
        if model.precoder == ZF and matrix[place, place].real * model.energy[members[place]] > DEPENDENT:
            for c in range(len(users)):
                out[i, c] += model.penalty
    return present
