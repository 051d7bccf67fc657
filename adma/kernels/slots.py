"""Slots that a user can join or leave in O(MK), after which any next change can be rated in O(M).

The channel is scaled so that p/σ² = 1. With A the inverse of the members' J + αI, a slot keeps a column for
every user: `b = A J[S, c]` for an outsider c, whose residual is `s = J_cc + α - J[c, S] b`, and A's own
column for a member. Joining and leaving are then both one rank-one update of all the columns.
Under MRT a slot keeps only the interference that its beams cause at each user.
"""

from typing import Any, NamedTuple

import numpy as np

from .compiler import inner, kernel
from .gram import abs2
from .sinr import FULL, JOINT
from .tiles import TILE, subtract_row

NOBODY: Any = np.int64(-1)  # typed, or Numba would compile each callee once more for the constant
# Nobody may join whose residual is below this share of its energy, so no slot is singular.
LEAST_RESIDUAL = 1e-9
# A slot is built afresh when a residual is found to be off by this share, but not at every change.
_MOST_DRIFT, _LEAST_AGE = 1e-5, 24


class Model(NamedTuple):
    gram: np.ndarray  # planar, of all users
    energy: np.ndarray
    clarity: np.ndarray  # the noise over each user's noise and estimation error; empty where that is 1
    matched: bool  # MRT
    power: int
    alpha: float
    max_sinr: float
    cap_nats: float  # the most that a user's rate can be
    slope: float  # what a nat above the cap counts for


class Slots(NamedTuple):
    """A slot along the first axis."""

    members: np.ndarray
    sizes: np.ndarray
    places: np.ndarray  # each user's place among the members, or NOBODY
    costs: np.ndarray  # by place: A's diagonal, or under MRT the interference
    residuals: np.ndarray  # by user: s, or under MRT the interference
    columns: np.ndarray  # planar: a row per place
    ages: np.ndarray  # the changes since the slot was built afresh
    # Scratch:
    vectors: np.ndarray  # planar: two columns
    row: np.ndarray  # planar: a number per user
    links: np.ndarray  # planar: J[S, joiner]


@inner
def beam_weight(model: Model, user: int) -> float:
    """MRT's beam is `hᴴ` times the root of this."""
    return 1.0 if model.power in (JOINT, FULL) else 1 / model.energy[user]


@inner
def copy_column(columns: np.ndarray, size: int, user: int, out: np.ndarray) -> None:
    column = np.uint64(user)  # unsigned, so that it is not checked for counting from the end
    for i in range(size):
        out[0, i], out[1, i] = columns[i, 0, column], columns[i, 1, column]


@inner
def _subtract_outer(columns: np.ndarray, size: int, vectors: np.ndarray, row: np.ndarray) -> None:
    """columns -= vectors[0] · row[0]. That vector is left conjugated."""
    for i in range(size):
        vectors[0, 1, i] = -vectors[0, 1, i]
        for c in range(0, columns.shape[2], TILE):
            subtract_row(columns, columns, vectors, row, i, c, 0, 1)


@inner
def _spread_interference(model: Model, slots: Slots, slot: int, user: int, sign: float) -> None:
    heard, weight = slots.residuals[slot], sign * beam_weight(model, user)
    own = heard[user]
    for c in range(len(heard)):
        heard[c] = max(heard[c] + weight * abs2(model.gram, user, c), 0.0)
    heard[user] = own
    for i in range(slots.sizes[slot]):
        slots.costs[slot, i] = heard[slots.members[slot, i]]


