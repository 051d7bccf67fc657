"""Chooses users for the slots of `kernels.slots`: by a local search, or by bounding every possible set."""

import math
from typing import NamedTuple

import numpy as np

from .compiler import inner, kernel
from .fairness import rival_of
from .sinr import FULL
from .slots import NOBODY, Model, Slots, change, load
from .trials import Trial, rate_trial

SUM, MIN, FAIR = range(3)
# A joiner is tried in every place of a slot up to this size, and in three places of a larger one.
_MOST_TRIED = 5
_MOST_PASSES = 20
_LEAST_GAIN = 1e-9


class Goal(NamedTuple):
    objective: int
    shares: np.ndarray
    # By slot:
    counts: np.ndarray  # the users served, which MIN and FAIR raise first
    values: np.ndarray
    spares: np.ndarray  # the member whose leaving costs least


@inner
def _value(
    model: Model, slots: Slots, trial: Trial, goal: Goal, slot: int, leaver: int, joiner: int
) -> tuple[int, float]:
    """The slot's count and value after this change. `-Σ rate⁻¹⁶` stands for the least rate of all slots."""
    size, count, total = rate_trial(model, slots, trial, slot, leaver, joiner), 0, 0.0
    if size < 0:
        return -len(model.energy), -math.inf
    if goal.objective == SUM:
        for i in range(size):
            total += trial.rates[i]
        return 0, goal.shares[slot] * total
    for i in range(size):
        count += trial.rates[i] > 0
        rate = max(goal.shares[slot] * trial.rates[i], 1e-17)
        total += math.log(rate) if goal.objective == FAIR else -((1 / rate) ** 16)
    return count, total


@inner
def _book(model: Model, slots: Slots, trial: Trial, goal: Goal, slot: int) -> None:
    best = -math.inf
    goal.spares[slot] = NOBODY
    for i in range(slots.sizes[slot]):
        value = _value(model, slots, trial, goal, slot, slots.members[slot, i], NOBODY)[1]
        if value > best:
            best, goal.spares[slot] = value, slots.members[slot, i]
    goal.counts[slot], goal.values[slot] = _value(model, slots, trial, goal, slot, NOBODY, NOBODY)


@inner
def _ousted(model: Model, slots: Slots, goal: Goal, slot: int, user: int, turn: int, draw: int) -> int:
    """The member whose place the user tries in this turn."""
    size = slots.sizes[slot]
    if size <= _MOST_TRIED:
        return slots.members[slot, turn]
    if turn == 0:
        return rival_of(model, slots, slot, user)
    return goal.spares[slot] if turn == 1 else slots.members[slot, draw % size]


@inner
def _visit(model: Model, slots: Slots, trial: Trial, goal: Goal, user: int, draw: int) -> bool:
    """Make the user's best move, if it gains. It may leave its slot, join one, or trade with a member."""
    home = NOBODY
    for slot in range(len(slots.sizes)):
        if slots.places[slot, user] != NOBODY:
            home = slot
    most_count, most_gain, target, partner = 0, 0.0, NOBODY, NOBODY
    for slot in range(len(slots.sizes)):
        size = slots.sizes[slot]
        for turn in range(-1, 0 if slot == home else size if size <= _MOST_TRIED else 3):
            ousted = NOBODY if turn < 0 else _ousted(model, slots, goal, slot, user, turn, draw)
            count, gain, scale = 0, 0.0, 0.0
            if slot != home:
                count, gain = _value(model, slots, trial, goal, slot, ousted, user)
                count, gain, scale = count - goal.counts[slot], gain - goal.values[slot], goal.values[slot]
            if home != NOBODY and gain > -math.inf:
                left, value = _value(model, slots, trial, goal, home, user, ousted)
                count, gain = count + left - goal.counts[home], gain + value - goal.values[home]
                scale += goal.values[home]
            gain -= _LEAST_GAIN * abs(scale)
            if count > most_count or (count == most_count and gain > most_gain):
                most_count, most_gain, target, partner = count, gain, slot, ousted
    if target == NOBODY:
        return False
    if target != home:
        change(model, slots, target, partner, user)
        _book(model, slots, trial, goal, target)
    if home != NOBODY:
        change(model, slots, home, user, partner)
        _book(model, slots, trial, goal, home)
    return True


@kernel
def climb(model: Model, slots: Slots, trial: Trial, goal: Goal, order: np.ndarray) -> None:
    """Visit the users in `order`, again and again, until none has a move that gains. Each keeps one slot."""
    for slot in range(len(slots.sizes)):
        _book(model, slots, trial, goal, slot)
    n_idle = 0
    for step in range(_MOST_PASSES * len(order)):
        draw = step + step // len(order)
        n_idle = 0 if _visit(model, slots, trial, goal, order[step % len(order)], draw) else n_idle + 1
        if n_idle == len(order):
            return


@inner
def _power_gap(model: Model, costs: np.ndarray) -> float:
    """The most that other powers can add to `ln det(I + J/M)`, which is concave in them.

    The tangent at equal powers has the slopes `M (1 - M A_ii)`, for α = M. In the uplink no power can move.
    """
    least, total = math.inf, 0.0
    for cost in costs:
        least, total = min(least, cost), total + cost
    return 0.0 if model.power == FULL else model.alpha * (total - len(costs) * least)


@kernel
def bound_sets(
    model: Model, slots: Slots, trial: Trial, heads: np.ndarray, by_capacity: bool, bounds: np.ndarray
) -> None:
    """`bounds[row, c]` is at least the sum-rate in nats of the users `heads[row]` with a later user c.

    It is the model's own rate, or with `by_capacity` a bound on the sum capacity. It is infinite where the
    set is too nearly singular to tell.
    """
    slot, size = NOBODY + 1, heads.shape[1]
    for row in range(len(heads)):
        load(model, slots, slot, heads[row, :0])
        log_det, is_sound = 0.0, True
        for user in heads[row]:
            is_sound = is_sound and rate_trial(model, slots, trial, slot, NOBODY, user) > 0
            if is_sound:
                log_det += math.log(slots.residuals[slot, user] / model.alpha) if by_capacity else 0.0
                change(model, slots, slot, NOBODY, user)
        for c in range(heads[row, -1] + 1, bounds.shape[1]):
            total = 0.0
            if not is_sound or rate_trial(model, slots, trial, slot, NOBODY, c) < 0:
                total = math.inf
            elif by_capacity:
                total = log_det + math.log(slots.residuals[slot, c] / model.alpha)
                total += _power_gap(model, trial.costs[: size + 1])
            else:
                for i in range(size + 1):
                    total += trial.rates[i]
            bounds[row, c] = total
