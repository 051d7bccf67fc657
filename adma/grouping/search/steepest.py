"""Swap search for ZF with joint power where even the best group is nearly singular.

The Gram matrix has lost its digits there, so this works from a QR factorisation of each group's channel,
which is accurate and far slower. A group's rate follows from the trace of A, the inverse of its Gram matrix.
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from ...core.magnitudes import abs2
from ...kernels.sinr import JOINT, ZF
from ..problem import Problem

# Σ J_ii A_ii from which the ridge of the fast search hides what a swap gains.
_COLLAPSED = 1e8
_SINGULAR = 1e26


def is_collapsed(problem: Problem, labels: np.ndarray, rates: np.ndarray) -> bool:
    """Whether even the best of these ZF groups is nearly singular, as its members' common SINR shows."""
    service = problem.service
    if not service.has_kernel or service.rule[:2] != (ZF, JOINT) or service.nmse:
        return False
    best_sinr = np.expm1((rates / problem.shares[labels]).max() * np.log(2))
    is_capped = best_sinr > 0.99 * service.max_sinr
    return not is_capped and bool(best_sinr * _COLLAPSED < service.snr * np.median(problem.energy))


class SteepestAscent:
    """Makes the one best swap in each round."""

    rounds_per_effort = 2

    def __init__(self, problem: Problem, start: np.ndarray) -> None:
        self._problem, self.champion = problem, start

    def rounds(self) -> Iterator[None]:
        problem = self._problem
        h, changed = problem.h * np.sqrt(problem.service.snr), np.arange(problem.n_groups)
        gains = np.empty((len(h), len(h)))  # of the row's group, if the column's user takes the row's place
        while True:
            for label in changed:
                inside = self.champion == label
                gains[inside] = -np.inf
                gains[np.ix_(inside, ~inside)] = problem.shares[label] * _gains(
                    h[inside], h[~inside], problem.service.max_sinr
                )
            both = gains + gains.T
            if not both.max() > 1e-9:
                return
            pair = list(np.unravel_index(both.argmax(), both.shape))
            self.champion, changed = self.champion.copy(), self.champion[pair]
            self.champion[pair] = changed[::-1]
            yield


def _gains(members: np.ndarray, others: np.ndarray, max_sinr: float) -> np.ndarray:
    """The change of the group's rate in nats when a member (row) gives way to another user (column).

    As in `kernels.tables`, tr A' = tr A - ‖a‖²/a_i + ‖v‖²/s.
    """
    size = len(members)
    if size > members.shape[1]:
        return np.zeros((size, len(others)))
    basis, triangle = np.linalg.qr(members.conj().T, "complete")
    factor, is_singular = scipy.linalg.lapack.ztrtri(triangle[:size])
    with np.errstate(over="ignore"):
        if is_singular or not abs2(factor).sum() * abs2(members).mean() < _SINGULAR:
            return np.zeros((size, len(others)))
    inverse = factor @ factor.conj().T
    b = (factor @ basis[:, :size].conj().T) @ others.conj().T
    residual = abs2(others @ basis[:, size:]).sum(axis=1)
    own, a_energy = inverse.diagonal().real[:, None], abs2(inverse).sum(axis=1, keepdims=True)
    trace, freed = own.sum(), abs2(b) / own
    v_energy = 1 + abs2(b).sum(axis=0) + (freed * a_energy - 2 * (b.conj() * (inverse @ b)).real) / own
    s = residual + freed
    sinr = s / (np.maximum(trace - a_energy / own, 0) * s + np.maximum(v_energy, 1))
    return size * (np.log1p(np.minimum(sinr, max_sinr)) - np.log1p(min(1 / trace, max_sinr)))
