"""Composes a command's jobs, refuses the invalid ones, then simulates, stores and logs the rest."""

import os
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress

import numpy as np

from adma.errors import InputError

from ..common.failures import explain_failure
from ..common.lifetime import silence_telemetry, stop_if_signalled
from ..config import Job
from ..config.compose import ComposedJob, compose_jobs
from ..simulate.active_job import JobRequest, outputs_folder
from ..simulate.launcher import run_through_hydra
from ..simulate.progress import above_the_bar
from ..simulate.runner import Runner
from ..store import StoredRun
from ..store.journal import add_to_journal
from .run_logger import RunLogger

MOST_JOBS_PRINTED = 6


def run_jobs(
    overrides: Sequence[str],
    multirun: bool = False,
    config_folders: Sequence[str] = (),
    config_name: str | None = None,
    *,
    show: Callable[[StoredRun | str], None] = lambda _: None,
    run_logger: RunLogger | None = None,
) -> tuple[list[StoredRun], list[str]]:
    """Returns the finished runs, and a message for each job that was refused or failed.

    Args:
        show: is called with each failure's message, and with each run unless the command has many jobs.
        run_logger: logs the runs, and waits for that when the caller closes it. Without one, all runs are
            logged by the time this returns.

    Raises:
        InputError: if every job is invalid.
    """
    with restoring_global_state(), ExitStack() as stack:
        run_logger = run_logger or stack.enter_context(RunLogger(overrides))
        composed = compose_jobs(overrides, multirun, config_folders, config_name)
        jobs, failures = _valid_jobs(composed, show)
        run_logger.brief = len(composed) > MOST_JOBS_PRINTED
        run_logger.expect(outputs_folder(jobs[0][1]), [job.config for _, job in jobs])
        runner = stack.enter_context(closing(Runner(brief=run_logger.brief, is_logging=run_logger.is_busy)))
        finished: list[tuple[JobRequest, StoredRun]] = []
        stack.callback(write_journal, runner.command.sweep_id, finished)
        requests = [JobRequest(job, source.origin) for source, job in jobs]
        needs_hydra = any(source.uses_launcher or source.has_callbacks for source, _ in jobs)
        outcomes = run_through_hydra(jobs, runner) if needs_hydra else runner.run(requests)
        stack.callback(outcomes.close)
        causes = set()
        for (source, job), request, outcome in zip(jobs, requests, outcomes, strict=True):
            if isinstance(outcome, Exception):
                cause = explain_failure(outcome)
                failures.append(_labelled([source.label], cause))
                if not (run_logger.brief and cause in causes):
                    with above_the_bar():
                        show(failures[-1])
                causes.add(cause)
                continue
            finished.append((request, outcome))
            try:
                if not run_logger.brief:
                    with above_the_bar():
                        show(outcome)
            finally:  # a closed pipe must not keep the run out of MLflow
                run_logger.log(outcome, outputs_folder(job), job.force)
        stop_if_signalled()
        return [run for _, run in finished], failures


def write_journal(sweep_id: str, finished: Sequence[tuple[JobRequest, StoredRun]]) -> None:
    """Records which runs this command gave, for `--last`. DVC's stages, which set `run_root`, are skipped."""
    own = [(request, run) for request, run in finished if not request.job.run_root]
    for outputs in dict.fromkeys(outputs_folder(request.job) for request, _ in own):
        swept = dict.fromkeys(key for request, _ in own for key in request.origin.swept)
        folders = [run.folder for request, run in own if outputs_folder(request.job) == outputs]
        with suppress(OSError):  # finished runs can be read from a full or read-only disk
            add_to_journal(outputs, sweep_id, list(swept), folders)


@contextmanager
def restoring_global_state() -> Iterator[None]:
    """Restores the environment variables and the global random generators, which a run may change."""
    environment, generators = dict(os.environ), (random.getstate(), np.random.get_state())  # noqa: NPY002
    silence_telemetry()
    try:
        yield
    finally:
        random.setstate(generators[0])
        np.random.set_state(generators[1])  # noqa: NPY002
        for name in os.environ.keys() - environment.keys():
            del os.environ[name]
        os.environ.update({name: was for name, was in environment.items() if os.environ.get(name) != was})


def _valid_jobs(
    composed: Sequence[ComposedJob], show: Callable[[str], None]
) -> tuple[list[tuple[ComposedJob, Job]], list[str]]:
    """The valid jobs, and a message for each invalid one. Each distinct cause is shown at once."""
    jobs = []
    refusals: dict[str, list[str]] = {}
    for source in composed:
        try:
            jobs.append((source, source.checked()))
        except InputError as error:
            refusals.setdefault(str(error), []).append(source.label)
    causes = [_labelled(labels if len(labels) < len(composed) else [], c) for c, labels in refusals.items()]
    if not jobs:
        raise InputError("\n".join(causes))
    for cause in causes:
        show(cause)
    return jobs, [_labelled([label], cause) for cause, labels in refusals.items() for label in labels]


def _labelled(labels: Sequence[str], cause: str) -> str:
    """The cause of a failure, preceded by the labels of the jobs that it affects."""
    jobs = "; ".join(label for label in labels[:3] if label) + ("; ..." if len(labels) > 3 else "")
    return f"[{jobs}] {cause}" if jobs else cause
