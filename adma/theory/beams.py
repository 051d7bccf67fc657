"""Zero-forcing beams as sums of MRT beams."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_count
from ._checks import real_array, user_angles
from .array_factor import omega_deficit, overlap, steering_vectors

# Beyond this, the weights cancel each other to fewer than six digits.
MAX_GRAM_CONDITION = 1e10


def zf_pair_beam(
    angles: ArrayLike, n_antennas: int, gains: ArrayLike = (1.0, 1.0)
) -> tuple[np.ndarray, np.ndarray]:
    r"""Split the ZF beam of the first of two users into a signal beam and a cancellation beam.

    The signal beam is :math:`c N a_0^H`, and the cancellation beam is :math:`-c (a_1 a_0^H) a_1^H`, with

    .. math::

        c = \frac{|\beta_1|^2 \beta_0^*}{\sqrt{N \cdot \mathrm{INV} \cdot (|\beta_0|^2 + |\beta_1|^2)}},
        \qquad \mathrm{INV} = |\beta_0 \beta_1|^2 (N^2 - \Omega).

    Args:
        angles: the two users' angles, in radians from the array's axis.
        n_antennas: the number of antennas N.
        gains: their complex path gains β.

    Returns:
        The two beams, each (N,). Their sum is the first column of the ZF precoder of unit Frobenius norm.

    Example:
        >>> from adma import theory
        >>> signal, cancellation = theory.zf_pair_beam([1.5, 1.6], n_antennas=8)
        >>> leak = theory.steering_vectors(1.6, 8) @ (signal + cancellation)  # to the second user
        >>> print(abs(leak).round(9))
        0.0
    """
    pair = user_angles(angles)
    if len(pair) != 2:
        raise InputError(f"angles must hold two angles, not {len(pair)}.")
    own_gain, other_gain = _pair_gains(gains)
    gram = _separable_gram(pair, n_antennas)
    deficit = omega_deficit(np.cos(pair[0]) - np.cos(pair[1]), n_antennas)
    share = abs(other_gain) / np.hypot(abs(own_gain), abs(other_gain))
    scale = share * np.conj(own_gain) / abs(own_gain) / np.sqrt(n_antennas * deficit)
    own_beam, other_beam = steering_vectors(pair, n_antennas).conj()
    return scale * n_antennas * own_beam, -scale * gram[1, 0] * other_beam


def zf_pair_amplitude(t: ArrayLike, n_antennas: int, gains: ArrayLike = (1.0, 1.0)) -> np.ndarray:
    r"""Compute the amplitude that each of two users receives from a ZF precoder of unit Frobenius norm.

    .. math:: |\beta_0 \beta_1| \sqrt{\frac{N^2 - \Omega(t)}{N (|\beta_0|^2 + |\beta_1|^2)}}

    Args:
        t: the users' spacing in `cos θ`, in any shape.
        n_antennas: the number of antennas N.
        gains: their two complex path gains β.

    Returns:
        The amplitude under joint power, which is the same for both users, in the shape of `t`.

    Example:
        >>> from adma import theory
        >>> theory.zf_pair_amplitude([0, 2 / 8], n_antennas=8).round(3).tolist()
        [0.0, 2.0]
    """
    check_count("n_antennas", n_antennas)
    own, other = np.abs(_pair_gains(gains))
    deficit = omega_deficit(real_array("t", t), n_antennas)
    return own * other / np.hypot(own, other) * np.sqrt(deficit / n_antennas)


def zf_weights(angles: ArrayLike, n_antennas: int) -> np.ndarray:
    """Write each user's exact ZF beam as a weighted sum of all the users' MRT beams.

    With `A = steering_vectors(angles, n_antennas)`, column j of `Aᴴ W` is user j's ZF beam, of unit norm.
    W is the adjugate of `A Aᴴ` with scaled columns. Path gains would only scale the columns again.

    Args:
        angles: (K,) radians from the array's axis.
        n_antennas: the number of antennas N.

    Returns:
        The (K, K) weights W. `W[i, j]` is how much of user i's MRT beam goes into user j's ZF beam.

    Raises:
        ValueError: if the array cannot separate the users, so that the condition number of `A Aᴴ` is above
            10¹⁰.

    Example:
        >>> from adma import theory
        >>> a = theory.steering_vectors([1.5, 1.6], 8)
        >>> received = a @ a.conj().T @ theory.zf_weights([1.5, 1.6], 8)
        >>> (abs(received) > 1e-9).tolist()  # each user hears only its own beam
        [[True, False], [False, True]]
    """
    inverse = np.linalg.inv(_separable_gram(user_angles(angles), n_antennas))
    return inverse / np.sqrt(inverse.diagonal().real)


def three_beam_weights(angles: ArrayLike, n_antennas: int) -> np.ndarray:
    r"""Approximate `zf_weights` as the paper does, with beams that cancel only their two neighbours in angle.

    Beam j is :math:`N a_j^H - \sum_i (a_i a_j^H) a_i^H`, summed over the neighbours i and scaled to unit
    norm.

    Args:
        angles: (K,) radians from the array's axis.
        n_antennas: the number of antennas N.

    Returns:
        The (K, K) weights, with at most three entries other than 0 in each column.

    Example:
        >>> from adma import theory
        >>> weights = theory.three_beam_weights([1.0, 1.3, 1.6, 1.9], n_antennas=16)
        >>> (weights != 0).sum(axis=0).tolist()
        [2, 3, 3, 2]
    """
    directions = user_angles(angles)
    gram = _gram(directions, n_antennas)
    ranks = np.argsort(np.argsort(directions, kind="stable"))
    weights = np.where(np.abs(ranks[:, None] - ranks) == 1, -gram, n_antennas * np.eye(len(ranks)))
    norms = np.linalg.norm(steering_vectors(directions, n_antennas).conj().T @ weights, axis=0)
    if (norms**2 < n_antennas**3 / MAX_GRAM_CONDITION).any():
        raise InputError(
            "angles: a beam cancels itself, as a neighbour has the same direction. Move them apart."
        )
    return weights / norms


def _gram(angles: np.ndarray, n_antennas: int) -> np.ndarray:
    check_count("n_antennas", n_antennas)
    cosines = np.cos(angles)
    return overlap(cosines[:, None] - cosines, n_antennas)


def _separable_gram(angles: np.ndarray, n_antennas: int) -> np.ndarray:
    gram = _gram(angles, n_antennas)
    eigenvalues = np.linalg.eigvalsh(gram)
    if eigenvalues[0] * MAX_GRAM_CONDITION < eigenvalues[-1]:
        raise InputError(
            f"angles: {n_antennas} antennas cannot separate these {len(angles)} users, so their ZF beams "
            "are no usable sum of MRT beams. Move the users apart, or take fewer."
        )
    return gram


def _pair_gains(gains: ArrayLike) -> np.ndarray:
    pair = np.asarray(gains)
    if pair.shape != (2,) or pair.dtype.kind not in "iufc" or not np.isfinite(pair).all() or not pair.all():
        raise InputError(f"gains must be two finite path gains other than 0, not {gains!r}.")
    return pair.astype(np.complex128)
