"""The jobs of one command share its cores, and spoil nothing for each other."""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import joblib
import pytest

from adma_pipeline.common import atomic
from adma_pipeline.simulate import local_backend, provenance
from adma_pipeline.simulate.active_job import JobRequest
from adma_pipeline.simulate.runner import Runner
from tests.pipeline.running import (
    PROBE,
    SMALL,
    count_calls,
    make_job,
    result_bits,
    simulate,
    take_calls,
    write,
)


def run_together(*jobs, **options):
    with closing(Runner(**options)) as runner:
        return list(runner.run([JobRequest(make_job(*SMALL, *job)) for job in jobs]))


def test_a_short_run_starts_no_worker(monkeypatch):
    monkeypatch.setattr(local_backend.LocalPool, "_run_in_workers", lambda *_: pytest.fail("workers started"))
    assert len(simulate("n_jobs=2").drops()) == 6


def test_jobs_of_one_drop_run_side_by_side():
    # Each drop ends only once the other has begun.
    write("grouper/meet.yaml", "_target_: meeting.meet\n")
    write(
        "meeting.py",
        "import pathlib, time, numpy\n"
        "def meet(h, n_groups, me=0):\n"
        "    pathlib.Path(f'here{me}').touch()\n"
        "    deadline = time.monotonic() + 60\n"
        "    while not pathlib.Path(f'here{1 - me}').exists():\n"
        "        assert time.monotonic() < deadline\n"
        "        time.sleep(0.01)\n"
        "    return numpy.arange(len(h)) % n_groups\n",
    )
    job = ("-cd", ".", "grouper=meet", "sweep.n_users=8", "sweep.drops=1", "n_jobs=2")
    runs = run_together((*job, "grouper.me=0"), (*job, "grouper.me=1"))
    assert [run.config["grouper"]["me"] for run in runs] == [0, 1]


def test_twins_and_nested_sweeps_compute_each_drop_once():
    job = (*PROBE, "n_jobs=2")
    runs = run_together(job, job, (*job, "sweep.drops=5"), (*job, "seed=1"), (*job, "n_jobs=1", "seed=2"))
    assert count_calls() == 10 + 6 + 6
    assert runs[0].folder == runs[1].folder
    assert result_bits(runs[2]) == result_bits(simulate(*PROBE, "sweep.drops=5", "output_dir=alone"))


@pytest.mark.slow
def test_a_job_that_kills_its_workers_fails_alone():
    job = (*PROBE, "n_jobs=2", "sweep.drops=1", "grouper.seconds=0.1")
    before, killer, after = run_together(job, (*job, "grouper.fault=die"), (*job, "seed=1"))
    assert "workers keep dying" in str(killer)
    assert len(before.drops()) == len(after.drops()) == 2


