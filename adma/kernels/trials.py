"""The rates that a slot of `kernels.slots` would have if one user left, or joined, or both. O(M), in nats.

A joiner adds `|b_i|² / s` to member i's cost A_ii, and a leaver j takes `|A_ij|² / A_jj` from it. That is
exact under ZF, as is the interference under MRT. With α > 0 a member keeps `1 - α A_ii` of its gain, which is
exact for the uplink's MMSE, and stands in for the downlink's.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiler import inner
from .gram import abs2
from .logarithm import log_of
from .sinr import EQUAL, FULL, JOINT, capped_zf_sinr
from .slots import LEAST_RESIDUAL, NOBODY, Model, Slots, beam_weight, copy_column


class Trial(NamedTuple):
    users: np.ndarray
    rates: np.ndarray
    costs: np.ndarray


@inner
def _inverse_costs(slots: Slots, slot: int, leaver: int, joiner: int, costs: np.ndarray) -> float:
    """Fill `costs` by place, with the joiner's last. Returns the joiner's residual."""
    size, old, columns = slots.sizes[slot], slots.costs[slot], slots.columns[slot]
    a, b, residual = slots.vectors[0], slots.vectors[1], math.inf
    if joiner != NOBODY:
        copy_column(columns, size, joiner, b)
        residual = slots.residuals[slot, joiner]
    if leaver == NOBODY:
        own = 1 / residual
        for i in range(size):
            costs[i] = old[i] + (b[0, i] * b[0, i] + b[1, i] * b[1, i]) * own
    else:
        place = slots.places[slot, leaver]
        copy_column(columns, size, leaver, a)
        freed = 1 / old[place]
        x, y = b[0, place] * freed, b[1, place] * freed
        residual += (x * x + y * y) * old[place]
        own = 1 / residual
        for i in range(size):
            real, imag = b[0, i] - x * a[0, i] + y * a[1, i], b[1, i] - x * a[1, i] - y * a[0, i]
            left = old[i] - (a[0, i] * a[0, i] + a[1, i] * a[1, i]) * freed
            costs[i] = max(left, 1e-15 * old[i]) + (real * real + imag * imag) * own
    costs[size] = own
    return residual


@inner
def _interference(model: Model, slots: Slots, trial: Trial, slot: int, leaver: int, joiner: int) -> None:
    size, users, heard = slots.sizes[slot], trial.users, trial.costs
    for i in range(size):
        heard[i] = slots.costs[slot, i]
    if joiner != NOBODY:
        weight, heard[size] = beam_weight(model, joiner), slots.residuals[slot, joiner]
        for i in range(size):
            heard[i] += weight * abs2(model.gram, joiner, users[i])
    if leaver != NOBODY:
        weight = beam_weight(model, leaver)
        for i in range(size + (joiner != NOBODY)):
            heard[i] = max(heard[i] - weight * abs2(model.gram, leaver, users[i]), 0.0)


@inner
def clarity_of(model: Model, user: int) -> float:
    return model.clarity[np.uint64(user)] if len(model.clarity) else 1.0


@inner
def _uplink_sinr(model: Model, users: np.ndarray, costs: np.ndarray, out: np.ndarray) -> None:
    """Each member sends with all of p, and the error in every member's channel adds to the noise of all."""
    noise = 1.0
    for i in range(len(out) if len(model.clarity) else 0):
        noise += 1 / model.clarity[np.uint64(users[i])] - 1
    for i in range(len(out)):
        if model.matched:
            energy = model.energy[users[i]]
            out[i] = energy * energy / (costs[i] + energy * noise)
        else:
            out[i] = max(1 - model.alpha * costs[i], 1e-15) / (costs[i] * noise)


@inner
def _matched_sinr(model: Model, users: np.ndarray, heard: np.ndarray, out: np.ndarray) -> None:
    sent = 0.0
    for i in range(len(out)):
        out[i] = model.energy[users[i]] if model.power == JOINT else 1.0
        sent += out[i]
    for i in range(len(out)):
        clarity = clarity_of(model, users[i])
        out[i] *= model.energy[users[i]] * clarity / (heard[i] * clarity + sent)


@inner
def _inverse_sinr(model: Model, users: np.ndarray, costs: np.ndarray, out: np.ndarray) -> None:
    size, alpha, sent = len(out), model.alpha, 0.0
    if model.power == JOINT:
        for i in range(size):
            out[i] = max(1 - alpha * costs[i], 1e-15)
            sent += costs[i] * out[i]
        scale = 1 / sent
        for i in range(size):
            out[i] *= out[i] * scale
    elif model.power == EQUAL:
        for i in range(size):
            out[i] = max(1 - alpha * costs[i], 1e-15) / (size * costs[i])
    else:
        capped_zf_sinr(costs, model.power, 1.0, model.max_sinr, out)
    for i in range(size if len(model.clarity) else 0):
        out[i] *= model.clarity[np.uint64(users[i])]
    if model.power != JOINT and model.power != EQUAL and not len(model.clarity):
        for i in range(size):
            sent += costs[i] * out[i]
        for i in range(size if 0 < sent < 1 - 1e-9 else 0):  # all are at the cap: show the power to spare
            out[i] /= sent


@inner
def counted_rate(model: Model, sinr: float) -> float:
    """The capped rate, and a little for what lies above the cap, which parts choices that would tie."""
    rate = log_of(1 + sinr, sinr)
    return min(rate, model.cap_nats) + model.slope * max(rate - model.cap_nats, 0.0)


@inner
def rate_trial(model: Model, slots: Slots, trial: Trial, slot: int, leaver: int, joiner: int) -> int:
    """Fill `trial.users` and `trial.rates`. Returns their count, or -1 if the joiner does not fit."""
    size, members, users, rates = slots.sizes[slot], slots.members[slot], trial.users, trial.rates
    count = size + (joiner != NOBODY) - (leaver != NOBODY)
    if count > len(members):
        return -1
    for i in range(size):
        users[i] = members[i]
    users[size] = joiner
    if model.matched:
        _interference(model, slots, trial, slot, leaver, joiner)
    elif not _inverse_costs(slots, slot, leaver, joiner, trial.costs) > LEAST_RESIDUAL * model.energy[joiner]:
        return -1
    if leaver != NOBODY:
        place = slots.places[slot, leaver]
        users[place], trial.costs[place] = users[count], trial.costs[count]
    if model.power == FULL:
        _uplink_sinr(model, users, trial.costs, rates[:count])
    elif model.matched:
        _matched_sinr(model, users, trial.costs, rates[:count])
    else:
        _inverse_sinr(model, users, trial.costs[:count], rates[:count])
    for i in range(count):
        rates[i] = counted_rate(model, rates[i])
    return count
