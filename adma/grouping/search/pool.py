"""Numbered groups that a search rescores as it replaces their members. Values are in nats.

A *move* is a column (slot, place, user): that group with the user at that place.
"""

import math

import numpy as np

from ...core.memory import check_memory
from ...kernels import exchange, lineage, swaps
from ...kernels.gram import full_gram
from ...kernels.sinr import EQUAL, JOINT, WATERFILLING, ZF
from ...kernels.tiles import padded, planar_zeros
from ...link.rates import members_by_group
from ..problem import Problem, Request
from .belief import noise_rise

# Up to here all correlations are computed at once (16 MiB); beyond, as they are needed.
MOST_USERS_FOR_GRAM = 1024
# In nats: enough to pay for the swap that parts two dependent users, when their group is still worthless.
_DEPENDENCE_PENALTY = 1.0


class LiteralPool:
    """Scores every group from scratch, so it serves any precoder."""

    def __init__(self, problem: Problem, n_slots: int) -> None:
        self.problem = problem
        self.members = np.zeros((n_slots, problem.sizes[0]), np.int64)
        self.sizes = np.zeros(n_slots, np.int64)
        self.values = np.zeros(n_slots)

    def load(self, slots: np.ndarray, labels: np.ndarray) -> None:
        """Put group g of `labels` into `slots[g]`. Both may have a row for each of several groupings."""
        for row, grouping in zip(np.atleast_2d(slots), np.atleast_2d(labels), strict=True):
            for slot, members in zip(row, members_by_group(grouping, len(row)), strict=True):
                self.sizes[slot] = len(members)
                self.members[slot, : len(members)] = members
        self._rescore(slots.ravel())

    def labels(self, slots: np.ndarray) -> np.ndarray:
        sizes = self.sizes[slots]
        labels = np.empty(self.problem.n_users, np.int64)
        filled = np.arange(self.members.shape[1]) < sizes[:, None]
        labels[self.members[slots][filled]] = np.repeat(np.arange(len(slots)), sizes)
        return labels

    def try_moves(self, moves: np.ndarray) -> np.ndarray:
        """Compute the sum-rate in nats that each move's group would have, without making the move."""
        self._moves, self._tried = moves, self._values_of(moves)
        return self._tried

    def keep(self, chosen: np.ndarray, targets: np.ndarray) -> None:
        """Store the groups of the `chosen` among the last moves in `targets`, which are other slots."""
        slots, places, users = self._moves[:, chosen]
        self.members[targets], self.sizes[targets] = self.members[slots], self.sizes[slots]
        self.members[targets, places], self.values[targets] = users, self._tried[chosen]

    def _rescore(self, slots: np.ndarray) -> None:
        self.values[slots] = self._values_of(_no_moves(slots))

    def _values_of(self, moves: np.ndarray) -> np.ndarray:
        values = np.empty(moves.shape[1])
        for i, (slot, place, user) in enumerate(moves.T):
            members = self.members[slot, : self.sizes[slot]].copy()
            if user != swaps.KEEP:
                members[place] = user
            values[i] = self.problem.group_rate(members) * math.log(2)
        return values


class LineagePool(LiteralPool):
    """For ZF: a group shares its ancestor's matrix (`kernels.lineage`). Load it once."""

    def __init__(self, problem: Problem, n_slots: int, n_moves: int) -> None:
        super().__init__(problem, n_slots)
        self._model = model_of(problem)
        self._tree, self._trials = lineage.blank_tree(self.members, self.sizes, n_moves, problem.n_antennas)

    def keep(self, chosen: np.ndarray, targets: np.ndarray) -> None:
        lineage.keep_each(self._tree, self._trials, self._moves, chosen, targets)
        self.values[targets] = self._tried[chosen]

    def _values_of(self, moves: np.ndarray) -> np.ndarray:
        order, values = self._tree.bases[moves[0]].argsort(), np.empty(moves.shape[1])
        lineage.try_each(self._model, self._tree, self._trials, order, moves, values)
        return values


