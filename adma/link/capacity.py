"""The sum capacity, which no schedule and no precoder can pass.

By duality it is the maximum of the concave `f(x) = ln det(I + Σ x_k h_kᴴ h_k)` over shares x of the power,
with h scaled so that p/σ² = 1. With `G = h (I + Σ x_k h_kᴴ h_k)⁻¹ hᴴ`, the gradient is the diagonal of G and
the Hessian is `-|G|²`. Concavity certifies any x: the maximum is at most `f(x) + max_k G_kk - Σ x_k G_kk`.

In the uplink each user has a budget of its own and f rises with every share, so the capacity is f(1, ..., 1).
"""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike
from scipy.linalg import blas, lapack

from ..core.inputs import Band, as_band
from ..core.magnitudes import abs2
from ..core.memory import check_memory
from ..core.schedule import Schedule
from ..core.threads import one_thread
from ..errors import AdmaWarning, check_number
from .bound import at_highest_powers, band_bound, subcarrier_bound
from .power import sinr_from_costs
from .service import Link, Service, shows_link

RELATIVE_GAP = 1e-7
_ROUNDING_NATS = 1e-13  # for each dimension
_MOST_STEPS = 200
_FILLING_STEPS = 3
_MOST_PIVOTS = 12


@shows_link
def capacity(h: ArrayLike, *, relative_gap: float = RELATIVE_GAP, **keywords: Any) -> float:
    r"""Compute the sum capacity, which no schedule, precoder or power rule can exceed.

    .. math::

        C = \max_{\sum_k p_k = p} \log_2 \det \Bigl( I + \sum_k p_k h_k^H h_k / \sigma^2 \Bigr)

    In the uplink there is no maximum to find, because each user sends with the power p, or with what
    `power_range_db` leaves of it. If `nmse_db` is set, those powers depend on an estimate that is not known
    here, so every user is given p. With `max_rate`, the result is lowered to `upper_bound(h, 1)` where that
    is less, and it then bounds only linear precoders.

    Args:
        h: the (K, N) channel, or an (S, K, N) band. The capacity of a band is the mean over its subcarriers,
            each at the same p/σ².
        relative_gap: the accuracy. A duality gap certifies that the result is never below the capacity, and
            exceeds it by this fraction at most.

    Returns:
        The sum capacity in bit/s/Hz.

    Example:
        Two users with the same channel can carry no more than one of them alone, log2(1 + 10).

        >>> import adma
        >>> print(round(adma.capacity([[1, 0], [1, 0]], tx_power_dbm=10, noise_dbm=0), 3))
        3.459
    """
    link, band = Link(**keywords), as_band(h)
    relative_gap = check_number("relative_gap", relative_gap, 1e-10, 1)
    return _band_capacity(band, link.over(band.energy, band.h.shape[2]), relative_gap)


def schedule_bound(h: ArrayLike, plan: Schedule, **keywords: Any) -> float:
    """The bound that holds for `plan`: `upper_bound` for a grouping with equal shares, else `capacity`."""
    link, band = Link(**keywords), as_band(h)
    service = link.over(band.energy, band.h.shape[2])
    if is_even_grouping(plan):
        return band_bound(band, plan.n_groups, service)
    return _band_capacity(band, service, RELATIVE_GAP)


def is_even_grouping(plan: Schedule) -> bool:
    """Whether nobody is in two slots and all slots have the same share, so that `upper_bound` holds."""
    return bool(plan.members.sum(axis=0).max() <= 1 and plan.shares.max() - plan.shares.min() < 1e-14)


def _band_capacity(band: Band, service: Service, relative_gap: float) -> float:
    _, n_users, n_antennas = band.h.shape
    check_memory(5 * n_users * n_antennas, f"The capacity of {n_users:,} users", "Use fewer users.")
    band, total = at_highest_powers(band, service), 0.0
    with one_thread():
        for h, energy in zip(band.h, band.energies, strict=True):
            if ceiling := subcarrier_bound(energy, n_antennas, 1, service) * math.log(2):
                h = h[energy > 0] * math.sqrt(service.snr)
                total += (
                    min(_log_det(h), ceiling) if service.is_uplink else _maximise(h, ceiling, relative_gap)
                )
    return total / len(band.h) / math.log(2)


def _log_det(h: np.ndarray) -> float:
    """`ln det(I + hᴴ h)`, rounded up so that no rate passes it by rounding."""
    values = scipy.linalg.svd(h, compute_uv=False, check_finite=False, lapack_driver="gesvd")
    return float(np.log1p(values**2).sum()) * (1 + 1e-10)


class _Point(NamedTuple):
    shares: np.ndarray
    value: float
    factor: np.ndarray  # (N, K), whose Gram matrix is G
    slopes: np.ndarray


class _Objective:
    """f, in a basis that whitens it at equal shares. At a high SNR, the plain sum would round its I away."""

    def __init__(self, h: np.ndarray) -> None:
        if len(h) < h.shape[1]:
            h = _qr_factor(h.T).T
        n_users, self.size = h.shape
        triangle = _qr_factor(np.vstack([h / math.sqrt(n_users), np.eye(self.size)]))
        inverse = lapack.ztrtri(triangle)[0]
        self._offset = 2 * np.log(np.abs(triangle.diagonal())).sum()
        self._columns = np.asfortranarray((h @ inverse).conj().T)
        self._noise = np.asfortranarray(inverse.conj().T @ inverse)

    def at(self, shares: np.ndarray) -> _Point | None:
        """None for shares so lopsided that the matrix is singular to rounding."""
        used = np.flatnonzero(shares)
        total = blas.zherk(1.0, self._columns[:, used] * np.sqrt(shares[used]), 1.0, self._noise, lower=1)
        lower, failed = lapack.zpotrf(total, lower=1, overwrite_a=1)
        if failed:
            return None
        value = self._offset + 2 * np.log(lower.diagonal().real).sum()
        factor = blas.ztrmm(1.0, lapack.ztrtri(lower, lower=1, overwrite_c=1)[0], self._columns, lower=1)
        parts = factor.T.view(np.float64)
        return _Point(shares, value, factor, np.einsum("kn,kn->k", parts, parts))


