"""Hashes of all that decides a job's results: its config, its input files and its code."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import adma

from ..config import Job
from ..config.code_hash import code_hash
from ..config.keys import METRIC, drop_settings, metric_options
from ..config.plugin_files import file_sha256, version_sha256
from ..store.batch import RECORD

NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")
SIONNA_LIBRARIES = ("sionna", "sionna-no-rt", "torch")
_COMPUTING_FILES = ("drop.py", "measuring.py", "track.py")


@dataclass(frozen=True)
class Fingerprint:
    """A job's hashes, as its provenance records them.

    Attributes:
        code_sha256: adma's code, and the versions in `plugin_sha256`.
        input_sha256: the channel's files, which decide with its settings which runs are paired.
        side_sha256: a folder's other files, such as the positions that a plug-in may take.
        plugin_sha256: by group, the version of each plug-in: its code, and a grouper's or precoder's files.
        metric_sha256: by name, the same for the user's metrics, which are no part of a run's setting.
        file_sha256: by dotted key, each file that a plug-in's options name.
        drops_key: equal for jobs whose drops are interchangeable, added metrics included.
        run_key: adds the sweep, and how the added metrics are shown.
    """

    code_sha256: str
    adma_sha256: str
    input_sha256: str | None
    side_sha256: str | None
    plugin_sha256: dict[str, str]
    metric_sha256: dict[str, str]
    file_sha256: dict[str, str]
    drops_key: str
    run_key: str


def fingerprint(job: Job) -> Fingerprint:
    files, config = plugin_file_sha256(job), job.config
    plugins, metrics = plugin_versions(job, files)
    code, inputs, side = hash_values(adma_sha256(job), plugins), input_sha256(job, files), side_sha256(job)
    drops_key = hash_values(drop_settings(config), inputs, side, code, metric_options(config), metrics)
    run_key = hash_values(drops_key, asdict(job.sweep), config.get(METRIC))
    return Fingerprint(code, adma_sha256(job), inputs, side, plugins, metrics, files, drops_key, run_key)


def adma_sha256(job: Job) -> str:
    """adma's own code, the libraries that it computes with, and what it records of a drop."""
    return hash_values(own_code_sha256(), library_versions(job), RECORD.descr)


@cache
def own_code_sha256() -> str:
    return code_hash(_OWN_SOURCES)


def plugin_versions(job: Job, files: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """`plugin_sha256` and `metric_sha256`, given `file_sha256`."""
    versions = {
        place: version_sha256(own.plugin.sha256(), files, place)
        for place, own in job.all_plugins.items()
        if own.plugin
    }
    metrics = {name: versions.pop(f"{METRIC}.{name}") for name, own in job.metrics.items() if own.plugin}
    return versions, metrics


def plugin_file_sha256(job: Job) -> dict[str, str]:
    return {key: file_sha256(path) for key, path in job.plugin_files.items()}


def input_sha256(job: Job, files: Mapping[str, str]) -> str | None:
    """The channel file's own SHA-256, or a hash of theirs where a user's channel has several.

    A track's channels also depend on a folder's side files, which tell the arrivals and the carrier.
    """
    if job.reads_channel_file:
        digest = job.builtin_channel().sha256()
        return hash_values(digest, side) if job.is_moving and (side := side_sha256(job)) else digest
    hashes = [digest for key, digest in files.items() if key.startswith("channel.")]
    return hash_values(*hashes) if len(hashes) > 1 else next(iter(hashes), None)


def side_sha256(job: Job) -> str | None:
    return job.builtin_channel().side_sha256() if job.reads_channel_file else None


def library_versions(job: Job) -> dict[str, str]:
    uses_sionna = job.channel.is_builtin("tr38901")
    return installed_versions(NUMERICAL_LIBRARIES + (SIONNA_LIBRARIES if uses_sionna else ()))


def installed_versions(packages: Iterable[str]) -> dict[str, str]:
    return {package: version for package in packages if (version := _version(package))}


def hash_values(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=repr).encode()).hexdigest()


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _own_sources() -> dict[str, bytes]:
    library = Path(adma.__file__).parent
    files = {file.relative_to(library).as_posix(): file for file in library.rglob("*.py")}
    files = {
        name: file for name, file in files.items() if not name.startswith("theory") and "/." not in f"/{name}"
    }
    files |= {f"pipeline/simulate/{name}": Path(__file__).with_name(name) for name in _COMPUTING_FILES}
    return {name: file.read_bytes() for name, file in files.items()}


# Read on import, since the hash must describe the code that this process has loaded and not a later edit.
_OWN_SOURCES = _own_sources()
