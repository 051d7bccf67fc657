"""Decides which users share a slot. Each method has a file, and an entry in `GROUPERS`."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import plugins
from ..core.arrays import AntennaArray
from ..core.inputs import Band, Seed, as_angles, as_band, as_time_shares, check_seed, covered_users
from ..core.schedule import Schedule
from ..core.threads import one_thread
from ..errors import InputError, check_choice, check_count
from ..link.service import Link, shows_link
from . import auto, side_information
from .batches import warn_of_unrelated_drops
from .methods.aseg import Aseg
from .methods.exhaustive import Exhaustive
from .methods.fair import Fair
from .methods.greedy import Greedy
from .methods.lofi import Lofi
from .methods.pf import Pf
from .methods.plugin import PlugIn, own_options
from .methods.random import Random
from .methods.refine import Refine
from .methods.sega import Sega
from .methods.sus import Sus
from .methods.threshold import Threshold
from .methods.zfs import Zfs
from .problem import Grouper, Plan, Problem, Request
from .search.belief import expected_rates

GROUPERS: dict[str, type[Grouper]] = {
    "aseg": Aseg,
    "random": Random,
    "sus": Sus,
    "greedy": Greedy,
    "sega": Sega,
    "exhaustive": Exhaustive,
    "refine": Refine,
    "zfs": Zfs,
    "threshold": Threshold,
    "lofi": Lofi,
    "pf": Pf,
    "fair": Fair,
}
METHOD = "aseg"
N_GROUPS = 4
_AUTO_SLOTS, _MOST_SLOTS = 16, 100_000

Method = str | Callable[..., Any]


@shows_link
def group(
    h: ArrayLike | None,
    n_groups: int | str = N_GROUPS,
    method: Method = METHOD,
    *,
    angles: ArrayLike | None = None,
    array: AntennaArray | None = None,
    seed: Seed = 0,
    time_shares: Sequence[float] | None = None,
    **options: Any,
) -> np.ndarray:
    """Split the users into groups, each of which is served in a time slot of its own.

    The groups' sizes differ by one at most, except under "zfs", "threshold" and a function of your own. Those
    may also leave the last groups empty. Labels cannot show such idle slots, but `schedule` keeps them.
    If `max_group_size` leaves no place for some users, the method chooses whom to serve.

    Args:
        h: the (K, N) channel, with a row for each user. An (S, K, N) array is a band of S subcarriers, never
            a batch of drops. A band gets one grouping, which is searched for on its middle subcarrier.
            "aseg" and "random" also accept None, if `angles` is given.
        n_groups: the number of groups G, or "auto" for the number that serves this drop best.
        method: "aseg", "random", "sus", "greedy", "sega", "exhaustive", "refine", "zfs", "threshold", "lofi",
            or a function `(h, n_groups) -> labels`.
        angles: (K,) radians from the array's axis. Without them, ASEG estimates each angle from `h`.
        array: the array's geometry, if it is not a half-wavelength uniform linear array.
        seed: the seed of the method's random choices.
        time_shares: (G,) each group's share of the time, 1/G by default. A method that searches maximises
            the rate under these shares and the link's keywords.
        **options: the method's own options, such as `alpha` for "sus" or `objective` for "refine".
            You may also pass `positions`, (K, 2) or (K, 3) metres, and a dict `side_info`. A function of your
            own receives the positions, or an entry of that dict, if it has an argument of that name. Like
            `h`, values with an entry for each user are reduced to the users with coverage.

    Returns:
        (K,) integers, each user's group counted from 0. A user who is left out, or whose channel is all zero,
        gets -1.

    Example:
        ASEG sorts the users by angle and deals them out in turn, so that neighbours are kept apart.

        >>> import adma
        >>> adma.group(None, 2, "aseg", angles=[1.0, 1.1, 2.0, 2.1]).tolist()
        [0, 1, 0, 1]
        >>> h = adma.draw_drop(n_users=12, n_antennas=8).h
        >>> sorted(adma.group(h, 3, "sus", alpha=0.3).tolist())
        [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2]
    """
    plan, shares = _solve(h, n_groups, method, angles, array, seed, time_shares, options, wants_labels=True)
    if not isinstance(plan, Schedule):
        return plan
    if (labels := plan.labels) is None or not np.allclose(plan.shares, shares):
        raise _no_labels_error(method, "gave a user several slots, or set the shares of the time")
    return labels


@shows_link
def schedule(
    h: ArrayLike | None,
    n_groups: int | str = N_GROUPS,
    method: Method = METHOD,
    *,
    angles: ArrayLike | None = None,
    array: AntennaArray | None = None,
    seed: Seed = 0,
    time_shares: Sequence[float] | None = None,
    **options: Any,
) -> Schedule:
    """Decide which users are served in each of `n_groups` slots, and each slot's share of the time.

    This takes the arguments and the methods of `group`. It also takes the schedulers "pf" and "fair", which
    may serve a user in several slots, and a function that returns a `Schedule`. These may have more slots
    than there are users. "pf" and "fair" gain from every further slot, so for them `n_groups="auto"` means
    16 slots, or twice the number that zero forcing needs if that is more.

    Returns:
        A `Schedule`, with (G, K) `members` and (G,) `shares`. `evaluate` takes it in place of labels.

    Example:
        >>> import adma
        >>> h = adma.draw_drop(n_users=12, n_antennas=8).h
        >>> plan = adma.schedule(h, n_groups=6, method="pf", power="equal")
        >>> plan.members.shape
        (6, 12)
        >>> adma.evaluate(h, plan, power="equal").n_served
        12
    """
    plan, shares = _solve(h, n_groups, method, angles, array, seed, time_shares, options, wants_labels=False)
    return plan if isinstance(plan, Schedule) else Schedule.from_labels(plan, shares)


def _solve(
    h: ArrayLike | None,
    n_groups: int | str,
    method: Method,
    angles: ArrayLike | None,
    array: AntennaArray | None,
    seed: Seed,
    time_shares: Sequence[float] | None,
    options: dict[str, Any],
    wants_labels: bool,
) -> tuple[Plan, np.ndarray]:
    """The plan for all users, and the shares that it was asked for."""
    link, band = take_link(method, options), None if h is None else as_band(h)
    n_given = np.size(angles) if band is None else band.h.shape[1]  # type: ignore[arg-type]
    side = side_information.take_side_information(method, options, n_given)
    grouper = make_grouper(method, options)
    if wants_labels and not grouper.gives_labels:
        raise _no_labels_error(method, "serves a user in several slots")
    check_seed(seed)
    band = _placeholder_channel(grouper, n_groups, angles) if band is None else band
    warn_of_unrelated_drops(band)
    _, n_users, n_antennas = band.h.shape
    given = time_shares is not None, not isinstance(n_groups, str)
    n_groups = _checked_count(grouper, n_users, n_antennas, n_groups, time_shares, link, wants_labels)
    if array is not None and (
        not isinstance(array, AntennaArray) or (h is not None and array.n_antennas != n_antennas)
    ):
        raise InputError(f"array must be an AntennaArray of {n_antennas} antennas, as h has, not {array!r}.")
    covered = covered_users(band.energy)
    users = slice(None) if covered is None else covered
    if covered is not None:
        band = Band(band.h.take(covered, axis=1), band.energies.take(covered, axis=1))
        side = side_information.for_users(side, covered, n_users)
    service = link.over(band.energy, n_antennas) if h is not None else link.over(np.zeros(1), 1)
    band = service.arriving(band)
    channel, energy = band.middle()
    if not len(channel):
        return np.full(n_users, -1), as_time_shares(time_shares, 1 if isinstance(n_groups, str) else n_groups)
    directions = None if angles is None else as_angles(angles, n_users)[users]
    if directions is not None and not np.isfinite(directions).all():
        raise InputError(
            "angles has NaN or infinity. Mend them, or leave angles out to estimate them from h."
        )
    grouper = grouper.for_users(users, n_users)
    whole = band.h if len(band.h) > 1 else None

    def solve(count: int) -> tuple[Problem, Plan, np.ndarray]:
        asked = as_time_shares(time_shares, count)
        # A grouping of too few covered users leaves its last slots idle.
        shares = asked[: len(channel)] if grouper.gives_labels and count <= n_users else asked
        grouper.check_size(Request(len(channel), n_antennas, shares, link))
        problem = Problem(channel, energy, directions, array, shares, service, seed, whole, *given, side)
        found = grouper.plan(problem)
        if callable(method) and link.max_group_size is not None:
            _check_cap(plugins.name_of(method), found, link.max_group_size)
        return problem, found, asked

    def attempt(count: int) -> tuple[tuple[float, ...], tuple[Plan, np.ndarray]]:
        problem, found, asked = solve(count)
        return grouper.merit(expected_rates(problem, found)), (found, asked)

    with one_thread():
        if isinstance(n_groups, str):
            plan, shares = auto.best_grouping(len(channel), n_antennas, link.max_group_size, attempt)
        else:
            _, plan, shares = solve(n_groups)
    return (plan if covered is None else _with_uncovered_users(plan, covered, n_users, len(shares))), shares


def _check_cap(name: str, plan: Plan, max_group_size: int) -> None:
    sizes = plan.members.sum(axis=1) if isinstance(plan, Schedule) else np.bincount(plan + 1, minlength=2)[1:]
    if sizes.max() > max_group_size:
        raise InputError(
            f"grouper {name!r} put {sizes.max()} users in group {sizes.argmax()}, but "
            f"max_group_size={max_group_size}. Let it take the keyword max_group_size=None, and give the "
            "users it leaves out the label -1."
        )


def _with_uncovered_users(plan: Plan, covered: np.ndarray, n_users: int, n_groups: int) -> Plan:
    if not isinstance(plan, Schedule):
        labels = np.full(n_users, -1)
        labels[covered] = plan
        return labels
    n_groups = max(n_groups, plan.n_groups)
    members = np.zeros((n_groups, n_users), bool)
    members[: plan.n_groups, covered] = plan.members
    return Schedule(members, np.pad(plan.shares, (0, n_groups - plan.n_groups)))


def _no_labels_error(method: Method, why: str) -> InputError:
    name = plugins.name_of(method) if callable(method) else method
    return InputError(
        f"method {name!r} {why}, so it has no labels. Call adma.schedule with the same arguments."
    )


def take_link(method: Method, keywords: dict[str, Any]) -> Link:
    """Remove the link's settings from `keywords`, leaving the method's own, and return them as a `Link`."""
    names = keywords.keys() & Link.__dataclass_fields__.keys()
    if callable(method):
        names -= own_options(method).keys()
    return Link(**{name: keywords.pop(name) for name in names})


def make_grouper(method: Method, options: dict[str, Any]) -> Grouper:
    if callable(method):
        return PlugIn(method, options)
    check_choice("method", method, GROUPERS)
    for name in options:
        check_choice(
            f"option of {method}", name, [field.name for field in dataclasses.fields(GROUPERS[method])]
        )
    return GROUPERS[method](**options)


def check_request(
    n_users: int,
    n_antennas: int,
    n_groups: int | str,
    method: Method,
    time_shares: Sequence[float] | None = None,
    **options: Any,
) -> None:
    """Refuse, without any work, what `schedule` would refuse at these sizes and on the link in `options`."""
    link = take_link(method, options)
    grouper = make_grouper(method, options)
    count = _checked_count(
        grouper, check_count("n_users", n_users), n_antennas, n_groups, time_shares, link, False
    )
    count = auto.first_guess(n_users, n_antennas, link.max_group_size) if isinstance(count, str) else count
    grouper.for_users(slice(None), n_users).check_size(
        Request(n_users, n_antennas, as_time_shares(time_shares, count), link)
    )


def _checked_count(
    grouper: Grouper,
    n_users: int,
    n_antennas: int,
    n_groups: int | str,
    time_shares: Sequence[float] | None,
    link: Link,
    wants_labels: bool,
) -> int | str:
    """Check `n_groups` and return the number of slots, or "auto" if a search must find it."""
    if isinstance(n_groups, str):
        if n_groups != "auto":
            raise InputError(f"n_groups must be a whole number or 'auto', not {n_groups!r}.")
        if time_shares is not None:
            raise InputError("time_shares fixes the number of groups, so n_groups cannot be 'auto'.")
        guess = auto.first_guess(n_users, n_antennas, link.max_group_size)
        return n_groups if grouper.gives_labels else max(_AUTO_SLOTS, 2 * guess)
    if not wants_labels and (isinstance(grouper, PlugIn) or not grouper.gives_labels):
        return check_count("n_groups", n_groups, most=max(_MOST_SLOTS, n_users))
    if check_count("n_groups", n_groups) > n_users:
        raise InputError(
            f"n_groups={n_groups} is more than the {n_users} users. Lower n_groups or add users."
        )
    return int(n_groups)


def _placeholder_channel(grouper: Grouper, n_groups: int | str, angles: ArrayLike | None) -> Band:
    """Make a placeholder channel with no antennas, for the methods that need only angles."""
    if angles is None or not isinstance(grouper, Aseg | Random) or isinstance(n_groups, str):
        raise InputError(
            "h is needed: only aseg and random, with angles and a fixed n_groups, work without it."
        )
    n_users = len(as_angles(angles, None))
    return Band(np.empty((1, n_users, 0), np.complex128), np.ones((1, n_users)))
