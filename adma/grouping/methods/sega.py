"""The paper's self-evolution genetic algorithm."""

import math
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, check_count
from ...kernels.generations import breed, succeed, weigh
from ..problem import Grouper, Problem
from ..search.pool import LiteralPool, check_pool_memory, pool_for


@dataclass(frozen=True)
class Sega(Grouper):
    """Start from `elites` random partitions. In each of `generations`, every elite has a child by swapping
    one pair of users between two of its groups, and the best `elites` of parents and children survive.

    Either number may be "n_users", which is the paper's setting. On a slow link the elites evolve under
    its surrogate, and the true rate picks among the last ones.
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

    def check_size(self, n_users: int, n_antennas: int, shares: np.ndarray) -> None:
        n_elites, n_groups = _count(self.elites, n_users), len(shares)
        what = f"sega with elites={n_elites:,}"
        check_pool_memory(
            n_elites * (n_groups + 2), n_users, n_groups, what, "Lower elites or raise n_groups."
        )

    def __call__(self, problem: Problem) -> np.ndarray:
        n_elites, n_groups = _count(self.elites, problem.n_users), problem.n_groups
        # A child shares all but two slots with its parent.
        pool = pool_for(problem.surrogate, n_elites * (n_groups + 2), 2 * n_elites)
        elites = np.arange(n_elites * n_groups).reshape(n_elites, n_groups)
        pool.load(elites, np.array([problem.deal(problem.rng.permutation(problem.n_users)) for _ in elites]))
        for _ in range(_count(self.generations, problem.n_users)):
            elites = _next_generation(problem, pool, elites)
        return _fittest(problem, pool, elites)


def _count(value: int | str, n_users: int) -> int:
    return n_users if isinstance(value, str) else value


def _next_generation(problem: Problem, pool: LiteralPool, elites: np.ndarray) -> np.ndarray:
    """`elites` has a row of slots each."""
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
