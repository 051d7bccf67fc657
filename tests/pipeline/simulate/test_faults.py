"""Signals, dying workers and a full disk. `ADMA_FAULT_KILLS=20` gives the long form of the random test."""

import os
import random
import resource
import signal
import time
from contextlib import suppress

import psutil
import pytest

from adma_pipeline.common.failures import JobError, explain_failure
from adma_pipeline.store import find_runs
from tests.pipeline.running import (
    PROBE,
    count_calls,
    finish,
    is_alive,
    logged_runs,
    result_bits,
    simulate,
    start_run,
    take_calls,
    wait_until,
    write,
)

SIGNALS = (signal.SIGKILL, signal.SIGINT, signal.SIGTERM)


def interrupt(process, number, whole_group):
    """Signals a command, and waits until every process that it started has ended."""
    children = []
    with suppress(psutil.NoSuchProcess, ProcessLookupError):
        children = psutil.Process(process.pid).children(recursive=True)
        (os.killpg if whole_group else os.kill)(process.pid, number)
    stderr = process.communicate(timeout=120)[1]  # also waits for any worker that holds the pipe open
    wait_until(lambda: not any(map(is_alive, children)), "no worker is left", timeout_s=30)
    return stderr


@pytest.mark.parametrize(
    ("number", "lines"),
    [
        (signal.SIGKILL, ()),
        *(pytest.param(number, (), marks=pytest.mark.slow) for number in SIGNALS[1:]),
        pytest.param(signal.SIGKILL, ("time=moving", "time.n_slots=4"), marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_an_interrupted_run_leaves_no_worker_and_goes_on_from_its_drops(number, lines):
    job = (*PROBE, *lines, "sweep.n_users=[8]", "sweep.drops=160")
    arguments = (*job, "grouper.seconds=0.05", "n_jobs=2", "force=true")
    process = start_run(*arguments)
    wait_until(lambda: count_calls() >= 110 or process.poll() is not None, "most drops are done")
    stderr = interrupt(process, number, whole_group=number == signal.SIGINT)
    assert process.returncode == (-number if number == signal.SIGKILL else 128 + number), stderr
    assert "Traceback" not in stderr
    assert find_runs("outputs") == []
    take_calls()

    resumed = simulate(*arguments)
    assert 0 < count_calls() < 140
    assert result_bits(resumed) == result_bits(simulate(*job))


@pytest.mark.slow
def test_a_dead_workers_drops_are_redone(capsys):
    survivor = simulate(*PROBE, "grouper.fault=die_once", "sweep.drops=20", "n_jobs=2")
    assert "a worker died" in capsys.readouterr().err
    unbroken = simulate(*PROBE, "grouper.fault=die_once", "sweep.drops=20", "output_dir=unbroken")
    assert result_bits(survivor) == result_bits(unbroken)


@pytest.mark.slow
def test_drops_that_always_kill_their_worker_end_the_job():
    with pytest.raises(JobError, match="workers keep dying"):
        simulate(*PROBE, "grouper.fault=die", "n_jobs=2")


def test_a_write_that_fails_half_way_leaves_no_run_and_keeps_the_saved_drops():
    simulate("sweep.drops=5")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2500, limits[1]))  # room for a piece, but not for a table
    try:
        with pytest.raises(OSError, match="too large") as failure:
            simulate()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "the disk is full" in explain_failure(failure.value)
    assert len(os.listdir("outputs/runs")) == 1
    assert result_bits(simulate()) == result_bits(simulate("output_dir=unbroken"))


def test_a_read_only_folder_of_runs_is_refused_before_any_drop(monkeypatch):
    simulate(*PROBE)
    take_calls()
    monkeypatch.setattr(os, "access", lambda path, _: not str(path).endswith("runs"))  # no mode stops root
    with pytest.raises(PermissionError, match="outputs/runs"):
        simulate(*PROBE, "seed=1")
    assert count_calls() == 0


def test_a_cache_deleted_during_the_run_gives_no_run_with_fewer_drops():
    write("grouper/tidy.yaml", "_target_: tidy.group\n")
    write(
        "tidy.py",
        "import shutil, numpy\n"
        "def group(h, n_groups):\n"
        "    shutil.rmtree('outputs/cache/drops', ignore_errors=True)\n"
        "    return numpy.arange(len(h)) % n_groups\n",
    )
    simulate("-cd", ".", "grouper=tidy")
    with pytest.raises(JobError, match="vanished"):
        simulate("-cd", ".", "grouper=tidy", "sweep.drops=4")
    assert len(find_runs("outputs")) == 1


@pytest.mark.slow
def test_a_run_killed_at_random_moments_ends_like_an_unbroken_one():
    arguments = ("grouper=sega", "sweep.n_users=[80,320]", "sweep.drops=80", "n_jobs=2")
    simulate("grouper=sega")  # so that compilation does not stretch the span of the moments
    started = time.monotonic()
    finish(start_run(*arguments, "output_dir=unbroken"))
    duration_s = time.monotonic() - started
    (unbroken,) = find_runs("unbroken")

    rng = random.Random(0)
    n_kills = int(os.environ.get("ADMA_FAULT_KILLS", 3))
    n_hits = 0
    for kill in range(n_kills):
        outputs = f"killed{kill}"
        process = start_run(*arguments, f"output_dir={outputs}")
        time.sleep(duration_s * (kill + rng.random()) / n_kills)  # one in each stretch, logging included
        interrupt(process, SIGNALS[kill % 3], whole_group=rng.random() < 0.5)
        n_hits += process.returncode != 0
        finish(start_run(*arguments, f"output_dir={outputs}"))
        assert [result_bits(run) for run in find_runs(outputs)] == [result_bits(unbroken)]
        statuses = [run.info.status for run in logged_runs(outputs)]
        assert statuses.count("FINISHED") == 1
        assert "RUNNING" not in statuses
    assert n_hits, "every run had ended before its signal"
    print(f"{n_hits} of {n_kills} signals came before the run's end")
