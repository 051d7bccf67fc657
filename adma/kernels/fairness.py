"""Raises `Σ w ln(rate + floor)` over the members of `kernels.slots`, and over their shares of the time.

A user is tried against a slot in up to five ways. A member may leave. An outsider may join, or take the place
of its rival, the member whose direction it needs most. In both cases it may also leave another slot, where
the rival then takes its place: without that, full slots could never trade users.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiler import inner, kernel
from .gram import abs2
from .logarithm import log_of
from .slots import NOBODY, Model, Slots, change
from .trials import Trial, rate_trial


class Ledger(NamedTuple):
    parts: np.ndarray  # (G, K): share times rate
    totals: np.ndarray
    shares: np.ndarray
    weights: np.ndarray
    floor: float
    toll: float  # for each user without any rate
    least_stake: float  # a user with less of its rate from a slot leaves that one only in a step of its own
    hopes: np.ndarray  # (G, K): the best gain that was last found, per share
    scratch: np.ndarray


@inner
def _gain(
    model: Model,
    slots: Slots,
    trial: Trial,
    ledger: Ledger,
    slot: int,
    leaver: int,
    joiner: int,
    had: np.ndarray,
) -> float:
    """What the change gains over `had`. Leaves the new totals of `trial.users` in `scratch[0]`."""
    count = rate_trial(model, slots, trial, slot, leaver, joiner)
    if count < 0:
        return -math.inf
    users, rates, parts, share = trial.users, trial.rates, ledger.parts[slot], ledger.shares[slot]
    if leaver != NOBODY:
        users[count], rates[count] = leaver, 0.0
        count += 1
    new, old, weights = ledger.scratch[0], ledger.scratch[1], ledger.scratch[2]
    for i in range(count):
        user = np.uint64(users[i])
        new[i], old[i], weights[i] = had[user] - parts[user], had[user], ledger.weights[user]
    gain, n_reached, floor = 0.0, 0, ledger.floor
    for i in range(count):
        new[i] = max(new[i], 0.0) + share * rates[i]
        ratio = (new[i] + floor) / (old[i] + floor)
        gain += weights[i] * log_of(ratio, ratio - 1)
    for i in range(count if ledger.toll else 0):
        n_reached += (new[i] > 0) - (old[i] > 0)
    return gain + ledger.toll * n_reached


@inner
def _book(model: Model, slots: Slots, trial: Trial, ledger: Ledger, slot: int) -> None:
    """Totals are summed afresh, so that one with a single part is exactly that part."""
    count, parts, totals = rate_trial(model, slots, trial, slot, NOBODY, NOBODY), ledger.parts, ledger.totals
    for c in range(len(totals)):
        parts[slot, c], totals[c] = 0.0, 0.0
    for i in range(count):
        parts[slot, trial.users[i]] = ledger.shares[slot] * trial.rates[i]
    for other in range(len(parts)):
        for c in range(len(totals)):
            totals[c] += parts[other, c]


@inner
def rival_of(model: Model, slots: Slots, slot: int, user: int) -> int:
    rival, most, members, columns = NOBODY, 0.0, slots.members[slot], slots.columns[slot]
    for i in range(slots.sizes[slot]):
        if model.matched:
            overlap, scale = abs2(model.gram, user, members[i]), model.energy[members[i]]
        else:
            overlap, scale = abs2(columns, i, user), slots.costs[slot, i]
        if overlap > most * scale:
            rival, most = members[i], overlap / scale
    return rival


@inner
def _home(slots: Slots, ledger: Ledger, user: int, first: int) -> int:
    """A slot on which the user depends, sought from `first` on."""
    for step in range(len(slots.sizes)):
        slot = (first + step) % len(slots.sizes)
        if ledger.parts[slot, user] > ledger.least_stake * ledger.totals[user]:
            return slot
    return NOBODY


@inner
def _visit(
    model: Model, slots: Slots, trial: Trial, ledger: Ledger, slot: int, user: int, bar: float, draw: int
) -> None:
    """Make the user's best move with this slot, if it gains more than `bar`."""
    best, leaver, joiner, other = -math.inf, user, NOBODY, NOBODY
    if slots.places[slot, user] != NOBODY:
        best = _gain(model, slots, trial, ledger, slot, user, NOBODY, ledger.totals)
    else:
        joiner, home, had, size = user, _home(slots, ledger, user, draw), ledger.scratch[3], slots.sizes[slot]
        rival = rival_of(model, slots, slot, user)
        if ledger.toll and size and draw % 2:  # a rival may be needed where it is, so try others too
            rival = slots.members[slot, draw // 2 % size]
        for turn in range(1 + (rival != NOBODY)):
            ousted = rival if turn else NOBODY
            gain = _gain(model, slots, trial, ledger, slot, ousted, user, ledger.totals)
            if gain > best:
                best, leaver, other = gain, ousted, NOBODY
            if home == NOBODY or gain == -math.inf or (turn and slots.places[home, rival] != NOBODY):
                continue
            for c in range(len(ledger.totals)):
                had[c] = ledger.totals[c]
            for i in range(size + 1):
                had[trial.users[i]] = ledger.scratch[0, i]
            gain += _gain(model, slots, trial, ledger, home, user, ousted, had)
            if gain > best:
                best, leaver, other = gain, ousted, home
    ledger.hopes[slot, user] = best / ledger.shares[slot]
    if best > bar:
        ledger.hopes[slot, user], ledger.hopes[slot, user if leaver == NOBODY else leaver] = 0.0, 0.0
        for turn in range(1 + (other != NOBODY)):
            changed = other if turn else slot
            change(model, slots, changed, joiner if turn else leaver, leaver if turn else joiner)
            _book(model, slots, trial, ledger, changed)


@kernel
def sweep(
    model: Model,
    slots: Slots,
    trial: Trial,
    ledger: Ledger,
    order: np.ndarray,
    bars: np.ndarray,
    draws: np.ndarray,
) -> None:
    """Try the users in `order` against each slot in turn, where their (G, K) `bars` are finite."""
    for slot in range(len(bars)):
        _book(model, slots, trial, ledger, slot)
    for slot in range(len(bars)):
        for user in order:
            if bars[slot, user] < math.inf:
                _visit(model, slots, trial, ledger, slot, user, bars[slot, user], draws[slot, user])


@kernel
def share_time(
    rates: np.ndarray, weights: np.ndarray, floor: float, n_steps: int, shares: np.ndarray, prices: np.ndarray
) -> None:
    """Repeat `x_g ← x_g Σ_k w_k r_gk / r_k`, normalised, on `shares`. No step lowers the objective.

    The floor counts as a rate that every slot gives every user. `prices` is scratch.
    """
    for _ in range(n_steps):
        for c in range(len(prices)):
            prices[c] = floor
        for slot in range(len(shares)):
            for c in range(len(prices)):
                prices[c] += shares[slot] * rates[slot, c]
        for c in range(len(prices)):
            prices[c] = weights[c] / prices[c]
        whole = 0.0
        for slot in range(len(shares)):
            worth = 0.0
            for c in range(len(prices)):
                worth += (rates[slot, c] + floor) * prices[c]
            shares[slot] = max(shares[slot] * worth, 1e-12)
            whole += shares[slot]
        for slot in range(len(shares)):
            shares[slot] /= whole
