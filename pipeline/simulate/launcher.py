"""Runs jobs as Hydra does: through a launcher such as submitit for Slurm, or between a user's callbacks."""

import logging
import os
import pickle
import sys
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from itertools import filterfalse
from pathlib import Path
from typing import Any

from hydra.core import utils as hydra_utils
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig

from adma.errors import InputError

from ..common.atomic import write_atomically
from ..common.failures import JobError, explain_failure
from ..common.lifetime import exit_with, stop_if_signalled
from ..config import Job
from ..config.compose import ComposedJob
from ..config.describe import override_value
from ..config.hydra_private import Callbacks
from ..config.hydra_settings import changed_folder_settings
from ..config.overrides import is_hydra_key
from ..store import StoredRun, open_run
from . import slurm
from .active_job import JobRequest, run_folder
from .fingerprint import fingerprint
from .progress import notify
from .runner import Runner, run_job

LARGEST_ARRAY = 1000  # Slurm refuses more than its MaxArraySize, usually 1,001
Outcome = StoredRun | Exception


@dataclass(frozen=True)
class _LaunchedJobs:
    """The task that each launched process runs.

    It reads the checked jobs from a file, so an edit made while they wait in a queue changes neither their
    config nor their plug-ins.
    """

    file: Path
    sweep_id: str
    uses_submitit: bool
    local_driver_pid: int | None

    def __call__(self, _: Any) -> slurm.Answer:
        if self.local_driver_pid is not None:
            exit_with(self.local_driver_pid)
        try:
            job, origin = pickle.loads(self.file.read_bytes())[HydraConfig.get().job.num]
            with slurm.stopping_when_warned() if self.uses_submitit else nullcontext():
                return str(run_job(job, origin, self.sweep_id).folder), None
        except Exception as error:
            return None, explain_failure(error)


def run_through_hydra(
    jobs: Sequence[tuple[ComposedJob, Job]], runner: Runner
) -> Generator[Outcome, None, None]:
    """Each job's outcome, in order. Hydra makes a folder for each job's log, and calls the callbacks."""
    first, configs = jobs[0][0], jobs[0][0].composer.configs
    with configs.initialized() as loader, _importable(configs.folders):
        master = _whole_config(*jobs[0], number=0)
        context = HydraContext(config_loader=loader, callbacks=Callbacks(master))
        is_multirun = first.is_multirun or first.uses_launcher
        on_start = context.callbacks.on_multirun_start if is_multirun else context.callbacks.on_run_start
        on_start(config=master, config_name=configs.primary)
    if first.uses_launcher:
        yield from _launch_unfinished(jobs, master, context, runner.command.sweep_id)
    else:
        for number, (source, job) in enumerate(jobs):
            outcome, job_return = _run_here(source, job, number, context, runner, len(jobs) - number - 1)
            yield outcome
    with configs.initialized():
        if is_multirun:
            context.callbacks.on_multirun_end(config=master, config_name=configs.primary)
        else:
            context.callbacks.on_run_end(config=master, config_name=configs.primary, job_return=job_return)


def _whole_config(source: ComposedJob, job: Job, number: int) -> DictConfig:
    """The job's config with its `hydra` node. Hydra's folders default to a place below `output_dir`."""
    configs = source.composer.configs
    folder = override_value(str(Path(job.output_dir).expanduser() / "launcher" / configs.timestamp))
    chosen = changed_folder_settings(configs.hydra_node(source.overrides))
    # As overrides, since a launched process composes the config again.
    folders = [f"hydra.{key}={folder}" for key in ("run.dir", "sweep.dir") if key not in chosen]
    return configs.composed([*source.overrides, *folders], number, source.is_multirun)


def _run_here(
    source: ComposedJob, job: Job, number: int, context: HydraContext, runner: Runner, n_later: int
) -> tuple[Outcome, hydra_utils.JobReturn]:
    """Runs one job alone, so that its callbacks come before and after all of its drops."""
    outcomes: list[Outcome] = []

    def task(_: DictConfig) -> Path:
        outcomes.extend(runner.run([JobRequest(job, source.origin)], n_later))
        if isinstance(outcomes[0], Exception):
            raise outcomes[0]
        return outcomes[0].folder

    folder, subfolder = (
        ("hydra.sweep.dir", "hydra.sweep.subdir") if source.is_multirun else ("hydra.run.dir", None)
    )
    with source.composer.configs.initialized(), _borrowed_root_logger() as is_free:
        config = _whole_config(source, job, number)
        job_return = hydra_utils.run_job(task, config, folder, subfolder, context, configure_logging=is_free)
    return outcomes[0] if outcomes else job_return.return_value, job_return


