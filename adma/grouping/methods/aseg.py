"""Angular spacing equalisation grouping (Jiang et al., arXiv:2305.15935)."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from ...core.magnitudes import abs2
from ..problem import Grouper, Problem

OVERSAMPLING = 8
_BEAMS_AT_ONCE = 2**15


@dataclass(frozen=True)
class Aseg(Grouper):
    """Sort the users by angle and deal them round-robin, so that neighbours land in different groups.

    Where `max_group_size` leaves users out, it deals into enough groups for all, and serves the first ones.
    """

    title = "ASEG"

    def __call__(self, problem: Problem) -> np.ndarray:
        order = _sort_key(problem).argsort(kind="stable")
        if not problem.must_choose:
            return problem.deal(order)
        labels = order.argsort() % -(-problem.n_users // problem.max_group_size)
        return np.where(labels < problem.n_groups, labels, -1)


def _sort_key(problem: Problem) -> np.ndarray:
    array = problem.array
    if problem.angles is None:
        return -strongest_phase_steps(problem.h, array.n_rows if array else 1)
    if array is None or array.spacing_wavelengths <= 0.5:
        return problem.angles
    # Users a grating lobe apart look alike to a sparse array, so they must be neighbours in the order.
    return -_wrap(array.spacing_wavelengths * np.cos(problem.angles))


def strongest_phase_steps(h: np.ndarray, n_rows: int) -> np.ndarray:
    """`(d/λ) cos θ` of each user's strongest beam along a row, in [-1/2, 1/2).

    The peak of an oversampled DFT, its power summed over the rows, is refined by a parabola.
    """
    n_beams = scipy.fft.next_fast_len(OVERSAMPLING * (h.shape[1] // n_rows))
    at_once = max(_BEAMS_AT_ONCE // (n_rows * n_beams), 1)
    steps = np.empty(len(h))
    for first in range(0, len(h), at_once):
        rows = h[first : first + at_once]
        beams = scipy.fft.fft(rows.reshape(len(rows), n_rows, -1), n_beams)
        power = abs2(beams).sum(axis=1)
        peak, users = power.argmax(axis=1), np.arange(len(rows))
        below, top, above = (power[users, (peak + shift) % n_beams] for shift in (-1, 0, 1))
        bend = 2 * top - below - above
        offset = np.divide(above - below, 2 * bend, out=np.zeros(len(rows)), where=bend > 0)
        steps[first : first + at_once] = (peak + offset) / n_beams
    return _wrap(steps)


def _wrap(turns: np.ndarray) -> np.ndarray:
    return (turns + 0.5) % 1 - 0.5
