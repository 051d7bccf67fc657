"""What reaches the local store, and that it stays right through repeats, deletions and moves."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from adma.errors import AdmaWarning, InputError
from adma_pipeline.analysis.summary import summarize_run
from adma_pipeline.cli import main
from adma_pipeline.store import RUN_FILES, find_runs, open_run
from adma_pipeline.tracking import fetch_runs, log_run, plan_removal
from tests.pipeline.analysis.made_up_runs import store_run
from tests.pipeline.tracking.stores import RATES, local_client, made_up_run, statuses, visible_runs


def test_a_run_is_logged_with_params_stepped_metrics_tags_and_artifacts(outputs, tmp_path):
    origin = {"sweep_id": "sweep-1", "git_commit": "abc", "created_at": "2025-01-01T00:00:00+00:00"}
    run = made_up_run(
        outputs, grouper="sus", options={"alpha": 0.3}, provenance=origin | {"user": "lab-user"}
    )
    log_run(run, outputs)

    client = local_client(outputs)
    (logged,) = visible_runs(client)
    assert (logged.info.status, logged.info.run_name) == ("FINISHED", "sus")
    assert logged.info.start_time == 1_735_689_600_000
    params = {"grouper.name": "sus", "grouper.alpha": "0.3", "n_groups": "4", "sweep.n_users": "[8, 16]"}
    assert logged.data.params.items() >= params.items()
    tags = {"adma.sweep_id": "sweep-1", "mlflow.source.git.commit": "abc", "mlflow.user": "lab-user"}
    assert logged.data.tags.items() >= tags.items()

    def history(name):
        return {point.step: point.value for point in client.get_metric_history(logged.info.run_id, name)}

    assert history("sum_rate") == pytest.approx({8: 12, 16: 22})
    assert history("share_of_bound") == pytest.approx({8: 12 / 2000, 16: 22 / 2000})
    intervals = {k: stats.t.interval(0.95, 2, scale=stats.sem(rates))[1] for k, rates in RATES.items()}
    assert history("sum_rate_ci95") == pytest.approx(intervals)
    assert set(logged.data.metrics) >= {
        "min_rate",
        "p5_rate",
        "jain",
        "bound",
        "grouping_seconds",
        "drop_seconds",
    }

    copy = Path(client.download_artifacts(logged.info.run_id, "", str(tmp_path)))
    assert all((copy / name).read_bytes() == (run.folder / name).read_bytes() for name in RUN_FILES)
    assert (copy / "rates.png").read_bytes().startswith(b"\x89PNG")
    pd.testing.assert_frame_equal(pd.read_csv(copy / "summary.csv"), summarize_run(run))
    assert len(find_runs(outputs)) == 1


def test_values_that_mlflow_would_reject_or_clip_spoil_nothing(outputs):
    options = {"a[0]": 1, "a(0)": 2, "long": "x" * 9000, "../up": None}
    log_run(store_run(outputs, {8: [3.0]}, options=options, experiment="it's `odd` 100%"), outputs)
    (logged,) = visible_runs(local_client(outputs))
    assert logged.info.status == "FINISHED"
    assert {logged.data.params[key] for key in logged.data.params if key.startswith("grouper.a_")} == {
        "1",
        "2",
    }
    assert "sum_rate_ci95" not in logged.data.metrics
    assert np.isfinite(list(logged.data.metrics.values())).all()


def test_a_repeat_needs_no_mlflow_until_something_else_writes_to_the_store(outputs):
    run = made_up_run(outputs)
    assert log_run(run, outputs)
    assert log_run(made_up_run(outputs, seed=1), outputs)
    repeat = """
