"""The paper's chain under real DVC, shrunk to the tiny scale."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from adma_pipeline.config.compose import compose_jobs
from adma_pipeline.paper.docs import refresh_docs
from adma_pipeline.simulate.fingerprint import fingerprint
from adma_pipeline.store import find_runs
from tests.pipeline.running import logged_runs, make_job

PROJECT = Path(__file__).resolve().parents[2]
STAGES = yaml.safe_load((PROJECT / "dvc.yaml").read_text())["stages"]


@pytest.mark.slow
def test_the_chain_runs_every_job_of_every_paper_preset_with_the_papers_60_drops():
    chained = {
        (f"paper_{item['preset']}", item["grouper"]) for item in STAGES["simulate"]["foreach"].values()
    }
    jobs = [
        job.config
        for preset in (PROJECT / "conf/experiment").glob("paper_*.yaml")
        for job in compose_jobs([f"experiment={preset.stem}"])
    ]
    assert chained == {(job["experiment_name"], job["grouper"]["name"]) for job in jobs}
    assert min(job["sweep"]["drops"] for job in jobs) >= 60


def command(folder, *arguments, fails=False):
    """Runs where the installed adma is this checkout's, and not the folder's."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    environment.setdefault("NUMBA_CACHE_DIR", str(PROJECT / "adma/kernels/__pycache__"))
    environment["DVC_SITE_CACHE_DIR"] = str(folder.parent / "dvc-site-cache")
    done = subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    assert bool(done.returncode) == fails, done.stdout + done.stderr
    return done.stderr if fails else done.stdout


def stale_stages(folder):
    return set(json.loads(command(folder, "dvc", "status", "--json")))


def commit(folder):
    command(folder, "git", "add", "--all")
    command(folder, "git", "commit", "-m", "Save")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.fixture
