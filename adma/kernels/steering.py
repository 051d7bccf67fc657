"""Channels from paths, with one sine and cosine per path and row instead of one per antenna."""

import math

import numpy as np

from .compiler import kernel

_BLOCK = 16


@kernel
def sum_paths(gains: np.ndarray, column_step: np.ndarray, row_step: np.ndarray, out: np.ndarray) -> None:
    """out[k, r, c] = Σ_l gains[k, l] exp(j (c column_step[k, l] + r row_step[k, l])).

    With z = exp(j step), z^(16 b + i) = (z^16)^b z^i, so a block of 16 antennas is one scaled vector.
    """
    n_users, n_rows, n_columns = out.shape
    n_blocks = -(-n_columns // _BLOCK)
    powers, rotated = np.empty(2 * _BLOCK), np.empty(2 * _BLOCK)
    total = np.empty((n_blocks, 2 * _BLOCK))
    flat = total.reshape(-1)
    for user in range(n_users):
        for row in range(n_rows):
            for i in range(len(flat)):
                flat[i] = 0.0
            for path in range(gains.shape[1]):
                scale = gains[user, path]
                if scale == 0:
                    continue
                if row:
                    phase = row * row_step[user, path]
                    scale *= complex(math.cos(phase), math.sin(phase))
                z = complex(math.cos(column_step[user, path]), math.sin(column_step[user, path]))
                power = 1 + 0j
                for i in range(_BLOCK):
                    powers[2 * i], powers[2 * i + 1] = power.real, power.imag
                    rotated[2 * i], rotated[2 * i + 1] = -power.imag, power.real
                    power *= z
                for block in range(n_blocks):
                    for i in range(total.shape[1]):
                        total[block, i] += scale.real * powers[i] + scale.imag * rotated[i]
                    scale *= power
            for column in range(n_columns):
                out[user, row, column] = complex(flat[2 * column], flat[2 * column + 1])
