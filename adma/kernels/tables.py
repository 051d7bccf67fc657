"""A group's value after each of many single replacements, all at once.

`out[i, c]` has the member at `places[i]` leaving and `users[c]` joining, with `cross = J[members, users]`.
Each function returns the present value on the table's own scale. Tables only rank swaps: under MMSE and
water-filling they use the nearest ZF form, and every swap is checked exactly before it is made.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiler import inner
from .gram import abs2, copy_vector, energy_of, gather_adjoint, gather_gram, multiply
from .sinr import FULL, JOINT, MMSE, MRT, ZF
from .swaps import DEPENDENT, FAIR, MIN, RIDGE, SUM, Model, Pool, eighth_power, is_overfull, raised_energy
from .tiles import planar_zeros

# How a member's 1/SINR follows from a swap.
_BY_TRACE, _BY_DIAGONAL, _BY_LEAKS = range(3)
# The rows of `Sheets.by_user`, and of `Sheets.by_member`.
_RESIDUAL, _FLOOR, _JOINING, _NSR, _NOISE, _OWN_NOISE = range(6)
_NOW, _SCALE, _WEIGHT, _PER_SIGNAL, _SHAPED, _RISE = range(6)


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
    return Sheets(adjoint, cross, weights, twice, np.empty((6, n_users)), np.empty((6, size)))


@inner
def _project(model: Model, inverse: np.ndarray, size: int, users: np.ndarray, sheets: Sheets) -> None:
    """B = A cross, each user's residual `J_cc - crossᴴ B` against the whole group, and its least value."""
    cross, weights = sheets.cross, sheets.weights
    residual, floor = sheets.by_user[_RESIDUAL], sheets.by_user[_FLOOR]
    multiply(inverse, cross, size, size, len(users), weights)
    for c in range(len(users)):
        residual[c] = raised_energy(model, users[c], size)
        floor[c] = RIDGE * residual[c]
    for j in range(size):
        for c in range(len(users)):
            residual[c] -= cross[j, 0, c] * weights[j, 0, c] + cross[j, 1, c] * weights[j, 1, c]


@inner
def _trace_sinr(
    inverse: np.ndarray, size: int, places: np.ndarray, n_users: int, sheets: Sheets, out: np.ndarray
) -> float:
    """Joint power: the common SINR is 1 / tr A', where tr A' = tr A - ‖a‖²/a_i + ‖v‖²/s.

    ‖v‖² needs only B and A B. Returns the present SINR.
    """
    weights, twice = sheets.weights, sheets.twice
    residual, floor, spread = sheets.by_user[_RESIDUAL], sheets.by_user[_FLOOR], sheets.by_user[_JOINING]
    multiply(inverse, weights, size, size, n_users, twice)
    trace = 0.0
    for c in range(n_users):
        spread[c] = 1.0
    for j in range(size):
        trace += inverse[j, 0, j]
        for c in range(n_users):
            spread[c] += abs2(weights, j, c)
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
    return 1 / trace


@inner
def _common_values(model: Model, size: int, now: float, n_rows: int, n_users: int, out: np.ndarray) -> float:
    """Turn the SINRs that all members share into values."""
    now = min(now, model.max_sinr)
    present = math.log1p(now)
    for i in range(n_rows):
        row = out[i]
        for c in range(n_users):
            row[c] = min(row[c], model.max_sinr)
        if model.objective == SUM:  # ln x ≈ 2 (x - 1)/(x + 1) near 1 keeps the order, and vectorises
            for c in range(n_users):
                row[c] = size * (present + 2 * (row[c] - now) / (2 + row[c] + now))
        else:
            for c in range(n_users):
                row[c] = math.log1p(row[c]) if model.objective == MIN else size * math.log(math.log1p(row[c]))
    if model.objective == MIN:
        return present
    return size * (present if model.objective == SUM else math.log(present))


