"""Computes a logged run again, and compares the two."""

from collections.abc import Sequence
from pathlib import Path

from adma.errors import InputError

from ..common.failures import explain_failure
from ..config.describe import Origin
from ..config.plugin_config import Plugins
from ..config.stored import job_from_stored
from ..simulate import run_job
from ..store import StoredRun
from ..tracking.fetch import fetch_run
from ..tracking.matching import Match, compare

RERUNS_FOLDER = "reruns"


def rerun(
    run_id: str,
    outputs: Path,
    *,
    trusted: bool,
    inputs: Sequence[str],
    plugin_folders: Sequence[Path],
    n_jobs: int | None,
) -> tuple[StoredRun, Match]:
    """Returns the repeated run, and its comparison with the original."""
    original = fetch_run(outputs, run_id)
    own = {
        "force": True,  # a comparison with cached drops would prove nothing
        "output_dir": str(outputs),
        "run_root": str(outputs / RERUNS_FOLDER / run_id),
        "experiment_name": original.provenance["experiment_name"],
        **({} if n_jobs is None else {"n_jobs": n_jobs}),
    }
    job = job_from_stored(
        original.config,
        own,
        trusted=trusted,
        inputs=inputs,
        plugins=Plugins(plugin_folders),
        file_keys=original.provenance.get("file_sha256") or (),
    )
    try:
        repeat = run_job(job, Origin(tuple(map(str, plugin_folders))))
    except Exception as error:
        raise InputError(explain_failure(error)) from None
    return repeat, compare(original, repeat)
