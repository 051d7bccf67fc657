"""The paper's approximation of a user's ZF rate from the spacing to its two neighbours."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import check_count, check_number
from ..link.rates import user_rates
from ._checks import broadcast, real_array, user_angles
from .array_factor import omega, omega_deficit, overlap, steering_vectors


def approximate_rate(
    t_below: ArrayLike, t_above: ArrayLike, n_antennas: int, snr_db: ArrayLike, *, linearized: bool = False
) -> np.ndarray:
    r"""Approximate a user's ZF rate from the spacing to its two neighbours, as the paper does.

    .. math::

        R_k \approx \log_2 \bigl( 1 + \Gamma (N^2 - \Omega_- - \Omega_+)^2 \bigr), \qquad
        \Gamma = \frac{p_k |\beta_k|^2}{\zeta^2 \sigma^2}

    :math:`\Omega_-` and :math:`\Omega_+` are `omega` at the two spacings, and ζ is the norm of the
    three-beam approximation before it is scaled. The interference that this beam leaves is ignored.

    Args:
        t_below: the distance in `cos θ` to the neighbour on one side, or `inf` if there is none.
        t_above: the same for the other side.
        n_antennas: the number of antennas N.
        snr_db: the user's own SNR `p_k |β_k|² / σ²`, before array gain.
        linearized: whether to use the high-SNR form that leads to problem P1,
            `log2(Γ N⁴) - 2 (Ω₋ + Ω₊) / (N² ln 2)`. It grows without limit as a lone neighbour comes close.

    Returns:
        The rate in bit/s/Hz, in the shape to which the spacings and `snr_db` broadcast.

    Example:
        Neighbours in the beam's first nulls cost nothing, so the rate is log2(1 + N · SNR).

        >>> from adma import theory
        >>> print(theory.approximate_rate(2 / 128, 2 / 128, n_antennas=128, snr_db=30).round(2))
        16.97
    """
    check_count("n_antennas", n_antennas)
    below, above, snr = broadcast(
        t_below=np.abs(real_array("t_below", t_below, allow_infinite=True)),
        t_above=np.abs(real_array("t_above", t_above, allow_infinite=True)),
        snr_db=10 ** (real_array("snr_db", snr_db) / 10),
    )
    signal, norm_squared = _three_beam_signal(below, above, n_antennas)
    with np.errstate(divide="ignore", invalid="ignore"):  # a lone neighbour at t = 0 leaves no beam: ζ = 0
        gamma = snr / norm_squared
        if linearized:
            return np.log2(gamma * float(n_antennas) ** 4) - 2 * (1 - signal / n_antennas**2) / np.log(2)
        return np.log2(1 + np.where(norm_squared > 0, gamma * signal**2, 0.0))


def approximate_rate_error(
    angles: ArrayLike, n_antennas: int, snr_db: float, *, linearized: bool = False
) -> np.ndarray:
    """Compute `approximate_rate` minus the exact ZF rate, for one group of users with equal gain and power.

    Args:
        angles: (K,) radians from the array's axis.
        n_antennas: the number of antennas N.
        snr_db: each user's own SNR, before array gain.
        linearized: whether to use the high-SNR form of `approximate_rate`.

    Returns:
        (K,) errors in bit/s/Hz. If the group is singular, its exact rates count as 0.

    Example:
        The approximation is exact for two users.

        >>> from adma import theory
        >>> abs(theory.approximate_rate_error([1.5, 1.6], n_antennas=8, snr_db=30)).round(6).tolist()
        [0.0, 0.0]
    """
    directions = user_angles(angles)
    check_number("snr_db", snr_db)
    order = np.argsort(directions, kind="stable")
    spacings = np.concatenate([[np.inf], np.diff(np.cos(directions[order])), [np.inf]])
    approximate = approximate_rate(spacings[:-1], spacings[1:], n_antennas, snr_db, linearized=linearized)
    h, labels = steering_vectors(directions, n_antennas), np.zeros(len(order), np.int64)
    exact = user_rates(h, labels, "zf", power="equal", snr_db=snr_db + 10 * np.log10(len(order)))
    return approximate[order.argsort()] - exact


def _three_beam_signal(
    below: np.ndarray, above: np.ndarray, n_antennas: int
) -> tuple[np.ndarray, np.ndarray]:
    """`S = N² - Ω_below - Ω_above`, and `ζ² = N S + 2 Re(c(t_below) c(t_above) c(t_below + t_above)*)`.

    `c` is the overlap of two steering vectors.
    """
    near, far = np.minimum(below, above), np.maximum(below, above)
    has_one, has_two = np.isfinite(near), np.isfinite(far)
    near, far = np.where(has_one, near, 0.0), np.where(has_two, far, 0.0)
    signal = np.where(has_one, omega_deficit(near, n_antennas), n_antennas**2)
    signal = signal - has_two * omega(far, n_antennas)
    loop = overlap(near, n_antennas) * overlap(far, n_antennas) * overlap(near + far, n_antennas).conj()
    return signal, n_antennas * signal + 2 * has_two * loop.real