@inner
def _leak_costs(model: Model, gram: np.ndarray, size: int, users: np.ndarray, sheets: Sheets) -> None:
    """MRT: beam k, of weight w_k, costs user j `w_k (|J_jk|² + f_j J_kk)`, where f_j is its noise.

    `sheets.weights[j, 0]` becomes what each joiner would cause member j, and `[j, 1]` what it would suffer.
    In the uplink every weight is 1, and a user has the noise `f_j J_jj` whoever else is served.
    """
    is_uplink, lines, columns, costs = model.power == FULL, sheets.by_member, sheets.by_user, sheets.weights
    joint, shared = model.power == JOINT or is_uplink, 0.0 if is_uplink else 1.0
    weight, per_signal, rise = lines[_WEIGHT], lines[_PER_SIGNAL], lines[_RISE]
    joiner, floor, joiner_weight, noise = (
        columns[_JOINING],
        columns[_FLOOR],
        columns[_RESIDUAL],
        columns[_NOISE],
    )
    for j in range(size):
        weight[j] = 1.0 if joint else 1 / gram[j, 0, j]
        per_signal[j] = 1 / (weight[j] * gram[j, 0, j] * gram[j, 0, j])
    for c in range(len(users)):
        floor[c] = 1 / model.energy[users[c]]
        joiner[c], joiner_weight[c] = floor[c] * noise[c], 1.0 if joint else floor[c]
    for j in range(size):
        suffered, own = (1 - shared) * rise[j] * gram[j, 0, j], shared * gram[j, 0, j]
        for k in range(size):
            suffered += weight[k] * ((k != j) * abs2(gram, j, k) + shared * rise[j] * gram[k, 0, k])
        lines[_NOW, j] = suffered * per_signal[j]
        for c in range(len(users)):
            leak = abs2(sheets.cross, j, c)
            costs[j, 0, c] = joiner_weight[c] * (leak + shared * rise[j] / floor[c]) * per_signal[j]
            costs[j, 1, c] = weight[j] * (leak + noise[c] * own) * floor[c] * floor[c] / joiner_weight[c]
            joiner[c] += costs[j, 1, c]


@inner
def _n_sharing(model: Model, size: int) -> int:
    """How many members share the power p."""
    return 1 if model.power == FULL else size


@inner
def _joiner_nsr(
    kind: int, own: float, n_sharing: int, place: int, sheets: Sheets, common: np.ndarray
) -> None:
    """Each user's own 1/SINR at `place`, whose diagonal entry is `own`. `common` is from `_trace_sinr`."""
    columns, b = sheets.by_user, sheets.weights[place]
    nsr, joining, residual, floor = columns[_NSR], columns[_JOINING], columns[_RESIDUAL], columns[_FLOOR]
    a_weight = 1 / own
    for c in range(len(common)):
        if kind == _BY_LEAKS:
            nsr[c] = max(joining[c] - b[1, c], floor[c])
        elif kind == _BY_TRACE:
            nsr[c] = joining[c] = 1 / common[c]
        else:  # equal power: 1/SINR = M A'_jj
            freed = (b[0, c] * b[0, c] + b[1, c] * b[1, c]) * a_weight
            nsr[c] = joining[c] = n_sharing / max(residual[c] + freed, floor[c])


@inner
def _shape(max_sinr: float, uplink: float, noise: np.ndarray, nsr: np.ndarray) -> None:
    """Allow for each one's `noise`, and for the cap. Under MMSE, `uplink · nsr` is 1/(1 + SINR)."""
    for c in range(len(nsr) if uplink else 0):
        nsr[c] = uplink * nsr[c] / max(1 - uplink * nsr[c], 1e-16)
    for c in range(len(noise)):
        nsr[c] *= noise[c]
    least = 1 / max_sinr
    for c in range(len(nsr)):
        nsr[c] = max(nsr[c], least)


@inner
def _scale(objective: int, one: float, nsr: np.ndarray, scales: np.ndarray) -> float:
    """Set factors that keep `_fold` near 1 for members at these 1/SINR. Returns the members' value."""
    most, total = 0.0, 0.0
    for j in range(len(nsr)):
        most = max(most, nsr[j])
    for j in range(len(nsr)):
        if objective == MIN:
            scales[j] = 1 / most
            total += eighth_power(nsr[j] / most)
        elif objective == SUM:
            scales[j] = 1 / (one + 1 / nsr[j])
            total -= math.log(scales[j])
        else:
            scales[j] = 1 / math.log1p(1 / nsr[j])
            total -= math.log(scales[j])
    return math.log1p((total / len(nsr)) ** -0.125 / most) if objective == MIN else total


@inner
def _fold(objective: int, one: float, now: float, scale: float, nsr: np.ndarray, total: np.ndarray) -> None:
    """Take one user's 1/SINR for every candidate into the running product, or sum of 8th powers.

    `now` is its present 1/SINR, or 0 for the joiner.
    """
    if objective == MIN:
        for c in range(len(nsr)):
            total[c] += eighth_power(nsr[c] * scale)
    elif objective == SUM:
        for c in range(len(nsr)):
            total[c] *= one * scale + scale / nsr[c]
    elif now:  # a member changes little, and a Padé approximant of ln(1 + x) vectorises
        for c in range(len(nsr)):
            up, down = now - nsr[c], nsr[c] * (1 + now)
            change = 3 * up * (2 * down + up) / (6 * down * (down + up) + up * up)
            total[c] *= max(1 + change * scale, 1e-3)
    else:
        for c in range(len(nsr)):
            total[c] *= math.log1p(1 / nsr[c]) * scale


