"""Groups that can be rescored in O(M²) when one member is replaced.

A group keeps its Gram matrix J under MRT, and else A, the inverse of J with a raised diagonal.
Replacing member i by user c, with u = J[:, c] and a = A[:, i], is the rank-two update

    A' = A - a aᴴ / a_i + v vᴴ / s,    v = A u - a (A u)_i / a_i but v_i = -1,    s = J_cc - uᴴ v.

Values are in nats. The channel is scaled so that p/σ² = 1.
"""

import math
from typing import NamedTuple

import numpy as np

from . import blas
from .compiler import inner, kernel
from .gram import abs2, as_matrix, copy_vector, gather_rows, invert, mirror
from .sinr import MRT, ZF, mmse_sinr, mrt_sinr, sum_log1p, zf_sinr

# J's diagonal is raised by this share, so that a singular group has a value that a search can improve on.
RIDGE = 1e-10
# A member whose J_ii A_ii passes this lies in the span of the others, as far as the ridge can tell.
DEPENDENT = 0.01 / RIDGE
# The estimated relative error of A at which it is computed afresh.
_MOST_WEAR = 1e-5
_EPSILON = 2.2e-16


class Model(NamedTuple):
    h: np.ndarray
    gram: np.ndarray  # of all users, or empty where that would be large
    energy: np.ndarray
    alpha: np.ndarray  # the MMSE regulariser, by group size
    precoder: int
    power: int
    worst: bool  # value a group by its weakest users, not by its sum
    penalty: float  # for each dependent member under ZF


class Pool(NamedTuple):
    """A group per slot. The last slot is scratch."""

    members: np.ndarray
    sizes: np.ndarray
    matrices: np.ndarray
    values: np.ndarray
    wear: np.ndarray
    rows: np.ndarray  # scratch for gathered rows of h
    vectors: np.ndarray  # scratch, complex
    numbers: np.ndarray  # scratch, real


@inner
def members_of(pool: Pool, slot: int) -> np.ndarray:
    return pool.members[slot, : pool.sizes[slot]]


@inner
def matrix_of(pool: Pool, slot: int) -> np.ndarray:
    return as_matrix(pool.matrices[slot], pool.sizes[slot], pool.sizes[slot])


@inner
def is_overfull(model: Model, size: int) -> bool:
    return model.precoder == ZF and size > model.h.shape[1]


@inner
def raised_energy(model: Model, user: int, size: int) -> float:
    return model.energy[user] * (1 + RIDGE) + model.alpha[size]


@inner
def eighth_power(x: float) -> float:
    return ((x * x) ** 2) ** 2


@inner
def _value(model: Model, sinr: np.ndarray) -> float:
    if not model.worst:
        return sum_log1p(sinr)
    # A power mean of order -8 stands for the minimum, and also rewards lifting the next weakest.
    least, total = math.inf, 0.0
    for i in range(len(sinr)):
        least = min(least, max(sinr[i], 1e-300))
    for i in range(len(sinr)):
        total += eighth_power(least / max(sinr[i], 1e-300))
    return math.log1p(least * (total / len(sinr)) ** -0.125)


@inner
def _zf_value(model: Model, members: np.ndarray, cost: np.ndarray, sinr: np.ndarray) -> float:
    zf_sinr(cost, model.power, 1.0, sinr)
    n_dependent = 0
    for i in range(len(members)):
        n_dependent += cost[i] * model.energy[members[i]] > DEPENDENT
    return _value(model, sinr) - model.penalty * n_dependent


@inner
def _rescore(model: Model, pool: Pool, slot: int) -> None:
    size, matrix = pool.sizes[slot], matrix_of(pool, slot)
    scratch, sinr = pool.numbers[0, :size], pool.numbers[1, :size]
    if model.precoder == ZF:
        for i in range(size):
            scratch[i] = matrix[i, i].real
        pool.values[slot] = _zf_value(model, members_of(pool, slot), scratch, sinr)
        return
    if model.precoder == MRT:
        mrt_sinr(matrix, model.power, 1.0, scratch, sinr)
    else:
        mmse_sinr(matrix, model.alpha[size], model.power, 1.0, scratch, sinr)
    pool.values[slot] = _value(model, sinr)


@inner
def _load(model: Model, pool: Pool, slot: int) -> None:
    members, size = members_of(pool, slot), pool.sizes[slot]
    pool.values[slot], pool.wear[slot] = 0.0, 0.0
    if is_overfull(model, size):
        return
    matrix = matrix_of(pool, slot)
    if len(model.gram):
        for i in range(size):
            for j in range(i + 1):
                matrix[i, j] = model.gram[members[i], members[j]]
    else:
        blas.lower_gram(gather_rows(model.h, members, pool.rows[0]), matrix)
    if model.precoder == MRT:
        mirror(matrix)
    else:
        for i in range(size):
            matrix[i, i] = raised_energy(model, members[i], size)
        invert(matrix)  # cannot fail: the ridge is far above J's rounding
    _rescore(model, pool, slot)


@inner
def _correlate(model: Model, members: np.ndarray, user: int, out: np.ndarray) -> None:
    """out = J[members, user]"""
    for j in range(len(members)):
        if len(model.gram):
            out[j] = model.gram[user, members[j]].conjugate()
        else:
            total = 0j
            for n in range(model.h.shape[1]):
                total += model.h[members[j], n] * model.h[user, n].conjugate()
            out[j] = total


