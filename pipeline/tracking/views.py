"""Saved views for MLflow's UI, which sort the best run first and show the settings that differ."""

import hashlib
import itertools
import json
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from ..common.metrics import METRICS, Metric, read_description
from . import tags
from .connection import READ_ONLY, Store, StoreError
from .mlflow_private import ui
from .run_names import GROUPER, differing_keys
from .tags import PEAK

if TYPE_CHECKING:
    from mlflow.entities import Run

NEWEST_RUNS = 300  # how many runs decide a view's columns and filter
MOST_SETTINGS = 8
MOST_SWEPT_CHARTS = 3
SHOWN = ("sum_rate", "n_users", "geometric_mean_rate", "starved_share", "jain", "grouping_seconds")
ALL_RUNS = "adma: all runs"
_CHARACTER_PIXELS = 7


class Page(NamedTuple):
    """The page to open, relative to the UI's address. `is_narrowed` says that its filter hides some runs."""

    path: str = ""
    is_narrowed: bool = False


def save_views(store: Store) -> Page:
    """Brings up to date the views of the experiment with the user's newest run, or else with anyone's."""
    experiments = {experiment.experiment_id: experiment for experiment in store.experiments()}
    user, newest = store.address.user, _newest_run(store, list(experiments))
    if newest is None:
        return Page()
    experiment = experiments[newest.info.experiment_id]
    runs = store.runs([experiment.experiment_id], tags.FINISHED, newest=NEWEST_RUNS)
    sweep_id = newest.data.tags.get(tags.SWEEP_ID)
    sweep = [run for run in _main_runs(runs) if run.data.tags.get(tags.SWEEP_ID) == sweep_id]
    swept = [key for key in newest.data.tags.get(tags.SWEPT, "").split() if key in _keys(sweep)]
    swept = list(dict.fromkeys([*swept, *_differing(sweep)]))
    search, alike = _same_scenario(newest, runs, swept) if swept else ("", runs)
    tuned = newest.data.tags.get(tags.TUNED_METRIC, "")
    metric = tuned if tuned in _metrics([newest]) else "sum_rate"
    score = (tags.MEAN if tags.MEAN + metric in newest.data.metrics else PEAK) + metric

    views = {"adma": (ALL_RUNS, _state("", runs, swept, f"{PEAK}sum_rate" if search else score))}
    if search:
        key = f"adma-{hashlib.sha256(user.encode()).hexdigest()[:6]}"  # members of a team each have theirs
        name = "adma: last sweep" if store.address.database else f"adma: last sweep of {user}"
        views[key] = (name, _state(search, alike, swept, score))
    try:
        store.check_writable()
        keys = [_save(store, experiment, key, *view) for key, view in views.items()]
    except StoreError as error:
        if error.code == READ_ONLY:
            print(f"adma: warning: the views are not updated, since {error}", file=sys.stderr)
        elif not error.is_refusal:
            raise
        return Page(ui.runs_page(experiment.experiment_id, None))
    return Page(ui.runs_page(experiment.experiment_id, keys[-1]), bool(search))


def _newest_run(store: Store, experiment_ids: list[str]) -> "Run | None":
    own = "" if store.address.database else _equals("tags", tags.LOGGED_BY, store.address.user)
    for search in [f"{tags.FINISHED} AND {own}", tags.FINISHED] if own else [tags.FINISHED]:
        if runs := _main_runs(store.runs(experiment_ids, search, newest=20)):
            return max(runs, key=lambda run: run.info.start_time)
    return None


def _main_runs(runs: list["Run"]) -> list["Run"]:
    return [run for run in runs if run.data.tags.get(tags.TUNING_ROLE) not in tags.ASIDE_ROLES] or runs


def _same_scenario(newest: "Run", runs: Sequence["Run"], swept: list[str]) -> tuple[str, Sequence["Run"]]:
    """A search for the runs that are comparable with the newest sweep, and the runs that it finds.

    They agree with the sweep in every key that it held fixed, whatever their grouper and whichever command
    made them.
    """
    clauses = []
    free = {"grouper", *(key.partition(".")[0] for key in swept if key.endswith(".name"))}
    for key, value in sorted(newest.data.params.items(), key=lambda pair: not pair[0].endswith(".name")):
        is_fixed = key not in swept and key.partition(".")[0] not in free
        clause = _equals("params", key, value)
        if is_fixed and clause and any(run.data.params.get(key, value) != value for run in runs):
            clauses.append(clause)
            runs = [run for run in runs if run.data.params.get(key) == value]
    return " AND ".join(clauses), runs


