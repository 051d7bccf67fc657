"""SINRs, rates and fairness of a schedule."""

import functools
import inspect
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.inputs import Band, as_band, as_labels, as_time_shares, covered_users
from ..core.memory import check_memory
from ..core.schedule import Schedule, count_groups
from ..core.threads import one_thread
from ..errors import InputError, check_count
from ..kernels.estimated import estimated_groups_sinr
from ..kernels.sinr import MRT, ZF, groups_sinr, workspace
from .service import Link, PrecoderChoice, Service, shows_link


class Seats(NamedTuple):
    """Who is served where. A *seat* is one user in one slot, and the seats are listed slot by slot."""

    slots: np.ndarray
    users: np.ndarray
    sinr: np.ndarray  # a row for each subcarrier


_NO_SEATS = Seats(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((1, 0)))


class _Served(NamedTuple):
    rates: np.ndarray
    group_rates: np.ndarray
    singular: np.ndarray
    sinr: np.ndarray  # a row for each subcarrier and a column for each seat


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The result of `evaluate`: the rates that a grouping or schedule achieves, and their fairness.

    Rates are in bit/s/Hz. The fairness metrics count every user with coverage, whether served or not.

    Attributes:
        rates: (K,) each user's rate, with its share of the time included.
        group_rates: (G,) the sum-rate that each group would have with all the time.
        covered: (K,) False for a user whose channel is all zero.
        n_singular: the number of groups that zero forcing could not serve. In a band, a group counts if it
            is singular on any subcarrier.
        must_choose: whether `max_group_size` leaves fewer places than there are users with coverage.

    Example:
        >>> import adma
        >>> result = adma.evaluate([[1, 0], [0, 1]], [0, -1], snr_db=10)  # user 1 is left out
        >>> result.n_served, result.min_rate, result.jain
        (1, 0.0, 0.5)
    """

    rates: np.ndarray
    group_rates: np.ndarray
    covered: np.ndarray
    n_singular: int
    must_choose: bool = False
    _seats: Seats = field(default=_NO_SEATS, repr=False)

    @functools.cached_property
    def sinr(self) -> np.ndarray:
        """Each user's linear SINR in each slot, (G, K), which is 0 where the user is not served.

        `max_rate` caps the rate, not this. A band gives the effective SINR, whose `log2(1 + SINR)` is the
        mean of that over the subcarriers.
        """
        sinr = np.zeros((self.n_groups, len(self.rates)))
        sinr[self._seats.slots, self._seats.users] = effective_sinr(self._seats.sinr)
        return sinr

    @functools.cached_property
    def subcarrier_sinr(self) -> np.ndarray:
        """The linear SINRs on each subcarrier, (S, G, K). Without a band, S is 1."""
        sinr = np.zeros((len(self._seats.sinr), self.n_groups, len(self.rates)))
        sinr[:, self._seats.slots, self._seats.users] = self._seats.sinr
        return sinr

    @property
    def n_served(self) -> int:
        """The number of users whose rate is above 0."""
        return int(np.count_nonzero(self.rates))

    @property
    def n_groups(self) -> int:
        """The number of slots G."""
        return len(self.group_rates)

    @property
    def n_uncovered(self) -> int:
        """The number of users whose channel is all zero."""
        return len(self.covered) - int(np.count_nonzero(self.covered))

    @property
    def sum_rate(self) -> float:
        """The sum of the users' rates."""
        return float(self.rates.sum())

    @property
    def min_rate(self) -> float:
        """The lowest rate of any user with coverage."""
        return float(self._judged_rates.min())

    @property
    def p5_rate(self) -> float:
        """The 5th percentile of the users' rates, interpolated linearly between users."""
        rates = np.sort(self._judged_rates)
        return float(np.interp(0.05 * (len(rates) - 1), np.arange(len(rates)), rates))

    @property
    def jain(self) -> float:
        """Jain's index `(Σr)² / (K Σr²)`, and 0 where nobody is served."""
        rates = self._judged_rates
        if not rates.any():
            return 0.0
        rates = rates / rates.max()
        return float(rates.sum() ** 2 / (len(rates) * (rates**2).sum()))

    @property
    def geometric_mean_rate(self) -> float:
        """The geometric mean of the rates, which proportional fairness maximises. It is 0 if any rate is."""
        rates = self._judged_rates
        return float(np.exp(np.log(rates).mean())) if rates.all() else 0.0

    @property
    def starved_share(self) -> float:
        """The share of users below a tenth of the mean rate, and 1 where nobody is served.

        Where `max_group_size` forces a choice, only the chosen users count.
        """
        rates = self._judged_rates
        if self.must_choose:
            chosen = np.unique(self._seats.users)
            rates = self.rates[chosen[self.covered[chosen]]]
        return np.count_nonzero(rates < 0.1 * rates.mean()) / len(rates) if rates.any() else 1.0

    @property
    def _judged_rates(self) -> np.ndarray:
        return self.rates[self.covered] if self.covered.any() else self.rates


