"""The rates that a base station can expect, when it knows that its channel is only an estimate.

With `ĥ = h + e` and `E‖e_k‖² = ε ‖h_k‖²`, the true row is `ĥ_k / (1 + ε)` plus an error that is independent
of the beams. Whatever they are, that error leaks `ε ‖ĥ_k‖² / (N (1 + ε)²)` of the power to user k. So it acts
as more noise, and the precoders keep their formulas. In the uplink the errors of all of a slot's members
reach every combiner, so they share one rise of the noise.
"""

from dataclasses import replace

import numpy as np

from ...kernels.sinr import JOINT
from ...link.rates import serve
from ..problem import Plan, Problem


def noise_rise(problem: Problem) -> np.ndarray:
    """(K,) the factor on each user's noise, which is 1 for an exact channel."""
    nmse = problem.service.nmse
    return (1 + nmse) ** 2 + nmse * problem.service.snr * problem.energy / problem.n_antennas


def discounted(problem: Problem) -> np.ndarray:
    """The channel that gives the expected SINRs, when it is served by beams made for `problem.h`."""
    return problem.h / np.sqrt(noise_rise(problem))[:, None]


def as_if_exact(problem: Problem) -> Problem:
    """The problem for a method that trusts its channel.

    Where each user has a power of its own, a weaker channel is the same as more noise.
    """
    if not problem.service.nmse or problem.service.surrogate.rule.power == JOINT:
        return problem
    return replace(problem, h=discounted(problem), energy=problem.energy / noise_rise(problem))


def expected_slot_rates(problem: Problem, users: np.ndarray) -> np.ndarray:
    """The rates of one slot's `users` in bit/s/Hz, with all the time and over the whole band."""
    if not len(users):
        return np.zeros(0)
    service, known = (
        problem.service,
        (problem.h if problem.band is None else problem.band).take(users, axis=-2),
    )
    h, estimate = known, None
    if service.nmse:
        rise = noise_rise(problem)[users]
        if service.is_uplink:
            rise[:] = rise.sum() - (len(users) - 1) * (1 + service.nmse) ** 2
        h, estimate = known / np.sqrt(rise)[:, None], known
    return serve(h, np.ones((1, len(users)), bool), np.ones(1), service, estimate)[0]


def expected_rates(problem: Problem, plan: Plan) -> np.ndarray:
    if not problem.service.nmse:
        return problem.rates(plan)
    if problem.service.is_uplink:
        seats, shares = problem.seats(plan)
        members = seats if seats.ndim == 2 else seats == np.arange(len(shares))[:, None]
        rates, middle = np.zeros(problem.n_users), replace(problem, band=None)
        for row, share in zip(members, shares, strict=True):
            rates[row] += share * expected_slot_rates(middle, np.flatnonzero(row))
        return rates
    return serve(discounted(problem), *problem.seats(plan), problem.service, problem.h)[0]
