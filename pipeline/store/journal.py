"""The journal of commands: a line of JSON for each, which lists its runs, including reused ones."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

JOURNAL = "commands.jsonl"
_FIELDS = {"sweep_id": str, "at": str, "swept": list, "runs": list}


def add_to_journal(folder: Path, sweep_id: str, swept: Sequence[str], runs: Sequence[Path]) -> None:
    entry = {
        "sweep_id": sweep_id,
        "at": datetime.now(UTC).isoformat(timespec="milliseconds"),
        "swept": list(swept),
        "runs": list(dict.fromkeys(run.name for run in runs)),
    }
    # One write, so that commands do not mix their lines.
    with (folder / JOURNAL).open("a+b", buffering=0) as file:
        file.seek(max(file.tell() - 1, 0))
        is_cut_off = file.read(1) not in (b"", b"\n")
        file.write(b"\n" * is_cut_off + json.dumps(entry).encode() + b"\n")


def read_journal(folder: Path | str) -> list[dict[str, Any]]:
    """The commands, oldest first. A damaged line is left out."""
    try:
        lines = Path(folder, JOURNAL).read_bytes().splitlines()
    except OSError:
        return []
    return [entry for line in lines if (entry := _entry(line))]


def _entry(line: bytes) -> dict[str, Any] | None:
    try:
        entry = json.loads(line)
    except ValueError:
        return None
    if isinstance(entry, dict) and all(isinstance(entry.get(name), kind) for name, kind in _FIELDS.items()):
        return entry if all(isinstance(word, str) for word in entry["swept"] + entry["runs"]) else None
    return None
