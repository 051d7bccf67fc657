"""Chooses one slot's users for a weighted sum of rates, by adds, drops and swaps, on a channel that has aged.

Of user k's true channel the share `kept[k]` lies along its known row. The rest is spread evenly over the
other directions, so that the other M - 1 beams leak `leaks[k] (M - 1) / M` times the noise into it. A lone
user suffers no leak. The worth of a slot therefore often falls with its second user and then rises again, so
the search is among sets of two or more, and its answer is compared with the best lone user at the end.
"""

from typing import Any, NamedTuple

import numpy as np

from .compiler import inner, kernel
from .filling import bound_joiners, fill
from .gram import full_gram
from .slots import NOBODY, Model, Slots, change, load
from .trials import Trial, rate_trial

_SLOT: Any = np.int64(0)  # typed, or Numba would compile each callee once more for the constant
_MAY_DROP: Any = np.bool_(True)
# The first fill goes on until this many users in a row have not raised the worth.
_PATIENCE = 2
_LEAST_GAIN = 1 + 1e-9
# Rate beyond a user's queue carries nothing. It counts for this little, as a margin for error.
_SPARE_WORTH = 1e-4


class Outlook(NamedTuple):
    """What the search knows of each user."""

    weights: np.ndarray
    needs: np.ndarray  # the most nats that a user can take, from its queue
    kept: np.ndarray
    leaks: np.ndarray  # empty where the model's own `clarity` stands
    bounds: np.ndarray  # scratch
    chosen: np.ndarray  # scratch, and then the answer


@inner
def _expect_size(model: Model, outlook: Outlook, size: int) -> None:
    """Set the model's clarity to that of a slot with `size` members."""
    others = (size - 1) / size
    for user in range(len(outlook.leaks)):
        model.clarity[user] = outlook.kept[user] / (1 + outlook.leaks[user] * others)


@inner
def _worth_with(model: Model, slots: Slots, trial: Trial, outlook: Outlook, joiner: int) -> float:
    """The weighted sum-rate with this joiner, who may be NOBODY, and 0 if it does not fit."""
    worth = 0.0
    for i in range(rate_trial(model, slots, trial, _SLOT, NOBODY, joiner)):
        user, rate = np.uint64(trial.users[i]), trial.rates[i]
        worth += outlook.weights[user] * (rate - (1 - _SPARE_WORTH) * max(rate - outlook.needs[user], 0.0))
    return worth


@inner
def _best_joiner(model: Model, slots: Slots, trial: Trial, outlook: Outlook, bar: float) -> tuple[int, float]:
    """The outsider who gives the highest worth above `bar`, and that worth; or NOBODY and the bar."""
    joiner, bounds = NOBODY, outlook.bounds
    if slots.sizes[_SLOT] == slots.members.shape[1]:
        return joiner, bar
    _expect_size(model, outlook, slots.sizes[_SLOT] + 1)
    likeliest = bound_joiners(model, slots, _SLOT, outlook.weights, bounds)
    for turn in range(-1, len(bounds)):
        user = likeliest if turn < 0 else turn
        if bounds[user] > bar:
            bounds[user], worth = 0.0, _worth_with(model, slots, trial, outlook, user)
            if worth > bar:
                joiner, bar = user, worth
    return joiner, bar


@inner
def _fill_past_losses(model: Model, slots: Slots, trial: Trial, outlook: Outlook) -> float:
    """Add users to a lone one, and keep the best set of two or more on the way. Returns its worth, or 0."""
    best, best_size = 0.0, 1
    while slots.sizes[_SLOT] < best_size + _PATIENCE:
        joiner, worth = _best_joiner(model, slots, trial, outlook, 0.0)
        if joiner == NOBODY:
            break
        change(model, slots, _SLOT, NOBODY, joiner)
        if worth > best * _LEAST_GAIN:
            best, best_size = worth, slots.sizes[_SLOT]
    while slots.sizes[_SLOT] > best_size:
        change(model, slots, _SLOT, slots.members[_SLOT, slots.sizes[_SLOT] - 1], NOBODY)
    return best


