"""What the pipeline gained in the second release: any x axis, tuning, replay and the Python interface."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import adma
import adma_pipeline

TINY = ("sweep.n_users=12", "sweep.drops=3", "n_jobs=1", "channel.n_antennas=8")
RESULTS = ["sum_rate", "geometric_mean_rate", "starved_share", "bound"]

PLUGINS = """\
import numpy as np


def shifted(h, n_groups, shift=0.9, direction="up", max_group_size=2, positions=None, metrics=0):
    gains = np.linalg.norm(h, axis=1) ** (1 if direction == "up" else -1)
    labels = np.empty(len(h), dtype=int)
    labels[np.argsort(gains)] = np.arange(len(h)) // max_group_size % n_groups
    return np.where(np.arange(len(h)) < len(h) * abs(shift - 0.3) / 2, -1, labels)


def halves(h, n_groups):
    first, second = np.array_split(np.arange(len(h)), n_groups)
    return np.isin(np.arange(len(h)), second).astype(int)
"""


@pytest.fixture
def plugins(command):
    Path("own.py").write_text(PLUGINS, encoding="utf-8")
    Path("conf/grouper").mkdir(parents=True)
    for name in ("shifted", "halves"):
        Path(f"conf/grouper/{name}.yaml").write_text(f"_target_: own.{name}\n", encoding="utf-8")


def values_of(results, *keys):
    return results.drops.sort_values([*keys, "drop"])[RESULTS]


def test_flags_of_the_second_release(command, released):
    for verb in ("run", "tune", "runs", "aggregate", "plot", "report", "ui", "sync", "rerun", "group"):
        released.kept(verb, set(re.findall(r"(?<![\w-])--?[a-z][-a-z]*", command(verb, "--help"))))


@pytest.mark.slow
def test_keys_of_the_second_release(command, released):
    for choices in (
        "grouper=pf precoder=wmmse channel=rayleigh",
        "grouper=adma/fair channel=local_scattering",
        "grouper=threshold",
        "grouper=lofi channel=file channel.path=h.npy",
    ):
        config = pd.json_normalize(yaml.safe_load(command("run", *choices.split(), "--cfg", "job")))
        released.kept(choices, [f"{key}={value}" for key, value in config.iloc[0].items()])
    jobs = command("run", "-m", "grouper=aseg,sus", "grouper.alpha=range(0.1,0.5,0.1)", "--cfg", "job")
    released.same("routed", [job["grouper"].get("alpha") for job in yaml.safe_load_all(jobs)])


@pytest.mark.slow
def test_a_sweep_over_power_from_the_command_line(command, released):
    command("run", "-m", "grouper=aseg,greedy", "tx_power_dbm=10,30,50", *TINY)
    command("aggregate")
    command("plot")
    command("report")
    written = [*Path("outputs").glob("tables/*"), *Path("outputs").glob("figures/*")]
    released.kept("files", [file.relative_to("outputs").as_posix() for file in written])
    tables = [file for file in written if file.suffix == ".csv"]
    released.kept(
        "columns", [f"{file.parent.name} {file.stem} {key}" for file in tables for key in pd.read_csv(file)]
    )
    points = pd.read_csv("outputs/figures/sum_rate.csv").sort_values(["label", "tx_power_dbm"])
    released.same("labels", points["label"].tolist())
    released.close("points", points[["tx_power_dbm", "sum_rate", "sum_rate_ci95"]])

    chosen = ("--where", "grouper=aseg", "tx_power_dbm!=30", "--last")
    command("plot", "--x", "tx_power_dbm", "--y", "jain", "--all-versions", "--to", "own", *chosen)
    assert pd.read_csv("own/figures/jain.csv")["tx_power_dbm"].tolist() == [10, 50]
    assert "greedy" in command("runs").lower()
    command("runs", "--where", "grouper=greedy", "--remove", "--yes")
    assert set(adma_pipeline.load().drops["grouper"]) == {"aseg"}


@pytest.mark.slow
def test_a_sweep_from_python(command, released):
    results = adma_pipeline.run("grouper=sus,pf", "channel=rayleigh", "snr_db=0,10", "max_rate=2", *TINY)
    released.close("drops", values_of(results, "grouper", "snr_db"))
    released.kept("columns of drops", list(results.drops))
    released.kept("columns of summary", list(results.summary))
    assert "snr_db" in results.answer(y="geometric_mean_rate") or "SNR" in results.answer()
    results.plot(x="snr_db", y="jain").savefig("jain.pdf")
    adma_pipeline.plot("outputs").savefig("rate.pdf")
    released.kept("tables", [file.name for file in results.aggregate("manuscript")])
    assert results.report("manuscript").is_file()
    assert len(adma_pipeline.load("outputs", where={"grouper": ["pf"]}, last=True).drops) == 6

    row = adma_pipeline.load(where="snr_db=10").drops.iloc[-1]
    again = results.replay(row)
    assert adma.evaluate(again.h, again.schedule, **again.link).sum_rate == pytest.approx(row["sum_rate"])
    np.testing.assert_array_equal(adma_pipeline.replay(row).rates, again.rates)
    assert (again.h_estimate, again.angles) == (None, None)


def test_local_scattering_and_auto(command, released):
    results = adma_pipeline.run("channel=local_scattering", "grouper=aseg,zfs", "n_groups=auto", *TINY)
    released.close("drops", values_of(results, "grouper"))


def test_a_plugin_keeps_its_options_whatever_adma_adds(plugins, released):
    options = ("grouper.direction=up,down", "grouper.max_group_size=3", "grouper.metrics=1")
    results = adma_pipeline.run("grouper=shifted", "n_groups=2", *options, *TINY, config_dir="conf")
    released.close("drops", values_of(results, "grouper.direction"))


@pytest.mark.filterwarnings("ignore::adma.errors.AdmaWarning")
def test_a_plugin_that_cannot_make_one_group(plugins, released):
    results = adma_pipeline.run("grouper=halves", "n_groups=1,2", "precoder=mmse", *TINY, config_dir="conf")
    released.close("drops", values_of(results, "n_groups"))


@pytest.mark.slow
def test_a_tuning(plugins, command, released):
    search = ("grouper=shifted", "grouper.shift=0.3,0.6,0.9", "grouper.max_group_size=1", *TINY)
    tuning = adma_pipeline.tune(*search, trials=3, metric="jain", check_drops=8, config_dir="conf")
    assert (tuning.best, tuning.is_gain) == ({"grouper.shift": 0.3}, True)
    released.close("gain", [tuning.gain, tuning.gain_ci95])
    released.kept("columns", list(tuning.trials))
    assert tuning.figure.axes
    assert "grouper.shift=0.3" in tuning.command
    flags = ("--trials", 2, "--check-drops", 2, "--metric", "sum_rate")
    command("tune", *flags, "grouper=sus", "grouper.alpha=tag(log,interval(0.05,0.9))", *TINY)
    assert {"search.png", "search.pdf", "search.csv"} <= {f.name for f in Path("outputs/figures").iterdir()}


@pytest.mark.slow
def test_the_presets_of_the_second_release(command, released):
    for preset in ("benchmark", "study_fairness", "study_slots"):
        command("run", f"experiment={preset}", "+experiment/scale=tiny", "n_jobs=1")
    command("aggregate")
    command("plot")
    written = [*Path("outputs").glob("tables/*"), *Path("outputs").glob("figures/*")]
    released.kept("files", [file.name for file in written if "_page" not in file.name])