def _metrics(runs: Sequence["Run"]) -> dict[str, Metric]:
    """The standard metrics, and those that the runs add."""
    metrics = dict(METRICS)
    for run in runs:
        with suppress(ValueError, TypeError):  # a tag can be edited, and a long one is cut off
            added = map(read_description, json.loads(run.data.tags.get(tags.METRICS, "[]")))
            metrics |= {metric.name: metric for metric in added}
    return metrics


def _state(search: str, runs: Sequence["Run"], swept: list[str], score: str) -> dict[str, Any]:
    """The columns, order and charts of a view. `score` is the logged metric that ranks the runs."""
    metric = _metrics(runs).get(name := score.partition("_")[2]) or Metric(name, name)
    differing = _differing(runs)
    if GROUPER not in differing:
        swept = [key for key in swept if key != GROUPER]
    settings = list(dict.fromkeys([*swept, *differing]))[:MOST_SETTINGS]
    added = [name for name in _metrics(runs) if name not in METRICS]
    logged = {key for run in runs for key in run.data.metrics}
    metrics = dict.fromkeys([score, *(PEAK + name for name in (*SHOWN, *added, "sum_rate_ci95"))])
    columns = [("metrics", key, _width(key, 17 if key == score else 10)) for key in metrics if key in logged]
    columns[2:2] = [
        ("params", key, _width(key, *(len(r.data.params.get(key, "")) for r in runs))) for key in settings
    ]
    versions = {(str(sorted(run.data.params.items())), run.data.tags.get(tags.CODE)) for run in runs}
    if len(versions) > len(dict(versions)):  # equal settings, as after an edit of a plug-in
        columns.insert(2, ("tags", tags.CODE, _width(tags.CODE, 0)))
    if any(run.inputs and run.inputs.dataset_inputs for run in runs):
        columns.append(("attributes", "Dataset", 260))

    label = f"{metric.axis_label} {'at the peak' if score.startswith(PEAK) else 'over all K'}"
    charts: list[tuple[str, str | None, str]] = [
        (f"{label}, against {key}", key, score)
        for key in [key for key in swept if key != GROUPER][:MOST_SWEPT_CHARTS]
    ]
    loads = (f"{METRICS['sum_rate'].axis_label} against the number of users", None, "sum_rate")
    has_curves = any("," in run.data.params.get("sweep.n_users", "") for run in runs)
    charts.insert(0 if has_curves else len(charts), loads)
    return ui.view_state(
        search=search,
        metric=score,
        ascending=metric.better == "lower",
        columns=columns,
        name_width=_width("", 25, *(len(run.info.run_name) - 20 for run in runs)),
        charts=charts,
    )


def _save(store: Store, experiment: Any, stem: str, name: str, state: dict[str, Any]) -> str:
    """Saves a view and returns its key. If a user has changed the view under that key, the next is used."""
    for key in itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2))):
        value = experiment.tags.get(ui.VIEW_TAG + key)
        if value is None or ui.is_untouched(value):
            break
    view = ui.saved_view(name, state)
    store.call(store.client.set_experiment_tag, experiment.experiment_id, ui.VIEW_TAG + key, view)
    return key


def _equals(kind: str, key: str, value: str) -> str:
    """A search clause for `key = value`, or "" if the text would need escapes, which MLflow does not have."""
    is_plain = (
        re.fullmatch(r"[\w.\- ]+", key) and re.fullmatch(r"[^'\"`\\]{1,200}", value) and value.isprintable()
    )
    return f"{kind}.`{key}` = '{value}'" if is_plain else ""


def _keys(runs: Sequence["Run"]) -> set[str]:
    return {key for run in runs for key in run.data.params}


def _differing(runs: Sequence["Run"]) -> list[str]:
    keys = differing_keys(run.data.params for run in runs)
    return sorted(keys, key=lambda key: (key != GROUPER, not key.startswith("grouper."), key))


def _width(header: str, *n_characters: int) -> int:
    return 26 + _CHARACTER_PIXELS * min(max(len(header), *n_characters), 36)
