"""The exact bit error rate of uncoded square QAM with Gray labels, in Gaussian noise and interference.

Each axis carries amplitudes 2d apart. Noise that passes the m-th decision threshold beyond the sent level,
which has probability `erfc((2m + 1) d) / 2`, changes the count of wrong bits by one, up or down. Summing
these changes over the levels gives the result of Cho and Yoon (IEEE Trans. Commun., 2002).
"""

import math
from functools import cache

import numpy as np

QAM_ORDERS = (2, 4, 16, 64, 256, 1024, 4096)  # 2 is BPSK


def qam_bit_error_rate(sinr: np.ndarray, order: int) -> np.ndarray:
    """For each linear SINR, which is the mean energy of a symbol over that of noise and interference."""
    from scipy.special import erfc

    n_levels, n_axes = (2, 1) if order == 2 else (math.isqrt(order), 2)
    half_distance = np.sqrt(3 * sinr / (n_axes * (n_levels**2 - 1)))
    return sum(
        (weight * erfc((2 * m + 1) * half_distance) / 2 for m, weight in enumerate(_weights(n_levels))),
        np.zeros(np.shape(sinr)),
    )


@cache
def _weights(n_levels: int) -> np.ndarray:
    """Compute the mean change in the share of wrong bits as the noise crosses each decision threshold.

    Noise in either direction gives the same, by symmetry.
    """
    labels = [level ^ (level >> 1) for level in range(n_levels)]
    changes = np.zeros(n_levels - 1)
    for sent, label in enumerate(labels):
        changes[: n_levels - 1 - sent] += np.diff([(label ^ other).bit_count() for other in labels[sent:]])
    return 2 * changes / (n_levels * math.log2(n_levels))
