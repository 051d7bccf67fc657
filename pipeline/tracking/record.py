"""What MLflow shows of a stored run, as plain values: params, tags, metrics, a dataset and artifacts."""

import hashlib
import json
import math
import re
import time
from dataclasses import asdict, dataclass
from datetime import datetime

from ..common.metrics import METRICS, added_metrics
from ..config.keys import INPUT_FILES, TIME
from ..store import RUN_FILES, DamagedRun, StoredRun
from ..store.layout import CHECKSUMMED_FILES, PROVENANCE
from . import tags
from .address import Address, account_name
from .description import describe_run
from .mlflow_private.ui import RUN_COLOUR
from .run_names import RunNamer, file_name, settings_of, swept_keys

# MLflow's limits. One entry beyond them would have it reject a whole batch.
LONGEST_KEY = 250
LONGEST_NAME = 250
LONGEST_VALUE = 5000
LONGEST_DIGEST = 32

ARTIFACTS = (*RUN_FILES, "summary.csv", "rates.png")
# Every other column of a run's means is also logged at the peak.
_NOT_AT_PEAK = {"n_drops", "n_groups", *(name for name, metric in METRICS.items() if not metric.better)}
_NOT_AT_PEAK |= {f"{name}_ci95" for name in METRICS if name != "sum_rate"}
_TAGGED_PROVENANCE = ("sweep_id", "command", "git_dirty", "adma_commit", "code_sha256", "input_sha256")


Identity = tuple[str, str]  # the experiment and the run key


@dataclass(frozen=True)
class Record:
    """Everything that is logged for one run.

    `metrics` are (key, value, step). The step is the number of users, or 0 for a summary such as the peak.
    """

    name: str
    start_ms: int
    end_ms: int
    params: dict[str, str]
    tags: dict[str, str]
    metrics: list[tuple[str, float, int]]
    dataset: tuple[str, str, str, str] | None  # name, digest, type of source, source
    files: dict[str, bytes]


def make_record(run: StoredRun, address: Address, namer: RunNamer, forced: bool = False) -> Record:
    from ..analysis.summary import summarize_run
    from ..figures.single_run import rates_png

    files = _stored_files(run)
    means = summarize_run(run)
    rows = means.to_dict("records")
    files["summary.csv"] = means.to_csv(index=False, lineterminator="\n").encode()
    files["rates.png"] = rates_png(run, {name: column.to_numpy() for name, column in means.items()})

    peak = max(rows, key=lambda row: row["sum_rate"] if math.isfinite(row["sum_rate"]) else -math.inf)
    metrics = [(key, float(row[key]), row["n_users"]) for row in rows for key in row if key != "n_users"]
    metrics += [
        (tags.PEAK + key, _legible(value), 0) for key, value in peak.items() if key not in _NOT_AT_PEAK
    ]
    if (tuned := (run.provenance.get("tuning") or {}).get("metric")) in means and len(rows) > 1:
        metrics.append((f"{tags.MEAN}{tuned}", _legible(means[tuned].mean(skipna=False)), 0))

    added = added_metrics(run)
    marks = _provenance_tags(run, address) | {
        RUN_COLOUR: namer.colour(run),
        tags.DESCRIPTION: describe_run(
            rows, peak, run.provenance.get("command"), list(added), TIME in run.config
        ),
        tags.METRICS: json.dumps([asdict(metric) for metric in added.values()]) if added else None,
        tags.FORCED: "true" if forced else None,
    }
    made_ms, seconds = start_ms(run), sum(row["drop_seconds"] * row["n_drops"] for row in rows)
    return Record(
        name=_text(namer.name(run))[:LONGEST_NAME],
        start_ms=made_ms,
        end_ms=made_ms + (round(1000 * seconds) if math.isfinite(seconds) else 0),
        params=_legal_params(settings_of(run.config) | run.settings | run.metric_settings),
        tags={key: _text(value) for key, value in marks.items() if value is not None},
        # One drop has no interval, and an older run lacks the newer metrics.
        metrics=[point for point in metrics if math.isfinite(point[1])],
        dataset=_dataset(run),
        files=files,
    )


