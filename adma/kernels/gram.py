"""A group's Gram matrix `J = h hᴴ` and its inverse, as planar matrices (see `tiles`)."""

import math

import numpy as np

from .compiler import inner, kernel
from .tiles import TILE, gather_tile, set_tile, subtract_row, subtract_tile


@inner
def abs2(matrix: np.ndarray, i: int, j: int) -> float:
    return matrix[i, 0, j] * matrix[i, 0, j] + matrix[i, 1, j] * matrix[i, 1, j]


@inner
def energy_of(parts: np.ndarray) -> float:
    total = 0.0
    for i in range(len(parts)):
        total += parts[i] * parts[i]
    return total


@inner
def copy_vector(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def times_j(parts: np.ndarray, out: np.ndarray) -> None:
    """out = j z, for complex vectors viewed as reals."""
    for n in range(len(parts) // 2):
        out[2 * n], out[2 * n + 1] = -parts[2 * n + 1], parts[2 * n]


@inner
def correlation(a: np.ndarray, b: np.ndarray, b_times_j: np.ndarray) -> complex:
    """`a bᴴ` for complex vectors viewed as reals, as two real dot products, which vectorise."""
    real, imag = 0.0, 0.0
    for i in range(len(a)):
        real += a[i] * b[i]
        imag += a[i] * b_times_j[i]
    return complex(real, imag)


@kernel
def row_energies(parts: np.ndarray, least: float, most: float, out: np.ndarray) -> int:
    """out[k] = ‖h_k‖², from h viewed as reals. Returns the first row neither all zero nor in range, or -1."""
    for user in range(len(parts)):
        out[user] = energy_of(parts[user])
        if not least <= out[user] <= most:
            for i in range(parts.shape[1]):
                if parts[user, i] != 0:
                    return user
    return -1


@inner
def gather_adjoint(h: np.ndarray, users: np.ndarray, out: np.ndarray) -> None:
    """out = h[users]ᴴ. The last user fills the last tile."""
    for first in range(0, len(users), TILE):
        gather_tile(h, users, first, out)  # type: ignore[call-arg]  # Numba adds the context


@inner
def gather_gram(gram: np.ndarray, rows: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(rows)):
        source = gram[rows[i]]
        for j in range(len(columns)):
            column = np.uint64(columns[j])  # unsigned, so that it is not checked for counting from the end
            out[i, 0, j], out[i, 1, j] = source[0, column], source[1, column]


@inner
def multiply(a: np.ndarray, b: np.ndarray, depth: int, n_rows: int, n_columns: int, out: np.ndarray) -> None:
    """out = aᴴ b, over their first `depth` rows."""
    for j in range(0, n_columns, TILE):
        for i in range(0, n_rows, TILE):
            set_tile(out, out, a, b, i, j, 0, depth)


@inner
def upper_square(a: np.ndarray, depth: int, size: int, is_lower: np.bool_, out: np.ndarray) -> None:
    """The upper triangle of out = aᴴ a, over the first `depth` rows of `a`, which may be lower triangular."""
    for j in range(0, size, TILE):
        for i in range(0, j + 1, TILE):
            set_tile(out, out, a, a, i, j, j if is_lower else 0, depth)


@inner
def mirror(upper: np.ndarray, size: int) -> None:
    """Complete a Hermitian matrix from its upper triangle."""
    for i in range(size):
        for j in range(i):
            upper[i, 0, j], upper[i, 1, j] = upper[j, 0, i], -upper[j, 1, i]
        upper[i, 1, i] = 0.0


@kernel
def full_gram(h: np.ndarray, users: np.ndarray, adjoint: np.ndarray, out: np.ndarray) -> None:
    """out = J[users, users]. `adjoint` is scratch."""
    gather_adjoint(h, users, adjoint)
    upper_square(adjoint, h.shape[1], len(users), np.bool_(False), out)
    mirror(out, len(users))


@inner
def _finish_row(upper: np.ndarray, out: np.ndarray, top: int, i: int, j: int, scale: float) -> None:
    subtract_row(out, out, upper, out, i, j, top, i)
    for c in range(TILE):
        out[i, 0, np.uint64(j + c)] *= scale
        out[i, 1, np.uint64(j + c)] *= scale


@inner
def invert_cholesky(upper: np.ndarray, size: int, out: np.ndarray) -> bool:
    """Replace the upper triangle of `Uᴴ U` by U, and set `out = U⁻ᴴ`. False if it is not positive definite.

    The row operations that turn the matrix into U turn the identity into `U⁻ᴴ`. They are done a tile of rows
    at a time. Tiles of `out` above the diagonal are not written.
    """
    for top in range(0, size, TILE):
        for i in range(top, top + TILE):
            for j in range(top + TILE):
                out[i, 0, j], out[i, 1, j] = 0.0, 0.0
            out[i, 0, i] = 1.0
        for j in range(0, size, TILE):
            target = out if j < top else upper
            subtract_tile(target, target, upper, target, top, j, j if j < top else 0, top)
        for i in range(top, min(top + TILE, size)):
            pivot = upper[i, 0, i]
            for k in range(top, i):
                pivot -= abs2(upper, k, i)
            if not pivot > 0:
                return False
            scale = 1 / math.sqrt(pivot)
            for j in range(top, size, TILE):
                _finish_row(upper, upper, top, i, j, scale)
            for j in range(0, top + 1, TILE):
                _finish_row(upper, out, top, i, j, scale)
    return True


@inner
def inverse_diagonal(factor: np.ndarray, out: np.ndarray) -> None:
    """The inverse is `Wᴴ W` for the factor W of `invert_cholesky`, so its diagonal is W's column energies."""
    for i in range(len(out)):
        out[i] = 0.0
        for j in range(i + 1):
            out[j] += abs2(factor, i, j)


@inner
def inverse_from(factor: np.ndarray, size: int, out: np.ndarray) -> None:
    upper_square(factor, size, size, np.bool_(True), out)
    mirror(out, size)