@inner
def _members_values(
    model: Model,
    kind: int,
    matrix: np.ndarray,
    size: int,
    places: np.ndarray,
    n_users: int,
    sheets: Sheets,
    out: np.ndarray,
) -> float:
    """Member by member, where SINRs differ. Under MMSE the uplink's 1 + SINR = 1/(α A'_jj) stands in."""
    objective, lines, columns = model.objective, sheets.by_member, sheets.by_user
    now, scales, nsr = lines[_SHAPED, :size], lines[_SCALE, :size], columns[_NSR, :n_users]
    weights, joining = sheets.weights, columns[_JOINING, :n_users]
    is_shaped = len(model.noise) > 0 or model.max_sinr < math.inf or objective == FAIR
    has_noise = len(model.noise) > 0 and kind != _BY_LEAKS  # where it is not in already
    is_uplink = model.precoder == MMSE and kind == _BY_DIAGONAL
    n_sharing = _n_sharing(model, size)
    uplink, one = (
        model.alpha[size] / n_sharing if is_uplink else 0.0,
        0.0 if is_uplink and not is_shaped else 1.0,
    )
    copy_vector(lines[_NOW, :size], now)
    if is_shaped:
        _shape(model.max_sinr, uplink, lines[_RISE, : size * has_noise], now)
    present = _scale(objective, one, now, scales)
    for i in range(len(places)):
        place, total = places[i], out[i, :n_users]
        own, b = matrix[place, 0, place], weights[place]
        a_weight = 1 / own
        _joiner_nsr(kind, own, n_sharing, place, sheets, total)
        for c in range(n_users):
            total[c] = 0.0 if objective == MIN else 1.0
        for step in range(size):  # the joiner comes first, and then those who stay
            j = place if step == 0 else step - (step <= place)
            before = lines[_NOW, j]
            if step and kind == _BY_DIAGONAL:
                real, imag = matrix[place, 0, j] * a_weight, -matrix[place, 1, j] * a_weight
                without = max(before - n_sharing * abs2(matrix, place, j) * a_weight, RIDGE * before)
                for c in range(n_users):
                    x = weights[j, 0, c] - real * b[0, c] + imag * b[1, c]
                    y = weights[j, 1, c] - real * b[1, c] - imag * b[0, c]
                    nsr[c] = without + (x * x + y * y) * joining[c]
            elif step and kind == _BY_LEAKS:
                spent = 0.0 if model.power == FULL else lines[_RISE, j] * own
                freed = lines[_WEIGHT, place] * (abs2(matrix, place, j) + spent)
                without = max(before - freed * lines[_PER_SIGNAL, j], 1 / matrix[j, 0, j])
                for c in range(n_users):
                    nsr[c] = without + weights[j, 0, c]
            elif step:
                copy_vector(joining, nsr)
            if is_shaped:
                noise = columns[_NOISE if step == 0 else _OWN_NOISE, : n_users * has_noise]
                for c in range(len(noise) if step else 0):
                    noise[c] = lines[_RISE, j]
                _shape(model.max_sinr, uplink, noise, nsr)
            _fold(objective, one, now[j] if step else 0.0, scales[j], nsr, total)
        for c in range(n_users):
            if objective == MIN:
                total[c] = math.log1p(scales[0] / math.sqrt(math.sqrt(math.sqrt(total[c] / size))))
            else:
                total[c] = present + math.log(total[c])
    return present


@inner
def _uneven_values(
    general: bool | None,
    model: Model,
    kind: int,
    matrix: np.ndarray,
    common: float,
    members: np.ndarray,
    places: np.ndarray,
    users: np.ndarray,
    sheets: Sheets,
    out: np.ndarray,
) -> float:
    if general is None:
        return 0.0
    size, is_noisy = len(members), len(model.noise) > 0
    for j in range(size):
        sheets.by_member[_RISE, j] = model.noise[members[j]] if is_noisy else 1.0
        sheets.by_member[_NOW, j] = (
            1 / common if kind == _BY_TRACE else _n_sharing(model, size) * matrix[j, 0, j]
        )
    for c in range(len(users)):
        sheets.by_user[_NOISE, c] = model.noise[users[c]] if is_noisy else 1.0
    if kind == _BY_LEAKS:
        _leak_costs(model, matrix, size, users, sheets)
    return _members_values(model, kind, matrix, size, places, len(users), sheets, out)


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
    is_joint, common = model.power == JOINT and size <= n_antennas, 0.0
    kind = _BY_LEAKS if model.precoder == MRT else _BY_TRACE if is_joint else _BY_DIAGONAL
    if kind != _BY_LEAKS:
        _project(model, matrix, size, users, sheets)
    if kind == _BY_TRACE:
        common = _trace_sinr(matrix, size, places, len(users), sheets, out)
    if kind == _BY_TRACE and not len(model.noise):
        present = _common_values(model, size, common, len(places), len(users), out)
    else:
        present = _uneven_values(
            model.general, model, kind, matrix, common, members, places, users, sheets, out
        )
    for i in range(len(places)):
        place = places[i]
        if model.precoder == ZF and matrix[place, 0, place] * model.energy[members[place]] > DEPENDENT:
            for c in range(len(users)):
                out[i, c] += model.penalty
    return present