class IncrementalPool(LiteralPool):
    """Scores by rank-two updates (`kernels.swaps`). The link's nearest kernel stands in for it."""

    def __init__(self, problem: Problem, n_slots: int, model: swaps.Model | None = None) -> None:
        super().__init__(problem, n_slots + 1)
        self.model = model_of(problem) if model is None else model
        size = int(problem.sizes[0])
        kept = min(size, problem.n_antennas) if self.model.precoder == ZF else size
        self.state = swaps.Pool(
            self.members,
            self.sizes,
            planar_zeros(n_slots + 1, kept, kept),
            self.values,
            np.zeros(n_slots + 1),
            np.ones(n_slots + 1),
            np.zeros(1, np.int64),
            planar_zeros(max(kept, problem.n_antennas), kept),
            np.zeros((kept, 2, 1)),
            planar_zeros(2, kept),
            planar_zeros(2, kept),
            np.empty((3, max(kept, 2 * problem.n_antennas))),
        )

    def keep(self, chosen: np.ndarray, targets: np.ndarray) -> None:
        self._swap(self._moves.take(chosen, axis=1), targets)

    def _rescore(self, slots: np.ndarray) -> None:
        self._swap(_no_moves(slots), slots)

    def _values_of(self, moves: np.ndarray) -> np.ndarray:
        return self._swap(moves, np.full(moves.shape[1], swaps.TRY))

    def _swap(self, moves: np.ndarray, targets: np.ndarray) -> np.ndarray:
        order = moves[0].argsort()  # elites share groups, and a group read twice running is in the cache
        values = np.empty(len(targets))
        swaps.swap_each(self.model, self.state, order, moves, targets, values)
        return values


class ExchangePool(IncrementalPool):
    """Groupings in consecutive slots, whose groups trade users on the rates that can be expected."""

    def __init__(self, problem: Problem, n_slots: int, objective: int) -> None:
        model = model_of(problem)._replace(objective=objective)
        if problem.service.nmse:
            model = model._replace(noise=noise_rise(problem))
        elif (model.precoder, model.power) == (ZF, JOINT):
            model = model._replace(general=None)
        if objective == swaps.SUM:
            model = model._replace(penalty=_DEPENDENCE_PENALTY)
        elif model.power == WATERFILLING:  # an unserved user's rate is a flat 0, which shows a search no way
            model = model._replace(power=EQUAL)
        super().__init__(problem, n_slots, model)
        self._meeting = exchange.blank_meeting(self.state, problem.n_antennas)
        # In a sum of logarithms, a group's share of the time is a constant term.
        self.weights = np.ones(problem.n_groups) if objective == swaps.FAIR else problem.shares

    def trade(self, slots: np.ndarray, turn: int, window: int) -> int:
        """One round of `kernels.exchange`. Returns the number of swaps."""
        first = int(slots[0])
        return exchange.exchange_round(
            self.model, self.state, self._meeting, first, self.weights, turn, window
        )

    def _rescore(self, slots: np.ndarray) -> None:
        for grouping in slots.reshape(-1, len(self.weights)):
            self.trade(grouping, exchange.RESCORE, 0)


def pool_for(problem: Problem, n_slots: int, n_moves: int) -> LiteralPool:
    """The quickest pool that gives this link's own rates, for up to `n_moves` moves at a time."""
    if not problem.service.has_kernel:
        return LiteralPool(problem, n_slots)
    if problem.service.rule.precoder == ZF:
        return LineagePool(problem, n_slots, n_moves)
    return IncrementalPool(problem, n_slots)


def check_pool_memory(n_slots: int, request: Request, what: str, mend: str) -> None:
    n_users, n_groups, size = request.n_users, request.n_groups, request.group_size
    check_memory(
        (n_slots + 2) * padded(size) ** 2, f"{what} on {n_users:,} users in {n_groups:,} groups", mend
    )


def model_of(problem: Problem) -> swaps.Model:
    """Build the swap kernels' description of the problem, for the sum-rate on a channel taken as exact."""
    service, sizes = problem.service, range(problem.sizes[0] + 1)
    h, energy = problem.h * math.sqrt(service.snr), problem.energy * service.snr
    n_correlated = problem.n_users if problem.n_users <= MOST_USERS_FOR_GRAM else 0
    gram = planar_zeros(n_correlated, n_correlated)[:n_correlated]
    if n_correlated:
        full_gram(h, np.arange(n_correlated), planar_zeros(problem.n_antennas, n_correlated), gram)
    alpha = np.array([service.regularizer(size) * service.snr for size in sizes])
    precoder, power, _, max_sinr = service.rule
    rule = precoder, power, max_sinr, swaps.SUM, 0.0
    return swaps.Model(h, h.view(np.float64), gram, energy, np.empty(0), alpha, *rule, general=True)


def _no_moves(slots: np.ndarray) -> np.ndarray:
    return np.stack([slots, *np.full((2, len(slots)), swaps.KEEP)])
