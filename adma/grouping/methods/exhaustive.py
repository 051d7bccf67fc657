"""The true optimum, for small problems."""

import functools
import itertools
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ..problem import Grouper, Problem, Request, group_sizes
from ..search.enumeration import best_set, best_sets

MOST_PARTITIONS = 3_000_000
MOST_USERS = 64
# Where users are left out: the sets of users for one slot, and for each of several slots.
MOST_SETS, MOST_SETS_FOR_SEVERAL = 10_000_000, 200_000

Users = tuple[int, ...]


@dataclass(frozen=True)
class Exhaustive(Grouper):
    """The partition of the highest sum-rate among all whose group sizes differ by one at most.

    Where `max_group_size` leaves users out, it is the best of all choices of at most that many users a slot.
    """

    title = "Exhaustive"

    def check_size(self, request: Request) -> None:
        n_users, shares = request.n_users, request.shares
        if request.must_choose:
            _check_choices(request)
        elif len(shares) > 1 and (
            n_users > MOST_USERS or count_partitions(n_users, shares) > MOST_PARTITIONS
        ):
            raise InputError(
                f"exhaustive: n_users={n_users} in n_groups={len(shares)} passes the limit of "
                f"{MOST_PARTITIONS:,} partitions or {MOST_USERS} users. Use fewer users, or refine."
            )

    def __call__(self, problem: Problem) -> np.ndarray:
        if problem.must_choose:
            if problem.n_groups > 1:
                return best_sets(problem)
            return np.where(np.isin(np.arange(problem.n_users), best_set(problem)), 0, -1)

        def rate(members: Users) -> float:
            return problem.group_rate(np.array(members))

        # With two groups no set of members comes up twice.
        known_rate = functools.cache(rate) if problem.n_groups > 2 else rate

        @functools.cache
        def solve(users: Users, shares: tuple[float, ...]) -> tuple[float, tuple[tuple[float, Users], ...]]:
            """The best split of `users`, as (share, members): try every group for the first user."""
            best: tuple[float, tuple[tuple[float, Users], ...]] = (-1.0, ())
            groups: tuple[tuple[float, Users], ...]
            for share in sorted(set(shares)):
                place = shares.index(share)
                later = shares[:place] + shares[place + 1 :]
                for size in sorted({len(users) // len(shares), -(-len(users) // len(shares))}):
                    for others in itertools.combinations(users[1:], size - 1):
                        members = (users[0], *others)
                        rest = tuple(user for user in users if user not in members)
                        if len(later) == 1:
                            value, groups = later[0] * known_rate(rest), ((later[0], rest),)
                        else:
                            value, groups = solve(rest, later)
                        value += share * known_rate(members)
                        if value > best[0]:
                            best = (value, ((share, members), *groups))
            return best

        groups = solve(tuple(range(problem.n_users)), tuple(problem.shares.tolist()))[1]
        labels = np.empty(problem.n_users, np.int64)
        in_order = sorted(groups, key=lambda group: (group[0], -len(group[1])))
        for label, (_, members) in zip(problem.shares.argsort(kind="stable"), in_order, strict=True):
            labels[list(members)] = label
        return labels


def _check_choices(request: Request) -> None:
    n_users, n_groups, size = request.n_users, request.n_groups, request.most_members
    most_sets = MOST_SETS if n_groups == 1 else MOST_SETS_FOR_SEVERAL
    totals = itertools.accumulate(math.comb(n_users, count + 1) for count in range(size))
    if any(total > most_sets for total in totals):
        limit = f"{most_sets:,} sets of users for a slot"
    else:  # the last slot takes the best set that is left, and so does every slot of one user
        n_choices = math.prod(math.comb(n_users - slot * size, size) for slot in range(n_groups - 1))
        if size == 1 or n_choices <= MOST_PARTITIONS * math.factorial(n_groups - 1):
            return
        limit = f"{MOST_PARTITIONS:,} choices for all slots but the last"
    raise InputError(
        f"exhaustive: n_users={n_users} in n_groups={n_groups} with max_group_size={request.group_size} "
        f"passes the limit of {limit}. Use fewer users, or refine."
    )


def count_partitions(n_users: int, shares: np.ndarray) -> int:
    """Partitions into nearly equal groups, times the distinct ways to hand them the time shares."""
    sizes = group_sizes(n_users, len(shares)).tolist()
    symmetries = [*sizes, *Counter(sizes).values(), *Counter(shares.tolist()).values()]
    return math.factorial(n_users) * math.factorial(len(shares)) // math.prod(map(math.factorial, symmetries))