def project(tmp_path):
    """A repository with the sources as they are now."""
    project = tmp_path / "the lab's project"
    for name in ("adma", "pipeline", "conf"):
        shutil.copytree(PROJECT / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in [
        "dvc.yaml",
        ".dvcignore",
        ".gitattributes",
        ".gitignore",
        ".dvc/config",
        ".dvc/.gitignore",
        "docs/results.md",
    ]:
        (project / name).parent.mkdir(exist_ok=True)
        shutil.copy(PROJECT / name, project / name)
    (project / "conf/chain.yaml").write_text('overrides: "+experiment/scale=tiny n_jobs=1"\n')
    command(project, "git", "init")
    command(project, "git", "config", "user.name", "lab-user")
    command(project, "git", "config", "user.email", "lab-user@example.org")
    commit(project)
    return project


def test_a_stage_and_its_child_processes_import_only_the_workspaces_packages(project):
    (project / "pipeline/cli/__init__.py").write_text(
        """
import importlib.util, subprocess, sys
import adma, adma_conf, adma_pipeline

def main():
    print(adma.__file__, adma_conf.__file__, adma_pipeline.__file__, sep="\\n", flush=True)
    assert not importlib.util.find_spec("adma.warmup")
    if sys.argv[1:]:
        return subprocess.call([sys.executable, "-m", "adma_pipeline"], cwd="..")
"""
    )
    (project / "adma/warmup.py").unlink()
    files = [str(project / folder / "__init__.py") for folder in ("adma", "conf", "pipeline")]
    assert command(project, "python", "-m", "pipeline.stage", "run").splitlines() == files * 2


@pytest.mark.slow
def test_the_chain_makes_the_paper_shares_it_and_reruns_only_what_changed(project, tmp_path):
    command(project, "dvc", "remote", "add", "--default", "lab", str(tmp_path / "remote"))
    command(project, "dvc", "repro")
    paper = project / "outputs/paper"
    for suffix in ("pdf", "png"):
        assert {path.name[3] for path in paper.glob(f"figures/fig*.{suffix}")} == set("123456789")
    report = (paper / "report.html").read_text(encoding="utf-8")
    assert "not at the paper&#39;s setting: n_antennas=8" in report
    assert refresh_docs(project) == [project / "docs/results.md"]  # it has a block for each figure and table
    assert "refine.peak_sum_rate" in command(project, "dvc", "metrics", "show", "--md")
    command(project, "dvc", "plots", "show")
    assert "Sum-rate under ZF" in (project / "outputs/dvc_plots/index.html").read_text(encoding="utf-8")

    commit(project)
    command(project, "dvc", "push")
    clone = tmp_path / "clone"
    command(project, "git", "-c", "core.autocrlf=true", "clone", ".", str(clone))
    command(clone, "dvc", "pull")
    assert "Running stage" not in command(clone, "dvc", "repro")
    assert (clone / "outputs/paper/report.html").read_bytes() == (paper / "report.html").read_bytes()

    edit(clone / "pipeline/figures/style.py", "\n", "\n\n")
    assert stale_stages(clone) == {"plot", "report"}

    edit(clone / "conf/grouper/sus.yaml", "alpha: 0.4", "alpha: 0.05")
    log = command(clone, "dvc", "repro", "aggregate")
    assert [line for line in log.splitlines() if line.startswith("Running stage")] == [
        "Running stage 'simulate@sus':",
        "Running stage 'aggregate':",
    ]
    table = "outputs/paper/tables/groupers.csv"
    assert (clone / table).read_bytes() != (project / table).read_bytes()


@pytest.mark.slow
def test_an_experiment_in_a_fresh_clone_is_saved(project):
    """The clone's dvc.lock names results that its cache lacks."""
    shutil.copy(PROJECT / "dvc.lock", project)
    commit(project)
    option = ("-S", "conf/grouper/sus.yaml:alpha=0.05")
    command(project, "dvc", "exp", "run", "--temp", "--name", "narrow", *option, "simulate@sus")
    assert "narrow" in command(project, "dvc", "exp", "list")
    assert "alpha: 0.05" in command(
        project, "git", "show", f"{experiment_commit(project)}:conf/grouper/sus.yaml"
    )
    assert [run.data.params["grouper.alpha"] for run in logged_runs(project / "outputs")] == ["0.05"]


def experiment_commit(project):
    return command(project, "dvc", "exp", "list", "--sha-only").split()[-1]


@pytest.mark.slow
@pytest.mark.parametrize("way", ["--temp", "--queue"])
def test_an_experiment_runs_the_settings_and_code_that_dvc_records(project, way):
    # `dvc exp apply` wants the results of every stage.
    simulate = STAGES["simulate"] | {"foreach": {"sus": STAGES["simulate"]["foreach"]["sus"]}}
    chain = {"vars": ["conf/chain.yaml"], "stages": {"simulate": simulate}}
    (project / "dvc.yaml").write_text(yaml.safe_dump(chain))
    commit(project)
    edit(project / "adma/errors.py", "\nclass ", "\nCOMMITTED = False\nclass ")
    settings = ("-S", "conf/grouper/sus.yaml:alpha=0.05", "-S", "conf/config.yaml:++n_groups=2")
    command(project, "dvc", "exp", "run", way, "--name", "narrow", *settings, "simulate@sus")
    if way == "--queue":
        edit(project / "adma/errors.py", "COMMITTED = False", "raise SystemExit(1)")
        command(project, "dvc", "exp", "run", "--run-all")
        command(project, "git", "checkout", "adma")
    assert find_runs(project / "outputs") == []
    assert len(logged_runs(project / "outputs")) == 1

    (shown,) = (
        row
        for row in csv.DictReader(command(project, "dvc", "exp", "show", "--csv").splitlines())
        if row["Experiment"] == "narrow"
    )
    assert (shown["alpha"], shown["n_groups"]) == ("0.05", "2")
    command(project, "dvc", "exp", "apply", "narrow")
    changes = json.loads(command(project, "dvc", "params", "diff", "--json"))
    assert {key: change["new"] for file in changes.values() for key, change in file.items()} == {
        "alpha": 0.05,
        "n_groups": 2,
    }
    (run,) = find_runs(project / "outputs")
    assert (run.settings["grouper.alpha"], set(run.drops()["n_groups"])) == (0.05, {2})
    assert run.provenance["code_sha256"] != fingerprint(make_job("grouper=sus")).code_sha256
    assert "outputs" not in run.provenance["command"]

    (project / "outputs/mlflow.db").unlink()
    command(project, "adma", "sync")
    assert [logged.data.params["grouper.alpha"] for logged in logged_runs(project / "outputs")] == ["0.05"]


@pytest.mark.slow
def test_a_stage_that_reads_a_config_which_dvc_does_not_hash_fails(project):
    edit(project / "conf/chain.yaml", "n_jobs=1", "n_jobs=1 precoder=mrt")
    assert "read conf/precoder/mrt.yaml" in command(project, "dvc", "repro", "simulate@aseg", fails=True)
    assert not (project / "dvc.lock").exists()
