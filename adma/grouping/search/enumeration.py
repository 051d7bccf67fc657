"""The best choice of users, where the slots cannot hold them all. Values are in nats."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...kernels.choosing import bound_sets
from ...kernels.sinr import EQUAL, FULL
from ...link.precoders import PRECODERS
from ..problem import Problem
from .frame import Frame

_BOUNDS_AT_ONCE, _SETS_AT_ONCE = 2**18, 512
# Allows for the rounding of a bound.
_MARGIN = 1e-6


def best_set(problem: Problem) -> np.ndarray:
    """Find the best users for a single slot. A set is rated only if its bound exceeds the best so far."""
    order = (-problem.energy).argsort(kind="stable")  # good sets come early, and rule out more
    problem = problem.among(order)
    alone = _values(problem, np.arange(problem.n_users)[:, None])
    best, record = np.array([alone.argmax()]), alone.max()
    for size in range(2, int(problem.most_members) + 1):
        ceiling = size * problem.service.max_rate * math.log(2) * (1 - 1e-12)
        for heads, bounds in _bounds(problem, size) if record < ceiling else ():
            bounds = (bounds * (1 + _MARGIN) + 1e-12).ravel()
            hopeful = np.flatnonzero(bounds > record)
            hopeful = hopeful[(-bounds[hopeful]).argsort(kind="stable")]
            for first in range(0, len(hopeful), _SETS_AT_ONCE):
                if min(bounds[hopeful[first]], ceiling) <= record:
                    break
                rows, users = np.divmod(hopeful[first : first + _SETS_AT_ONCE], problem.n_users)
                sets = np.column_stack([heads[rows], users])
                if (values := _values(problem, sets)).max() > record:
                    best, record = sets[values.argmax()], values.max()
    return order[best]


def best_sets(problem: Problem) -> np.ndarray:
    """The labels of the best disjoint sets, one for each slot, by branch and bound.

    A better set belongs in a longer slot, so the sets are taken in falling order of their rates.
    """
    n_users, most = problem.n_users, int(problem.most_members)
    slots, labels = (-problem.shares).argsort(kind="stable"), np.full(n_users, -1)
    if most == 1:
        labels[(-_values(problem, np.arange(n_users)[:, None])).argsort(kind="stable")[: len(slots)]] = slots
        return labels
    parts = [np.array(list(itertools.combinations(range(n_users), size + 1))) for size in range(most)]
    values = np.concatenate([_values(problem, part) for part in parts])
    sets = np.vstack([np.pad(part, ((0, 0), (0, most - part.shape[1])), "edge") for part in parts])
    shares = problem.shares[slots]
    best: list[int] = []
    record = -1.0

    def extend(chosen: list[int], value: float, free: np.ndarray) -> None:
        nonlocal best, record
        if value > record:
            best, record = chosen, value
        left = shares[len(chosen) :]
        for place, one in enumerate(free if len(left) else ()):
            hoped = values[free[place : place + len(left)]]
            if value + left[: len(hoped)] @ hoped <= record * (1 + 1e-12):
                break
            is_taken, later = np.zeros(n_users, bool), free[place + 1 :]
            is_taken[sets[one]] = True
            extend([*chosen, one], value + left[0] * values[one], later[~is_taken[sets[later]].any(axis=1)])

    extend([], 0.0, (-values).argsort(kind="stable"))
    for slot, one in zip(slots, best, strict=False):
        labels[sets[one]] = slot
    return labels


def _values(problem: Problem, sets: np.ndarray) -> np.ndarray:
    return problem.member_nats(sets).sum(axis=1)


def _bounds(problem: Problem, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of sets that lack their last user, with a bound for each later user, and -inf for the others.

    No beams that cancel all interference need less power than ZF's, and no link passes the sum capacity.
    """
    service = replace(problem.service, nmse=0.0)
    if service.is_uplink:  # where nothing interferes, max-min only lowers rates
        service = replace(service, power="equal")
    by_capacity = not (problem.fits_frame or service.precoder.nulls)
    if by_capacity:
        service = replace(service, precoder=PRECODERS["mmse"], power="equal")
    frame = Frame(problem.on(service), 1)
    model = frame.model
    if by_capacity:
        alpha, power = (1.0, FULL) if service.is_uplink else (float(size), EQUAL)
        model = model._replace(alpha=alpha, power=power)
    every = itertools.combinations(range(problem.n_users - 1), size - 1)
    while batch := list(itertools.islice(every, _BOUNDS_AT_ONCE // problem.n_users + 1)):
        heads, bounds = np.array(batch), np.full((len(batch), problem.n_users), -np.inf)
        bound_sets(model, frame.slots, frame.trial, heads, by_capacity, bounds)
        yield heads, bounds
