"""What a grouper is given, and what it must be."""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import AntennaArray
from ..core.inputs import Seed
from ..core.schedule import Schedule
from ..kernels.sinr import MMSE
from ..link.rates import serve, sinr_by_group
from ..link.service import Link, Service

Plan = np.ndarray | Schedule  # labels, or a schedule


@dataclass(frozen=True, eq=False)
class Request:
    """A problem's sizes and link, which are enough to refuse it before any channel is drawn."""

    n_users: int
    n_antennas: int
    shares: np.ndarray
    link: Link

    @property
    def n_groups(self) -> int:
        return len(self.shares)

    @property
    def must_choose(self) -> bool:
        return self.n_groups * (self.link.max_group_size or math.inf) < self.n_users

    @property
    def group_size(self) -> int:
        """The users in the largest of the balanced groups."""
        return min(-(-self.n_users // self.n_groups), self.link.max_group_size or self.n_users)

    @property
    def most_members(self) -> int:
        """How many users of such a group the precoder can serve."""
        return int(min(self.group_size, self.link.over(np.zeros(1), 1).most_members(self.n_antennas)))


@dataclass(frozen=True, eq=False)
class Problem:
    """The users that a method must place in `len(shares)` slots, with the link that will serve them.

    All these users have coverage. A method that gives labels gets at least as many users as slots.
    A method takes the rates of sets of users from here, and the gain of a change from `search`. It never
    looks into `service`, so it works on every link.
    """

    h: np.ndarray  # (K, N): of a band, the middle subcarrier
    energy: np.ndarray  # ‖h_k‖²
    angles: np.ndarray | None
    array: AntennaArray | None
    shares: np.ndarray
    service: Service
    seed: Seed
    band: np.ndarray | None = None  # (S, K, N), where there are several subcarriers
    are_shares_given: bool = False
    is_count_given: bool = True  # False for n_groups="auto"
    side_information: dict[str, Any] = field(default_factory=dict)  # for a user's grouper, by name

    @property
    def n_users(self) -> int:
        return len(self.h)

    @property
    def n_antennas(self) -> int:
        return self.h.shape[1]

    @property
    def n_groups(self) -> int:
        return len(self.shares)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @functools.cached_property
    def sizes(self) -> np.ndarray:
        """(G,) the sizes of balanced groups, which seat as many users as `max_group_size` allows."""
        return group_sizes(min(self.n_users, self.n_groups * self.max_group_size), self.n_groups)

    @property
    def max_group_size(self) -> int:
        """The cap on a slot's users, which is K where the link has none."""
        return min(int(self.service.link.max_group_size or self.n_users), self.n_users)

    @property
    def must_choose(self) -> bool:
        """Whether the cap leaves fewer seats than there are users."""
        return self.n_groups * self.max_group_size < self.n_users

    @property
    def most_members(self) -> float:
        """How many users one slot can serve, which may be infinite."""
        return self.service.most_members(self.n_antennas)

    @property
    def surrogate(self) -> "Problem":
        """This problem on a similar link whose rates are quick to compute, which may be the same link."""
        return self.on(self.service.surrogate)

    @property
    def true_if_quick(self) -> "Problem":
        """This problem itself, unless its precoder iterates as WMMSE does. Then it is the surrogate."""
        return self.surrogate if len(self.service.precoder.powers) == 1 else self

    @property
    def is_roughly_modelled(self) -> bool:
        """Whether the surrogate's rates are only approximate, so the best few candidates need true ones."""
        return self.true_if_quick is self and self.surrogate is not self

    @property
    def fits_frame(self) -> bool:
        """Whether a `Frame` gives this link's own rates."""
        return self.service.has_kernel and (self.service.is_uplink or self.service.rule.precoder != MMSE)

    @property
    def uncapped(self) -> "Problem":
        """This problem with no cap on a user's rate."""
        return self.on(self.service.uncapped)

    def on(self, service: Service) -> "Problem":
        """The same users and slots on another link."""
        return self if service is self.service else replace(self, service=service)

    def among(self, users: np.ndarray) -> "Problem":
        """The same slots and link for some of the users, on the middle subcarrier alone."""
        h, energy = self.h[users], self.energy[users]
        return Problem(h, energy, None, self.array, self.shares, self.service, self.seed)

    def deal(self, order: np.ndarray) -> np.ndarray:
        """Labels from dealing the users round-robin in this order, until the seats are taken."""
        labels, seated = np.full(self.n_users, -1), order[: self.n_groups * self.max_group_size]
        labels[seated] = np.arange(len(seated)) % self.n_groups
        return labels

    def member_nats(self, groups: np.ndarray) -> np.ndarray:
        """Compute each member's true rate in nats, with all the time. `groups` is (M,), or a row a group."""
        ends = np.arange(0, groups.size + 1, groups.shape[-1])
        sinr, _ = sinr_by_group(self.h, groups.ravel(), ends, self.service)
        return np.log1p(np.minimum(sinr, self.service.max_sinr)).reshape(groups.shape)

    def group_rate(self, members: np.ndarray) -> float:
        """The true sum-rate of one group with all the time, in bit/s/Hz."""
        return float(self.member_nats(members).sum()) / math.log(2)

    def rates(self, plan: Plan) -> np.ndarray:
        """(K,) the true rates in bit/s/Hz, time shares included."""
        return serve(self.h, *self.seats(plan), self.service)[0]

    def seats(self, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
        """The labels or members, and the shares, as `serve` takes them."""
        return (plan.members, plan.shares) if isinstance(plan, Schedule) else (plan, self.shares)


@dataclass(frozen=True)
class Grouper:
    """A method of grouping. Its fields are its options, and building it checks them."""

    title: ClassVar[str] = ""  # in tables and figures
    gives_labels: ClassVar[bool] = True
    is_balanced: ClassVar[bool] = (
        True  # if there are seats for all, all get one, in groups of nearly one size
    )

    def __call__(self, problem: Problem) -> np.ndarray:
        """(K,) labels from 0, and -1 for a user left out."""
        raise NotImplementedError

    def plan(self, problem: Problem) -> Plan:
        has_no_choice = self.is_balanced and problem.n_groups == 1 and not problem.must_choose
        return np.zeros(problem.n_users, np.int64) if has_no_choice else self(problem)

    def for_users(self, users: np.ndarray | slice, n_users: int) -> "Grouper":
        """Return this method for a subset of the users, with any option for each user reduced to it."""
        return self

    def check_size(self, request: Request) -> None:
        """Refuse a problem that is too large. By default none is."""

    def merit(self, rates: np.ndarray) -> tuple[float, ...]:
        """Score the users' rates by what the method maximises. Tuples are compared in order."""
        return (float(rates.sum()),)


@dataclass(frozen=True)
class Scheduler(Grouper):
    """A method that may serve a user in several slots, and so has no labels. It overrides `plan`."""

    gives_labels = False
    is_balanced = False


def group_sizes(n_users: int, n_groups: int) -> np.ndarray:
    """Sizes that differ by one at most, the larger ones first."""
    return (n_users + n_groups - 1 - np.arange(n_groups)) // n_groups


def imbalance(labels: np.ndarray, n_groups: int) -> str | None:
    """Why `labels` are not a partition into `n_groups` groups of nearly equal size, if they are not."""
    if labels.min() < 0 or labels.max() >= n_groups:
        return f"must lie between 0 and {n_groups - 1}, but run from {labels.min()} to {labels.max()}"
    sizes = np.bincount(labels, minlength=n_groups)
    if sizes.max() - sizes.min() > 1:
        return f"must make groups whose sizes differ by one at most, not from {sizes.min()} to {sizes.max()}"
    return None
