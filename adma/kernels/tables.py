"""A group's value after each of many single replacements, all at once.

`out[i, c]` has the member at `places[i]` leaving and `users[c]` joining, with `cross = J[members, users]`.
Each function returns the present value on the table's own scale. Tables only rank swaps: under MMSE and
water-filling they use the nearest ZF form, and every swap is checked exactly before it is made.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiler import inner
from .gram import abs2, energy_of, gather_adjoint, gather_gram, multiply
from .sinr import JOINT, MMSE, MRT, ZF
from .swaps import DEPENDENT, RIDGE, Model, Pool, eighth_power, is_overfull, raised_energy
from .tiles import planar_zeros


class Sheets(NamedTuple):
    """Scratch. The planar matrices have a column per joining user."""

    adjoint: np.ndarray
    cross: np.ndarray
    weights: np.ndarray
    twice: np.ndarray
    by_user: np.ndarray
    by_member: np.ndarray


def blank_sheets(size: int, n_users: int, n_antennas: int) -> Sheets:
    cross, weights, twice = planar_zeros(3, size, n_users)
    adjoint = planar_zeros(n_antennas, n_users)
    return Sheets(adjoint, cross, weights, twice, np.empty((4, n_users)), np.empty((5, size)))


@inner
def _project(model: Model, inverse: np.ndarray, size: int, users: np.ndarray, sheets: Sheets) -> None:
    """B = A cross, each user's residual `J_cc - crossᴴ B` against the whole group, and its least value."""
    cross, weights, residual, floor = sheets.cross, sheets.weights, sheets.by_user[0], sheets.by_user[1]
    multiply(inverse, cross, size, size, len(users), weights)
    for c in range(len(users)):
        residual[c] = raised_energy(model, users[c], size)
        floor[c] = RIDGE * residual[c]
    for j in range(size):
        for c in range(len(users)):
            residual[c] -= cross[j, 0, c] * weights[j, 0, c] + cross[j, 1, c] * weights[j, 1, c]


@inner
def _trace_table(
    model: Model,
    inverse: np.ndarray,
    size: int,
    places: np.ndarray,
    n_users: int,
    sheets: Sheets,
    out: np.ndarray,
) -> float:
    """Joint power: tr A' = tr A - ‖a‖²/a_i + ‖v‖²/s, where ‖v‖² needs only B and A B."""
    weights, twice, worst = sheets.weights, sheets.twice, model.worst
    residual, floor, spread = sheets.by_user[0], sheets.by_user[1], sheets.by_user[2]
    multiply(inverse, weights, size, size, n_users, twice)
    trace = 0.0
    for c in range(n_users):
        spread[c] = 1.0
    for j in range(size):
        trace += inverse[j, 0, j]
        for c in range(n_users):
            spread[c] += abs2(weights, j, c)
    now = 1 / trace
    present = math.log1p(now)
    for i in range(len(places)):
        place = places[i]
        a_weight = 1 / inverse[place, 0, place]
        a_energy = energy_of(inverse[place, 0, :size]) + energy_of(inverse[place, 1, :size])
        without, b, ab, row = max(trace - a_energy * a_weight, 0.0), weights[place], twice[place], out[i]
        for c in range(n_users):
            freed = (b[0, c] * b[0, c] + b[1, c] * b[1, c]) * a_weight
            overlap = b[0, c] * ab[0, c] + b[1, c] * ab[1, c]
            v_energy = max(spread[c] + (freed * a_energy - 2 * overlap) * a_weight, 1.0)
            s = max(residual[c] + freed, floor[c])
            row[c] = s / (without * s + v_energy)
        if worst:
            for c in range(n_users):
                row[c] = math.log1p(row[c])
        else:  # ln x ≈ 2 (x - 1)/(x + 1) near 1 keeps the order, and vectorises
            for c in range(n_users):
                row[c] = size * (present + 2 * (row[c] - now) / (2 + row[c] + now))
    return present if worst else size * present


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
def _scale(worst: bool, one: float, nsr: np.ndarray, scales: np.ndarray) -> float:
    """Set factors that keep `_fold` near 1 for members at these 1/SINR. Returns the members' value."""
    most, total = 0.0, 0.0
    for j in range(len(nsr)):
        most = max(most, nsr[j])
    for j in range(len(nsr)):
        scales[j] = 1 / most if worst else 1 / (one + 1 / nsr[j])
        total += eighth_power(nsr[j] / most) if worst else -math.log(scales[j])
    return math.log1p((total / len(nsr)) ** -0.125 / most) if worst else total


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
    size: int,
    places: np.ndarray,
    n_users: int,
    sheets: Sheets,
    out: np.ndarray,
) -> float:
    """Equal power: user j has 1/SINR = M A'_jj. Under MMSE the uplink's 1 + SINR = 1/(α A'_jj) stands in."""
    weights, residual, floor, worst = sheets.weights, sheets.by_user[0], sheets.by_user[1], model.worst
    joining, nsr = sheets.by_user[2, :n_users], sheets.by_user[3, :n_users]
    now, scales = sheets.by_member[0, :size], sheets.by_member[1, :size]
    one = 0.0 if model.precoder == MMSE else 1.0
    for j in range(size):
        now[j] = size * inverse[j, 0, j]
    present = _scale(worst, one, now, scales)
    for i in range(len(places)):
        place, total = places[i], out[i, :n_users]
        a_weight, b = 1 / inverse[place, 0, place], weights[place]
        for c in range(n_users):
            freed = (b[0, c] * b[0, c] + b[1, c] * b[1, c]) * a_weight
            joining[c] = size / max(residual[c] + freed, floor[c])
            total[c] = 0.0 if worst else 1.0
        _fold(worst, one, joining, scales[place], total)
        for j in range(size):
            if j == place:
                continue
            real, imag = inverse[place, 0, j] * a_weight, -inverse[place, 1, j] * a_weight
            without = max(now[j] - size * abs2(inverse, place, j) * a_weight, RIDGE * now[j])
            for c in range(n_users):
                x = weights[j, 0, c] - real * b[0, c] + imag * b[1, c]
                y = weights[j, 1, c] - real * b[1, c] - imag * b[0, c]
                nsr[c] = without + (x * x + y * y) * joining[c]
            _fold(worst, one, nsr, scales[j], total)
        _finish(worst, scales, present, total)
    return present