@shows_link
def evaluate(
    h: ArrayLike,
    labels: ArrayLike | Schedule,
    precoder: PrecoderChoice = Link.precoder,
    *,
    time_shares: Sequence[float] | None = None,
    n_groups: int | None = None,
    h_estimate: ArrayLike | None = None,
    **keywords: Any,
) -> Evaluation:
    r"""Compute the users' rates under a grouping or a schedule, with the sum-rate and the fairness metrics.

    Slot g has the share :math:`S_g` of the time, and user k's rate in bit/s/Hz is a sum over its slots:

    .. math::

        R_k = \sum_g S_g \log_2(1 + \mathrm{SINR}_{gk}), \qquad
        \mathrm{SINR}_{gk} = \frac{p |h_k P_k|^2}{p \sum_{i \ne k} |h_k P_i|^2 + \sigma^2}.

    Here i runs over the slot's members, and :math:`P_k` is user k's column of the slot's precoder, which has
    :math:`\|P\|_F = 1`. In the uplink user k sends with the power :math:`p_k`, and is received through a
    combiner :math:`v_k` of unit norm:

    .. math::

        \mathrm{SINR}_{gk} = \frac{p_k |h_k v_k|^2}{\sum_{i \ne k} p_i |h_i v_k|^2 + \sigma^2}.

    The rate of a band is the mean over its subcarriers. A user gets the rate 0 if it is labelled -1, if its
    channel is all zero, or if zero forcing cannot separate its group.

    Args:
        h: the (K, N) channel, with a row for each user and path loss included, or an (S, K, N) band.
        labels: (K,) each user's group, counted from 0, or a `Schedule`, which has its own shares.
        time_shares: (G,) the shares of the time, 1/G each by default.
        n_groups: the number of groups G. It is needed only if a group is empty.
        h_estimate: the channel as the base station knows it, in the shape of `h`. Beams and powers are then
            computed from this estimate, and rates from `h`.

    Returns:
        An `Evaluation`, with the (K,) `rates`, `sum_rate`, `min_rate`, `jain`, the (G, K) `sinr` and more.

    Example:
        Two orthogonal users split p/σ² = 10 between them, so each has an SINR of 5.

        >>> import adma
        >>> result = adma.evaluate([[1, 0], [0, 1]], [0, 0], "zf", tx_power_dbm=10, noise_dbm=0)
        >>> result.sinr.round(3).tolist(), round(result.sum_rate, 3)
        ([[5.0, 5.0]], 5.17)
    """
    link, band = Link(precoder, **keywords), as_band(h)
    plan, shares = _as_plan(labels, band.h.shape[1], time_shares, n_groups)
    known = None
    if h_estimate is not None:
        known = as_band(h_estimate, "h_estimate")
        if known.h.shape != band.h.shape:
            raise InputError(
                f"h_estimate must have the shape of h, {np.shape(h)}, not {np.shape(h_estimate)}."
            )
    elif link.nmse_db is not None:
        raise InputError("nmse_db only states the error of an estimate. Pass that estimate as h_estimate.")
    energy = band.energy
    covered_users(energy)
    slots, users = _seats(plan)
    must_choose = False
    if link.max_group_size is not None:
        _check_sizes(slots[energy[users] > 0], link.max_group_size)
        must_choose = bool(len(shares) * link.max_group_size < np.count_nonzero(energy))
    service = link.over(energy, band.h.shape[2])
    band, known = service.arriving(band, known), None if known is None else service.arriving(known)
    served = _serve_band(band, slots, users, shares, service, known)
    n_singular, seats = int(np.count_nonzero(served.singular)), Seats(slots, users, served.sinr)
    return Evaluation(served.rates, served.group_rates, energy > 0, n_singular, must_choose, seats)


