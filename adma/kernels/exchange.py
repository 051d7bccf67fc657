"""One round of swap search: paired groups tabulate their swaps, and make those that still gain."""

import math

import numpy as np

from .compiler import inner, kernel
from .sinr import MMSE, WATERFILLING
from .swaps import Model, Pool, apply_swap, eighth_power, try_swap
from .tables import tabulate

# A table covers this many members of each group, so that its cost stays linear in the size of huge groups.
MOST_TABULATED = 128
# Up to this size, trying every swap exactly is cheap enough to replace a table that only approximates.
_MOST_TRIED = 12
_TRIES_PER_MEMBER = 2
_LEAST_GAIN = 1e-9


@inner
def _merit(worst: bool, first: float, second: float, weakest: float) -> float:
    """Of two groups' weighted values: their sum, or a smooth form of their minimum."""
    if not worst:
        return first + second
    first, second = weakest / max(first, 1e-300), weakest / max(second, 1e-300)
    return -eighth_power(eighth_power(first)) - eighth_power(eighth_power(second))


@inner
def _window(pool: Pool, slot: int, start: int) -> tuple[np.ndarray, np.ndarray]:
    size = pool.sizes[slot]
    places, users = (
        np.empty(min(size, MOST_TABULATED), np.int64),
        np.empty(min(size, MOST_TABULATED), np.int64),
    )
    for i in range(len(places)):
        places[i] = (start + i) % size
        users[i] = pool.members[slot, places[i]]
    return places, users


@inner
def _table(
    model: Model, pool: Pool, slot: int, places: np.ndarray, users: np.ndarray
) -> tuple[np.ndarray, float]:
    out = np.empty((len(places), len(users)))
    if pool.sizes[slot] > _MOST_TRIED or (model.precoder != MMSE and model.power != WATERFILLING):
        return out, tabulate(model, pool, slot, places, users, out)
    for i in range(len(places)):
        for c in range(len(users)):
            out[i, c] = try_swap(model, pool, slot, places[i], users[c])
    return out, pool.values[slot]


@inner
def _best_gain(gains: np.ndarray) -> tuple[int, float]:
    best, most = 0, 0.0
    for i in range(len(gains)):
        if gains[i] > most:
            best, most = i, gains[i]
    return best, most


@inner
def _exchange(model: Model, pool: Pool, a: int, b: int, share_a: float, share_b: float, start: int) -> int:
    places_a, users_a = _window(pool, a, start)
    places_b, users_b = _window(pool, b, start >> 16)
    gains, present_a = _table(model, pool, a, places_a, users_b)
    table_b, present_b = _table(model, pool, b, places_b, users_a)
    weakest = min(share_a * present_a, share_b * present_b)
    present = _merit(model.worst, share_a * present_a, share_b * present_b, weakest)
    n_rows, n_columns = gains.shape
    partner, best, tries = np.empty(n_rows, np.int64), np.empty(n_rows), np.empty(n_rows, np.int64)
    for i in range(n_rows):
        for c in range(n_columns):
            gains[i, c] = (
                _merit(model.worst, share_a * gains[i, c], share_b * table_b[c, i], weakest) - present
            )
        partner[i], best[i] = _best_gain(gains[i])
        tries[i] = _TRIES_PER_MEMBER
    n_swaps = 0
    while True:
        i, gain = _best_gain(best)
        if gain <= _LEAST_GAIN * abs(present):
            return n_swaps
        c = partner[i]
        old_a, old_b = share_a * pool.values[a], share_b * pool.values[b]
        new_a = share_a * try_swap(model, pool, a, places_a[i], users_b[c])
        new_b = share_b * try_swap(model, pool, b, places_b[c], users_a[i])
        before = _merit(model.worst, old_a, old_b, min(old_a, old_b))
        gains[i, c] = -math.inf
        tries[i] -= 1
        if _merit(model.worst, new_a, new_b, min(old_a, old_b)) > before + _LEAST_GAIN * abs(before):
            apply_swap(model, pool, a, places_a[i], users_b[c], a)
            apply_swap(model, pool, b, places_b[c], users_a[i], b)
            n_swaps += 1
            tries[i] = 0
            for row in range(n_rows):
                gains[row, c] = -math.inf
        for row in range(n_rows):
            if partner[row] == c:
                partner[row], best[row] = _best_gain(gains[row]) if tries[row] else (0, 0.0)


@kernel
def exchange_round(
    model: Model, pool: Pool, first_slot: int, shares: np.ndarray, turn: int, start: int
) -> int:
    """Let the groups from `first_slot` on meet as in round `turn` of a tournament. Returns the swaps made.

    Every two groups meet once in `n_rounds(G)` turns. `start` is a random 32-bit number.
    """
    n_groups = len(shares)
    circle = n_groups - 1 + n_groups % 2
    n_swaps = 0
    for a in range(circle):
        b = (turn - a) % circle
        b = circle if b == a else b
        if a < b < n_groups:
            n_swaps += _exchange(model, pool, first_slot + a, first_slot + b, shares[a], shares[b], start)
    return n_swaps


def n_rounds(n_groups: int) -> int:
    return n_groups - 1 + n_groups % 2
