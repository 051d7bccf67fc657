"""The commands, config keys and plug-ins, and the files that they write."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import adma

COPIES = Path(__file__).with_name("conf")
SMALL = ("sweep.n_users=[8,12]", "sweep.drops=2", "n_jobs=1")
TINY = (*SMALL, "channel.n_antennas=8")
RESULTS = ["sum_rate", "min_rate", "p5_rate", "jain", "first_group_rate", "n_singular", "n_groups"]

PLUGINS = """\
import numpy as np

import adma


def deal_by_strength(h, n_groups, strongest_first=True):
    gains = np.linalg.norm(h, axis=1)
    labels = np.empty(len(h), dtype=int)
    labels[np.argsort(-gains if strongest_first else gains)] = np.arange(len(h)) % n_groups
    return labels


def weighted(h, n_groups, angles, rng, precoder, power, tx_power_dbm, noise_dbm, weights):
    assert (precoder, power, tx_power_dbm, noise_dbm) == ("zf", "joint", 50, -104)
    return np.argsort(np.load(weights)[: len(h)] * angles + rng.random(len(h))) % n_groups


def rayleigh(n_users, rng, n_antennas=64):
    real, imaginary = rng.standard_normal((2, n_users, n_antennas))
    return (real + 1j * imaginary) / np.sqrt(2)


def line_of_sight(n_users, rng):
    angles = rng.uniform(0.5, 2.5, n_users)
    return adma.Drop(1e-5 * adma.theory.steering_vectors(angles, 8), angles)


def regularised(h, snr, strength=1.0):
    return np.linalg.solve(h @ h.conj().T + strength * len(h) / snr * np.eye(len(h)), h).conj().T
