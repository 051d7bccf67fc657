"""Channels from paths, with one sine and cosine per path and row instead of one per antenna."""

import math

import numpy as np

from .compiler import inner, kernel

_BLOCK = 16


def sum_paths(gains: np.ndarray, column_step: np.ndarray, row_step: np.ndarray, out: np.ndarray) -> None:
    """out[k, r, c] = Σ_l gains[k, l] exp(j (c column_step[k, l] + r row_step[k, l]))."""
    _sum_paths(gains, column_step, row_step, np.empty((2, 2 * _BLOCK)), out.view(np.float64))


@inner
def _put(z: complex, i: int, plain: np.ndarray, times_j: np.ndarray) -> None:
    plain[2 * i], plain[2 * i + 1] = z.real, z.imag
    times_j[2 * i], times_j[2 * i + 1] = -z.imag, z.real


@kernel
def _sum_paths(
    gains: np.ndarray, column_step: np.ndarray, row_step: np.ndarray, scratch: np.ndarray, out: np.ndarray
) -> None:
    """With z = exp(j step), z^(16 b + i) = (z^16)^b z^i, so a block of 16 antennas is one scaled vector."""
    powers, rotated = scratch[0], scratch[1]
    for user in range(len(out)):
        for row in range(out.shape[1]):
            total = out[user, row]
            for i in range(len(total)):
                total[i] = 0.0
            for path in range(gains.shape[1]):
                scale = gains[user, path]
                if scale == 0:
                    continue
                if row:
                    phase = row * row_step[user, path]
                    scale *= complex(math.cos(phase), math.sin(phase))
                z = complex(math.cos(column_step[user, path]), math.sin(column_step[user, path]))
                power, square = 1 + 0j, z * z
                for i in range(0, _BLOCK, 2):  # by twos, which halves the chain of products that wait
                    _put(power, i, powers, rotated)
                    _put(power * z, i + 1, powers, rotated)
                    power *= square
                for first in range(0, len(total), len(powers)):
                    block = total[first : first + len(powers)]
                    for i in range(len(block)):
                        block[i] += scale.real * powers[i] + scale.imag * rotated[i]
                    scale *= power
