"""SINRs on the true channel h of beams that come from an estimate ĥ. The precoder is never formed.

With `A = (ĥ ĥᴴ + αI)⁻¹`, or I under MRT, the beams `ĥᴴ A` give `h P = (h ĥᴴ) A`: two more products than
`sinr` needs. The beams' energies follow from A alone, as they do there.
"""

import numpy as np

from .compiler import inner, kernel
from .gram import abs2, gather_adjoint, inverse_from, invert_cholesky, multiply, upper_square
from .sinr import (
    EQUAL,
    FULL,
    MOST_CONDITION,
    MOST_MAGNIFICATION,
    MRT,
    WATERFILLING,
    Rule,
    Workspace,
    capped_zf_sinr,
    leak,
)

# Rounding leaks about eps² · condition · p ‖h_k‖²/σ² of the noise's power. This keeps that below 1e-9.
_MOST_CONDITION_TIMES_SNR = 1e23


@inner
def _invert(rule: Rule, alpha: float, work: Workspace, energy: np.ndarray) -> bool:
    """Turn the upper triangle of ĥ ĥᴴ into A, and give the beams' energies. False if they lack digits."""
    size, matrix = len(energy), work.matrix
    ones, strongest = work.numbers[0, :size], 0.0
    for i in range(size):
        matrix[i, 0, i] += alpha
        energy[i], ones[i] = matrix[i, 0, i], 1.0
        strongest = max(strongest, energy[i])
    if not invert_cholesky(matrix, size, work.rows):
        return False
    inverse_from(work.rows, size, matrix)
    condition, magnification = 0.0, 1.0
    for i in range(size):
        own = matrix[i, 0, i]
        condition += energy[i] * own
        energy[i] = max(own * (1 - alpha * own) - alpha * leak(matrix, ones, i), 1e-16 * own)
        magnification = max(magnification, own / energy[i])
    return (
        condition * magnification < MOST_CONDITION
        and magnification < MOST_MAGNIFICATION
        and condition * strongest * rule.snr < _MOST_CONDITION_TIMES_SNR
    )


@inner
def _received(
    gains: np.ndarray, energy: np.ndarray, rule: Rule, weights: np.ndarray, out: np.ndarray
) -> None:
    """`gains` is h times the unscaled beams. `weights` becomes their squared scales, over the noise."""
    size, sent = len(out), 0.0
    if rule.power == WATERFILLING:
        capped_zf_sinr(energy, rule.power, rule.snr, rule.max_sinr, weights)
    else:
        for i in range(size):
            sent += energy[i]
        for i in range(size):
            weights[i] = rule.snr / (size * energy[i] if rule.power == EQUAL else sent)
    for i in range(size):
        out[i] = weights[i] * abs2(gains, i, i) / (leak(gains, weights, i) + 1)


@inner
def _combined(gains: np.ndarray, energy: np.ndarray, snr: float, out: np.ndarray) -> None:
    """The uplink: column k of `gains` is what combiner k takes from each member."""
    size = len(out)
    for k in range(size):
        out[k] = energy[k] / snr
    for i in range(size):
        for k in range(size):
            out[k] += 0.0 if k == i else abs2(gains, i, k)
    for k in range(size):
        out[k] = abs2(gains, k, k) / out[k]


@kernel
def estimated_groups_sinr(
    h: np.ndarray,
    estimate: np.ndarray,
    order: np.ndarray,
    ends: np.ndarray,
    rule: Rule,
    alphas: np.ndarray,
    work: Workspace,
    true: Workspace,
    out: np.ndarray,
    solved: np.ndarray,
) -> None:
    """As `sinr.groups_sinr`, with a second workspace."""
    n_antennas = h.shape[1]
    for g in range(len(solved)):
        members = order[ends[g] : ends[g + 1]]
        size = len(members)
        solved[g] = size == 0
        if size == 0 or (rule.precoder != MRT and size > n_antennas):
            continue
        energy, gains = work.numbers[1, :size], true.matrix
        gather_adjoint(estimate, members, work.rows)
        gather_adjoint(h, members, true.rows)
        if rule.precoder == MRT:
            multiply(true.rows, work.rows, n_antennas, size, size, gains)
            for i in range(size):
                energy[i] = 0.0
            for n in range(n_antennas):
                for i in range(size):
                    energy[i] += abs2(work.rows, n, i)
        else:
            multiply(work.rows, true.rows, n_antennas, size, size, true.matrix)
            upper_square(work.rows, n_antennas, size, np.bool_(False), work.matrix)
            if not _invert(rule, alphas[g], work, energy):
                continue
            gains = true.rows
            multiply(true.matrix, work.matrix, size, size, size, gains)
        if rule.power == FULL:
            _combined(gains, energy, rule.snr, out[ends[g] : ends[g + 1]])
        else:
            _received(gains, energy, rule, work.numbers[0, :size], out[ends[g] : ends[g + 1]])
        solved[g] = True