import sys, pathlib
from adma_pipeline import store, tracking
assert tracking.log_run(store.open_run(sys.argv[1]), pathlib.Path("outputs"))
assert "mlflow" not in sys.modules"""
    subprocess.run([sys.executable, "-c", repeat, run.folder], check=True)
    for logged in visible_runs(client := local_client(outputs)):
        client.delete_run(logged.info.run_id)
    assert log_run(run, outputs)
    assert statuses(local_client(outputs)) == ["FINISHED"]
    log_run(run, outputs, force=True)
    assert statuses(local_client(outputs)) == ["FINISHED"] * 2
    assert len(fetch_runs(outputs, "adma", None)) == 1


def test_sync_logs_what_the_store_lacks_once_in_each_experiment(outputs, capsys):
    run = made_up_run(outputs)
    log_run(run, outputs)
    made_up_run(outputs, experiment="other")
    shutil.copytree(run.folder, outputs / "copy")
    assert main(["sync"]) == 0
    assert "1 logged, 1 already there" in capsys.readouterr().out
    assert main(["sync"]) == 0
    assert "0 logged, 2 already there" in capsys.readouterr().out
    assert statuses(local_client(outputs)) == ["FINISHED"] * 2


def test_a_deleted_experiment_comes_back_without_its_deleted_runs(outputs):
    log_run(made_up_run(outputs), outputs)
    client = local_client(outputs)
    client.delete_experiment(client.get_experiment_by_name("adma").experiment_id)
    log_run(made_up_run(outputs, grouper="sus"), outputs)
    assert [run.info.run_name for run in visible_runs(client)] == ["sus"]
    assert main(["sync"]) == 0
    assert sorted(run.info.run_name for run in visible_runs(client)) == ["aseg", "sus"]


@pytest.mark.parametrize("relocate", [shutil.move, shutil.copytree])
def test_a_moved_or_copied_project_keeps_its_artifacts_to_itself(outputs, tmp_path, monkeypatch, relocate):
    log_run(made_up_run(outputs), outputs)
    old, new = Path.cwd(), tmp_path / "new place"
    relocate(old, new)
    left_behind = sorted(old.rglob("*"))
    monkeypatch.chdir(new)
    log_run(made_up_run(outputs, grouper="sus"), outputs)
    assert sorted(old.rglob("*")) == left_behind
    shutil.rmtree(old, ignore_errors=True)
    client = local_client(outputs)
    assert [len(client.list_artifacts(run.info.run_id)) for run in visible_runs(client)] == [7, 7]


def test_a_damaged_database_costs_a_warning_and_sync_rebuilds_it(outputs, capsys):
    (outputs / "mlflow.db").write_bytes(b"not a database" * 100)
    log_run(made_up_run(outputs), outputs)
    assert "is damaged" in capsys.readouterr().err
    (outputs / "mlflow.db").unlink()
    assert main(["sync"]) == 0
    assert statuses(local_client(outputs)) == ["FINISHED"]


def test_a_store_that_is_deleted_between_two_calls_is_made_again(outputs, new_command):
    for seed in range(2):
        shutil.rmtree(outputs)
        new_command()
        assert log_run(made_up_run(outputs, seed=seed), outputs)
        with closing(sqlite3.connect(outputs / "mlflow.db")) as connection:
            assert connection.execute("SELECT value FROM params WHERE key = 'seed'").fetchall() == [
                (str(seed),)
            ]


def test_a_run_whose_artifacts_cannot_be_written_leaves_no_row(outputs, capsys):
    shutil.rmtree(outputs / "mlartifacts", ignore_errors=True)
    (outputs / "mlartifacts").touch()
    assert not log_run(made_up_run(outputs), outputs)
    assert "safe on disk" in capsys.readouterr().err
    (outputs / "mlartifacts").unlink()
    assert statuses(local_client(outputs)) == []


def test_removal_takes_repeats_artifacts_and_fetched_copies_and_nothing_else(outputs):
    gone, kept = made_up_run(outputs), made_up_run(outputs, experiment="other")
    for run, force in ((gone, False), (gone, True), (kept, False)):
        log_run(run, outputs, force)
    assert len(fetch_runs(outputs)) == 2
    repeat = open_run(shutil.copytree(kept.folder, outputs / "reruns" / ("0" * 32) / "run"))

    removal = plan_removal([gone, repeat], outputs)
    assert removal.describe().startswith("2 runs in the MLflow store ")
    assert len(statuses(local_client(outputs))) == 3
    removal.apply()
    assert [run.provenance["experiment_name"] for run in fetch_runs(outputs)] == ["other"]
    assert not [path for run_id in removal.run_ids for path in outputs.rglob(run_id)]
    assert plan_removal([gone], outputs).describe() == "nothing in MLflow"


@pytest.mark.slow
def test_runs_are_fetched_by_experiment_or_filter(outputs):
    for grouper, experiment in (("aseg", "a"), ("sus", "a"), ("sus", "b")):
        made_up_run(outputs, grouper=grouper, experiment=experiment)
    assert main(["sync"]) == 0
    shutil.rmtree(outputs / "runs")
    client = local_client(outputs)
    stranger = client.create_run(client.get_experiment_by_name("a").experiment_id)
    client.set_terminated(stranger.info.run_id)

    def fetched(*selection):
        return sorted(
            (run.provenance["experiment_name"], run.name) for run in fetch_runs(outputs, *selection)
        )

    assert fetched("a", None) == [("a", "aseg"), ("a", "sus")]
    assert fetched(None, "params.`grouper.name` = 'sus'") == [("a", "sus"), ("b", "sus")]
    assert fetched("b", "metrics.sum_rate > 100") == []
    assert fetch_runs(outputs, "b", None)[0].drops()["sum_rate"].tolist() == [*RATES[8], *RATES[16]]
    assert find_runs(outputs) == []
    with pytest.raises(InputError, match="Did you mean 'a'"):
        fetched("aa", None)
    with pytest.raises(InputError, match=r"^filter: "):
        fetched(None, "grouper is sus")


@pytest.mark.slow
def test_a_run_with_altered_artifacts_is_left_out_until_sync_restores_them(outputs, capsys):
    log_run(made_up_run(outputs), outputs)
    next((outputs / "mlartifacts").rglob("drops.parquet")).write_bytes(b"cut off")
    with pytest.warns(AdmaWarning, match="missing or altered"):
        assert fetch_runs(outputs, "adma", None) == []
    assert main(["sync"]) == main(["sync"]) == 0
    assert capsys.readouterr().out.count("1 restored") == 1
    assert len(fetch_runs(outputs, "adma", None)) == 1
