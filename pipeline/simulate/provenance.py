"""What a run records about the code, the machine and the person that made it."""

import getpass
import json
import platform
import secrets
import subprocess
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import adma

from ..config import Job
from ..config.describe import Origin, repeat_command, run_name
from .fingerprint import Fingerprint, installed_versions, library_versions

PIPELINE_PACKAGES = ("adma", "hydra-core", "joblib", "pyarrow", "pandas", "mlflow", "optuna")
_LIBRARY_ROOT = Path(adma.__file__).parents[1]


def new_sweep_id() -> str:
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"


@dataclass(frozen=True)
class Command:
    """What the jobs of one command share."""

    sweep_id: str

    @cached_property
    def checkout(self) -> dict[str, Any]:
        """The git state, read once as the first job starts. Later commits do not affect the loaded code."""
        library_state = _library_state()
        is_library = Path.cwd() == _LIBRARY_ROOT and (_LIBRARY_ROOT / ".git").exists()
        commit, dirty = (None if is_library else _git_state(Path.cwd())) or library_state or (None, None)
        adma_commit = library_state[0] if library_state else None
        return {"git_commit": commit, "git_dirty": dirty, "adma_commit": adma_commit}


def start_provenance(job: Job, fingerprint: Fingerprint, origin: Origin, command: Command) -> dict[str, Any]:
    return {
        "name": run_name(job),
        "experiment_name": job.experiment_name,
        "sweep_id": command.sweep_id,
        "swept": list(origin.swept),
        "command": repeat_command(job, origin),
        "seed": job.seed,
        **asdict(fingerprint),
        "metrics": {name: asdict(metric) for name, metric in job.added_metrics.items()},
        **command.checkout,
        "versions": {
            "python": platform.python_version(),
            **installed_versions(PIPELINE_PACKAGES),
            **library_versions(job),
        },
        "platform": f"{platform.system()} {platform.machine()}",
        "user": _user(),
        "started_at": timestamp(),
    }


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def _library_state() -> tuple[str | None, bool] | None:
    """The commit of adma's own checkout, or the one from which pip installed it."""
    if (_LIBRARY_ROOT / ".git").exists():
        return _git_state(_LIBRARY_ROOT)
    try:
        source = json.loads(metadata.distribution("adma").read_text("direct_url.json") or "{}")
        return source["vcs_info"]["commit_id"], False
    except (metadata.PackageNotFoundError, KeyError):
        return None


def _git_state(folder: Path) -> tuple[str | None, bool] | None:
    """The commit of the repository around `folder`, and whether it is dirty. None outside a repository."""
    # DVC rewrites its lock file and summaries as it goes; they are results, not causes.
    command = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "--untracked-files=no"]
    command += ["--", ":/", ":(exclude)dvc.lock", ":(exclude)outputs"]
    try:
        status = subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=30).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    lines = status.decode(errors="replace").splitlines()
    commit = next(line.split()[-1] for line in lines if line.startswith("# branch.oid"))
    if commit == "(initial)":  # nothing has been committed yet
        return None, True
    return commit, any(not line.startswith("#") for line in lines)


def _user() -> str | None:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's user may have no name, and Windows has no pwd
        return None
