"""Fails when an upgrade of MLflow moves a private part that adma relies on."""

import re
from importlib.resources import files

from adma_pipeline.tracking import tags
from adma_pipeline.tracking.mlflow_private import ui


def test_the_ui_knows_the_tags_the_paths_and_the_fields_of_a_view():
    state = ui.view_state(
        search="",
        metric="m",
        ascending=False,
        columns=[],
        name_width=1,
        charts=[("", None, "m"), ("", "p", "m")],
    )
    unseen = {ui.RUN_COLOUR, ui.VIEW_TAG, ui.ASSISTANT_PATH, *ui.BROWSER_SETTINGS, tags.DESCRIPTION}
    unseen |= {
        *ui.OPENS_ON_RUNS,
        *ui.OPENS_ON_RUNS.values(),
        *re.findall(r"(\w+)=", ui.runs_page("1", "key")),
    }
    unseen = unseen.union(state, *state["compareRunSections"], *state["compareRunCharts"])
    for script in (files("mlflow") / "server/js/build/static/js").glob("*.js"):
        text = script.read_bytes()
        unseen = {word for word in unseen if word.encode() not in text}
    assert not unseen
