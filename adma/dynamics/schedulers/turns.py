"""Runs a grouper on a track: its groups take turns, and it regroups at intervals."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.schedule import Schedule
from ...errors import AdmaWarning
from ...grouping import Method, schedule
from ...grouping.methods.plugin import own_options
from ..loop import SlotLoop
from ..state import State
from .base import Choose, SlotScheduler


@dataclass(frozen=True)
class Turns(SlotScheduler):
    """Each slot goes to the group that is furthest behind its share of the time.

    Equal shares so give the groups in order. A frame is as many slots as there are groups. Members who have
    nothing to receive are left out of their slot, so that no beam is spent on them.
    """

    method: Method
    n_groups: int | str
    time_shares: Sequence[float] | None
    options: dict[str, Any]

    def start(self, loop: SlotLoop) -> Choose:
        return _Turning(self, loop).choose


class _Turning:
    _plan: Schedule

    def __init__(self, turns: Turns, loop: SlotLoop) -> None:
        self._turns, self._link, self._seed = turns, loop.service.link, loop.seed
        self._snr, self._period = loop.service.snr, loop.timing.regroup_period
        self._n_slots, self._next_grouping = loop.n_slots, 0
        self._owed = np.zeros(0)  # the slots by which each group is behind its share

    def choose(self, state: State) -> np.ndarray:
        if state.slot == self._next_grouping:
            self._plan = self._group(state)
            n_groups = self._plan.n_groups
            self._next_grouping += self._period or n_groups
            if state.slot == 0 and np.count_nonzero(self._plan.shares) > self._n_slots:
                warnings.warn(
                    f"The track has {self._n_slots} slots, so some of the {n_groups} groups never get their "
                    "turn, and their users get no rate. Use more slots (n_slots) or fewer groups.",
                    AdmaWarning,
                    stacklevel=3,
                )
            if len(self._owed) != n_groups:
                # Where "auto" changes their number in mid-frame, the first groups must not start every time.
                self._owed = np.zeros(n_groups)
                for _ in range(state.slot % n_groups if self._period else 0):
                    self._take_turn()
        return (self._plan.members[self._take_turn()] & (state.queues > 0)).nonzero()[0]

    def _take_turn(self) -> int:
        self._owed += self._plan.shares
        group = int(np.where(self._plan.shares > 0, self._owed.round(6), -math.inf).argmax())
        self._owed[group] -= 1
        return group

    def _group(self, state: State) -> Schedule:
        turns, link = self._turns, dict(vars(self._link))
        energy = (np.abs(state.band) ** 2).sum(axis=2).mean(axis=0) if link["snr_db"] is not None else None
        if energy is not None and energy.any():  # the noise stays what slot 0 made it, as the gains change
            link["snr_db"] = 10 * math.log10(self._snr * energy[energy > 0].mean() / state.n_antennas)
        return schedule(
            state.band,
            turns.n_groups,
            turns.method,
            angles=state.angles,
            array=state.array,
            # Refine's shakes only serve its search, so the same channel gets the same groups each time.
            seed=self._seed if turns.method == "refine" else state.rng,
            time_shares=turns.time_shares,
            **_without_own(link, turns.method) | _with_side_information(turns.options, state),
        )


def _without_own(link: dict[str, Any], method: Method) -> dict[str, Any]:
    """The link's keywords, but for any that a user's function has as an option of its own."""
    own = own_options(method) if callable(method) else {}
    return {name: value for name, value in link.items() if name not in own}


def _with_side_information(options: dict[str, Any], state: State) -> dict[str, Any]:
    known = {"positions": state.positions, **state.side_info}
    return options | {"side_info": known | options.get("side_info", {})}
