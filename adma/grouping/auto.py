"""Chooses the number of groups for one drop."""

import math
from collections.abc import Callable
from typing import TypeVar

# ZF's sum-rate peaks near this many users a group for each antenna.
_USERS_PER_ANTENNA = 0.65
_STEP_SHARE = 0.06
# The rate is unimodal in G but for noise, so a walk goes on past a dip that is shallow and short.
_PATIENCE = 3
_DEEPEST_DIP = 0.96

Found = TypeVar("Found")


def first_guess(n_users: int, n_antennas: int, max_group_size: int | None) -> int:
    size = min(_USERS_PER_ANTENNA * n_antennas, max_group_size or n_users)
    return min(math.ceil(n_users / size), n_users)


def best_grouping(
    n_users: int,
    n_antennas: int,
    max_group_size: int | None,
    attempt: Callable[[int], tuple[tuple[float, ...], Found]],
) -> Found:
    """Try more and fewer groups than the first guess. `attempt(G)` gives the merit and the plan for G."""
    guess, fewest = (
        first_guess(n_users, n_antennas, max_group_size),
        -(-n_users // (max_group_size or n_users)),
    )
    best_merit, best = attempt(guess)
    for direction in (1, -1):
        n_groups, misses = guess, 0
        while misses < _PATIENCE:
            n_groups += direction * max(1, int(_STEP_SHARE * n_groups))
            if not fewest <= n_groups <= n_users:
                break
            merit, labels = attempt(n_groups)
            if merit > best_merit:
                best_merit, best, misses = merit, labels, 0
            elif merit[0] < _DEEPEST_DIP * best_merit[0]:
                break
            elif best_merit[0] > 0 or direction < 0:  # while nobody is served, only more groups can help
                misses += 1
    return best
