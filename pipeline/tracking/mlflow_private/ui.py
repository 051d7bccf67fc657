"""MLflow's UI: the app that serves it, the tags that it reads, and the form of a saved view."""

import hashlib
import json
import logging
import os
import shlex
import time
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flask import Response
    from starlette.types import ASGIApp

RUN_COLOUR = "mlflow.runColor"
# Without it the UI opens an experiment on its pages for language models, not on the runs.
OPENS_ON_RUNS = {"mlflow.experimentKind": "custom_model_development"}
VIEW_TAG = "mlflow.sharedViewState."
ASSISTANT_PATH = "/mlflow/assistant"
# Without these in the browser, the assistant's panel opens over the table, and a run among language models.
BROWSER_SETTINGS = {
    "mlflow.assistant.fab.autoOpenedOnFirstLoad": True,
    "mlflow.workflowType": "machine_learning",
}
# Older releases fill in no defaults, and their page crashes on a view that lacks these.
_UNSET_FIELDS: dict[str, Any] = {
    "startTime": "ALL",
    "lifecycleFilter": "Active",
    "modelVersionFilter": "All Runs",
    "datasetsFilter": [],
    "runsPinned": [],
    "runsHidden": [],
    "runsExpanded": {},
    "groupsExpanded": {},
}


def server_app(database_uri: str, artifact_root: str) -> "ASGIApp":
    try:
        return _server_app(database_uri, artifact_root)
    except (ImportError, AttributeError) as error:
        raise OSError(
            f"this version of MLflow has moved its UI ({error}). Start it yourself with: "
            f"mlflow server --backend-store-uri {shlex.quote(database_uri)}"
        ) from None


def _server_app(database_uri: str, artifact_root: str) -> "ASGIApp":
    from mlflow.server import app as pages
    from mlflow.server import constants

    logging.getLogger("mlflow").setLevel(logging.CRITICAL)
    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = os.environ["MLFLOW_TRACKING_URI"] = database_uri
    os.environ[constants.REGISTRY_STORE_URI_ENV_VAR] = database_uri
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = artifact_root
    os.environ.update(MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false", MLFLOW_ENABLE_AI_GATEWAY="false")
    with warnings.catch_warnings(action="ignore"):  # about MLflow's own dependencies
        from mlflow.server.fastapi_app import app
    pages.after_request_funcs.setdefault(None, []).append(_with_browser_settings)
    return app


def _with_browser_settings(response: "Response") -> "Response":
    from flask import request

    if request.path == "/" and response.status_code == 200:
        lines = (
            f"localStorage['{key}_v1'] ??= '{json.dumps(value)}';" for key, value in BROWSER_SETTINGS.items()
        )
        script = f"<script>{''.join(lines)}</script></head>"
        response.direct_passthrough = False
        response.set_data(response.get_data().replace(b"</head>", script.encode()))
    return response


def runs_page(experiment_id: str, view_key: str | None) -> str:
    view = f"&viewStateShareKey={view_key}" if view_key else ""
    return f"#/experiments/{experiment_id}/runs?workflowType=machine_learning{view}"


def view_state(
    *,
    search: str,
    metric: str,
    ascending: bool,
    columns: Sequence[tuple[str, str, int]],
    name_width: int,
    charts: Sequence[tuple[str, str | None, str]],
) -> dict[str, Any]:
    """`columns` are (kind, key, width in pixels). `charts` are (title, param on x, metric on y); with no
    param, x is the step."""
    widths = {f"{kind}.`{key}`": width for kind, key, width in columns}
    fixed = {"attributes.`Run Name`": name_width, "runDateAndNestInfo": 145}
    sections: list[dict[str, Any]] = []
    cards = []
    for number, (title, x, y) in enumerate(charts):
        section = {"uuid": f"adma-{number}", "name": title, "display": True, "isReordered": True}
        sections.append(section | {"columns": 1, "cardHeight": 420})
        card: dict[str, Any] = {"uuid": f"adma-chart-{number}", "metricSectionId": section["uuid"]}
        card |= {"isGenerated": False, "deleted": False, "runsCountToCompare": 100}
        if x is None:
            card |= {"type": "LINE", "metricKey": y, "selectedMetricKeys": [y], "displayPoints": True}
            card |= {
                "xAxisKey": "step",
                "scaleType": "linear",
                "xAxisScaleType": "linear",
                "lineSmoothness": 0,
            }
        else:
            card |= {"type": "SCATTER", "xaxis": {"key": x, "type": "PARAM"}}
            card |= {"yaxis": {"key": y, "type": "METRIC"}}
        cards.append(card)
    # The UI adds a small chart for every other metric to this section, which stays folded.
    sections.append({"uuid": "adma-rest", "name": "Model metrics", "display": False, "isReordered": False})
    return _UNSET_FIELDS | {
        "searchFilter": search,
        "orderByKey": f"metrics.`{metric}`",
        "orderByAsc": ascending,
        "selectedColumns": list(widths),
        "columnOrder": [*fixed, *widths],
        "columnWidths": fixed | widths,
        "runsHiddenMode": "SHOW_ALL",
        "compareRunSections": sections,
        "compareRunCharts": cards,
        "isAccordionReordered": True,
    }


def saved_view(name: str, state: dict[str, Any]) -> str:
    """The value of a view's tag. The UI lists the wrapped state by name; older ones read the bare state."""
    now = round(1000 * time.time())
    view = state | {"name": name, "createdAt": now, "updatedAt": now, "state": json.dumps(state)}
    return json.dumps(view | {"adma": _seal(view)})


def is_untouched(value: str) -> bool:
    """Whether a view is as `saved_view` made it, and so holds nobody's work."""
    try:
        view = json.loads(value)
    except ValueError:
        return False
    return isinstance(view, dict) and view.pop("adma", None) == _seal(view)


def _seal(view: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(view, sort_keys=True).encode()).hexdigest()[:16]