def experiment_of(run: StoredRun) -> str:
    return run.provenance["experiment_name"]


def identity_of(run: StoredRun) -> Identity:
    """The experiment and the run key. Runs with the same identity are logged only once."""
    return experiment_of(run), run.key


def start_ms(run: StoredRun) -> int:
    """When the run was made, not when it was logged, so that a rebuilt store keeps the order of history."""
    try:
        return round(1000 * datetime.fromisoformat(run.provenance["created_at"]).timestamp())
    except (KeyError, TypeError, ValueError):
        return round(1000 * time.time())


def _legible(value: float) -> float:
    """Rounds a tiny value, since the UI cuts off a long number and would hide its exponent."""
    return float(f"{value:.4g}") if abs(value) < 1e-6 else float(value)


def _stored_files(run: StoredRun) -> dict[str, bytes]:
    """The run's files. Their checksums are verified again, since a forced repeat may be replacing them."""
    files = {name: (run.folder / name).read_bytes() for name in RUN_FILES}
    checksums = json.loads(files[PROVENANCE])["files_sha256"]
    for name in CHECKSUMMED_FILES:
        if hashlib.sha256(files[name]).hexdigest() != checksums.get(name):
            raise DamagedRun(run.folder, f"{name} does not match its checksum")
    return files


def _provenance_tags(run: StoredRun, address: Address) -> dict[str, object]:
    provenance = run.provenance
    account, tuning = provenance.get("user"), provenance.get("tuning") or {}
    return {
        tags.RUN_KEY: run.key,
        # A run that came by `dvc pull` or a copied folder is not the work of whoever syncs it.
        "mlflow.user": address.user if account in (None, account_name()) else account,
        tags.LOGGED_BY: address.user,
        "mlflow.source.name": "adma tune" if tuning else "adma run",
        "mlflow.source.git.commit": provenance.get("git_commit"),
        tags.SWEPT: " ".join(swept_keys(run)) or None,
        tags.TUNED_METRIC: tuning.get("metric"),
        tags.TUNING_ROLE: tuning.get("role"),
        "adma.tuning_id": tuning.get("id"),
        **{f"adma.{field}": provenance.get(field) for field in _TAGGED_PROVENANCE},
    }


def _dataset(run: StoredRun) -> tuple[str, str, str, str] | None:
    """The channel's input file, by name and hash. Several make one dataset, as they have one hash."""
    settings = run.settings
    keys = ["channel.path"] if settings.get("channel.name") == "file" else []
    keys += [f"channel.{key}" for key in settings.get(f"channel.{INPUT_FILES}") or ()]
    keys += [
        key
        for key in run.provenance.get("file_sha256") or ()
        if key.startswith("channel.") and key not in keys
    ]
    paths = [str(settings[key]) for key in keys if settings.get(key)]
    if not paths or not (digest := run.provenance.get("input_sha256")):
        return None
    name = _text(", ".join(map(file_name, paths)))[:LONGEST_NAME]
    return name, str(digest)[:LONGEST_DIGEST], "local", json.dumps({"uri": ", ".join(paths)})


def _legal_params(settings: dict[str, object]) -> dict[str, str]:
    """The settings under keys that MLflow accepts. `config.yaml` keeps a plug-in's exact option names."""
    params: dict[str, str] = {}
    for key, value in settings.items():
        legal = re.sub(r"[^\w.\- ]", "_", key)[: LONGEST_KEY - 10]
        while legal in params:
            legal += "_"
        params[legal] = _text("null" if value is None else value)
    return params


def _text(value: object) -> str:
    """The value as text that any database accepts: not too long, and without NULs or lone surrogates."""
    return re.sub("[\0\ud800-\udfff]", "?", str(value)[:LONGEST_VALUE])
