"""What each tuning found on fresh drops, kept in `tunings/` beside the runs so that the report can say it."""

import json
import warnings
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from adma.errors import AdmaWarning

from ..common.atomic import write_atomically
from ..store import StoredRun

FOLDER = "tunings"


@dataclass(frozen=True)
class TuningRecord:
    """`runs` names the trials' folders, and `findings` starts with the verdict."""

    runs: list[str]
    findings: list[str]
    method: str
    table: list[dict[Any, Any]]
    command: str
    at: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="milliseconds"))

    def save(self, outputs: Path, tuning_id: str) -> None:
        (outputs / FOLDER).mkdir(parents=True, exist_ok=True)
        write_atomically(outputs / FOLDER / f"{tuning_id}.json", json.dumps(asdict(self), indent=1).encode())


def tunings_of(runs: Iterable[StoredRun]) -> list[TuningRecord]:
    """The tunings whose trials are all among `runs`, newest first."""
    folders = [run.folder.resolve() for run in runs]
    records = []
    for outputs in {folder.parent.parent for folder in folders}:
        for path in (outputs / FOLDER).glob("*.json"):
            try:
                records.append(TuningRecord(**json.loads(path.read_bytes())))
            except (OSError, TypeError, ValueError):
                message = f"{path} is not the record of a tuning, so the report leaves it out."
                warnings.warn(message, AdmaWarning, stacklevel=2)
    names = {folder.name for folder in folders}
    return sorted((r for r in records if names.issuperset(r.runs)), key=lambda r: r.at, reverse=True)
