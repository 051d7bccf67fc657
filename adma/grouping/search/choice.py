"""Improves a grouping by adds, drops and swaps, also with the users left out, and judges on the true rate."""

from collections.abc import Callable

import numpy as np

from ...core.magnitudes import abs2
from ...kernels import choosing
from ..problem import Problem
from .belief import expected_slot_rates
from .frame import Frame

OBJECTIVES = {"sum": choosing.SUM, "min": choosing.MIN, "fair": choosing.FAIR}
# The compiled search runs on a shortlist: this many users, or three for each seat if that is more.
_LEAST_SHORTLIST, _USERS_PER_SEAT = 192, 3
# A small problem gets several perturbations in a step, up to about this many pairs of slot and user.
_PERTURBED_PAIRS, _MOST_PERTURBATIONS = 400, 6
_TRUE_RATINGS = 48
# The spread of the noise on a swap's promise, which lets each step try other swaps.
_JITTER = 0.3


class Incumbent:
    """The best labels found so far, judged by the expected rates over the whole band."""

    def __init__(
        self, problem: Problem, merit: Callable[[np.ndarray], tuple[float, ...]], starts: list[np.ndarray]
    ) -> None:
        self.problem, self._merit_of = problem, merit
        self._rated: dict[bytes, np.ndarray] = {}
        self._merit: tuple[float, ...] = (-np.inf,)
        for labels in starts:
            self.consider(labels)

    def consider(self, labels: np.ndarray) -> None:
        rates = np.zeros(len(labels))
        for slot, share in enumerate(self.problem.shares):
            users = np.flatnonzero(labels == slot)
            if (key := users.tobytes()) not in self._rated:
                self._rated[key] = expected_slot_rates(self.problem, users)
            rates[users] = share * self._rated[key]
        if (merit := self._merit_of(rates)) > self._merit:
            self._merit, self.labels = merit, labels

    def polish(self) -> None:
        """Rate a fixed number of promising changes from scratch, for a link that no kernel gives exactly."""
        problem, before = self.problem, self.labels
        enough = len(self._rated) + _TRUE_RATINGS
        for changes in self._changes():
            if len(self._rated) >= enough:
                return
            if all(self.labels[user] == before[user] for user in changes):
                labels = self.labels.copy()
                labels[list(changes)] = list(changes.values())
                sizes = np.bincount(labels + 1, minlength=problem.n_groups + 1)[1:]
                if 0 < sizes.min() <= sizes.max() <= problem.most_members:
                    self.consider(labels)

    def _changes(self) -> list[dict[int, int]]:
        """List the most promising swaps, drops and additions, each as a dict from user to new label."""
        problem, labels = self.problem, self.labels
        seated, energies = _orthogonal_energies(problem, labels)
        promise = np.log(energies / energies[np.arange(len(seated)), seated][:, None])
        promise[:, seated] += promise[:, seated].T.copy()
        promise += _JITTER * problem.rng.gumbel(size=promise.shape)
        promise[labels[seated][:, None] == labels] = -np.inf
        count = min(3 * _TRUE_RATINGS, promise.size)
        top = np.argpartition(-promise.ravel(), count - 1)[:count]
        changes = []
        for place in top[(-promise.ravel()[top]).argsort()]:
            leaver, joiner = int(seated[place // len(labels)]), int(place % len(labels))
            changes.append({leaver: labels[joiner], joiner: labels[leaver]})
            if problem.must_choose:
                changes += [{joiner: labels[leaver]}, {leaver: -1}]
        return changes


class Chooser:
    """An iterated local search for whom to serve. It offers each local optimum to the incumbent."""

    def __init__(self, incumbent: Incumbent, objective: str, starts: list[np.ndarray]) -> None:
        problem = incumbent.problem
        self._incumbent, self._starts = incumbent, starts
        self._users = _shortlist(problem, incumbent.labels, starts)
        self._frame = Frame(problem.among(self._users), problem.n_groups)
        counts, spares = np.zeros((2, problem.n_groups), np.int64)
        self._goal = choosing.Goal(
            OBJECTIVES[objective], problem.shares, counts, np.zeros(len(counts)), spares
        )

    def step(self) -> None:
        """Search from the starts if that is still to do, and then from perturbations of the best choice."""
        problem = self._incumbent.problem
        while self._starts:
            self._climb(self._starts.pop()[self._users])
        for _ in range(
            np.clip(_PERTURBED_PAIRS // (problem.n_groups * len(self._users)), 1, _MOST_PERTURBATIONS)
        ):
            self._climb(self._perturbed())
        if problem.true_if_quick is problem and not (problem.fits_frame and problem.band is None):
            self._incumbent.polish()

    def _perturbed(self) -> np.ndarray:
        """The best choice, with a random share of one slot's members replaced by one left-out user."""
        problem, labels = self._incumbent.problem, self._incumbent.labels[self._users]
        slot, rng = problem.rng.integers(problem.n_groups), problem.rng
        members, joiner = np.flatnonzero(labels == slot), rng.choice(np.flatnonzero(labels < 0))
        labels[rng.permutation(members)[: rng.integers(2, max(len(members), 2) + 1)]] = -1
        labels[joiner] = slot
        return labels

    def _climb(self, start: np.ndarray) -> None:
        problem, frame = self._incumbent.problem, self._frame
        frame.load(start == np.arange(problem.n_groups)[:, None])
        choosing.climb(frame.model, frame.slots, frame.trial, self._goal, problem.rng.permutation(len(start)))
        labels, (slots, places) = np.full(problem.n_users, -1), frame.members.nonzero()
        labels[self._users[places]] = slots
        self._incumbent.consider(labels)


def _shortlist(problem: Problem, best: np.ndarray, starts: list[np.ndarray]) -> np.ndarray:
    """Pick the users to search among: those of the starts, and those who fit best into the best start."""
    size = max(_LEAST_SHORTLIST, _USERS_PER_SEAT * int(problem.sizes.sum()))
    if problem.n_users <= size:
        return np.arange(problem.n_users)
    is_listed = np.max(starts, axis=0) >= 0
    is_listed[(-_orthogonal_energies(problem, best)[1].max(axis=0)).argsort(kind="stable")[:size]] = True
    return np.flatnonzero(is_listed)


def _orthogonal_energies(problem: Problem, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compute the energy that each user would keep under ZF, if it took a served user's place.

    Returns the served users, and a row of K energies for each of them.

    With A the inverse of the slot's regularised Gram matrix and `b = A J[S, c]`, it is `s + |b_i|² / A_ii`.
    """
    seated, rows, ridge = [], [], 1 / problem.service.snr + 1e-9 * problem.energy
    for slot in np.unique(labels[labels >= 0]):
        members = np.flatnonzero(labels == slot)
        cross = problem.h[members].conj() @ problem.h.T
        inverse = np.linalg.inv(cross[:, members] + np.diag(ridge[members]))
        b, own = inverse @ cross, inverse.diagonal().real
        residual = np.maximum(problem.energy - (cross.conj() * b).real.sum(axis=0), 0.0) + ridge
        rows.append(residual + abs2(b) / own[:, None])
        seated.append(members)
    return np.concatenate(seated), np.vstack(rows)