@shows_link
def user_rates(
    h: ArrayLike, labels: ArrayLike | Schedule, precoder: PrecoderChoice = Link.precoder, **keywords: Any
) -> np.ndarray:
    """Compute each user's rate under a grouping or a schedule.

    This is short for `evaluate(...).rates`. It takes the same arguments, and `evaluate` has the equations.

    Returns:
        (K,) rates in bit/s/Hz. They include the shares of the time, so they add up to the sum-rate.

    Example:
        Each of two users has a slot to itself, and so gets log2(1 + 10) for half of the time.

        >>> import adma
        >>> adma.user_rates([[1, 0], [0, 1]], [0, 1], tx_power_dbm=10, noise_dbm=0).round(3).tolist()
        [1.73, 1.73]
    """
    return evaluate(h, labels, precoder, **keywords).rates


user_rates.__signature__ = inspect.signature(evaluate).replace(return_annotation=np.ndarray)  # type: ignore[attr-defined]


def _check_sizes(slots: np.ndarray, max_group_size: int) -> None:
    sizes = np.bincount(slots, minlength=1)
    if sizes.max() > max_group_size:
        raise InputError(
            f"max_group_size={max_group_size}, but group {sizes.argmax()} has {sizes.max()} users. Give the "
            "same max_group_size to the method that makes the groups, or leave it out here."
        )


