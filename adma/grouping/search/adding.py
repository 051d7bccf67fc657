"""Grows groups by adding the user who makes a group's rate highest, by the quickest way that a link has."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...kernels.greedy_mmse import blank_bordering, select_greedy_mmse
from ...kernels.selection import TIE, blank_groups, select_greedy_zf, waiting_users
from ...kernels.sinr import MMSE, MRT, ZF
from ..problem import Problem
from .frame import TIE_SLOPE, Frame
from .joining import GrowingGroup
from .pool import model_of


def add_in_turns(problem: Problem, turns: np.ndarray, n_open: int, literal: bool) -> np.ndarray:
    """Labels from giving each group in `turns` its best waiting user. The last group gets those left over.

    At most `n_open` groups are partly filled at a time. `literal` rates every candidate from scratch.
    """
    labels, service = np.full(problem.n_users, problem.n_groups - 1), problem.service
    literal = literal or not service.has_kernel
    if literal or service.rule.precoder == MRT:
        waiting = np.arange(problem.n_users)
        growing: dict[int, GrowingGroup] = defaultdict(partial(GrowingGroup, problem, TIE, literal))
        for label in turns:
            pick = growing[label].rates_with(waiting).argmax()
            growing[label].add(waiting[pick])
            labels[waiting[pick]], waiting = label, np.delete(waiting, pick)
            if len(growing[label].members) == problem.sizes[label]:
                del growing[label]  # frees its correlations
        return labels
    size = int(problem.sizes[0])
    groups = blank_groups(problem.n_users, problem.n_antennas, n_open, size)
    if service.rule.precoder == ZF:
        select_greedy_zf(waiting_users(problem.h, problem.energy), groups, turns, service.rule, labels)
    else:
        model, work = model_of(problem), blank_bordering(n_open, size, problem.n_antennas)
        select_greedy_mmse(model, waiting_users(model.h, model.energy), groups, work, turns, labels)
    return labels


def slot_filler(problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
    """A function from a (K,) mask of waiting users to one slot's members, added while the sum-rate rises.

    It takes the channel as exact.
    """
    if problem.service.has_kernel and problem.service.rule.precoder == MMSE:
        return partial(_fill_under_mmse, problem)
    frame = Frame(problem.on(replace(problem.service, nmse=0.0)), 1)
    return lambda is_waiting: frame.fill(0, is_waiting.astype(np.float64), may_drop=False)[0]


def _fill_under_mmse(problem: Problem, is_waiting: np.ndarray) -> np.ndarray:
    """A frame would hold the regulariser fixed. With one step for each user there is time to follow it."""
    group, waiting, rate = GrowingGroup(problem, TIE_SLOPE), np.flatnonzero(is_waiting), 0.0
    while len(waiting):
        rates = group.rates_with(waiting)
        if not rates[pick := rates.argmax()] > rate:
            break
        group.add(waiting[pick])
        waiting, rate = np.delete(waiting, pick), rates[pick]
    return group.members
