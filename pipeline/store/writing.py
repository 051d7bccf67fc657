"""Writes a finished run's folder."""

import hashlib
import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from ..common.atomic import PARTIAL_SUFFIX, write_atomically
from . import layout
from .reading import StoredRun, changed_keys, means_by_n_users, summary_stamp

if TYPE_CHECKING:
    import pandas as pd

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def write_run(
    folder: Path,
    config: Mapping[str, Any],
    provenance: Mapping[str, Any],
    *,
    drops: "pd.DataFrame",
    timings: "pd.DataFrame",
    user_rates: "pd.DataFrame",
) -> StoredRun:
    """Makes `folder` appear whole, in place of any older one. Only one process at a time may write it."""
    from .parquet import to_parquet

    config_text = yaml.dump(dict(config), Dumper=_DUMPER, sort_keys=False, allow_unicode=True)
    files = {
        layout.CONFIG: f"# format_version: {layout.FORMAT_VERSION}\n{config_text}".encode(),
        layout.DROPS: to_parquet(drops),
        layout.TIMINGS: to_parquet(timings),
        layout.USER_RATES: to_parquet(user_rates),
    }
    checksums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    record = {**provenance, "format_version": layout.FORMAT_VERSION, "files_sha256": checksums}
    summary = {
        "of": summary_stamp(checksums),
        "config": dict(config),
        "changed": changed_keys(config),
        "means": means_by_n_users(drops, timings),
    }
    # A line for each field, which keeps the file short enough to read by the thousand.
    fields = (record | {"summary": summary}).items()
    lines = [f"  {json.dumps(name)}: {json.dumps(value, default=repr)}" for name, value in fields]
    files[layout.PROVENANCE] = ("{\n" + ",\n".join(lines) + "\n}\n").encode()

    staging = folder.with_name(f".{folder.name}{PARTIAL_SUFFIX}")
    shutil.rmtree(staging, ignore_errors=True)  # left by a writer that was killed
    try:
        (staging / "new").mkdir(parents=True)
        for name, content in files.items():
            write_atomically(staging / "new" / name, content)
        if folder.exists():
            folder.rename(staging / "old")
        (staging / "new").rename(folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return StoredRun(folder, dict(config), record, summary)
