"""The paper's self-evolution genetic algorithm."""

import math
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, check_count
from ...kernels.generations import breed, succeed, weigh
from ..problem import Grouper, Problem, Request
from ..search.pool import LiteralPool, check_pool_memory, pool_for


@dataclass(frozen=True)
class Sega(Grouper):
    """Start from `elites` random partitions. In each of `generations`, every elite has a child by swapping
    one pair of users between two of its groups, and the best `elites` of parents and children survive.

    Either number may be "n_users", which is the paper's setting. On a slow link the elites evolve under
    its surrogate, and the true rate picks among the last ones. Users whom `max_group_size` leaves out count
    as one more group, which has no rate.
    """

    title = "SEGA"

    elites: int | str = 20
    generations: int | str = 100

    def __post_init__(self) -> None:
        for name, least in (("elites", 1), ("generations", 0)):
            value = getattr(self, name)
            if not isinstance(value, str):
                check_count(name, value, least)
            elif value != "n_users":
                raise InputError(f"{name} must be a whole number or 'n_users', not {value!r}.")

    def check_size(self, request: Request) -> None:
        n_elites, n_groups = _count(self.elites, request.n_users), request.n_groups
        what = f"sega with elites={n_elites:,}"
        check_pool_memory(n_elites * (n_groups + 2), request, what, "Lower elites or raise n_groups.")

    def __call__(self, problem: Problem) -> np.ndarray:
        n_elites, n_groups = _count(self.elites, problem.n_users), problem.n_groups
        if problem.must_choose:
            return _evolve_choices(problem, n_elites, _count(self.generations, problem.n_users))
        # A child shares all but two slots with its parent.
        pool = pool_for(problem.surrogate, n_elites * (n_groups + 2), 2 * n_elites)
        elites = np.arange(n_elites * n_groups).reshape(n_elites, n_groups)
        pool.load(elites, np.array([problem.deal(problem.rng.permutation(problem.n_users)) for _ in elites]))
        for _ in range(_count(self.generations, problem.n_users)):
            elites = _next_generation(problem, pool, elites)
        return _fittest(problem, pool, elites)


def _count(value: int | str, n_users: int) -> int:
    return n_users if isinstance(value, str) else value


def _evolve_choices(problem: Problem, n_elites: int, n_generations: int) -> np.ndarray:
    """An elite is an order of the users. The first G L of them take the seats, slot after slot."""
    rng, n_groups, size = problem.rng, problem.n_groups, problem.max_group_size
    sizes, rows = np.append(problem.sizes, problem.n_users - n_groups * size), np.arange(n_elites)

    def slot_values(link: Problem, orders: np.ndarray) -> np.ndarray:
        seated = orders[:, : n_groups * size].reshape(len(orders), n_groups, size)
        return link.member_nats(seated).sum(axis=2)

    surrogate, elites = problem.surrogate, np.array([rng.permutation(problem.n_users) for _ in rows])
    values = slot_values(surrogate, elites)
    for _ in range(n_generations):
        first = rng.integers(n_groups + 1, size=n_elites)
        groups = np.stack([first, (first + 1 + rng.integers(n_groups, size=n_elites)) % (n_groups + 1)])
        places, children, born = groups * size + rng.integers(sizes[groups]), elites.copy(), values.copy()
        children[rows, places] = elites[rows, places[::-1]]
        changed, slots = (groups < n_groups).nonzero()[1], groups[groups < n_groups]
        members = children[changed[:, None], slots[:, None] * size + np.arange(size)]
        born[changed, slots] = surrogate.member_nats(members).sum(axis=1)
        elites, values = np.vstack([elites, children]), np.vstack([values, born])
        survivors = (-values @ problem.shares).argsort(kind="stable")[:n_elites]
        elites, values = elites[survivors], values[survivors]
    fittest = elites[(slot_values(problem, elites) @ problem.shares).argmax()]
    labels = np.full(problem.n_users, -1)
    labels[fittest[: n_groups * size]] = np.arange(n_groups).repeat(size)
    return labels


def _next_generation(problem: Problem, pool: LiteralPool, elites: np.ndarray) -> np.ndarray:
    """Make the next generation. Each row of `elites` has the pool's slots that hold one elite's groups."""
    n_elites = len(elites)
    moves, fitness = np.empty((3, 2 * n_elites), np.int64), np.empty(2 * n_elites)
    breed(elites, pool.members, pool.sizes, problem.rng.random((4, n_elites)), moves)
    weigh(elites, pool.values, problem.shares, moves, pool.try_moves(moves), fitness)
    survivors = (-fitness).argsort(kind="stable")[:n_elites]
    successors, born = np.empty_like(elites), np.empty((2, 2 * n_elites), np.int64)
    n_born = succeed(elites, moves, survivors, np.ones(len(pool.values), bool), successors, born)
    pool.keep(born[0, :n_born], born[1, :n_born])
    return successors


def _fittest(problem: Problem, pool: LiteralPool, elites: np.ndarray) -> np.ndarray:
    fitness = pool.values[elites] @ problem.shares / math.log(2)
    labels = pool.labels(elites[fitness.argmax()])
    if pool.problem is problem and math.isclose(problem.rates(labels).sum(), fitness.max(), rel_tol=1e-4):
        return labels
    # Scores of nearly singular groups are approximate too, so the true rate decides.
    rates = np.zeros(len(pool.values))
    for slot in np.unique(elites):  # elites share most of their groups
        rates[slot] = problem.group_rate(pool.members[slot, : pool.sizes[slot]])
    return pool.labels(elites[(rates[elites] @ problem.shares).argmax()])
