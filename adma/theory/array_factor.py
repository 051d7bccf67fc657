"""How much two steering vectors overlap: the MRT pattern Φ, and Ω with its derivatives."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import spherical_jn

from ..core.arrays import AntennaArray
from ..errors import check_count
from ._checks import angle_array, broadcast, real_array


def steering_vectors(angles: ArrayLike, n_antennas: int) -> np.ndarray:
    r"""Compute the steering vectors :math:`a(\theta)_n = e^{j \pi n \cos\theta}`, for n from 0 to N - 1.

    Args:
        angles: radians from the array's axis, in any shape.
        n_antennas: the number of antennas N.

    Returns:
        An array of the shape `(*angles.shape, N)`. Each vector has the squared norm N.

    Example:
        >>> from adma import theory
        >>> theory.steering_vectors(0.0, n_antennas=4).real.round(3).tolist()  # along the axis
        [1.0, -1.0, 1.0, -1.0]
    """
    cosines = np.cos(angle_array("angles", angles))
    u = cosines.reshape(-1, 1)
    rows = AntennaArray(n_antennas).sum_paths(np.ones(u.shape, np.complex128), u, np.zeros_like(u))
    return rows.reshape(*cosines.shape, n_antennas)


def mrt_pattern(angles: ArrayLike, beam_angle: ArrayLike, n_antennas: int) -> np.ndarray:
    r"""Compute the complex amplitude that an MRT beam of unit norm has in each direction.

    .. math:: \Phi(\theta) = a(\theta) \, a(\theta_\mathrm{beam})^H / \sqrt{N}

    Args:
        angles: the directions θ in which to look, in radians from the array's axis.
        beam_angle: the direction in which the beam is aimed.
        n_antennas: the number of antennas N.

    Returns:
        Φ, in the shape to which `angles` and `beam_angle` broadcast. Its peak is √N.

    Example:
        >>> from adma import theory
        >>> print(abs(theory.mrt_pattern(1.0, beam_angle=1.0, n_antennas=16)))
        4.0
    """
    check_count("n_antennas", n_antennas)
    towards, beam = broadcast(
        angles=angle_array("angles", angles), beam_angle=angle_array("beam_angle", beam_angle)
    )
    return overlap(np.cos(towards) - np.cos(beam), n_antennas) / np.sqrt(n_antennas)


def omega(t: ArrayLike, n_antennas: int) -> np.ndarray:
    r"""Compute Ω, the squared inner product of two users' steering vectors.

    .. math:: \Omega(t) = |a_j a_k^H|^2 = \frac{\sin^2(N \pi t / 2)}{\sin^2(\pi t / 2)}

    Args:
        t: the users' spacing `cos θ_j - cos θ_k`, in any shape.
        n_antennas: the number of antennas N.

    Returns:
        Ω in the shape of `t`. It is N² at 0 and at the grating lobes (even `t`), and first vanishes at 2/N.

    Example:
        >>> from adma import theory
        >>> theory.omega([0, 1 / 128, 2 / 128], n_antennas=128).round().tolist()
        [16384.0, 6641.0, 0.0]
    """
    check_count("n_antennas", n_antennas)
    return np.abs(overlap(real_array("t", t), n_antennas)) ** 2


def omega_derivative(t: ArrayLike, n_antennas: int, order: int = 1) -> np.ndarray:
    """Compute the first or second derivative of `omega`, with no loss of accuracy near its peaks.

    Args:
        t: the spacing in `cos θ`, in any shape.
        n_antennas: the number of antennas N.
        order: 1 for `dΩ/dt`, or 2 for `d²Ω/dt²`.

    Returns:
        The derivative, in the shape of `t`.

    Example:
        Two antennas have Ω = 2 + 2 cos(πt), whose slope at t = 1/2 is -2π.

        >>> from adma import theory
        >>> print(theory.omega_derivative(0.5, n_antennas=2).round(3))
        -6.283
    """
    check_count("n_antennas", n_antennas)
    check_count("order", order, 1, 2)
    x = np.pi / 2 * _nearest_lobe_offset(real_array("t", t))
    # Ω = N² q² with q = sinc(Nx) / sinc(x). That denominator stays above 2/π, so unlike the quotient rule on
    # sin(Nx) / sin(x), this one does not cancel near x = 0.
    top, top_slope, top_curvature = _sinc_derivatives(n_antennas * x)
    bottom, bottom_slope, bottom_curvature = _sinc_derivatives(x)
    q = top / bottom
    slope = (n_antennas * top_slope - q * bottom_slope) / bottom
    if order == 1:
        return np.pi * n_antennas**2 * q * slope
    curvature = (n_antennas**2 * top_curvature - 2 * slope * bottom_slope - q * bottom_curvature) / bottom
    return np.pi**2 / 2 * n_antennas**2 * (slope**2 + q * curvature)


def convex_interval(n_antennas: int) -> tuple[float, float]:
    """Find the first range of spacings `t > 0` on which `omega` is convex.

    Args:
        n_antennas: the number of antennas N, at least 2.

    Returns:
        The lower and the upper end of the range, in `cos θ`.

    Example:
        >>> from adma import theory
        >>> [round(128 * t, 2) for t in theory.convex_interval(128)]
        [0.83, 2.36]
    """
    check_count("n_antennas", n_antennas, 2)

    def curvature(scaled_t: float) -> float:
        return float(omega_derivative(scaled_t / n_antennas, n_antennas, order=2))

    # For every N, Ω is concave at Nt = 0 and 3.2, and convex at its first zero, Nt = 2.
    return brentq(curvature, 0, 2) / n_antennas, brentq(curvature, 2, 3.2) / n_antennas


def overlap(t: np.ndarray, n_antennas: int) -> np.ndarray:
    """`a_j a_kᴴ = Σ_n exp(jπnt)`, which the paper writes `(1 - D^N) / (1 - D)`."""
    offset = _nearest_lobe_offset(t)
    amplitude = n_antennas * np.sinc(n_antennas * offset / 2) / np.sinc(offset / 2)
    return amplitude * np.exp(0.5j * np.pi * (n_antennas - 1) * offset)


def omega_deficit(t: np.ndarray, n_antennas: int) -> np.ndarray:
    """`N² - Ω(t)`, accurate also where the two nearly cancel."""
    offset = _nearest_lobe_offset(t)
    deficit = np.array(n_antennas**2 - omega(offset, n_antennas))
    close = np.abs(n_antennas * offset) < 0.01
    lags = np.arange(1, n_antennas)
    deficit[close] = 4 * np.sin(np.pi / 2 * np.outer(offset[close], lags)) ** 2 @ (n_antennas - lags)
    return deficit


def _nearest_lobe_offset(t: np.ndarray) -> np.ndarray:
    """`t` moved by whole periods into [-1, 1]. The subtraction is exact."""
    return np.asarray(t - 2 * np.round(t / 2))


def _sinc_derivatives(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`sin(x)/x` and its two derivatives, as spherical Bessel functions."""
    size = np.where(np.abs(x) < 1e-150, 0.0, np.abs(x))  # SciPy divides by x, which overflows for subnormals
    j0, j1, j2 = (spherical_jn(order, size) for order in range(3))
    return j0, -np.sign(x) * j1, (2 * j2 - j0) / 3
