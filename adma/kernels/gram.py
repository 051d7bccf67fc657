"""A group's Gram matrix `J = h hᴴ` and its inverse."""

import numpy as np

from . import blas
from .compiler import inner, kernel


@inner
def abs2(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inner
def energy_of(vector: np.ndarray) -> float:
    parts = vector.view(np.float64)
    total = 0.0
    for i in range(len(parts)):
        total += parts[i] * parts[i]
    return total


@inner
def copy_vector(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def as_matrix(buffer: np.ndarray, n_rows: int, n_columns: int) -> np.ndarray:
    return buffer[: n_rows * n_columns].reshape(n_rows, n_columns)


@kernel
def row_energies(h: np.ndarray, least: float, most: float, out: np.ndarray) -> int:
    """out[k] = ‖h_k‖². Returns the first row that is neither all zero nor within the range, or -1."""
    for user in range(len(h)):
        out[user] = energy_of(h[user])
        if not least <= out[user] <= most:
            for antenna in range(h.shape[1]):
                if h[user, antenna] != 0:
                    return user
    return -1


@inner
def gather_rows(h: np.ndarray, users: np.ndarray, buffer: np.ndarray) -> np.ndarray:
    rows = as_matrix(buffer, len(users), h.shape[1])
    for i in range(len(users)):
        copy_vector(h[users[i]], rows[i])
    return rows


@inner
def mirror(lower: np.ndarray) -> None:
    """Complete a Hermitian matrix from its lower triangle."""
    for i in range(len(lower)):
        for j in range(i):
            lower[j, i] = lower[i, j].conjugate()


@kernel
def full_gram(h: np.ndarray, out: np.ndarray) -> None:
    blas.lower_gram(h, out)
    mirror(out)


@inner
def inverse_diagonal(lower: np.ndarray, out: np.ndarray) -> bool:
    """The diagonal of a Hermitian matrix's inverse: `(L Lᴴ)⁻¹[i, i]` is the energy of column i of `L⁻¹`."""
    if not blas.invert_cholesky(lower):
        return False
    for i in range(len(lower)):
        out[i] = 0.0
        for j in range(i + 1):
            out[j] += abs2(lower[i, j])
    return True


@inner
def invert(lower: np.ndarray) -> bool:
    """Replace a Hermitian matrix, given by its lower triangle, by its whole inverse."""
    if not blas.invert_cholesky(lower):
        return False
    blas.square_triangle(lower)
    mirror(lower)
    return True
