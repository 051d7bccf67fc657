"""The one loop over a track's slots, which `simulate` and the learning environment share."""

import math
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.inputs import Band, Seed, as_band, check_seed, covered_users
from ..core.track import Track
from ..link.rates import Seats
from ..link.service import Link
from ..link.slot import subcarrier_sinr
from .knowledge import Knowledge, Sounding
from .queues import Queues
from .result import Simulation
from .state import State
from .timing import Timing

# Keeps the loop's random streams apart from those of a track that was drawn from the same seed.
_STREAM_KEY = 0x736C6F74


class SlotLoop:
    """Read `state`, pass the users chosen for that slot to `serve`, and repeat until `is_over`.

    A slot of the track is computed only when it begins. `state` shares its arrays with the loop, so a user's
    code is given `copy_of_state`.

    Attributes:
        service: the link. Its noise is settled on slot 0, and then stays.
        seed: for a method whose random choices must repeat.
    """

    state: State

    def __init__(
        self, track: Track, link: Link, timing: Timing, seed: Seed, angle_error_deg: float, keep_slots: bool
    ) -> None:
        check_seed(seed)
        self.n_slots, self.n_users, self.n_antennas = len(track), track.n_users, track.n_antennas
        self.timing, self._track, self.seed = timing, track, _as_sequence(seed)
        first = self._sound(0)
        self.service = link.over(first.band.energy, self.n_antennas)
        self.most_members = int(min(self.service.most_members(self.n_antennas), self.n_users))
        self._method_rng = np.random.default_rng(self.seed)
        self._knowledge = Knowledge(timing, link.nmse_db, angle_error_deg, self._stream(0))
        self._queues = None
        if (rates := timing.arrival_rates(self.n_users)) is not None:
            self._queues = Queues(rates, timing.packet_size, self.n_slots, self._stream(1))
        self._full_buffers, self._no_delays = np.full(self.n_users, math.inf), np.zeros(self.n_users, int)
        self._totals, self._slot_sums = np.zeros(self.n_users), np.zeros(self.n_slots)
        self._covered, self._n_singular = np.zeros(self.n_users, bool), 0
        # Each slot's users, their SINRs and their rates.
        self._history: list[tuple[np.ndarray, np.ndarray, np.ndarray]] | None = [] if keep_slots else None
        self._begin(first)
        self._tell(0, np.zeros(self.n_users))

    @property
    def is_over(self) -> bool:
        return self.state.slot == self.n_slots

    def serve(self, users: np.ndarray) -> np.ndarray:
        """Serve these checked users, in rising order, and begin the next slot. Returns the (K,) rates."""
        slot, sinr = self.state.slot, self._sinr(users)
        allowed = np.log1p(sinr) / math.log(2)
        if self.service.max_rate < math.inf:
            allowed = np.minimum(allowed, self.service.max_rate)
        delivered = allowed[0] if len(allowed) == 1 else allowed.mean(axis=0)
        if self._queues is not None:
            delivered = self._queues.serve(slot, users, delivered)
        rates = np.zeros(self.n_users)
        rates[users] = delivered
        self._totals += rates
        self._slot_sums[slot] = sum(delivered.tolist())
        if self._history is not None:
            self._history.append((users, sinr, delivered))
        if slot + 1 < self.n_slots:
            self._begin(self._sound(slot + 1))
        self._tell(slot + 1, rates)
        return rates

    def copy_of_state(self) -> State:
        """The state in arrays of its own, so that writing into them changes nothing here."""
        copies: dict[str, Any] = {
            name: value.copy() for name, value in vars(self.state).items() if type(value) is np.ndarray
        }
        return replace(self.state, **copies, side_info=deepcopy(dict(self.state.side_info)))

    def result(self) -> Simulation:
        """What the whole track gave."""
        covered_users(self._covered)
        result = Simulation(
            self._totals / self.n_slots,
            self._slot_sums,
            self._covered,
            self._n_singular,
            n_slots=self.n_slots,
            queues=np.full(self.n_users, math.nan),
        )
        if self._history is not None:
            users, sinr, rates = zip(*self._history, strict=True)
            slots = np.repeat(np.arange(self.n_slots), [len(each) for each in users])
            seats = Seats(slots, np.concatenate(users), np.concatenate(sinr, axis=1))
            result = replace(result, _seats=seats, _seat_rates=np.concatenate(rates))
        if (queues := self._queues) is None:
            return result
        return replace(
            result,
            queues=queues.waiting.copy(),
            mean_delay_slots=queues.mean_delay_slots,
            p95_delay_slots=queues.p95_delay_slots,
            mean_backlog=queues.mean_backlog,
            is_overloaded=queues.is_overloaded,
        )

    def _stream(self, number: int) -> np.random.Generator:
        """Make a separate generator for errors or arrivals, so that every method meets the same ones."""
        key = (*self.seed.spawn_key, _STREAM_KEY, number)
        return np.random.default_rng(np.random.SeedSequence(self.seed.entropy, spawn_key=key))

    def _sound(self, slot: int) -> Sounding:
        drop = self._track.drop(slot)
        # A sounding may outlive its slot, while a user's track may write every slot into one buffer.
        h = drop.h.copy() if self.timing.can_be_old else drop.h
        return Sounding(slot, drop, as_band(h, f"Slot {slot} of the track"))

    def _begin(self, truth: Sounding) -> None:
        self._truth = truth
        np.logical_or(self._covered, truth.band.energy, out=self._covered)
        self._knowledge.begin_slot(truth)
        if self._queues is not None:
            self._queues.arrive(truth.slot, self._covered)

    def _tell(self, slot: int, last_rates: np.ndarray) -> None:
        known = self._knowledge.latest
        h, energy = known.band.middle()
        self.state = State(
            slot,
            slot - known.slot,
            h,
            known.band.h,
            energy,
            known.drop.angles,
            known.drop.positions,
            known.drop.side_info,
            known.drop.array,
            self._totals / max(slot, 1),
            last_rates,
            self._full_buffers if self._queues is None else self._queues.waiting,
            self._no_delays if self._queues is None else self._queues.head_delays(slot),
            self.most_members,
            self._method_rng,
            self.service,
        )

    def _sinr(self, users: np.ndarray) -> np.ndarray:
        """The SINRs of these users on the true channel, with a row for each subcarrier."""
        truth, known, service = self._truth.band, self._knowledge.latest.band, self.service
        if not len(users):
            return np.zeros((len(truth.h), 0))
        old = None if known is truth else _channel_of(known)
        pilots = _channel_of(self._knowledge.current().band) if service.is_uplink and service.nmse else None
        sinr = subcarrier_sinr(_channel_of(truth), old, users, service, pilots)
        if np.count_nonzero(sinr) < sinr.size and service.precoder.nulls:
            is_heard = (truth.energies[:, users] > 0) & (known.energies[:, users] > 0)
            self._n_singular += bool((is_heard.any(axis=1) & ~sinr.any(axis=1)).any())
        return sinr


def _channel_of(band: Band) -> np.ndarray:
    return band.h[0] if len(band.h) == 1 else band.h


def _as_sequence(seed: Seed) -> np.random.SeedSequence:
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(int(seed.integers(2**63)))
    return seed if isinstance(seed, np.random.SeedSequence) else np.random.SeedSequence(seed)
