"""Handles the jobs that Slurm ends early, which Hydra's submitit launcher does not."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from types import FrameType
from typing import Any

from ..common.failures import JobError, describe_exception

Answer = tuple[str | None, str | None]  # a launched job's run folder, or else why it has none

_AGAIN = "Repeat the command to go on from its saved drops"
TIMED_OUT = f"it reached its time limit. {_AGAIN}, or raise hydra.launcher.timeout_min."
_CAUSES = {
    "CANCELLED": f"it was cancelled. {_AGAIN}.",
    "TIMEOUT": TIMED_OUT,
    "OUT_OF_MEMORY": "it ran out of memory. Raise hydra.launcher.mem_gb and repeat the command.",
}
_SUBMITTED = "_submitted.pkl"


def submitted_ids(submitit_folder: str) -> set[str]:
    """The jobs whose files are in this folder, whose name may hold placeholders such as %j."""
    fixed = Path(*takewhile(lambda part: "%" not in part, Path(submitit_folder).expanduser().parts))
    return {file.name.removesuffix(_SUBMITTED) for file in fixed.rglob(f"*{_SUBMITTED}")}


def wait_for_array(submitit_folder: str, job_ids: set[str]) -> Iterator[Answer]:
    """Each job's answer, in the order of the array."""
    import submitit

    in_order = sorted(job_ids, key=lambda job_id: [int(number) for number in job_id.split("_")])
    # All are made first, so that one call of `sacct` asks about all.
    jobs: list[Any] = [submitit.SlurmJob(submitit_folder, job_id) for job_id in in_order]
    for job in jobs:
        job.wait()
        cause = _CAUSES.get(job.state.partition(" ")[0])  # as in "CANCELLED by 1000"
        if cause and not job.paths.result_pickle.exists():
            yield None, f"Slurm job {job.job_id}: {cause}"
            continue
        try:
            yield job.result().return_value
        except Exception as error:
            cause = cause or f"{first_line(error)} See {job.paths.stderr}."
            yield None, f"Slurm job {job.job_id}: {cause}"


def first_line(error: Exception) -> str:
    return describe_exception(error).strip().splitlines()[0]


@contextmanager
def stopping_when_warned() -> Iterator[None]:
    """Makes Slurm's warning of the time limit act as Ctrl-C does, so that finished drops are saved.

    submitit's handler requeues the job and exits, or else raises an error. Either would be taken for a fault
    of whichever plug-in is running, so it is held back until the job has stopped.
    """
    import submitit

    number = getattr(signal, f"SIG{submitit.JobEnvironment.USR_SIG}")
    submitits_handler, endings = signal.getsignal(number), list[BaseException]()

    def stop(_: int, frame: FrameType | None) -> None:
        try:
            submitits_handler(number, frame)  # type: ignore[misc, operator]
        except (Exception, SystemExit) as ending:
            endings.append(ending)
            raise KeyboardInterrupt from None

    signal.signal(number, stop)
    try:
        yield
    except KeyboardInterrupt:
        if not endings:
            raise
        raise (endings[0] if isinstance(endings[0], SystemExit) else JobError(TIMED_OUT)) from None
    finally:
        signal.signal(number, submitits_handler)
