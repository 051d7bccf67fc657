"""Max-min power: the shares x that give a group's members the highest common SINR through fixed beams.

With `gains[k, i]` the power that k's receiver gets from i's stream, `1/SINR_k = (A x + b)_k / x_k`, where A
holds the cross gains and b the noise, both over k's own gain. At the optimum all members have one inverse
SINR λ, so `x = (λI - A)⁻¹ b`, and λ is the value at which x just meets the power limit. Any x at that limit
brackets λ between its members' least and greatest inverse SINR, and Newton's method closes the bracket.
"""

import math

import numpy as np

_TOLERANCE = 1e-11
_MOST_STEPS = 200


def maxmin_shares(gains: np.ndarray, noise: np.ndarray, is_uplink: bool) -> np.ndarray:
    """(M,) shares of p, which add up to 1 in the downlink and are each at most 1 in the uplink.

    `noise` is each receiver's, over p. A member whom its own beam does not reach gets nothing.
    """
    own, shares = gains.diagonal(), np.zeros(len(gains))
    if (reached := own > 0).any():
        cross = gains[np.ix_(reached, reached)] / own[reached, None]
        np.fill_diagonal(cross, 0.0)
        shares[reached] = _balance(cross, noise[reached] / own[reached], is_uplink)
    return shares


def _balance(cross: np.ndarray, noise: np.ndarray, is_uplink: bool) -> np.ndarray:
    load = np.max if is_uplink else np.sum
    best = cross.sum(axis=1) + noise * load(np.ones(len(noise)))  # what each member needs at equal powers
    best /= load(best)
    levels = (cross @ best + noise) / best
    low = levels.min()
    level = high = worst = levels.max()
    for _ in range(_MOST_STEPS):
        if worst <= low * (1 + _TOLERANCE) or high <= low * (1 + 1e-15):
            break
        shares, slopes = _shares_at(level, cross, noise, best)
        if not shares.min() > 0:  # no powers reach this SINR
            low = level
        else:
            used = load(shares)
            levels = (cross @ shares + noise * used) / shares
            low, high = max(low, levels.min()), min(high, levels.max())
            if levels.max() < worst:
                best, worst = shares / used, levels.max()
            # One over the load is nearly linear in λ.
            level += used * (used - 1) / (slopes[shares.argmax()] if is_uplink else slopes.sum())
        if not low < level <= high:
            level = math.sqrt(low * high)
    return best


def _shares_at(
    level: float, cross: np.ndarray, noise: np.ndarray, scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`x = (λI - A)⁻¹ b` and `-dx/dλ`. Solving relative to `scale` keeps the digits of tiny shares."""
    try:
        inverse = np.linalg.inv(level * np.eye(len(noise)) - cross * scale / scale[:, None])
    except np.linalg.LinAlgError:
        return np.zeros(len(noise)), np.zeros(len(noise))
    relative = inverse @ (noise / scale)
    return relative * scale, inverse @ relative * scale
