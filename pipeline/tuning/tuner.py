"""Searches for the best values of some keys, then measures the winner against the defaults on fresh drops."""

import itertools
import math
import shlex
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from adma.errors import InputError, check_choice, check_count

from ..actions.run_logger import RunLogger
from ..actions.running import restoring_global_state, write_journal
from ..analysis.summary import run_means
from ..common.failures import explain_failure
from ..common.metrics import METRICS, QUEUE_METRICS
from ..config.arguments import Folders, JobArguments, read_arguments
from ..config.compose import Composer
from ..config.keys import METRIC, METRIC_LIST, drop_settings, metric_options
from ..config.metric_config import listed_metrics
from ..config.overrides import key_of
from ..simulate.active_job import JobRequest, outputs_folder
from ..simulate.fingerprint import hash_values
from ..simulate.pool import BackendLost
from ..simulate.progress import notify
from ..simulate.runner import Runner
from ..store import StoredRun
from .result import Check, Trial, Tuning, rounded
from .search import Draws, grid_size, search
from .space import Dimension, Interval, split_overrides

CHECK_DROPS = 100
CHECK_TRACKS = 16  # each costs as much as a hundred drops
PILOT_DROPS = 5
FRESH_SEED_OFFSET = 1_000_003  # far from the seeds that people type


def tune(
    *overrides: str,
    trials: int = 40,
    metric: str = "sum_rate",
    check_drops: int | None = None,
    config_dir: Folders = (),
    logbook: RunLogger | None = None,
) -> Tuning:
    """Search for the values that make a metric best, as `adma tune` does.

    Each trial runs one combination of values, and all trials see the same drops. The best trial is then
    compared with the defaults on fresh drops, so that its gain does not come from luck in the search. The
    trials are stored and logged as runs, and the search is drawn in `outputs/figures/search.png`.

    Args:
        *overrides: Hydra overrides, as for `run`. A key is searched if its value is a range, such as
            `interval(0.05,0.9)`, `range(2,10,2)` or `choice(zf,mmse)`.
        trials: The largest number of combinations to try.
        metric: The metric to optimise. It is minimised if lower is better, and maximised otherwise. It need
            not be listed in the key `metrics`.
        check_drops: The number of fresh drops. The default is 100, or 16 tracks with `time=moving`, or
            `sweep.drops` if that is more.
        config_dir: A folder of your own config files, or a list of folders, as with `-cd`.
        logbook: For the `adma` command's own use. Leave it unset.

    Returns:
        A `Tuning`, with the best values and their gain over the defaults.

    Raises:
        ValueError: If no key has a range, an override is invalid, or every trial fails.

    Example:
        >>> tuning = adma_pipeline.tune("n_groups=1,2", "sweep.n_users=8", "sweep.drops=2", check_drops=3)
        >>> tuning.best  # with so few users, serving them all at once is best
        {'n_groups': 1}
        >>> tuning.command
        'adma run sweep.n_users=8 sweep.drops=2 n_groups=1'
    """
    check_count("trials", trials)
    if check_drops is not None and check_count("check_drops", check_drops) < 2:
        raise InputError("check_drops must be 2 or more, since one drop gives no interval.")
    arguments = read_arguments(overrides, config_dir)
    with restoring_global_state(), ExitStack() as stack:
        run_logger = logbook or stack.enter_context(RunLogger(arguments.overrides))
        run_logger.brief = True
        runner = stack.enter_context(closing(Runner(brief=True, is_logging=run_logger.is_busy)))
        tuner = _Tuner(arguments, metric, trials, runner, run_logger)
        stack.callback(write_journal, runner.command.sweep_id, tuner.searched)
        return tuner.tune(check_drops)


