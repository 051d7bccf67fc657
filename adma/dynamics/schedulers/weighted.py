"""The schedulers that choose each slot's users for the highest weighted sum of their rates."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import AdmaWarning, check_count
from ...grouping.methods import fair, pf
from ..loop import SlotLoop
from ..state import State
from .base import Choose, SlotScheduler
from .search import GreedySearch, SwapSearch


@dataclass(frozen=True)
class Pf(SlotScheduler):
    """Proportional fairness: a user's weight is `1 / (head_start + what it has had so far)`.

    What a user has had is its delivered rates summed over the slots, and shrinks by `discount` with each.
    """

    title = pf.Pf.title

    discount: float = pf.Pf.discount
    head_start: float = pf.Pf.head_start

    def __post_init__(self) -> None:
        pf.Pf(self.discount, self.head_start)  # checks them

    def start(self, loop: SlotLoop) -> Choose:
        return self._weighing(GreedySearch(loop).choose, np.ones(loop.n_users))

    def _weighing(self, search: Callable[[State, np.ndarray], np.ndarray], priorities: np.ndarray) -> Choose:
        had = np.zeros(len(priorities))

        def choose(state: State) -> np.ndarray:
            nonlocal had
            had = self.discount * had + state.last_rates
            return search(state, priorities / (had + self.head_start))

        return choose


@dataclass(frozen=True)
class Fair(Pf):
    """Proportional fairness with a search that also swaps users, and allows for the age of its knowledge.

    `effort` is the most passes of swaps in a slot. `weights` has a factor for each user's priority.
    """

    title = fair.Fair.title

    discount: float = 0.98
    effort: int = fair.Fair.effort
    weights: Any = field(default=None, compare=False, metadata={"library_only": True})

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("effort", self.effort, 0)

    def start(self, loop: SlotLoop) -> Choose:
        weights = fair.Fair(weights=self.weights).for_users(slice(None), loop.n_users).weights
        priorities = np.ones(loop.n_users) if weights is None else weights
        return self._weighing(SwapSearch(loop, self.effort).choose, priorities)


@dataclass(frozen=True)
class MaxWeight(SlotScheduler):
    """A user's weight is its queue (Tassiulas and Ephremides, 1992). Full buffers all weigh the same."""

    title = "Max-weight"

    def start(self, loop: SlotLoop) -> Choose:
        search = GreedySearch(loop)
        if loop.timing.arrival_rate is not None:
            return lambda state: search.choose(state, state.queues)
        warnings.warn(
            "max_weight weighs users by their queues, but without arrival_rate all buffers are full. It "
            "then raises the plain sum-rate, and may starve weak users.",
            AdmaWarning,
            stacklevel=3,
        )
        return lambda state: search.choose(state, np.ones(state.n_users))
