"""The users' queues: Poisson arrivals, service in the order of arrival, and the packets' delays."""

import math
from collections import Counter, deque

import numpy as np

# A packet has been sent when no more than this share of it is left, which only rounding explains.
_ROUNDING = 1e-9
# The limits in `Queues.is_overloaded`.
_LEAST_RISE, _LEAST_DEVIATIONS, _LEAST_SHARE = 1.5, 2.0, 0.01


class Queues:
    """One queue for each user. Amounts are in what one slot carries at 1 bit/s/Hz.

    Attributes:
        waiting: (K,) what each user has yet to receive.
        delays: for each delay in slots, the number of delivered packets that had it.
    """

    def __init__(self, rates: np.ndarray, packet_size: float, n_slots: int, rng: np.random.Generator) -> None:
        self._mean_counts, self._packet_size, self._rng = rates / packet_size, float(packet_size), rng
        self.waiting = np.zeros(len(rates))
        self.delays: Counter[int] = Counter()
        self._batches: list[deque[list[int]]] = [deque() for _ in rates]  # of [slot of arrival, packets left]
        self._head_sent = [0.0] * len(rates)  # the share of each queue's first packet
        self._arrived = np.zeros(len(rates))
        self._n_slots = n_slots
        self._quarter_sums, self._quarter_lengths = np.zeros((4, len(rates))), np.zeros(4)

    def arrive(self, slot: int, covered: np.ndarray) -> None:
        """Add this slot's packets. A user who has never had coverage gets none."""
        counts = self._rng.poisson(self._mean_counts) * covered
        users = counts.nonzero()[0]
        for user, count in zip(users.tolist(), counts[users].tolist(), strict=True):
            self._batches[user].append([slot, count])
        amounts = counts * self._packet_size
        self.waiting += amounts
        self._arrived += amounts

    def serve(self, slot: int, users: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """End the slot, in which `users` could receive at `rates`. Returns what each of them did receive."""
        delivered = np.minimum(rates, self.waiting[users])
        self.waiting[users] -= delivered
        for user, amount in zip(users.tolist(), delivered.tolist(), strict=True):
            self._send(slot, user, amount / self._packet_size)
        quarter = 4 * slot // self._n_slots
        self._quarter_sums[quarter] += self.waiting
        self._quarter_lengths[quarter] += 1
        return delivered

    def head_delays(self, slot: int) -> np.ndarray:
        """(K,) the delay that each queue's first packet would have if `slot` completed it, or 0 if empty."""
        return np.array([slot - batches[0][0] + 1 if batches else 0 for batches in self._batches])

    def _send(self, slot: int, user: int, n_packets: float) -> None:
        batches, sent = self._batches[user], self._head_sent[user] + n_packets
        n_ended = n_left = int(sent + _ROUNDING * max(sent, 1.0))
        while n_left and batches:
            arrival, count = batches[0]
            self.delays[slot - arrival + 1] += min(count, n_left)
            if count > n_left:
                batches[0][1] -= n_left
                break
            batches.popleft()
            n_left -= count
        if batches and self.waiting[user] > 0:
            self._head_sent[user] = sent - n_ended
        else:  # an empty queue keeps no rounding
            for arrival, count in batches:
                self.delays[slot - arrival + 1] += count
            batches.clear()
            self._head_sent[user] = self.waiting[user] = 0.0

    @property
    def mean_delay_slots(self) -> float:
        total = sum(delay * count for delay, count in self.delays.items())
        return total / self.delays.total() if self.delays else math.nan

    @property
    def p95_delay_slots(self) -> float:
        """The least delay that 95% of the delivered packets did not exceed."""
        n_packets, n_within = self.delays.total(), 0
        for delay in sorted(self.delays):
            n_within += self.delays[delay]
            if 100 * n_within >= 95 * n_packets:
                return float(delay)
        return math.nan

    @property
    def mean_backlog(self) -> float:
        return float(self._quarter_sums.sum() / max(self._quarter_lengths.sum(), 1))

    @property
    def is_overloaded(self) -> bool:
        """Whether some user's queue, or the sum of all, was still growing when the track ended.

        Its mean must rise from each quarter of the track to the next. From the second quarter to the last it
        must rise by a half (steady growth gives 4/3), by two standard deviations of the arrivals in that
        time, and by 1% of those arrivals. A queue that is carried forgets its past, and so fails these.
        """
        if not self._quarter_lengths.all():
            return False
        means = self._quarter_sums / self._quarter_lengths[:, None]
        means = np.column_stack([means, means.sum(axis=1)])
        arrived = np.append(self._arrived, self._arrived.sum()) / 2
        chance = np.maximum(_LEAST_DEVIATIONS * np.sqrt(arrived * self._packet_size), _LEAST_SHARE * arrived)
        always_rises = (np.diff(means, axis=0) > 0).all(axis=0)
        return bool(
            (always_rises & (means[3] > _LEAST_RISE * means[1]) & (means[3] - means[1] > chance)).any()
        )
