"""Serves the users in turn, without looking at their channels."""

from dataclasses import dataclass

import numpy as np

from ..loop import SlotLoop
from ..state import State
from .base import Choose, SlotScheduler


@dataclass(frozen=True)
class RoundRobin(SlotScheduler):
    """Serve the next L users who have coverage and something to receive.

    L is `max_group_size`, and without that the number of antennas.
    """

    title = "Round robin"

    def start(self, loop: SlotLoop) -> Choose:
        size = min(loop.most_members, loop.service.link.max_group_size or loop.n_antennas)
        first = 0

        def choose(state: State) -> np.ndarray:
            nonlocal first
            waiting = state.is_waiting.nonzero()[0]
            start = waiting.searchsorted(first)
            users = np.concatenate([waiting[start:], waiting[:start]])[:size]
            if len(users):
                first = users[-1] + 1
            return np.sort(users)

        return choose
