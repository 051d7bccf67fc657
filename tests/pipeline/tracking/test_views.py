"""The saved views, put to MLflow's own search and to a browser."""

import json

import pytest

from adma_pipeline.tracking import tags
from adma_pipeline.tracking.address import local_address
from adma_pipeline.tracking.connection import Store
from adma_pipeline.tracking.mlflow_private.ui import VIEW_TAG
from adma_pipeline.tracking.views import save_views
from adma_pipeline.tuning.tuner import tune
from tests.pipeline.tracking import browser
from tests.pipeline.tracking.stores import local_client, log_sweep, visible_runs

PEAKS = {"random": 20, "aseg": 50, "sus": 30, "greedy": 40}
GROUPERS = [(peak, {"grouper": name}) for name, peak in PEAKS.items()]


def alphas(peaks):
    return [(peak, {"grouper": "sus", "options": {"alpha": alpha}}) for alpha, peak in peaks.items()]


def opened(outputs):
    """The view at the printed address, and the names that it lists."""
    key = save_views(Store(local_address(outputs))).path.rpartition("=")[2]
    client = local_client(outputs)
    experiment = client.get_experiment_by_name("adma")
    view = json.loads(experiment.tags[VIEW_TAG + key])
    order = f"{view['orderByKey']} {'ASC' if view['orderByAsc'] else 'DESC'}"
    runs = client.search_runs([experiment.experiment_id], view["searchFilter"], order_by=[order])
    return view, [run.info.run_name for run in runs]


def settings_shown(view):
    return [column.split("`")[1] for column in view["selectedColumns"] if column.startswith("params.")]


@pytest.mark.slow
def test_a_sweep_is_shown_with_the_runs_that_compare_with_it(outputs):
    log_sweep(outputs, GROUPERS[:2])
    view, names = opened(outputs)
    assert (names, settings_shown(view)) == (["aseg", "random"], ["grouper.name"])
    log_sweep(outputs, GROUPERS[2:], n_groups=8)
    log_sweep(outputs, alphas({0.1: 45, 0.2: 55}))
    view, names = opened(outputs)
    assert names == ["sus alpha=0.2", "aseg", "sus alpha=0.1", "random"]
    assert settings_shown(view) == ["grouper.alpha", "grouper.name"]
    assert view["compareRunCharts"][1]["xaxis"] == {"key": "grouper.alpha", "type": "PARAM"}
    log_sweep(outputs, GROUPERS[:1], seed=1)  # a single run is no question of its own
    assert len(opened(outputs)[1]) == 7


@pytest.mark.parametrize(("loads", "score"), [("12", "peak"), ("[8,12]", "mean")])
@pytest.mark.slow
def test_a_tuning_opens_on_its_winner_and_leaves_out_its_check(outputs, loads, score):
    search = ("grouper=random", "tx_power_dbm=interval(0,40)", "sweep.drops=2", f"sweep.n_users={loads}")
    tuning = tune(*search, "n_jobs=1", "noise_dbm=-50", trials=3, metric="min_rate", check_drops=2)
    view, names = opened(outputs)
    assert (view["orderByKey"], settings_shown(view)) == (f"metrics.`{score}_min_rate`", ["tx_power_dbm"])
    powers = [float(name.split()[1].removeprefix("tx_power_dbm=")) for name in names]
    assert powers == sorted([50, *tuning.trials["tx_power_dbm"]], reverse=True)
    assert len(visible_runs(local_client(outputs))) > len(names)


def test_a_tuning_for_time_puts_the_quickest_first(outputs):
    tuning = {"tuning": {"metric": "grouping_seconds", "role": "trial"}, "swept": ["grouper.alpha"]}
    for alpha, seconds in ((0.1, 2.0), (0.2, 1.0), (0.3, 3.0)):
        log_sweep(outputs, alphas({alpha: 30}), provenance=tuning, seconds=lambda _, s=seconds: s)
    assert opened(outputs)[1] == ["sus alpha=0.2", "sus alpha=0.1", "sus alpha=0.3"]


@pytest.mark.slow
def test_a_users_text_does_not_become_part_of_the_search(outputs):
    log_sweep(outputs, GROUPERS[:1], channel={"site": "elsewhere"})
    log_sweep(outputs, GROUPERS[1:], channel={"site": "x' AND params.seed = '7"})
    assert opened(outputs)[1][:3] == ["aseg", "greedy", "sus"]


def test_views_that_a_user_saved_or_changed_are_left_alone(outputs):
    log_sweep(outputs, GROUPERS[:2])
    view, _ = opened(outputs)
    client = local_client(outputs)
    own = {f"{VIEW_TAG}mine": "{}", f"{VIEW_TAG}adma": json.dumps(view | {"orderByAsc": True})}
    for key, value in own.items():
        client.set_experiment_tag(client.get_experiment_by_name("adma").experiment_id, key, value)
    assert opened(outputs)[1] == opened(outputs)[1] == ["aseg", "random"]
    saved = client.get_experiment_by_name("adma").tags
    assert saved.items() >= own.items()
    assert sum(key.startswith(VIEW_TAG) for key in saved) == 3


@pytest.mark.slow
def test_the_printed_address_opens_on_the_best_grouper_with_its_peak(outputs):
    command = "adma run 'a=``` <img src=x> <pre><code>**b**</code></pre> $1'"
    log_sweep(outputs, GROUPERS, provenance={"command": command})
    with browser.chromium() as window, browser.printed_address(outputs.absolute().parent) as address:
        window.get(address)
        rows = browser.table(window)
        assert [row["params.`grouper.name`"] for row in rows] == ["aseg", "greedy", "sus", "random"]
        assert (rows[0]["metrics.`peak_sum_rate`"], rows[0]["metrics.`peak_n_users`"]) == ("50", "16")

        chart = browser.charts(window)[0]
        assert chart["width"] > 900
        assert [[8, 16, 24], [2, 50, 0.02]] in chart["curves"]

        logged = visible_runs(local_client(outputs))[0]
        assert command in logged.data.tags[tags.DESCRIPTION]
        window.get(f"{address.partition('?')[0]}/{logged.info.run_id}")
        blocks = "return [...document.querySelectorAll('pre')].map(block => block.innerText.trim())"
        assert command in browser.wait_for(window, blocks, bool)
        assert not window.find_elements("css selector", "img[src=x]")
