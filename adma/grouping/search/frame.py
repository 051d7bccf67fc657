"""Slots whose members a search changes one at a time, on `kernels.slots`."""

import dataclasses
import math

import numpy as np

from ...core.memory import check_memory
from ...kernels import filling, slots
from ...kernels.gram import full_gram
from ...kernels.sinr import MMSE, MRT, ZF
from ...kernels.tiles import padded, planar_zeros
from ...kernels.trials import Trial
from ...link.precoders import PRECODERS
from ...link.service import Service
from ..problem import Problem, Request
from .belief import noise_rise

# Among choices that tie under a cap, the one with the most rate to spare wins.
TIE_SLOPE = 1e-7
_NONE = np.empty(0, np.int64)


class Frame:
    """`n_slots` empty slots. Their rates allow for the stated error of the channel."""

    def __init__(self, problem: Problem, n_slots: int) -> None:
        service, n_users = _stand_in(problem), problem.n_users
        form, power, _, max_sinr = service.rule
        width = min(_width(form, n_users, problem.n_antennas, problem.n_groups), problem.max_group_size)
        self.most_members = width
        if service.power != problem.service.power and problem.service.is_uplink:
            # Under max-min each member has a power p of its own, which the surrogate's joint power lacks.
            service = dataclasses.replace(service, snr=service.snr * min(width, problem.sizes[0]))
        gram = planar_zeros(n_users, n_users)
        h = problem.h * math.sqrt(service.snr)
        full_gram(h, np.arange(n_users), planar_zeros(problem.n_antennas, n_users), gram)
        self.model = slots.Model(
            gram,
            problem.energy * service.snr,
            1 / noise_rise(problem) if service.nmse else np.empty(0),
            form == MRT,
            power,
            service.regularizer(min(n_users, problem.n_antennas)) * service.snr,
            max_sinr,
            service.max_rate * math.log(2),
            TIE_SLOPE,
        )
        self.slots = slots.Slots(
            np.zeros((n_slots, width), np.int64),
            np.zeros(n_slots, np.int64),
            np.full((n_slots, n_users), slots.NOBODY),
            np.zeros((n_slots, width)),
            np.zeros((n_slots, n_users)),
            planar_zeros(n_slots, 1 if form == MRT else width, n_users),
            np.zeros(n_slots, np.int64),
            np.zeros((2, 2, width)),
            planar_zeros(1, n_users),
            np.zeros((width, 2, 1)),
        )
        self.trial = Trial(np.zeros(width + 1, np.int64), np.zeros(width + 1), np.zeros(width + 1))
        if (
            form == MMSE and not service.is_uplink
        ):  # its α grows with the slot. Hold it at what a full slot needs.
            size = len(self.fill(0, np.ones(n_users))[0])
            self.model = self.model._replace(alpha=service.regularizer(max(size, 1)) * service.snr)

    @property
    def members(self) -> np.ndarray:
        return self.slots.places != slots.NOBODY

    def load(self, members: np.ndarray) -> None:
        for slot, row in enumerate(members):
            slots.load(self.model, self.slots, slot, np.flatnonzero(row))

    def fill(self, slot: int, weights: np.ndarray, may_drop: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Fill the slot anew for `Σ weight · rate`. Returns its users, and their rates in bit/s/Hz."""
        slots.load(self.model, self.slots, slot, _NONE)
        count = filling.fill(
            self.model, self.slots, self.trial, slot, weights, may_drop, np.empty(len(weights))
        )
        rates = np.minimum(self.trial.rates[:count], self.model.cap_nats) / math.log(2)
        return self.trial.users[:count].copy(), rates


def check_frame_memory(name: str, n_slots: int, request: Request) -> None:
    n_users, n_groups = request.n_users, request.n_groups
    width = min(_width(MMSE, n_users, request.n_antennas, n_groups), request.link.max_group_size or n_users)
    check_memory(
        padded(n_users) * (n_users + n_slots * padded(width) + 4 * n_groups),
        f"{name} on {n_users:,} users in {n_groups:,} slots",
        "Use fewer slots or users, or refine.",
    )


def _width(form: int, n_users: int, n_antennas: int, n_groups: int) -> int:
    """The most users in a slot."""
    if form == ZF:
        return min(n_users, n_antennas)
    return n_users if form == MRT else min(n_users, 2 * max(n_antennas, -(-n_users // n_groups)))


def _stand_in(problem: Problem) -> Service:
    """The service to search on. Without a kernel, it takes the built-in precoder nearest on one slot."""
    service = problem.service.surrogate
    if service.has_kernel:
        return service
    sample = np.arange(min(problem.n_users, max(3 * problem.n_antennas // 4, 1)))

    def rates(one: Service) -> np.ndarray:
        return problem.on(one.uncapped).member_nats(sample)

    own = rates(service)
    others = [dataclasses.replace(service, precoder=PRECODERS[name]) for name in ("mmse", "zf", "mrt")]
    return min(others, key=lambda other: float(np.abs(rates(other) - own).sum()))