@inner
def _reconsider(
    model: Model, slots: Slots, trial: Trial, outlook: Outlook, member: int, worth: float
) -> float:
    """Drop the member or swap it for the best outsider, if either gains. Returns the slot's worth."""
    change(model, slots, _SLOT, member, NOBODY)
    without = 0.0
    if slots.sizes[_SLOT] > 1:
        _expect_size(model, outlook, slots.sizes[_SLOT])
        without = _worth_with(model, slots, trial, outlook, NOBODY)
    joiner, found = _best_joiner(model, slots, trial, outlook, max(worth * _LEAST_GAIN, without))
    if joiner == NOBODY and without > worth * _LEAST_GAIN:
        return without
    change(model, slots, _SLOT, NOBODY, member if joiner == NOBODY else joiner)
    return worth if joiner == NOBODY else found


@inner
def _list_members(slots: Slots, chosen: np.ndarray) -> int:
    count = 0
    for user in range(len(chosen)):
        if slots.places[_SLOT, user] != NOBODY:
            chosen[count] = user
            count += 1
    return count


@kernel
def set_channel(model: Model, h: np.ndarray, snr: float, users: np.ndarray, adjoint: np.ndarray) -> None:
    """Put the Gram matrix and the energies of `√snr h` into the model. `adjoint` is scratch."""
    gram = model.gram
    full_gram(h, users, adjoint, gram)
    for user in range(len(h)):
        for part in range(2):
            for other in range(len(h)):
                gram[user, part, other] *= snr
        model.energy[user] = gram[user, 0, user]


@kernel
def choose_greedily(
    model: Model, slots: Slots, trial: Trial, weights: np.ndarray, bounds: np.ndarray, chosen: np.ndarray
) -> int:
    """Put the users of `filling.fill` at the head of `chosen`, in rising order, and return their count."""
    load(model, slots, _SLOT, chosen[:0])
    fill(model, slots, trial, _SLOT, weights, _MAY_DROP, bounds)
    return _list_members(slots, chosen)


@kernel
def choose_with_swaps(model: Model, slots: Slots, trial: Trial, outlook: Outlook, n_passes: int) -> int:
    """Put the chosen users at the head of `outlook.chosen`, in rising order, and return their count.

    A pass tries to drop or swap each member, the last to join first, and then to add users.
    """
    chosen = outlook.chosen
    load(model, slots, _SLOT, chosen[:0])
    lone, lone_worth = _best_joiner(model, slots, trial, outlook, 0.0)
    if lone == NOBODY:
        return 0
    change(model, slots, _SLOT, NOBODY, lone)
    worth = _fill_past_losses(model, slots, trial, outlook)
    for _ in range(n_passes if worth > 0 else 0):
        before, size = worth, slots.sizes[_SLOT]
        for place in range(size):
            chosen[place] = slots.members[_SLOT, size - 1 - place]
        for member in chosen[:size]:
            if slots.places[_SLOT, member] != NOBODY:
                worth = _reconsider(model, slots, trial, outlook, member, worth)
        while True:
            joiner, found = _best_joiner(model, slots, trial, outlook, worth * _LEAST_GAIN)
            if joiner == NOBODY:
                break
            change(model, slots, _SLOT, NOBODY, joiner)
            worth = found
        if worth == before:
            break
    if lone_worth >= worth:
        chosen[0] = lone
        return 1
    return _list_members(slots, chosen)


@kernel
def blend_alignments(new: np.ndarray, old: np.ndarray, weight: float, alignments: np.ndarray) -> None:
    """Move each alignment by `weight` towards `|new oldᴴ|² / (‖new‖² ‖old‖²)`, unless a row is zero."""
    for user in range(len(new)):
        real, imag, new_energy, old_energy = 0.0, 0.0, 0.0, 0.0
        for n in range(new.shape[1]):
            a, b = new[user, n], old[user, n]
            real += a.real * b.real + a.imag * b.imag
            imag += a.imag * b.real - a.real * b.imag
            new_energy += a.real * a.real + a.imag * a.imag
            old_energy += b.real * b.real + b.imag * b.imag
        if new_energy > 0 and old_energy > 0:
            alignment = (real * real + imag * imag) / (new_energy * old_energy)
            alignments[user] += weight * (alignment - alignments[user])
