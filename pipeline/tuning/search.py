"""Which trials to run next, by Optuna's TPE.

The trials depend only on the seed and the scores so far. A repeated search therefore asks for the runs that
are already on disk, and goes on from there with no state of its own.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import optuna

from .space import Dimension

FIRST_TRIALS = 10
GUIDED_ASKS, RANDOM_ASKS = 5, 200  # for a point that has not been tried

Draws = tuple[Any, ...]


def search(
    space: Sequence[Dimension], n_trials: int, seed: int, score: Callable[[list[Draws]], list[float]]
) -> None:
    """`score` runs some trials, and gives each a number that is the lower the better, or infinity."""
    if (size := grid_size(space)) and size <= n_trials:
        score(list(itertools.product(*(dimension.grid or () for dimension in space))))
        return
    with _quiet_optuna():
        study = _Study(space, seed)
        while (n_left := n_trials - len(study.scores)) > 0:
            # The first trials do not depend on each other, and so share the cores.
            n_together = 1 if study.scores else min(FIRST_TRIALS, n_left)
            asked = [trial for _ in range(n_together) if (trial := study.ask())]
            if not asked:
                return
            for trial, value in zip(asked, score([study.draws(trial) for trial in asked]), strict=True):
                study.tell(trial, value)


def grid_size(space: Sequence[Dimension]) -> int:
    """0 if the points cannot be counted."""
    return math.prod(len(dimension.grid or ()) for dimension in space)


class _Study:
    def __init__(self, space: Sequence[Dimension], seed: int) -> None:
        self.scores: dict[tuple[str, ...], float | None] = {}
        self._space = space
        self._distributions = {dimension.key: dimension.distribution for dimension in space}
        self._guided = optuna.samplers.TPESampler(n_startup_trials=FIRST_TRIALS, seed=seed % 2**32)
        self._random = optuna.samplers.RandomSampler((seed + 1) % 2**32)
        self._study = optuna.create_study(direction="minimize", sampler=self._guided)
        # A Latin hypercube: as few points drawn at random would often leave a third of a range untried.
        rng = np.random.default_rng(seed)
        shares = [(rng.permutation(FIRST_TRIALS) + rng.random(FIRST_TRIALS)) / FIRST_TRIALS for _ in space]
        for point in np.transpose(shares).tolist():
            self._study.enqueue_trial({d.key: d.at(share) for d, share in zip(space, point, strict=True)})

    def ask(self) -> optuna.Trial | None:
        """TPE comes back to its best point, whose score is known and would waste a trial."""
        for sampler in [self._guided] * GUIDED_ASKS + [self._random] * RANDOM_ASKS:
            self._study.sampler = sampler
            trial = self._study.ask(self._distributions)
            if self._point(trial) not in self.scores:
                self.scores[self._point(trial)] = None
                return trial
            self._study.tell(trial, state=optuna.trial.TrialState.FAIL)
        return None

    def tell(self, trial: optuna.Trial, value: float) -> None:
        self.scores[self._point(trial)] = value
        self._study.tell(trial, value)

    def draws(self, trial: optuna.Trial) -> Draws:
        return tuple(trial.params[dimension.key] for dimension in self._space)

    def _point(self, trial: optuna.Trial) -> tuple[str, ...]:
        return tuple(d.line(draw) for d, draw in zip(self._space, self.draws(trial), strict=True))


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(before)
