"""What a logged run shows: its peak, name, colour, description and dataset."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from adma_pipeline.cli import main
from adma_pipeline.store import open_run
from adma_pipeline.tracking import log_run, tags
from adma_pipeline.tracking.run_names import RunNamer
from tests.pipeline.analysis.made_up_runs import store_run
from tests.pipeline.running import SMALL, simulate
from tests.pipeline.tracking.stores import local_client, log_sweep, made_up_run, visible_runs


def test_the_numbers_at_the_peak_are_those_of_its_drops(outputs):
    np.save("city.npy", 1e-6 * np.random.default_rng(0).standard_normal((40, 8)).view(complex))
    run = simulate("channel=file", "channel.path=city.npy", "sweep.n_users=[4,8,24]")
    log_run(run, outputs)
    (logged,) = visible_runs(local_client(outputs))
    means = run.drops().merge(run.timings()).groupby("n_users").mean(numeric_only=True)
    peak = means["sum_rate"].idxmax()
    assert logged.data.metrics["peak_n_users"] == peak < 24
    for name in ("sum_rate", "jain", "geometric_mean_rate", "starved_share", "grouping_seconds"):
        assert logged.data.metrics[f"peak_{name}"] == pytest.approx(means.loc[peak, name])
    (used,) = logged.inputs.dataset_inputs
    assert (used.dataset.name, used.dataset.digest) == ("city.npy", run.provenance["input_sha256"][:32])
    description = logged.data.tags[tags.DESCRIPTION]
    assert f"| **{peak}** | **3** | **{means.loc[peak, 'sum_rate']:.1f} ± " in description
    assert description.startswith(f"`{run.provenance['command']}`\n")


def test_names_lead_with_what_a_command_varied_and_then_with_what_it_set(outputs):
    assert main(["run", "-m", *SMALL, "grouper=sus", "grouper.alpha=0.3", "tx_power_dbm=30,50"]) == 0
    assert sorted(run.info.run_name for run in visible_runs(local_client(outputs))) == [
        f"sus tx_power_dbm={power} alpha=0.3 zf joint G=4 saleh_valenzuela" for power in (30, 50)
    ]


@pytest.mark.parametrize(("groupers", "n_values"), [(["sus"], 10), (["sus", "greedy", "random"], 4)])
def test_the_variants_of_a_grouper_differ_in_colour(tmp_path, groupers, n_values):
    runs = [made_up_run(tmp_path, grouper=name, seed=seed) for name in groupers for seed in range(n_values)]
    namer = RunNamer(run.config for run in runs)
    colours = [np.array(to_rgb(namer.colour(run))) for run in runs]
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(colours, 2)) > 0.15


def test_variants_from_separate_commands_differ_in_colour_too(tmp_path):
    runs = [made_up_run(tmp_path, grouper="sus", options={"alpha": tenths / 10}) for tenths in range(1, 10)]
    assert len({RunNamer([run.config]).colour(run) for run in runs}) == 9


def test_a_long_sweep_keeps_its_peak_in_the_description(outputs):
    log_run(store_run(outputs, {k: [300.0 - abs(k - 152)] for k in range(1, 200)}), outputs)
    description = visible_runs(local_client(outputs))[0].data.tags[tags.DESCRIPTION]
    assert "| **152** |" in description
    assert description.endswith("summary.csv has the rows left out here.")


def test_sync_upgrades_what_the_first_release_logged_and_keeps_a_users_edits(outputs, capsys):
    run, client = open_run(Path(__file__).parents[1] / "store/run_v1"), local_client(outputs)
    experiment = client.create_experiment("adma", (outputs / "mlartifacts/1").absolute().as_uri())
    edits = {"mlflow.runName": "mine", "mlflow.runColor": "#123456", tags.DESCRIPTION: "my notes"}
    as_logged = {"mlflow.runName": run.name, "mlflow.runColor": "#e69f00"}
    ids = [
        client.create_run(experiment, tags=marks | {tags.RUN_KEY: run.key}).info.run_id
        for marks in (as_logged, edits)
    ]
    for run_id in ids:  # their folder is not on this disk
        client.log_metric(run_id, "sum_rate", 1.0, step=8)
        client.log_artifacts(run_id, run.folder)
        client.set_terminated(run_id)

    assert main(["sync"]) == main(["sync"]) == 0
    assert capsys.readouterr().out.count("2 upgraded") == 1
    plain, edited = map(client.get_run, ids)
    peak = run.drops().groupby("n_users")["sum_rate"].mean().max()
    assert plain.data.metrics["peak_sum_rate"] == edited.data.metrics["peak_sum_rate"] == pytest.approx(peak)
    assert "peak_geometric_mean_rate" not in plain.data.metrics
    assert len(client.get_metric_history(ids[0], "sum_rate")) == 1
    assert plain.info.run_name == "sus alpha=0.3 zf joint G=4 saleh_valenzuela"
    assert plain.data.tags["mlflow.runColor"] != "#e69f00"
    assert edited.data.tags.items() >= edits.items()


@pytest.mark.slow
def test_a_store_rebuilt_by_sync_has_the_same_names_and_colours(outputs, tmp_path):
    log_sweep(outputs, [(20, {"seed": seed}) for seed in range(3)])
    shutil.copytree(outputs / "runs", tmp_path / "copy/runs")
    assert main(["sync", f"--output-dir={tmp_path / 'copy'}"]) == 0
    first, second = (
        {run.info.run_name: run.data.tags["mlflow.runColor"] for run in visible_runs(local_client(folder))}
        for folder in (outputs, tmp_path / "copy")
    )
    assert first == second
    assert sorted(first) == [f"aseg seed={seed}" for seed in range(3)]