@inner
def _join(model: Model, slots: Slots, slot: int, user: int) -> float:
    """With `t_c = (J[user, c] - J[user, S] b_c) / s`, each b_c becomes `[b_c - t_c b, t_c]`.

    Returns the share by which the joiner's residual had drifted.
    """
    size, members, columns = slots.sizes[slot], slots.members[slot], slots.columns[slot]
    members[size], slots.places[slot, user], slots.sizes[slot] = user, size, size + 1
    if model.matched:
        _spread_interference(model, slots, slot, user, 1.0)
        return 0.0
    gram, residuals, b = model.gram[user], slots.residuals[slot], slots.vectors[0]
    row, links, real, imag = slots.row, slots.links, slots.row[0, 0], slots.row[0, 1]
    copy_column(columns, size, user, b)
    for c in range(len(residuals)):
        real[c], imag[c] = gram[0, c], gram[1, c]
    for i in range(size):
        links[i, 0, 0], links[i, 1, 0] = gram[0, members[i]], -gram[1, members[i]]
    for top in range(0, size, TILE):
        for c in range(0, len(residuals), TILE):
            subtract_row(row, row, links, columns, 0, c, top, min(top + TILE, size))
    cost = 1 / max(residuals[user], 1e-15 * model.energy[user])
    drift = abs((real[user] + model.alpha) * cost - 1)
    for c in range(len(residuals)):
        residuals[c] -= (real[c] * real[c] + imag[c] * imag[c]) * cost
        real[c] *= cost
        imag[c] *= cost
    for i in range(size):
        real[members[i]], imag[members[i]] = -b[0, i] * cost, b[1, i] * cost
        columns[i, 0, user], columns[i, 1, user] = 0.0, 0.0
    real[user], imag[user] = cost, 0.0
    _subtract_outer(columns, size, slots.vectors, row)
    for c in range(len(residuals)):
        columns[size, 0, c], columns[size, 1, c] = real[c], imag[c]
    for i in range(size + 1):
        slots.costs[slot, i] = columns[i, 0, members[i]]
    return drift


@inner
def _leave(model: Model, slots: Slots, slot: int, user: int) -> None:
    """With a the leaver's column and i its place, each b becomes `b - a b_i / a_i`.

    The last member takes the place.
    """
    members, place, last = slots.members[slot], slots.places[slot, user], slots.sizes[slot] - 1
    members[place], slots.sizes[slot] = members[last], last
    slots.places[slot, members[place]] = place
    slots.places[slot, user] = NOBODY
    if model.matched:
        _spread_interference(model, slots, slot, user, -1.0)
        return
    columns, residuals, a, row = slots.columns[slot], slots.residuals[slot], slots.vectors[0], slots.row[0]
    residual = 1 / columns[place, 0, user]
    for c in range(len(residuals)):
        residuals[c] += abs2(columns, place, c) * residual
        row[0, c], row[1, c] = columns[place, 0, c] * residual, columns[place, 1, c] * residual
    for c in range(len(residuals)):
        columns[place, 0, c], columns[place, 1, c] = columns[last, 0, c], columns[last, 1, c]
    copy_column(columns, last, user, a)
    for i in range(last):
        columns[i, 0, user], columns[i, 1, user] = 0.0, 0.0
    residuals[user], row[0, user], row[1, user] = residual, residual, 0.0
    _subtract_outer(columns, last, slots.vectors, slots.row)
    for i in range(last):
        slots.costs[slot, i] = columns[i, 0, members[i]]


@kernel
def load(model: Model, slots: Slots, slot: int, users: np.ndarray) -> None:
    """Build the slot afresh from `users`, but for any that lies in the span of those before it."""
    slots.sizes[slot], slots.ages[slot] = 0, 0
    for c in range(len(model.energy)):
        slots.places[slot, c] = NOBODY
        slots.residuals[slot, c] = 0.0 if model.matched else model.energy[c] + model.alpha
    for user in users:
        is_apart = model.matched or slots.residuals[slot, user] > 0.01 * LEAST_RESIDUAL * model.energy[user]
        if is_apart and slots.sizes[slot] < slots.members.shape[1]:
            _join(model, slots, slot, user)


@inner
def change(model: Model, slots: Slots, slot: int, leaver: int, joiner: int) -> None:
    """Either may be NOBODY."""
    slots.ages[slot] += 1
    if leaver != NOBODY:
        _leave(model, slots, slot, leaver)
    drift = 0.0 if joiner == NOBODY else _join(model, slots, slot, joiner)
    if not drift < _MOST_DRIFT and slots.ages[slot] >= _LEAST_AGE:
        load(model, slots, slot, slots.members[slot, : slots.sizes[slot]])
