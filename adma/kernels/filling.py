"""Fills a slot greedily for a weighted sum of rates.

Rating every joiner would take M logarithms each. A bound on what each can gain takes none, and leaves a few
to be rated. It rests on `ln(1 + y) ≥ 2y / (2 + y)`, so the choices are those of rating them all.
"""

import math

import numpy as np

from .compiler import inner, kernel
from .gram import abs2
from .logarithm import log_of
from .sinr import EQUAL, FULL, JOINT
from .slots import NOBODY, Model, Slots, change
from .trials import Trial, clarity_of, counted_rate, rate_trial


@inner
def _worth(
    model: Model, slots: Slots, trial: Trial, slot: int, leaver: int, joiner: int, weights: np.ndarray
) -> float:
    count, total = rate_trial(model, slots, trial, slot, leaver, joiner), 0.0
    for i in range(count):
        total += weights[np.uint64(trial.users[i])] * trial.rates[i]
    return total if count >= 0 else -math.inf


@inner
def _bound_worths(model: Model, slots: Slots, slot: int, weights: np.ndarray, bounds: np.ndarray) -> None:
    """Above the slot's worth with each joiner, where `1 + SINR = κ + q / cost` for a cost that rises by x/s.

    Under equal power, and in the uplink, that is the member's own cost, and x is |b_i|². Under ZF with joint
    power it is the sum of all costs, and x is 1 + ‖b‖². No other rule has a bound.
    """
    size, costs, columns = slots.sizes[slot], slots.costs[slot], slots.columns[slot]
    residuals, rises, is_joint = slots.residuals[slot], slots.row[0, 0], model.power == JOINT
    if model.matched or not (model.power in (EQUAL, FULL) or (is_joint and model.alpha == 0)):
        for c in range(len(bounds)):
            bounds[c] = math.inf
        return
    trace, part = 0.0, 1 / (size + 1) if model.power == EQUAL else 1.0
    for c in range(len(bounds)):
        rises[c] = 1.0
    for i in range(size if is_joint else 0):
        trace += costs[i]
        for c in range(len(bounds)):
            rises[c] += abs2(columns, i, c)
    for c in range(len(bounds)):
        gain = max(residuals[c] - model.alpha, 0.0)
        sinr = clarity_of(model, c) * part * gain / (trace * gain + rises[c])
        bounds[c] = weights[c] * counted_rate(model, sinr)
    for i in range(size):
        user, cost = slots.members[slot, i], trace if is_joint else costs[i]
        q, weight = clarity_of(model, user) * part, weights[user]
        kappa = 1 - q * model.alpha
        sinr = max(q / cost - q * model.alpha, 0.0)
        rate, stiffness = log_of(1 + sinr, sinr), cost * kappa / q
        by_residual, by_rise, real, imag = (
            cost * (stiffness + 1),
            stiffness + 0.5,
            columns[i, 0],
            columns[i, 1],
        )
        cap_nats, slope = model.cap_nats, model.slope
        for c in range(len(bounds)):
            rise = rises[c] if is_joint else real[c] * real[c] + imag[c] * imag[c]
            left = rate - rise / (by_residual * residuals[c] + by_rise * rise)
            bounds[c] += weight * (left - (1 - slope) * max(left - cap_nats, 0.0))


@inner
def bound_joiners(model: Model, slots: Slots, slot: int, weights: np.ndarray, bounds: np.ndarray) -> int:
    """Bound the worth with each joiner, by 0 if it may not join. Returns the user with the highest bound."""
    _bound_worths(model, slots, slot, weights, bounds)
    first, places = 0, slots.places[slot]
    for c in range(len(bounds)):
        if places[c] != NOBODY or not weights[c] > 0 or not bounds[c] > 0:
            bounds[c] = 0.0
        if bounds[c] > bounds[first]:
            first = c
    return first


@kernel
def fill(
    model: Model,
    slots: Slots,
    trial: Trial,
    slot: int,
    weights: np.ndarray,
    may_drop: bool,
    bounds: np.ndarray,
) -> int:
    """Add the user who raises the worth most, or failing that drop one, until neither raises it.

    A user of weight 0 stays out. Leaves the slot's users and rates in `trial`, and returns their count.
    """
    worth = 0.0
    while True:
        first = bound_joiners(model, slots, slot, weights, bounds)
        best, leaver, joiner = worth * (1 + 1e-12), NOBODY, NOBODY
        for turn in range(-1, len(bounds)):
            c = first if turn < 0 else turn
            if bounds[c] * (1 + 1e-12) > best:
                bounds[c] = 0.0
                found = _worth(model, slots, trial, slot, NOBODY, c, weights)
                if found > best:
                    best, joiner = found, c
        for i in range(slots.sizes[slot] if may_drop and joiner == NOBODY else 0):
            found = _worth(model, slots, trial, slot, slots.members[slot, i], NOBODY, weights)
            if found > best:
                best, leaver = found, slots.members[slot, i]
        if leaver == joiner:
            return rate_trial(model, slots, trial, slot, NOBODY, NOBODY)
        change(model, slots, slot, leaver, joiner)
        worth = best