"""


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")


def stored_drops(folder="outputs"):
    drops = pd.concat(pd.read_parquet(file) for file in Path(folder).glob("runs/*/drops.parquet"))
    return drops.sort_values(["grouper", "precoder", "n_users", "drop", "sum_rate"])


def flat(config, prefix=""):
    """`KEY=VALUE` for each setting."""
    return [
        line
        for key, value in config.items()
        for line in (
            flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [f"{prefix}{key}={value}"]
        )
    ]


def keep_files(released, folder):
    folder = Path(folder)
    files = [
        *folder.glob("tables/*"),
        *folder.glob("figures/*"),
        *folder.glob("*.html"),
        *folder.glob("*.json"),
    ]
    first_pages = [file for file in files if "_page" not in file.name]  # how panels are split is no promise
    released.kept("files", [file.relative_to(folder).as_posix() for file in first_pages])
    columns = [
        f"{table.stem} {column}" for table in folder.glob("tables/*.csv") for column in pd.read_csv(table)
    ]
    released.kept("columns", columns)


def test_commands_and_flags(command, released):
    assert command("--version").startswith("adma ")
    for verb in ("run", "aggregate", "plot", "report", "ui", "sync", "rerun", "group"):
        assert verb in command("--help")
        released.kept(verb, set(re.findall(r"(?<![\w-])--?[a-z][-a-z]*", command(verb, "--help"))))


@pytest.mark.slow
def test_keys_and_defaults(command, released):
    for choices in (
        "grouper=sus",
        "grouper=greedy precoder=mrt sweep=paper",
        "grouper=sega precoder=mmse channel=tr38901",
        "grouper=refine precoder=mmse_printed channel=file channel.path=h.npy",
        "grouper=exhaustive backend=dask backend.address=tcp://127.0.0.1:8786",
    ):
        released.kept(choices, flat(yaml.safe_load(command("run", *choices.split(), "--cfg", "job"))))
    jobs = yaml.safe_load_all(
        command("run", "--multirun", "n_groups=range(1,3)", "sweep=glob(*)", "-c", "job")
    )
    released.kept("multirun", {f"{job['n_groups']} {job['sweep']['drops']}" for job in jobs})


def test_a_comparison_from_run_to_report(command, released):
    from mlflow import MlflowClient

    job = ("run", "-m", "grouper=aseg,sus", *TINY, "experiment_name=team")
    command(*job)
    drops = stored_drops()
    released.close("drops", drops[[*RESULTS, "bound", "n_uncovered"]])
    folder = next(Path("outputs/runs").glob("sus-zf-joint-G4-*"))
    released.kept("files of a run", [file.name for file in folder.iterdir()])
    released.kept("provenance", json.loads((folder / "provenance.json").read_text(encoding="utf-8")))
    for table in ("drops", "timings", "user_rates"):
        released.kept(f"columns of {table}", list(pd.read_parquet(folder / f"{table}.parquet").columns))
    h = adma.draw_drop(8, 8, seed=np.random.SeedSequence(0, spawn_key=(8, 1, 0))).h
    assert drops["bound"].iloc[1] == pytest.approx(adma.upper_bound(h, 4))

    client = MlflowClient(f"sqlite:///{Path('outputs/mlflow.db').absolute()}")
    experiment = [client.get_experiment_by_name("team").experiment_id]
    (logged,) = client.search_runs(experiment, "params.`grouper.name` = 'sus'")
    run_id = logged.info.run_id
    released.kept("params", flat(logged.data.params))
    released.kept("metrics", logged.data.metrics)
    released.kept("tags", [tag for tag in logged.data.tags if not re.search("git|_process", tag)])
    released.kept("artifacts", [file.path for file in client.list_artifacts(run_id)])
    released.close("steps", sorted((m.step, m.value) for m in client.get_metric_history(run_id, "sum_rate")))
    assert command("rerun", run_id, "--n-jobs", 1, "--output-dir", "outputs").startswith("identical")
    shutil.rmtree("outputs/reruns")
    command(*job)
    command("sync")
    assert len(client.search_runs(experiment)) == 2

    command("aggregate")
    command("plot", "--experiment", "team")
    command("report", "outputs", "--figures", "outputs/figures")
    keep_files(released, "outputs")
    released.close(
        "summary", pd.read_csv("outputs/tables/summary.csv")[["n_users", "sum_rate", "sum_rate_ci95"]]
    )
    paired = pd.read_csv("outputs/tables/paired.csv").query("metric == 'sum_rate'")
    released.close("paired", paired["difference"])
    command("aggregate", "--filter", "params.`grouper.name` != 'sus'", "--to", "team")
    assert set(pd.read_csv("team/tables/summary.csv")["grouper"]) == {"aseg"}


@pytest.mark.slow
def test_settings(command, released):
    np.save("h.npy", np.stack([adma.draw_drop(20, 8, seed=seed).h for seed in range(2)]))
    for name, settings in {
        "shares": "grouper=random seed=3 n_groups=2 time_shares=[0.7,0.3] power=waterfilling snr_db=5",
        "errors": "precoder=mmse nmse_db=-20 angle_error_deg=5 tx_power_dbm=40 noise_dbm=-100",
        "file": "channel=file channel.path=h.npy channel.axes=rua grouper=greedy grouper.order=round_robin",
    }.items():
        folders = ("output_dir=elsewhere", f"run_root=elsewhere/{name}/runs")
        command("run", *settings.split(), *(SMALL if name == "file" else TINY), *folders, "--force")
        released.close(name, stored_drops(f"elsewhere/{name}")[RESULTS])
    assert not Path("outputs").exists()
    command("run", "grouper=gredy", exit_code=2)


def test_plugins_keep_their_names_whatever_adma_adds(command, released):
    write("my_link.py", PLUGINS)
    write("conf/channel/rayleigh.yaml", "_target_: my_link.rayleigh\nn_antennas: 32\n")
    write("conf/precoder/regularised.yaml", "_target_: my_link.regularised\n")
    write("conf/grouper/pf.yaml", "_target_: my_link.deal_by_strength\n")
    options = ("grouper.strongest_first=false", "snr_db=10", "precoder.strength=1,10")
    command(
        "run", "-cd", "conf", "-m", "channel=rayleigh", "precoder=regularised", "grouper=pf", *options, *SMALL
    )
    drops = stored_drops()
    assert {*drops["grouper"], *drops["precoder"]} == {"pf", "regularised"}
    released.close("drops", drops[RESULTS])


def test_a_plugin_with_a_name_angles_and_an_input_file(command, released):
    from mlflow import MlflowClient

    write("my_link.py", PLUGINS)
    write("conf/channel/sight.yaml", "_target_: my_link.line_of_sight\n")
    write(
        "conf/grouper/own.yaml",
        "_target_: my_link.weighted\nname: fair\nweights: w.npy\ninput_files: [weights]\n",
    )
    np.save("w.npy", np.arange(12))
    command("run", "--config-dir", "conf", "channel=sight", "grouper=own", *SMALL)
    assert set(stored_drops()["grouper"]) == {"fair"}
    released.close("drops", stored_drops()[RESULTS])

    Path("w.npy").rename("moved.npy")
    client = MlflowClient(f"sqlite:///{Path('outputs/mlflow.db').absolute()}")
    (logged,) = client.search_runs([client.get_experiment_by_name("adma").experiment_id])
    flags = ("--trust", "-cd", "conf", "--input", "grouper.weights=moved.npy", "--n-jobs", 1)
    assert command("rerun", logged.info.run_id, *flags).startswith("identical")


@pytest.mark.slow
def test_renamed_copies_of_built_in_files_and_a_preset(command, released):
    for file, option in (
        ("grouper/sus", "alpha: 0.8"),
        ("channel/saleh_valenzuela", "n_antennas: 8"),
        ("precoder/mrt", ""),
    ):
        text = (COPIES / f"{file}.yaml").read_text(encoding="utf-8")
        write(f"conf/{Path(file).parent}/mine.yaml", f"{text}{option}\n")
    write("conf/grouper/short.yaml", "name: greedy\norder: round_robin\n")
    preset = {
        "defaults": [
            {"override /sweep": "paper"},
            {"override /channel": "mine"},
            {"override /precoder": "mine"},
        ],
        "experiment_name": "copies",
        "hydra": {"mode": "MULTIRUN", "sweeper": {"params": {"grouper": "mine,short"}}},
    }
    write("conf/experiment/copies.yaml", f"# @package _global_\n{yaml.safe_dump(preset)}")
    command("run", "-cd", "conf", "experiment=copies", *SMALL)
    assert set(stored_drops()["grouper"]) == {"sus", "greedy"}
    released.close("drops", stored_drops()[RESULTS])


@pytest.mark.parametrize(
    "choices",
    [
        "experiment=quick +experiment/scale=tiny",
        "-m precoder=mrt,mmse,mmse_printed grouper=exhaustive sweep=paper channel=tr38901",
        "channel=file channel.path=h.npy backend=dask backend.address=tcp://127.0.0.1:8786",
    ],
)
@pytest.mark.slow
def test_copies_of_built_in_files_under_their_own_names(command, choices):
    shutil.copytree(COPIES, "conf")
    ours, theirs = (
        command("run", *choices.split(), *folder, "--cfg", "job") for folder in ((), ("-cd", "conf"))
    )
    assert list(yaml.safe_load_all(theirs)) == list(yaml.safe_load_all(ours))


def test_python_m_adma_pipeline():
    done = subprocess.run([sys.executable, "-m", "adma_pipeline", "--help"], capture_output=True, check=True)
    assert b"usage: adma" in done.stdout


@pytest.mark.slow
def test_the_presets_and_the_docs_refresh(command, python_m, released):
    paper = ["group_counts", "groupers", "sega", "literal_greedy", "effort", "fairness", "power", "choices"]
    studies = ["angles", "estimates", "hotspots", "planar", "spacing"]
    for preset in [*(f"paper_{name}" for name in paper), *(f"study_{name}" for name in studies)]:
        command(
            "run", f"experiment={preset}", "+experiment/scale=tiny", "n_jobs=1", "output_dir=outputs/paper"
        )
    command("aggregate", "outputs/paper")
    command("plot", "outputs/paper")
    command("report", "outputs/paper", "--figures", "outputs/paper/figures")
    keep_files(released, "outputs/paper")
    metrics = json.loads(Path("outputs/paper/metrics.json").read_text(encoding="utf-8"))
    released.kept("metrics.json", [line.partition("=")[0] for line in flat(metrics)])
    released.close("ASEG's peak", [metrics["aseg"]["peak_sum_rate"], metrics["aseg"]["at_n_users"]])

    blocks = ("verdicts", "rules", "machine", "groupers_table", "fig7_groupers")
    write(
        "README.md",
        "".join(f"<!-- generated: {name} -->\nstale\n<!-- end generated -->\n" for name in blocks),
    )
    assert python_m("adma_pipeline.report.refresh_docs").split() == ["README.md"]
    assert "stale" not in Path("README.md").read_text(encoding="utf-8")
    assert Path("docs/figures/fig7_groupers.png").is_file()