def _as_plan(
    given: ArrayLike | Schedule, n_users: int, time_shares: Sequence[float] | None, n_groups: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Checked labels or members, and the slots' shares."""
    if not isinstance(given, Schedule):
        labels = as_labels(given, n_users)
        if n_groups is not None:
            check_count("n_groups", n_groups, most=n_users)
        elif time_shares is not None:
            n_groups = max(int(labels.max()) + 1, 1)
        return labels, as_time_shares(time_shares, count_groups(labels, n_groups))
    if given.n_users != n_users:
        raise InputError(f"labels: the schedule's members are of {given.n_users} users, but h has {n_users}.")
    if n_groups not in (None, given.n_groups):
        raise InputError(f"n_groups={n_groups!r}, but the schedule has {given.n_groups} slots. Leave it out.")
    if time_shares is not None and not np.allclose(as_time_shares(time_shares, given.n_groups), given.shares):
        raise InputError(
            "time_shares differ from the schedule's own. Use Schedule(plan.members, time_shares)."
        )
    return given.members, given.shares


def serve(
    h: np.ndarray, plan: np.ndarray, shares: np.ndarray, service: Service, estimate: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, int]:
    """User rates, group rates and the count of singular groups, for arguments that are already checked.

    `plan` is (K,) labels or (G, K) members. `h` is a band, or a matrix of users with coverage.
    """
    if h.ndim == 3:
        known = None if estimate is None else as_band(estimate)
        served = _serve_band(as_band(h), *_seats(plan), shares, service, known)
    else:
        served = _serve_seats(h, *_seats(plan), shares, service, estimate)
    return served.rates, served.group_rates, int(np.count_nonzero(served.singular))


def _serve_band(
    band: Band, slots: np.ndarray, users: np.ndarray, shares: np.ndarray, service: Service, known: Band | None
) -> _Served:
    heard = band.energies if known is None else np.minimum(band.energies, known.energies)
    all_heard, served = np.count_nonzero(heard) == heard.size, []
    if all_heard and len(heard) == 1:
        return _serve_seats(band.h[0], slots, users, shares, service, None if known is None else known.h[0])
    sinr = np.zeros((len(heard), len(users)))
    for s in range(len(heard)):
        seated = slice(None) if all_heard else heard[s, users] > 0  # a silent user drags nobody down
        estimate = None if known is None else known.h[s]
        *parts, sinr[s, seated] = _serve_seats(
            band.h[s], slots[seated], users[seated], shares, service, estimate
        )
        served.append(parts)
    means = [np.mean(part, axis=0) for part in zip(*served, strict=True)]
    return _Served._make([*means, sinr])


def effective_sinr(sinr: np.ndarray) -> np.ndarray:
    """Reduce (S, M) SINRs to the (M,) SINRs whose `log2(1 + SINR)` is the mean over the subcarriers."""
    return sinr[0] if len(sinr) == 1 else np.expm1(np.log1p(sinr).mean(axis=0))


def _seats(plan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slot and the user of each seat, slot by slot."""
    if plan.ndim == 2:
        return np.divmod(np.flatnonzero(plan), plan.shape[1])
    users = plan.argsort(kind="stable")[np.count_nonzero(plan < 0) :]
    return plan[users], users


def _serve_seats(
    h: np.ndarray,
    slots: np.ndarray,
    users: np.ndarray,
    shares: np.ndarray,
    service: Service,
    estimate: np.ndarray | None,
) -> _Served:
    """Compute the rates on one subcarrier, on which no seated user's channel is zero."""
    ends = slots.searchsorted(np.arange(len(shares) + 1))
    is_capped_zf = service.max_rate < math.inf and service.precoder.form == ZF and estimate is None
    if is_capped_zf and service.power != "waterfilling":  # ZF's formula would cap the SINR itself
        sinr, singular = sinr_by_group(h, users, ends, service.uncapped)
        usable = np.minimum(sinr, service.max_sinr)
    else:
        sinr, singular = sinr_by_group(h, users, ends, service, estimate)
        usable = sinr
    rates = np.minimum(np.log1p(usable) / math.log(2), service.max_rate)
    # Of no seats at all, bincount makes whole numbers.
    by_user = np.bincount(users, rates * shares[slots], len(h)).astype(np.float64, copy=False)
    by_slot = np.bincount(slots, rates, len(shares)).astype(np.float64, copy=False)
    return _Served(by_user, by_slot, singular, sinr[None])


def members_by_group(labels: np.ndarray, n_groups: int) -> list[np.ndarray]:
    slots, users = _seats(labels)
    return np.split(users, slots.searchsorted(np.arange(1, n_groups)))


def sinr_by_group(
    h: np.ndarray, order: np.ndarray, ends: np.ndarray, service: Service, estimate: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The SINRs of the users in `order`, split into groups at `ends`, and which groups are singular.

    The kernels solve what they can. The precoder itself serves the rest, and every link without a kernel.
    """
    n_antennas = h.shape[1]
    sizes = [last - first for first, last in itertools.pairwise(ends.tolist())]
    largest = min(max(sizes), n_antennas) if service.precoder.nulls else max(sizes)
    check_memory(2 * largest * (largest + 2 * n_antennas), f"A group of {largest:,} users", "Raise n_groups.")
    sinr, solved = np.zeros(len(order)), np.zeros(len(sizes), bool)
    if service.has_kernel:
        rule, alphas = service.rule, np.array([service.regularizer(size) for size in sizes])
        size = largest if rule.precoder == MRT else min(largest, n_antennas)
        work = workspace(size, n_antennas)
        if estimate is None:
            groups_sinr(h, order, ends, rule, alphas, work, sinr, solved)
        else:
            second = workspace(size, n_antennas)
            estimated_groups_sinr(h, estimate, order, ends, rule, alphas, work, second, sinr, solved)
    singular = np.zeros(len(sizes), bool)
    for label, is_solved in enumerate(solved.tolist()):
        if not is_solved and sizes[label]:
            places = slice(ends[label], ends[label + 1])
            known = None if estimate is None else estimate[order[places]]
            with one_thread():
                found = service.precoder.sinr(h[order[places]], known, service)
            sinr[places] = 0.0 if found is None else found
            singular[label] = found is None
    return sinr, singular