def _qr_factor(tall: np.ndarray) -> np.ndarray:
    """Compute the square factor R of a tall matrix's QR factorisation."""
    return np.triu(lapack.zgeqrt(min(16, tall.shape[1]), tall)[0][: tall.shape[1]])


def _maximise(h: np.ndarray, ceiling: float, relative_gap: float) -> float:
    """An upper bound on f within the gap, or `ceiling` if that is lower."""
    objective = _Objective(h)
    point, rounding = objective.at(np.full(len(h), 1 / len(h))), _ROUNDING_NATS * objective.size
    assert point is not None  # the matrix is the identity there
    for step in range(_MOST_STEPS):
        gap = max(point.slopes.max() - point.shares @ point.slopes, 0.0)
        ceiling = min(ceiling, (point.value + gap) * (1 + 1e-11) + rounding)
        if ceiling - point.value <= relative_gap * point.value + 2 * rounding:
            return ceiling
        if step == _FILLING_STEPS and len(h) > (count := max(8 * objective.size, 256)):
            point = objective.at(_sparse_shares(point.shares, count)) or point
        # Water-filling soon finds who gets power, and Newton's method then settles how much.
        better = (
            None if step < _FILLING_STEPS else _line_search(objective, point, _newton_target(point), rounding)
        )
        point = better or _line_search(objective, point, _filled_target(point), rounding) or point
    warnings.warn(
        f"capacity: this bound may lie {ceiling / point.value - 1:.1e} of it above the capacity.",
        AdmaWarning,
        stacklevel=4,
    )
    return ceiling


def _line_search(objective: _Objective, point: _Point, target: np.ndarray, rounding: float) -> _Point | None:
    """Backtrack from `target` towards `point` until Armijo's condition holds. None if it never does."""
    promise = point.slopes @ (target - point.shares)
    for length in 0.5 ** np.arange(30 if promise > -rounding else 0):
        tried = objective.at((1 - length) * point.shares + length * target)
        if tried is not None and tried.value - point.value >= 0.1 * length * promise - rounding:
            return tried
    return None


def _filled_target(point: _Point) -> np.ndarray:
    """Each user water-fills against the others' interference (Jindal et al., 2005)."""
    costs = np.maximum(1 / point.slopes - point.shares, 1e-15 / point.slopes)
    shares = sinr_from_costs(costs, "waterfilling", 1.0, math.inf) * costs
    return shares / shares.sum()


def _sparse_shares(shares: np.ndarray, count: int) -> np.ndarray:
    """Approximate the power shares by shares on at most `count` users.

    Few users keep any power at the optimum, and a Newton step's cost is cubic in their number.
    """
    if np.count_nonzero(shares) <= count:
        return shares
    picks = shares.cumsum().searchsorted((np.arange(count) + 0.5) / count)
    return np.bincount(picks, minlength=len(shares)) / count


def _newton_target(point: _Point) -> np.ndarray:
    """The best shares for f's quadratic model, among the users who have power or would gain most from it."""
    level = point.shares @ point.slopes
    wanting = np.flatnonzero((point.shares == 0) & (point.slopes > level))
    wanting = wanting[np.argsort(-point.slopes[wanting])[: 2 * len(point.factor)]]
    users = np.concatenate([np.flatnonzero(point.shares), wanting])
    check_memory(3 * len(users) ** 2, f"The capacity of {len(users):,} users", "Use fewer users.")
    slopes = point.slopes[users]
    # In the variables `slopes · shares` the curvature has a unit diagonal. The ridge parts identical users.
    curvature = abs2(blas.zherk(1.0, point.factor[:, users] / np.sqrt(slopes), trans=2))
    curvature += curvature.T
    np.fill_diagonal(curvature, 1 + 1e-9)
    price, target = 1 / slopes, np.zeros(len(point.shares))
    pull = 1 - level * price + curvature @ (slopes * point.shares[users])
    target[users] = _best_mix(curvature, pull, price) * price
    return target / target.sum()


def _best_mix(curvature: np.ndarray, pull: np.ndarray, price: np.ndarray) -> np.ndarray:
    """The `y ≥ 0` with `price · y = 1` that maximises `pull · y - y · curvature · y / 2`."""
    free, sides = np.ones(len(pull), bool), np.column_stack([pull, price])
    for _ in range(
        _MOST_PIVOTS
    ):  # drop those who would get less than nothing, and recall those who are missed
        factor = scipy.linalg.cho_factor(curvature[free][:, free], overwrite_a=True, check_finite=False)
        wish, cost = scipy.linalg.cho_solve(factor, sides[free], check_finite=False).T
        level = (price[free] @ wish - 1) / (price[free] @ cost)
        mix = np.zeros(len(pull))
        mix[free] = wish - level * cost
        wrong = np.where(free, mix < 0, pull - level * price - curvature @ mix > 1e-12)
        if not wrong.any():
            return mix
        free ^= wrong
    # That may cycle among nearly parallel users. This is slower and sure; a heavy row holds the price.
    from scipy.optimize import nnls

    upper, weight = scipy.linalg.cholesky(curvature), 1e4 / price.min()
    wanted = np.append(scipy.linalg.solve_triangular(upper, pull, trans="T"), weight)
    return nnls(np.vstack([upper, weight * price]), wanted, maxiter=100 * len(pull))[0]
