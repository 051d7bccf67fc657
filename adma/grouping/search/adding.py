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
    """Labels from giving each group in `turns` its best waiting user. The others get -1.

    At most `n_open` groups are partly filled at a time. `literal` rates every candidate from scratch.
    """
    problem = problem if literal else problem.true_if_quick
    labels, service = np.full(problem.n_users, -1), problem.service
    literal = literal or not service.surrogate.has_kernel
    if literal or not service.has_kernel or service.rule.precoder == MRT:
        waiting = np.arange(problem.n_users)
        growing: dict[int, GrowingGroup] = defaultdict(partial(GrowingGroup, problem, TIE, literal))
        for label in turns:
            pick = growing[label].best_joiner(waiting)[0]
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
    problem = problem.true_if_quick
    has_kernel, form = problem.service.has_kernel, problem.service.rule.precoder
    if problem.must_choose and has_kernel and form == ZF:
        return partial(_fill_under_zf, problem)
    if problem.must_choose or problem.is_roughly_modelled or (has_kernel and form == MMSE):
        return partial(_fill_by_growing, problem)
    frame = Frame(problem.on(replace(problem.service, nmse=0.0)), 1)
    return lambda is_waiting: frame.fill(0, is_waiting.astype(np.float64), may_drop=False)[0]


def _fill_under_zf(problem: Problem, is_waiting: np.ndarray) -> np.ndarray:
    """Fill one ZF slot with greedy's first picks, for as long as its sum-rate rises.

    For a few users out of many, this avoids the K² correlations that a `Frame` computes.
    """
    users = np.flatnonzero(is_waiting)
    size, waiting = (
        int(min(problem.most_members, len(users))),
        waiting_users(problem.h[users], problem.energy[users]),
    )
    groups, turns = blank_groups(len(users), problem.n_antennas, 1, size), np.zeros(size, np.int64)
    select_greedy_zf(waiting, groups, turns, problem.service.rule, np.empty(len(users), np.int64))
    picks, rate = users[waiting.users[::-1][:size]], 0.0
    for count in range(size):
        before, rate = rate, problem.group_rate(picks[: count + 1])
        if not rate > before:
            return picks[:count]
    return picks


def _fill_by_growing(problem: Problem, is_waiting: np.ndarray) -> np.ndarray:
    """Fill one slot by adding the best user for as long as its sum-rate rises.

    A `Frame` would not do here, because it holds MMSE's regulariser fixed and cannot check true rates.
    """
    group = GrowingGroup(problem, TIE_SLOPE, literal=not problem.service.surrogate.has_kernel)
    waiting, rate = np.flatnonzero(is_waiting), 0.0
    while len(waiting) and len(group.members) < problem.most_members:
        pick, raised = group.best_joiner(waiting)
        if not raised > rate:
            break
        group.add(waiting[pick])
        waiting, rate = np.delete(waiting, pick), raised
    return group.members