@inner
def _mrt_table(
    model: Model,
    gram: np.ndarray,
    size: int,
    places: np.ndarray,
    users: np.ndarray,
    sheets: Sheets,
    out: np.ndarray,
) -> float:
    """Beam k, of weight w_k, costs user j `w_k (|J_jk|² + J_kk)` in interference and in noise."""
    n_users, joint, worst, lines = len(users), model.power == JOINT, model.worst, sheets.by_member
    now, scales, weight, per_signal, own = lines[0, :size], lines[1, :size], lines[2], lines[3], lines[4]
    joiner, joiner_floor, joiner_weight = sheets.by_user[0], sheets.by_user[1], sheets.by_user[2]
    nsr, cross, costs = sheets.by_user[3, :n_users], sheets.cross, sheets.weights
    for j in range(size):
        own[j] = gram[j, 0, j]
        weight[j] = 1.0 if joint else 1 / own[j]
        per_signal[j] = 1 / (weight[j] * own[j] * own[j])
    for j in range(size):
        suffered = 0.0
        for k in range(size):
            suffered += weight[k] * ((k != j) * abs2(gram, j, k) + own[k])
        now[j] = suffered * per_signal[j]
    present = _scale(worst, 1.0, now, scales)
    for c in range(n_users):
        joiner[c] = joiner_floor[c] = 1 / model.energy[users[c]]
        joiner_weight[c] = 1.0 if joint else joiner_floor[c]
    for j in range(size):  # costs[j, 0] is what the joiner causes, and costs[j, 1] what it suffers
        for c in range(n_users):
            leak, inverse_energy = abs2(cross, j, c), joiner_floor[c]
            costs[j, 0, c] = joiner_weight[c] * (leak + 1 / inverse_energy) * per_signal[j]
            costs[j, 1, c] = weight[j] * (leak + own[j]) * inverse_energy * inverse_energy / joiner_weight[c]
            joiner[c] += costs[j, 1, c]
    for i in range(len(places)):
        place, total = places[i], out[i, :n_users]
        for c in range(n_users):
            nsr[c] = max(joiner[c] - costs[place, 1, c], joiner_floor[c])
            total[c] = 0.0 if worst else 1.0
        _fold(worst, 1.0, nsr, scales[place], total)
        for j in range(size):
            if j == place:
                continue
            freed = weight[place] * (abs2(gram, place, j) + own[place]) * per_signal[j]
            without = max(now[j] - freed, 1 / own[j])
            for c in range(n_users):
                nsr[c] = without + costs[j, 0, c]
            _fold(worst, 1.0, nsr, scales[j], total)
        _finish(worst, scales, present, total)
    return present


@inner
def tabulate(
    model: Model,
    pool: Pool,
    slot: int,
    places: np.ndarray,
    users: np.ndarray,
    sheets: Sheets,
    out: np.ndarray,
) -> float:
    size, matrix, n_antennas = pool.sizes[slot], pool.matrices[slot], model.h.shape[1]
    members = pool.members[slot, :size]
    if is_overfull(model, size):
        for i in range(len(places)):
            for c in range(len(users)):
                out[i, c] = 0.0
        return 0.0
    if len(model.gram):
        gather_gram(model.gram, members, users, sheets.cross)
    else:
        gather_adjoint(model.h, members, pool.rows)
        gather_adjoint(model.h, users, sheets.adjoint)
        multiply(pool.rows, sheets.adjoint, n_antennas, size, len(users), sheets.cross)
    if model.precoder == MRT:
        return _mrt_table(model, matrix, size, places, users, sheets, out)
    _project(model, matrix, size, users, sheets)
    if model.power == JOINT and size <= n_antennas:
        present = _trace_table(model, matrix, size, places, len(users), sheets, out)
    else:
        present = _diagonal_table(model, matrix, size, places, len(users), sheets, out)
    for i in range(len(places)):
        place = places[i]
        if model.precoder == ZF and matrix[place, 0, place] * model.energy[members[place]] > DEPENDENT:
            for c in range(len(users)):
                out[i, c] += model.penalty
    return present