@inner
def _update_terms(model: Model, pool: Pool, slot: int, place: int, user: int) -> tuple[float, float]:
    """Put v into `pool.vectors[1]`. Returns s, and the relative error that the update would add."""
    members, size, inverse = members_of(pool, slot), pool.sizes[slot], matrix_of(pool, slot)
    u, v = pool.vectors[0, :size], pool.vectors[1, :size]
    _correlate(model, members, user, u)
    u[place] = 0
    blas.multiply_vector(inverse, u, v)
    leaving = v[place] * (1 / inverse[place, place].real)
    own = raised_energy(model, user, size)
    residual, condition = own, 1.0
    for j in range(size):
        v[j] -= inverse[place, j].conjugate() * leaving
        residual -= u[j].real * v[j].real + u[j].imag * v[j].imag
    for j in range(size):
        condition = max(condition, inverse[j, j].real * model.energy[members[j]])
    v[place] = -1
    return residual, _EPSILON * condition * own / residual if residual > 0 else math.inf


@inner
def _add_outer_products(matrix: np.ndarray, vectors: np.ndarray, a_weight: float, v_weight: float) -> None:
    """matrix += a_weight a aᴴ + v_weight v vᴴ for (a, v) = vectors[:2], in real arithmetic, which vectorises."""
    size = len(matrix)
    for k in range(2):
        for j in range(size):
            vectors[2 + 2 * k, j] = vectors[k, j].conjugate()
            vectors[3 + 2 * k, j] = complex(vectors[k, j].imag, vectors[k, j].real)
    parts, flat = vectors.view(np.float64), matrix.view(np.float64)
    for i in range(size):
        a, v, row = vectors[0, i] * a_weight, vectors[1, i] * v_weight, flat[i]
        for j in range(len(row)):
            row[j] += (
                a.real * parts[2, j] + a.imag * parts[3, j] + v.real * parts[4, j] + v.imag * parts[5, j]
            )


@inner
def apply_swap(model: Model, pool: Pool, slot: int, place: int, user: int, target: int) -> None:
    """Make `target`, which may be `slot`, the group in `slot` with `user` at `place`."""
    size = pool.sizes[slot]
    residual, wear = 1.0, math.inf if is_overfull(model, size) else 0.0
    if model.precoder != MRT and not wear:
        residual, wear = _update_terms(model, pool, slot, place, user)
    wear += pool.wear[slot]
    if target != slot:
        pool.sizes[target] = size
        copy_vector(pool.members[slot], pool.members[target])
    pool.members[target, place] = user
    if not wear < _MOST_WEAR:
        _load(model, pool, target)
        return
    if target != slot:
        copy_vector(pool.matrices[slot, : size * size], pool.matrices[target])
    matrix, column = matrix_of(pool, target), pool.vectors[0]
    if model.precoder == MRT:
        _correlate(model, members_of(pool, target), user, column)
    else:
        for j in range(size):
            column[j] = matrix[place, j].conjugate()
        _add_outer_products(matrix, pool.vectors, -1 / column[place].real, 1 / residual)
        for j in range(size):  # the leaver's row is 0 after the first term: keep its rounding out
            column[j] = pool.vectors[1, j] * (-1 / residual)
    for j in range(size):
        matrix[j, place], matrix[place, j] = column[j], column[j].conjugate()
    pool.wear[target] = wear
    _rescore(model, pool, target)


@inner
def try_swap(model: Model, pool: Pool, slot: int, place: int, user: int) -> float:
    """The value of the group in `slot` with `user` at `place`."""
    size, scratch = pool.sizes[slot], len(pool.sizes) - 1
    if model.precoder == ZF and not is_overfull(model, size):  # the diagonal of A' is enough
        residual, wear = _update_terms(model, pool, slot, place, user)
        if wear < _MOST_WEAR:
            inverse, cost, v = matrix_of(pool, slot), pool.numbers[0, :size], pool.vectors[1]
            a_weight, v_weight = 1 / inverse[place, place].real, 1 / residual
            for j in range(size):
                cost[j] = inverse[j, j].real - abs2(inverse[place, j]) * a_weight + abs2(v[j]) * v_weight
            cost[place] = v_weight
            members = pool.members[scratch, :size]
            copy_vector(members_of(pool, slot), members)
            members[place] = user
            return _zf_value(model, members, cost, pool.numbers[1, :size])
    apply_swap(model, pool, slot, place, user, scratch)
    return pool.values[scratch]


@kernel
def load_groups(model: Model, pool: Pool, slots: np.ndarray) -> None:
    """Score the members in `slots` afresh."""
    for i in range(len(slots)):
        _load(model, pool, slots[i])


@kernel
def try_swaps(
    model: Model, pool: Pool, slots: np.ndarray, places: np.ndarray, users: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(slots)):
        out[i] = try_swap(model, pool, slots[i], places[i], users[i])


@kernel
def apply_swaps(
    model: Model, pool: Pool, slots: np.ndarray, places: np.ndarray, users: np.ndarray, targets: np.ndarray
) -> None:
    for i in range(len(slots)):
        apply_swap(model, pool, slots[i], places[i], users[i], targets[i])
