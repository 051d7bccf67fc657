"""The searches for one slot's users, on the kernels that fill the slots of a still drop."""

import math

import numpy as np

from ...core.inputs import as_band
from ...grouping.problem import Problem, Request
from ...grouping.search.belief import noise_rise
from ...grouping.search.frame import Frame, check_frame_memory
from ...kernels.tiles import planar_zeros
from ...kernels.weighted import Outlook, choose_greedily, choose_with_swaps, set_channel
from ..ageing import Ageing
from ..loop import SlotLoop
from ..state import State

_NOBODY = np.zeros(0, np.int64)


class GreedySearch:
    """Adds the user who raises the weighted sum-rate most, or failing that drops one, until neither does.

    It allows for the stated `nmse_db`, but takes the known channel for the current one.
    """

    _frame: Frame
    _snr: float

    def __init__(self, loop: SlotLoop) -> None:
        request = Request(
            n_users=loop.n_users, n_antennas=loop.n_antennas, shares=np.ones(1), link=loop.service.link
        )
        check_frame_memory("A scheduler", 1, request)
        self._service, self._sounded, self._has_frame = loop.service, -1, False
        self._bounds, self._chosen = np.empty(loop.n_users), np.empty(loop.n_users, np.int64)
        self._everyone, self._adjoint = np.arange(loop.n_users), planar_zeros(loop.n_antennas, loop.n_users)

    def choose(self, state: State, weights: np.ndarray) -> np.ndarray:
        """The users in rising order, for (K,) weights. Only those who are waiting can be chosen."""
        if state.slot - state.age != self._sounded:
            self._sounded = state.slot - state.age
            self._take_sounding(state)
        if not self._has_frame:
            return _NOBODY
        return self._chosen[: self._search(state, weights * state.is_waiting)].copy()

    def _take_sounding(self, state: State) -> None:
        h, energy, service = state.h, state.energy, self._service
        if service.link.power_range_db is not None and energy.any():
            h, energy = service.arriving(as_band(state.band)).middle()
        if self._has_frame:
            model = self._frame.model
            set_channel(model, h, self._snr, self._everyone, self._adjoint)
            if service.nmse:
                model.clarity[:] = 1 / noise_rise(self._problem(h, energy))
        elif energy.any():
            self._frame, self._has_frame = Frame(self._problem(h, energy), 1), True
            self._snr = float(self._frame.model.energy.sum() / energy.sum())  # a surrogate's may differ

    def _problem(self, h: np.ndarray, energy: np.ndarray) -> Problem:
        return Problem(h, energy, None, None, np.ones(1), self._service, 0)

    def _search(self, state: State, weights: np.ndarray) -> int:
        frame = self._frame
        return choose_greedily(frame.model, frame.slots, frame.trial, weights, self._bounds, self._chosen)


class SwapSearch(GreedySearch):
    """Also swaps members for outsiders, and expects the leaks that old downlink beams cause."""

    def __init__(self, loop: SlotLoop, n_passes: int) -> None:
        super().__init__(loop)
        n_users, service, timing = loop.n_users, loop.service, loop.timing
        self._n_passes, self._ageing = n_passes, None
        if (timing.can_be_old or service.nmse) and not service.is_uplink:  # an uplink combiner is never old
            self._ageing = Ageing(timing, service.nmse, n_users, loop.n_antennas)
        self._leak_per_energy = service.snr / max(loop.n_antennas - 1, 1)
        self._clarity = np.ones(n_users)

    def _take_sounding(self, state: State) -> None:
        super()._take_sounding(state)
        if self._ageing is not None:
            self._ageing.add_sounding(state.h)

    def _search(self, state: State, weights: np.ndarray) -> int:
        frame, model = self._frame, self._frame.model
        kept = leaks = self._bounds[:0]
        if self._ageing is not None:
            if model.clarity is not self._clarity:
                model = frame.model = model._replace(clarity=self._clarity)
            kept = self._ageing.kept(state.age)
            leaks = self._leak_per_energy * state.energy * (1 - kept)
        outlook = Outlook(weights, state.queues * math.log(2), kept, leaks, self._bounds, self._chosen)
        return choose_with_swaps(model, frame.slots, frame.trial, outlook, self._n_passes)
