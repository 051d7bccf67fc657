"""Which trials to run next, by Optuna's TPE.

The trials depend on the seed, the scores so far and Optuna's version. A repeated search therefore asks for
the runs that are already on disk, and goes on from there with no state of its own.
"""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .space import Dimension

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "IProgress not found")  # in a notebook, of a bar that is never shown
    import optuna

FIRST_TRIALS = 10
GUIDED_ASKS, RANDOM_ASKS = 5, 200  # attempts of each sampler to find an untried point

Draws = tuple[Any, ...]


def search(
    space: Sequence[Dimension], n_trials: int, seed: int, score: Callable[[list[Draws]], list[float]]
) -> None:
    """Chooses up to `n_trials` distinct points, and passes them to `score` in batches.

    `score` runs a trial at each point and returns their losses: lower is better, and infinity is a failure.
    """
    if (size := grid_size(space)) and size <= n_trials:
        score(list(itertools.product(*(dimension.grid or () for dimension in space))))
        return
    guided = optuna.samplers.TPESampler(n_startup_trials=FIRST_TRIALS, seed=seed % 2**32)
    samplers = [guided] * GUIDED_ASKS + [optuna.samplers.RandomSampler((seed + 1) % 2**32)] * RANDOM_ASKS
    tried: set[tuple[str, ...]] = set()

    def ask() -> tuple[optuna.Trial, Draws] | None:
        """An untried point, if one can be found. TPE alone often suggests its best point again."""
        for sampler in samplers:
            study.sampler = sampler
            trial = study.ask()
            draws = tuple(dimension.suggest(trial) for dimension in space)
            if (lines := tuple(d.line(draw) for d, draw in zip(space, draws, strict=True))) not in tried:
                tried.add(lines)
                return trial, draws
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
        return None

    with _quiet_optuna():
        study = optuna.create_study(direction="minimize", sampler=guided)
        # A Latin hypercube: as few points drawn at random would often leave a third of a range untried.
        rng = np.random.default_rng(seed)
        shares = [(rng.permutation(FIRST_TRIALS) + rng.random(FIRST_TRIALS)) / FIRST_TRIALS for _ in space]
        for point in np.transpose(shares).tolist():
            study.enqueue_trial({d.key: d.at(share) for d, share in zip(space, point, strict=True)})
        n_together = min(FIRST_TRIALS, n_trials)  # these do not depend on each other, and so share the cores
        while len(tried) < n_trials and (asked := dict(filter(None, (ask() for _ in range(n_together))))):
            for trial, value in zip(asked, score(list(asked.values())), strict=True):
                study.tell(trial, value)
            n_together = 1


def grid_size(space: Sequence[Dimension]) -> int:
    """The number of points in the space, or 0 if some dimension is continuous."""
    return math.prod(len(dimension.grid or ()) for dimension in space)


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)
