"""The package works away from its checkout. Its dependencies are borrowed from this environment."""

import csv
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from adma_pipeline.store import find_runs
from tests.pipeline.running import logged_runs

PROJECT = Path(__file__).parents[1]


def run(*command, cwd):
    environment = {"NUMBA_CACHE_DIR": str(PROJECT / "adma/kernels/__pycache__"), **os.environ}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout.strip()


@pytest.fixture
def source(tmp_path):
    """A git repository with the sources as they are now."""
    source = tmp_path / "source"
    for folder in ("adma", "pipeline", "conf"):
        shutil.copytree(PROJECT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(PROJECT / file, source)
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run(
        "git",
        "-c",
        "user.name=lab-user",
        "-c",
        "user.email=lab-user@example.org",
        "commit",
        "-m.",
        cwd=source,
    )
    return source


def install(source, way, environment):
    """Into a new environment. Returns its folder of packages."""
    venv.create(environment)
    python, here = environment / "bin/python", environment.parent
    # A folder named in a .pth file has its own .pth files ignored, which hides the editable install.
    packages = Path(run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))", cwd=here))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    requirement = f"git+{source.as_uri()}"
    if way == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", source, cwd=here)
        requirement = next(here.glob("adma-*.whl"))
    run(python, "-m", "pip", "install", "--no-deps", "--ignore-installed", requirement, cwd=here)
    return packages


@pytest.mark.slow
@pytest.mark.parametrize("way", ["wheel", "git"])
def test_a_multirun_works_in_an_empty_folder(way, source, tmp_path):
    environment, empty = tmp_path / "environment", tmp_path / "empty"
    python, packages = environment / "bin/python", install(source, way, environment)
    commit = run("git", "rev-parse", "HEAD", cwd=source) if way == "git" else None
    # A stage of the DVC chain takes its workspace's configs, and not those just installed.
    (source / "conf/grouper/sus.yaml").write_text("name: sus\nalpha: 0.05\n")
    assert "alpha: 0.05" in run(
        python, "-m", "pipeline.stage", "run", "grouper=sus", "--cfg", "job", cwd=source
    )
    shutil.rmtree(source)

    empty.mkdir()
    for package in ("adma", "adma_pipeline", "adma_conf"):
        assert run(python, "-c", f"import {package} as p; print(p.__file__)", cwd=empty).startswith(
            str(packages)
        )
    run(environment / "bin/adma", "run", "-m", "grouper=aseg,greedy", "sweep.drops=2", cwd=empty)
    runs = find_runs(empty / "outputs")
    assert [run.settings["grouper.name"] for run in runs] == ["aseg", "greedy"]
    assert runs[0].provenance["adma_commit"] == commit
    assert [path.name for path in empty.iterdir()] == ["outputs"]


@pytest.mark.slow
def test_a_new_study_works_under_dvc(source, tmp_path, monkeypatch):
    install(source, "wheel", tmp_path / "environment")
    shutil.rmtree(source)
    monkeypatch.setenv("PATH", f"{tmp_path / 'environment/bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path / "dvc-site-cache"))
    study = tmp_path / "the lab's study, 2"
    run("adma", "init", study, cwd=tmp_path)

    def dvc(*arguments):
        return run("python", "-m", "dvc", *arguments, cwd=study)

    run("git", "init", cwd=study)
    run("git", "config", "user.name", "lab-user", cwd=study)
    run("git", "config", "user.email", "lab-user@example.org", cwd=study)
    dvc("init")
    dvc("repro")
    assert (study / "results/figures/sum_rate.png").is_file()
    assert (study / "results/tables/summary.tex").is_file()
    assert "mine.energy_efficiency" in dvc("metrics", "show", "--md")
    mine = json.loads((study / "metrics.json").read_text())["mine"]
    assert mine["energy_efficiency"] == pytest.approx(mine["sum_rate"] / (100 / 0.4 + 128), rel=1e-3)
    run("git", "add", ".", cwd=study)
    run("git", "commit", "-m", "Start the study", cwd=study)

    dvc("exp", "run", "--temp", "--name", "costly", "-S", "conf/grouper/mine.yaml:crowding_cost=5")
    options = [logged.data.params.get("grouper.crowding_cost") for logged in logged_runs(study / "outputs")]
    assert sorted(filter(None, options)) == ["0.1", "5"]
    assert len(options) == 4  # the baselines are not logged twice
    shown = {row["Experiment"]: row for row in csv.DictReader(dvc("exp", "show", "--csv").splitlines())}
    assert float(shown["costly"]["mine.sum_rate"]) != mine["sum_rate"]

    run("adma", "run", "grouper=aseg", "sweep.n_users=8", "sweep.drops=2", cwd=study)
    assert "Running stage" not in dvc("repro")
    assert run("git", "status", "--porcelain", cwd=study) == ""
    dvc("repro", "--force", "simulate")
    assert len(find_runs(study / "outputs")) == 1  # DVC has left the unrelated run alone