class _Tuner:
    """One tuning in progress. `searched` collects the runs of its trials and of the defaults."""

    def __init__(
        self, arguments: JobArguments, metric: str, n_trials: int, runner: Runner, run_logger: RunLogger
    ) -> None:
        self.searched: list[tuple[JobRequest, StoredRun]] = []
        self._arguments, self._runner, self._run_logger = arguments, runner, run_logger
        # One composer, so that an edit meanwhile changes no trial.
        self._composer = Composer(arguments.config_folders, arguments.config_name)
        with self._composer.configs.initialized():
            self._fixed, space = split_overrides(arguments.overrides, self._composer.configs)
            added = self._composer.configs.get_group_options(METRIC)
        if metric not in METRICS:
            self._ask_for_metric(metric, added, space)
        self._space = self._checked_space(space)
        self._trials: list[Trial] = []
        self._n_trials = min(n_trials, grid_size(self._space) or n_trials)
        self._default: StoredRun | None = None
        try:
            self._baseline: list[str] = []
            self._first = self._request([])
        except InputError:  # as when a searched option has no default
            self._baseline = [dimension.line(dimension.samples()[0]) for dimension in self._space]
            self._first = self._request(self._baseline)
        job = self._first.job
        self._metric = job.all_metrics[metric]
        if self._metric.better is None:
            raise InputError(
                f"metric: {metric} is not better when higher or when lower, so it cannot be tuned."
            )
        identity = [drop_settings(job.config), job.sweep, self._space, metric]
        if metric in job.added_metrics:
            identity.append(metric_options(job.config))
        self._id = hash_values(*identity)[:12]

    def tune(self, check_drops: int | None) -> Tuning:
        job = self._first.job
        outputs = outputs_folder(job)
        self._run_logger.expect(outputs, [])
        load_was_chosen = self._choose_n_users()
        search(self._space, self._n_trials, job.seed, self._score)
        assert self._default
        winner = min(self._trials, key=lambda trial: trial.loss(self._metric))
        command = ["adma", "run", *self._arguments.config_flags()]
        command += [line for line in self._fixed if key_of(line) != "force"] + winner.lines
        least_checked = CHECK_TRACKS if job.is_moving else CHECK_DROPS
        tuning = Tuning(
            metric=self._metric,
            space=self._space,
            tried=self._trials,
            winner=winner,
            default=self._default,
            baseline=self._baseline,
            check=self._check(winner, check_drops or max(least_checked, job.sweep.drops)),
            load_was_chosen=load_was_chosen,
            command=shlex.join(command),
            file_doubt=job.builtin_channel().contents().doubt if job.reads_channel_file else None,
        )
        tuning.save_figure(outputs / "figures")
        tuning.record().save(outputs, self._id)
        return tuning

    def _ask_for_metric(self, name: str, with_files: list[str], space: list[Dimension]) -> None:
        """Adds the metric to those that the command or its preset lists in `metrics`."""
        lines = [line for line in self._fixed if not key_of(line).startswith(f"{METRIC}.")]
        config = self._composer.jobs([*lines, *(d.line(d.samples()[0]) for d in space)])[0].config
        if name not in (listed := listed_metrics(config.get(METRIC_LIST))):
            check_choice(
                "metric",
                name,
                [*(known for known in METRICS if METRICS[known].better), *QUEUE_METRICS, *with_files],
            )
            self._fixed = [line for line in self._fixed if key_of(line) != METRIC_LIST]
            self._fixed.append(f"{METRIC_LIST}=[{','.join([*listed, name])}]")

    def _checked_space(self, space: list[Dimension]) -> list[Dimension]:
        """Refuses an invalid range before any trial, and makes an interval integer if its key needs that."""
        for reading in itertools.product(*map(_readings, space)):
            middle = {dimension.key: dimension.line(dimension.samples()[0]) for dimension in reading}
            try:
                for dimension in reading:
                    for draw in dimension.samples():
                        self._request(list((middle | {dimension.key: dimension.line(draw)}).values()))
            except InputError as error:
                refusal = error
            else:
                return list(reading)
        raise refusal

    def _request(self, lines: list[str], role: str = "", trial: int | None = None) -> JobRequest:
        """The checked job with these further overrides. `role` and `trial` go into its provenance."""
        source, *others = self._composer.jobs([*self._fixed, *lines])
        if others:
            raise InputError("experiment: this preset is a multirun, and a tuning starts from one job.")
        if source.has_callbacks:
            raise InputError("hydra.callbacks: a tuning calls none. Give them to `adma run`.")
        if source.uses_launcher:
            raise InputError("hydra/launcher: a trial needs those before it. Use backend=dask for a cluster.")
        if not role:
            return JobRequest(source.checked())
        origin = replace(source.origin, swept=tuple(dimension.key for dimension in self._space))
        mark = {"id": self._id, "metric": self._metric.name, "role": role, "trial": trial}
        return JobRequest(source.checked(), origin, {"tuning": mark})

    def _choose_n_users(self) -> bool:
        """Picks the number of users at which the defaults' sum-rate peaks, and says whether it did.

        It does so only if the user has chosen none. The default sweep reaches numbers at which ZF gives
        almost no rate, so a mean over all of it would suit no real case.
        """
        typed = {*map(key_of, self._fixed), *(dimension.key for dimension in self._space)}
        sweep = self._first.job.sweep
        if len(sweep.n_users) == 1 or typed & {"sweep", "sweep.n_users", "experiment"}:
            return False
        # Figures leave the pilot out. Its own seed keeps it from being a run that the user asks for later.
        seed, n_drops = self._first.job.seed + 2 * FRESH_SEED_OFFSET, min(sweep.drops, PILOT_DROPS)
        pilot = self._request([*self._baseline, f"seed={seed}", f"sweep.drops={n_drops}"], "pilot")
        means = run_means(self._run_or_raise(*self._run([pilot], self._n_trials)))
        peak = int(means["n_users"][means["sum_rate"].argmax()])
        notify(f"tuning at {peak} users, where the defaults' sum-rate peaks; sweep.n_users overrides this")
        self._fixed.append(f"sweep.n_users={peak}")
        return True

    def _score(self, points: list[Draws]) -> list[float]:
        """Runs a trial at each point and returns their losses. The first call also runs the defaults."""
        trials, requests = [], []
        for number, draws in enumerate(points, len(self._trials) + 1):
            pairs = list(zip(self._space, draws, strict=True))
            trial = Trial(number, {d.key: d.value(x) for d, x in pairs}, [d.line(x) for d, x in pairs])
            trials.append(trial)
            try:
                requests.append(self._request(trial.lines, "trial", number))
            except InputError as error:  # values that are valid alone may be invalid together
                trial.failure = str(error)
        valid = [trial for trial in trials if not trial.failure]
        if self._default is None:
            requests.append(self._request(self._baseline, "default"))
        self._run_logger.expect(outputs_folder(self._first.job), [request.job.config for request in requests])
        outcomes = self._run(requests, self._n_trials - len(self._trials) - len(trials))
        self.searched += [
            (o, run) for o, run in zip(requests, outcomes, strict=True) if isinstance(run, StoredRun)
        ]
        for trial, outcome in zip(valid, outcomes, strict=False):
            trial.judge(outcome, self._metric)
        for trial in trials:
            self._add(trial)
        if all(trial.failure for trial in self._trials):
            is_in_doubt = self._first.job.plugins and any(len(_readings(d)) > 1 for d in self._space)
            mend = "\nFor whole numbers write int(interval(A,B))." if is_in_doubt else ""
            raise InputError(f"every trial failed, the first with: {self._trials[0].failure}{mend}")
        self._default = self._default or self._run_or_raise(outcomes[-1])
        return [trial.loss(self._metric) for trial in trials]

    def _add(self, trial: Trial) -> None:
        """Records a finished trial, and tells the user if it is the best so far or failed in a new way."""
        best = min((earlier.loss(self._metric) for earlier in self._trials), default=math.inf)
        if trial.failure and all(earlier.failure != trial.failure for earlier in self._trials):
            notify(f"warning: trial {trial.number} ({' '.join(trial.lines)}) failed: {trial.failure}")
        self._trials.append(trial)
        if trial.loss(self._metric) < best:
            found = f"{self._metric.name} {rounded(trial.score, self._metric)} at {' '.join(trial.lines)}"
            notify(f"trial {trial.number} of {self._n_trials} leads: {found}")

    def _check(self, winner: Trial, n_drops: int) -> Check:
        """Runs the winner and the defaults on fresh drops, since the search favours a lucky trial."""
        seed = self._first.job.seed + FRESH_SEED_OFFSET
        fresh = [f"seed={seed}", f"sweep.drops={n_drops}"]
        requests = [
            self._request([*winner.lines, *fresh], "check", winner.number),
            self._request([*self._baseline, *fresh], "check"),
        ]
        return Check(self._metric, *map(self._run_or_raise, self._run(requests, 0)))

    def _run(self, requests: list[JobRequest], n_later: int) -> list[StoredRun | Exception]:
        outcomes: list[Any] = []
        with closing(self._runner.run(requests, n_later)) as coming:
            for request, outcome in zip(requests, coming, strict=True):
                if isinstance(outcome, BackendLost | OSError):  # no fault of the trial's
                    raise OSError(explain_failure(outcome))
                if isinstance(outcome, StoredRun):
                    self._run_logger.log(outcome, outputs_folder(request.job), request.job.force)
                outcomes.append(outcome)
        return outcomes

    def _run_or_raise(self, outcome: StoredRun | Exception) -> StoredRun:
        if isinstance(outcome, Exception):
            raise InputError(f"the defaults or the winner could not be run: {explain_failure(outcome)}")
        return outcome


def _readings(dimension: Dimension) -> list[Dimension]:
    """The dimension, and also its integer form if it may have been meant as one.

    Hydra parses `interval(1,8)` and `interval(1.0,8.0)` alike, so only the key can tell which was meant.
    """
    if isinstance(dimension, Interval) and not (
        dimension.is_whole or dimension.low % 1 or dimension.high % 1
    ):
        return [dimension, replace(dimension, is_whole=True)]
    return [dimension]
