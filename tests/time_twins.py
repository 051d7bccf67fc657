"""Plain NumPy twins of the slot loop's parts, under ZF with equal power."""

import itertools

import numpy as np


def slot_rates(h, known, users, snr):
    """(K,) the rates on `h` of unit-norm ZF beams that were made for `known`."""
    rates, users = np.zeros(len(h)), list(users)
    beams = np.linalg.pinv(known[users])
    gains = np.abs(h[users] @ (beams / np.linalg.norm(beams, axis=0))) ** 2 * snr / len(users)
    rates[users] = np.log2(1 + gains.diagonal() / (gains.sum(axis=1) - gains.diagonal() + 1))
    return rates


def worths(h, sets, weights, snr):
    """The weighted sum-rate of each row of `sets`."""
    gram = h @ h.conj().T
    costs = np.linalg.inv(gram[sets[:, :, None], sets[:, None, :]]).diagonal(axis1=1, axis2=2).real
    return (weights[sets] * np.log2(1 + snr / (sets.shape[1] * costs))).sum(axis=1)


class EverySetPf:
    """Proportional fairness that tries every set of users in each slot."""

    def __init__(self, discount):
        self.discount, self.had, self.sets = discount, 0.0, []

    def choose(self, state):
        self.sets = self.sets or [
            np.array(list(itertools.combinations(range(state.n_users), size)))
            for size in range(1, state.max_group_size + 1)
        ]
        self.had = self.discount * self.had + state.last_rates
        found = [worths(state.h, sets, 1 / (self.had + 0.001), state.snr) for sets in self.sets]
        size = np.argmax([each.max() for each in found])
        return self.sets[size][found[size].argmax()]


def neighbours(users, n_users, most, with_swaps):
    """The sets that one add, one drop or one swap makes of `users`."""
    users, others = set(users), set(range(n_users)) - set(users)
    sets = [users | {other} for other in others if len(users) < most]
    sets += [users - {user} for user in users if len(users) > 1]
    sets += [users - {user} | {other} for user in users for other in others if with_swaps]
    return [sorted(each) for each in sets]


def packet_delays(arrivals, capacities, packet_size):
    """One queue's delays, packet by packet, from its arrivals and what each slot could carry."""
    queue, delays = [], []
    for slot, (count, capacity) in enumerate(zip(arrivals, capacities, strict=True)):
        queue += [[slot, packet_size] for _ in range(count)]
        while queue and queue[0][1] <= capacity + 1e-9:
            arrival, left = queue.pop(0)
            capacity -= left
            delays.append(slot - arrival + 1)
        if queue:
            queue[0][1] -= capacity
    return delays
