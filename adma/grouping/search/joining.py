"""The sum-rate that a group would have with each waiting user, in nats.

Matrices have a row per member and a column per candidate. The channel is scaled so that p/σ² = 1.
"""

import numpy as np
import scipy.linalg

from ...core.magnitudes import abs2
from ...kernels.sinr import EQUAL, FULL, JOINT, MRT
from ..problem import Problem

# Keeps J + αI invertible where α is below J's rounding.
_RIDGE = 1e-13
# Where a surrogate only ranks the candidates, this many of them get their true rate.
_N_FINALISTS = 6


class GrowingGroup:
    """A group that starts empty. Under MRT and MMSE its rates follow from its rows of the Gram matrix.

    With `literal`, which suits any link, each candidate group is served from scratch. Under a cap, `tie`
    times the uncapped rate is added, to decide among users who give the same capped rate.
    """

    def __init__(self, problem: Problem, tie: float, literal: bool = False) -> None:
        self._true, self._tie, self._literal = problem, tie, literal
        self._problem = problem if literal else problem.surrogate
        self.members = np.empty(0, np.int64)
        self._correlations = np.empty((0, problem.n_users), np.complex128)

    def add(self, user: int) -> None:
        self.members, h = np.append(self.members, user), self._problem.h
        if not self._literal:
            self._correlations = np.vstack([self._correlations, (h @ h[user].conj()).conj()])

    def best_joiner(self, waiting: np.ndarray) -> tuple[int, float]:
        """The place in `waiting` of the user who makes the group's rate highest, and that rate."""
        rates, places = self._tied_rates(self._problem, waiting, self._literal), np.arange(len(waiting))
        if not self._literal and self._true.is_roughly_modelled:
            places = (-rates).argsort(kind="stable")[:_N_FINALISTS]
            rates = self._tied_rates(self._true, waiting[places], True)
        return int(places[rates.argmax()]), float(rates.max())

    def _tied_rates(self, problem: Problem, waiting: np.ndarray, literal: bool) -> np.ndarray:
        rates = self._rates(problem, waiting, literal)
        if (uncapped := problem.uncapped) is not problem:
            rates += self._tie * self._rates(uncapped, waiting, literal)
        return rates

    def _rates(self, problem: Problem, waiting: np.ndarray, literal: bool) -> np.ndarray:
        members, (form, power, snr, max_sinr) = self.members, problem.service.rule
        if literal:
            groups = np.column_stack([np.broadcast_to(members, (len(waiting), len(members))), waiting])
            return problem.member_nats(groups).sum(axis=1)
        energy = problem.energy[waiting] * snr
        if not len(members):
            return np.log1p(np.minimum(energy, max_sinr))
        gram, cross = self._correlations[:, members] * snr, self._correlations.take(waiting, axis=1) * snr
        if form == MRT:
            sinr, joiner_sinr = _mrt_sinr(gram, cross, energy, power)
        else:
            alpha = problem.service.regularizer(len(members) + 1) * snr
            sinr, joiner_sinr = _mmse_sinr(gram, cross, energy, alpha, power)
        return np.log1p(np.minimum(sinr, max_sinr)).sum(axis=0) + np.log1p(np.minimum(joiner_sinr, max_sinr))


def _mrt_sinr(
    gram: np.ndarray, cross: np.ndarray, energy: np.ndarray, power: int
) -> tuple[np.ndarray, np.ndarray]:
    own, equal = gram.diagonal().real, power == EQUAL
    weight, joiner_weight = (1 / own, 1 / energy) if equal else (np.ones(len(own)), np.ones(len(energy)))
    leak, cross_leak = abs2(gram), abs2(cross)
    np.fill_diagonal(leak, 0.0)
    if power == FULL:
        sinr = own[:, None] ** 2 / ((leak.sum(axis=1) + own)[:, None] + cross_leak)
        return sinr, energy**2 / (cross_leak.sum(axis=0) + energy)
    noise = weight @ own + joiner_weight * energy
    sinr = (weight * own**2)[:, None] / ((leak @ weight)[:, None] + cross_leak * joiner_weight + noise)
    return sinr, joiner_weight * energy**2 / (weight @ cross_leak + noise)


def _mmse_sinr(
    gram: np.ndarray, cross: np.ndarray, energy: np.ndarray, alpha: float, power: int
) -> tuple[np.ndarray, np.ndarray]:
    """The bordered inverse of J + αI is `[[A + b bᴴ/s, -b/s], [-bᴴ/s, 1/s]]`, with `b = A cross`.

    As in `kernels.sinr.mmse_sinr`, `h P = I - αA'` and the beams' energies are `diag(A' - αA'²)`.
    """
    raised = gram + np.diag(alpha + _RIDGE * gram.diagonal().real)
    factor = scipy.linalg.lapack.ztrtri(np.linalg.cholesky(raised), lower=True)[0]
    inverse, along = factor.conj().T @ factor, factor @ cross
    b = factor.conj().T @ along
    b2 = abs2(b)
    t = 1 / (np.maximum(energy - abs2(along).sum(axis=0), _RIDGE * energy) + alpha)  # 1/s
    own = inverse.diagonal().real[:, None] + b2 * t
    if power == FULL:
        return np.maximum(1 / own - alpha, 0.0), np.maximum(1 / t - alpha, 0.0)
    np.fill_diagonal(inverse, 0.0)
    inverse2 = abs2(inverse)

    def leaks(weight: np.ndarray, joiner_weight: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Σ_{j≠i} w_j |A'_ij|² for the members and for the joiner."""
        weighted, mixed = weight * b2, inverse @ (weight * b)
        total = weighted.sum(axis=0)
        overlap = b.real * mixed.real + b.imag * mixed.imag
        members = inverse2 @ weight + t * (2 * overlap + b2 * t * (total - weighted + joiner_weight))
        return np.maximum(members, 0.0), total * t**2

    leak, joiner_leak = leaks(np.ones((len(b), 1)), 1.0)
    gain, joiner_gain = 1 - alpha * own, 1 - alpha * t
    sent = np.maximum(own * gain - alpha * leak, 1e-16 * own)
    joiner_sent = np.maximum(t * joiner_gain - alpha * joiner_leak, 1e-16 * t)
    if power == JOINT:
        noise = sent.sum(axis=0) + joiner_sent
        return gain**2 / (alpha**2 * leak + noise), joiner_gain**2 / (alpha**2 * joiner_leak + noise)
    leak, joiner_leak = leaks(1 / sent, 1 / joiner_sent)
    joiner_sinr = joiner_gain**2 / joiner_sent / (alpha**2 * joiner_leak + (len(b) + 1))
    return gain**2 / sent / (alpha**2 * leak + (len(b) + 1)), joiner_sinr