def test_a_core_is_left_to_the_logging_process_while_it_works(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    write("grouper/alone.yaml", "_target_: alone.group\n")
    write(
        "alone.py",
        "import os, time, numpy\n"
        "def group(h, n_groups):\n"
        "    os.mkdir('busy')\n"  # fails if another drop is in progress
        "    time.sleep(0.05)\n"
        "    os.rmdir('busy')\n"
        "    return numpy.arange(len(h)) % n_groups\n",
    )
    (run,) = run_together(("-cd", ".", "grouper=alone", "n_jobs=2"), is_logging=lambda: True)
    assert len(run.drops()) == 6


def test_the_run_goes_on_when_the_logging_process_frees_its_core(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    (run,) = run_together((*PROBE, "n_jobs=2", "sweep.drops=20"), is_logging=lambda: count_calls() < 3)
    assert len(run.drops()) == count_calls() == 40


def test_all_cores_means_those_that_slurm_gave(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    simulate(*PROBE, "n_jobs=-1")
    assert {call[0] for call in take_calls()} == {str(os.getpid())}


def test_a_scripts_own_joblib_settings_neither_apply_nor_change():
    with joblib.parallel_config("threading", n_jobs=2, require="sharedmem"):
        simulate(*PROBE, "n_jobs=2")
        assert set(joblib.Parallel()(joblib.delayed(os.getpid)() for _ in range(2))) == {os.getpid()}
    assert str(os.getpid()) not in {call[0] for call in take_calls()}


@pytest.mark.slow
def test_a_script_keeps_its_environment_and_its_choice_of_start_method():
    script = (
        "import multiprocessing, os\n"
        "from adma_pipeline.actions.running import restoring_global_state\n"
        "from tests.pipeline.running import PROBE, simulate\n"
        "with restoring_global_state():\n"
        "    simulate(*PROBE, 'n_jobs=2')\n"
        "assert 'KMP_INIT_AT_FORK' not in os.environ\n"  # importing joblib sets it
        "multiprocessing.set_start_method('spawn')\n"
    )
    environment = {name: value for name, value in os.environ.items() if name != "KMP_INIT_AT_FORK"}
    root = str(Path(__file__).parents[3])
    subprocess.run([sys.executable, "-c", script], env=environment | {"PYTHONPATH": root}, check=True)


@pytest.mark.slow
def test_a_script_may_call_adma_while_its_own_parallel_runs():
    script = (
        "import time\n"
        "from joblib import Parallel, delayed\n"
        "from tests.pipeline.running import PROBE, simulate\n"
        "naps = Parallel(2, return_as='generator')(delayed(time.sleep)(0.3) for _ in range(12))\n"
        "next(naps)\n"
        "print(len(simulate(*PROBE, 'n_jobs=2').drops()) > 0, len(list(naps)))\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, timeout=120)
    assert done.stdout.split() == [b"True", b"11"]
    assert b"workers of its own" in done.stderr


@pytest.mark.slow
def test_a_failed_job_spoils_no_other_and_its_long_drops_are_not_waited_for():
    write("grouper/stuck.yaml", "_target_: stuck.group\n")
    write(
        "stuck.py", "import time\ndef group(h, n_groups):\n    time.sleep(600 * (len(h) == 8))\n    1 / 0\n"
    )
    job = (*PROBE, "n_jobs=2", "sweep.drops=1")
    failure, run = run_together(("-cd", ".", "grouper=stuck", *job[-2:]), job)
    assert "ZeroDivisionError" in str(failure)
    assert len(run.drops()) == 2


def test_a_command_looks_at_git_once(monkeypatch):
    looks = []
    monkeypatch.setattr(provenance, "_git_state", lambda folder: looks.append(folder) or ("abc", False))
    runs = run_together(*[(f"seed={seed}",) for seed in range(3)])
    assert looks.count(Path.cwd()) == 1
    assert {run.provenance["git_commit"] for run in runs} == {"abc"}


@pytest.mark.slow
def test_a_run_needs_none_of_the_calls_that_windows_and_macos_lack(monkeypatch):
    monkeypatch.setenv("USERNAME", "lab-user")
    lacking = "signal.pthread_sigmask, os.sched_getaffinity, os.killpg, os.getuid"
    script = (
        "import os, signal, sys\n"
        "import adma_pipeline.actions.running, filelock, joblib.externals.loky, psutil\n"
        "from multiprocessing import resource_tracker\n"
        "from joblib.externals.loky.backend import resource_tracker as lokys\n"
        "resource_tracker._HAVE_SIGMASK = lokys._HAVE_SIGMASK = False\n"
        "from adma_pipeline.cli import main\n"
        f"del {lacking}\n"
        "sys.exit(main(sys.argv[1:]))"
    )
    subprocess.run([sys.executable, "-c", script, "run", *SMALL[:2], *PROBE, "n_jobs=2"], check=True)
    assert len(take_calls()) == 6


def test_a_file_that_is_briefly_held_open_as_on_windows_is_still_replaced(monkeypatch):
    refusals, replace = [PermissionError()], os.replace

    def held_once(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", held_once)
    atomic.write_atomically(Path("table.csv"), b"new")
    assert Path("table.csv").read_bytes() == b"new"
