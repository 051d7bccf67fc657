import shlex
from pathlib import Path

import pytest
import yaml

from adma_pipeline.cli import main
from adma_pipeline.config.schema import COMPONENTS
from adma_pipeline.report.printed import describe_answer
from adma_pipeline.store import find_runs
from adma_pipeline.store.journal import read_journal
from tests.pipeline.running import SMALL, finish, logged_runs, result_bits, simulate, start_run, write_probe


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_run_prints_its_table_writes_only_outputs_and_is_repeated_by_its_recorded_command(capsys):
    assert main(["run", "grouper=sus", "grouper.alpha=0.3", *SMALL]) == 0
    (run,) = find_runs("outputs")
    printed = capsys.readouterr()
    assert f"{run.drops().query('n_users == 12')['sum_rate'].mean():.1f}" in printed.out
    assert "\r" not in printed.err
    assert [path.name for path in Path().iterdir()] == ["outputs"]

    assert main(shlex.split(run.provenance["command"])[1:]) == 0
    assert "already finished" in capsys.readouterr().err
    assert len(find_runs("outputs")) == len(logged_runs("outputs")) == 1


def test_failed_jobs_spoil_no_other_and_set_the_exit_code(capsys):
    write_probe()
    assert (
        main(["run", *SMALL, "grouper=probe", "grouper.fault=raise,null", "-m", "n_groups=0,2", "-cd", "."])
        == 1
    )
    lines = [line for line in capsys.readouterr().err.splitlines() if "error" in line or "failed" in line]
    assert "n_groups must be" in lines[0]
    assert "[grouper.fault=raise n_groups=2]" in lines[1]
    assert lines[2:] == ["adma: 3 of 4 jobs failed"]
    assert len(find_runs("outputs")) == len(logged_runs("outputs")) == 1


@pytest.mark.parametrize("arguments", ["-m grouper=aseg,gredy", "-m seed=0,1 n_groups=0", "--multirum"])
def test_a_mistake_is_one_line_and_starts_nothing(arguments, capsys):
    assert main(["run", *arguments.split()]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert not list(Path().iterdir())


def test_cfg_prints_each_job_and_runs_nothing(capsys):
    assert main(["run", "-m", "grouper=aseg,sus", "--cfg", "job"]) == 0
    assert [job["grouper"]["name"] for job in yaml.safe_load_all(capsys.readouterr().out)] == ["aseg", "sus"]
    assert not list(Path().iterdir())


def test_the_help_lists_every_component(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    groups = capsys.readouterr().out.partition("groups:")[2].replace(",\n", ",").replace(",", " ")
    listed = {words[0]: set(words[1:]) for line in groups.splitlines() if (words := line.split())}
    assert {group: listed[group] for group in COMPONENTS} == {
        g: set(names) for g, names in COMPONENTS.items()
    }


@pytest.mark.slow
def test_a_long_multirun_ends_in_its_answer_and_says_little_else(capsys):
    arguments = ["run", "-m", "grouper=sus", "grouper.alpha=range(0.1,0.9,0.1)", *SMALL]
    assert main(arguments) == 0
    printed = capsys.readouterr()
    runs = find_runs("outputs")
    assert len(runs) == len(logged_runs("outputs")) == 8
    assert printed.out.endswith(describe_answer(runs)[-20:] + "\n")
    assert "n_drops" not in printed.out
    assert [line for line in printed.err.splitlines() if "compiling" not in line] == [
        "adma: 8 runs are in MLflow; `adma ui` compares them"
    ]
    assert {tuple(run.provenance["swept"]) for run in runs} == {("grouper.alpha",)}

    assert main(arguments) == 0
    assert capsys.readouterr().err.count("already finished") == 1
    first, second = read_journal("outputs")
    assert first["runs"] == second["runs"]
    assert sorted(first["runs"]) == [run.folder.name for run in runs]


@pytest.mark.slow
def test_eight_commands_at_once_lose_and_duplicate_nothing():
    # Twins, sweeps that share a cache, and strangers.
    jobs = [("seed=0",)] * 3 + [
        ("sweep.drops=5",),
        ("sweep.n_users=[8,16]",),
        ("seed=1",),
        ("seed=1",),
        ("seed=2",),
    ]
    for process in [start_run(*SMALL, *job) for job in jobs]:
        finish(process)
    alone = [simulate(*job, f"output_dir=alone{index}") for index, job in enumerate(set(jobs))]
    assert sorted(map(result_bits, find_runs("outputs"))) == sorted(map(result_bits, alone))
    assert [run.info.status for run in logged_runs("outputs")] == ["FINISHED"] * 5