@contextmanager
def _importable(config_folders: Sequence[str]) -> Iterator[None]:
    """Lets a callback's module be imported from the folders in which plug-ins are found."""
    path = list(sys.path)
    sys.path += [
        *config_folders,
        os.getcwd(),
        *(str(Path(each).absolute().parent) for each in config_folders),
    ]
    try:
        yield
    finally:
        sys.path[:] = path


@contextmanager
def _borrowed_root_logger() -> Iterator[bool]:
    """Yields whether Hydra may set up logging, as it may if the caller has not, and undoes that on exit."""
    root = logging.getLogger()
    handlers, level = list(root.handlers), root.level
    try:
        yield not handlers
    finally:
        root.setLevel(level)
        for handler in set(root.handlers) - set(handlers):
            root.removeHandler(handler)
            handler.close()


def _launch_unfinished(
    jobs: Sequence[tuple[ComposedJob, Job]], master: DictConfig, context: HydraContext, sweep_id: str
) -> Iterator[Outcome]:
    """Each job's outcome, in order. Only the jobs without a stored run are launched."""
    stored = [_on_disk(job) for _, job in jobs]
    unfinished = [pair for pair, run in zip(jobs, stored, strict=True) if run is None]
    if n_stored := len(jobs) - len(unfinished):
        notify(f"{n_stored:,} of {len(jobs):,} jobs are already finished, and are not launched again")
    launched = _launch(unfinished, master, context, sweep_id)
    for run in stored:
        yield run or next(launched)


def _launch(
    jobs: Sequence[tuple[ComposedJob, Job]], master: DictConfig, context: HydraContext, sweep_id: str
) -> Iterator[Outcome]:
    """Launches the jobs one array at a time. They only write to disk, so MLflow has a single writer."""
    configs = jobs[0][0].composer.configs
    with configs.initialized():
        folder, settings = Path(master.hydra.sweep.dir), master.hydra.launcher
        is_local, is_slurm = (
            settings["_target_"].endswith(f"submitit_launcher.{kind}Launcher") for kind in ("Local", "Slurm")
        )
        slurm_folder = settings.submitit_folder if is_slurm else None
        overrides = [configs.for_hydra(filterfalse(is_hydra_key, each.overrides)) for each, _ in jobs]
    folder.mkdir(parents=True, exist_ok=True)
    file = folder.absolute() / f"jobs-{sweep_id}.pickle"
    write_atomically(file, pickle.dumps([(job, source.origin) for source, job in jobs]))
    task = _LaunchedJobs(file, sweep_id, is_local or is_slurm, os.getpid() if is_local else None)
    in_arrays = f", {LARGEST_ARRAY:,} at a time" if len(jobs) > LARGEST_ARRAY else ""
    notify(f"launching {len(jobs):,} jobs{in_arrays}; their logs are in {folder}")
    for start in range(0, len(jobs), LARGEST_ARRAY):
        array = [job for _, job in jobs[start : start + LARGEST_ARRAY]]
        earlier_ids = slurm.submitted_ids(slurm_folder) if slurm_folder else set()
        answers: Iterable[slurm.Answer]
        try:
            with configs.initialized():
                launcher = Plugins.instance().instantiate_launcher(context, task, master)
                results = launcher.launch(overrides[start : start + len(array)], initial_job_idx=start)
            answers = [result.return_value for result in results]
        except Exception as error:  # submitit raises at the first killed job, and tells nothing of the rest
            stop_if_signalled()
            if slurm_folder and len(job_ids := slurm.submitted_ids(slurm_folder) - earlier_ids) == len(array):
                notify("a Slurm job ended early; waiting for the others")
                answers = slurm.wait_for_array(slurm_folder, job_ids)
            else:
                if is_local:
                    _wait_for_local_jobs()
                failure = JobError(f"not finished: {slurm.first_line(error)} See {folder}.")
                yield from (_on_disk(job) or failure for job in array)
                continue
        yield from (open_run(run) if run else JobError(failure) for run, failure in answers)


def _wait_for_local_jobs() -> None:
    import psutil

    for child in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):
            if any("submitit" in word for word in child.cmdline()):
                child.wait()


def _on_disk(job: Job) -> StoredRun | None:
    """The job's finished run, or None. A damaged run or unreadable input is reported when the job runs."""
    with suppress(InputError, OSError):
        return None if job.force else open_run(run_folder(job, fingerprint(job)))
    return None
