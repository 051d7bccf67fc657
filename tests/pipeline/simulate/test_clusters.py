"""A real Dask scheduler and workers on loopback, each in a folder of its own, and submitit's local mode."""

import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import adma
from adma_pipeline.actions.running import run_jobs
from adma_pipeline.common.failures import JobError
from adma_pipeline.simulate import launcher
from adma_pipeline.store import find_runs
from tests.pipeline.running import (
    PROBE,
    SMALL,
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

pytestmark = pytest.mark.slow
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
LOCAL_CLUSTER = {
    "host": "127.0.0.1",
    "scheduler_port": 0,
    "dashboard_address": "127.0.0.1:0",
    "threads_per_worker": 1,
    "local_directory": "dask",
}
SLOW_PROBE = (*PROBE, "grouper.seconds=0.05", "sweep.drops=40")


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        # A scheduler needs no adma: here, importing it would fail.
        write(self.folder / "scheduler/adma_pipeline.py", "raise ImportError")
        self.scheduler = self._start("scheduler", "dask_scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), "the scheduler listens")
        self.address = json.loads(file.read_text())["address"]
        self.overrides = ("backend=dask", f"backend.address={self.address}", "output_dir=on_dask")

    def start_worker(self, name):
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", ".")
        return self._start(name, "dask_worker", self.address, *options)

    def _start(self, name, module, *options):
        (self.folder / name).mkdir(exist_ok=True)
        command = [sys.executable, "-m", f"distributed.cli.{module}", *options, *LOOPBACK]
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder / name, stdout=log, stderr=log))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_bits_with_files_and_plugins_and_survives_a_lost_worker(cluster):
    doomed, _ = cluster.start_worker("first"), cluster.start_worker("second")
    np.save("h.npy", adma.draw_drop(400).h)
    np.save("in_time.npy", np.asarray(adma.draw_track(400, 8, n_antennas=16)))
    write("scale.txt", "1e-6")
    write("channel/own.yaml", "_target_: own.draw\nscale: scale.txt\ninput_files: [scale]\n")
    write(
        "own.py", "import numpy as np\ndraw = lambda k, rng, scale: rng.random((k, 8)) * np.loadtxt(scale)\n"
    )
    write("metric/scaled.yaml", "_target_: measure.Scaled\nfiles: [scale.txt]\n")
    write(
        "measure.py",
        "class Scaled:\n    def __init__(self, files): self.scale = float(open(files[0]).read())\n"
        "    def __call__(self, rates): return self.scale * rates.max()\n",
    )
    write("grouper/least.yaml", "_target_: least.Least\n")
    write("least.py", "class Least:\n    def choose(self, state): return state.average_rates.argsort()[:3]\n")
    for job in (
        ("-cd", ".", "time=moving", "time.n_slots=6", "grouper=least", "metrics=[scaled]"),
        ("-cd", ".", "metrics=[scaled,ber]"),
        ("grouper=greedy", "sweep.n_users=[320]"),
        ("channel=file", "channel.path=h.npy", "sweep.n_users=[320]", "sweep.drops=12"),
        (*PROBE, "channel=own"),
        ("time=moving", "time.n_slots=6", "channel=file", "channel.path=in_time.npy", "channel.axes=tua"),
    ):
        assert result_bits(simulate(*job, *cluster.overrides)) == result_bits(simulate(*job))

    job = (*SLOW_PROBE, "channel=file", "channel.path=h.npy")
    take_calls(cluster.folder / "first")
    with ThreadPoolExecutor() as pool:
        running = pool.submit(simulate, *job, *cluster.overrides)
        wait_until(lambda: count_calls(cluster.folder / "first") >= 3 or running.done(), "both are at work")
        assert not running.done()
        doomed.kill()
        assert result_bits(running.result()) == result_bits(simulate(*job, "grouper.seconds=0"))


def test_a_cluster_that_cannot_do_the_work_is_an_error_and_no_hang(cluster):
    with pytest.raises(JobError, match="no worker for 2 s"):
        simulate(*cluster.overrides, "backend.timeout_s=2")

    library = shutil.copytree(Path(adma.__file__).parent, cluster.folder / "edited/adma")
    (library / "errors.py").write_text((library / "errors.py").read_text() + "EDITED = True\n")
    worker = cluster.start_worker("edited")
    with pytest.raises(JobError, match="other code"):
        simulate(*cluster.overrides)
    worker.kill()

    write(cluster.folder / "bare/adma_pipeline.py", "raise ImportError('not installed')")
    cluster.start_worker("bare")
    with pytest.raises(JobError, match="no adma"):
        simulate(*cluster.overrides)


def test_a_lost_scheduler_is_an_error_and_the_drops_done_are_kept(cluster):
    cluster.start_worker("only")
    process = start_run(*SMALL, *SLOW_PROBE, *cluster.overrides, "backend.timeout_s=15")
    wait_until(
        lambda: count_calls(cluster.folder / "only") >= 30 or process.poll() is not None, "some are done"
    )
    cluster.scheduler.kill()
    assert "lost the Dask scheduler" in finish(process, expected_code=1)[1]
    simulate(*SLOW_PROBE, "output_dir=on_dask")
    assert count_calls() < 80


def test_an_adaptive_cluster_grows_from_nothing_and_its_workers_share_the_jobs():
    distributed = pytest.importorskip("distributed")
    np.save("h.npy", adma.draw_drop(40).h)
    job = ("grouper=probe", "channel=file", "channel.path=h.npy", "sweep.n_users=8", "sweep.drops=1")
    with distributed.LocalCluster(n_workers=0, **LOCAL_CLUSTER) as adaptive:
        adaptive.adapt(minimum=0, maximum=2, interval="200ms", wait_count=100)
        on_dask = ("backend=dask", f"backend.address={adaptive.scheduler_address}", "backend.timeout_s=120")
        runs, failures = run_jobs(
            [*job, *on_dask, "n_jobs=1", "grouper.seconds=0.5", "seed=range(20)"],
            multirun=True,
            config_folders=["."],
        )
    assert (len(runs), failures) == (20, [])
    assert len({call[0] for call in take_calls()}) == 2  # though no job has a second drop
    assert result_bits(runs[3]) == result_bits(simulate("-cd", ".", *job, "seed=3"))


def test_a_job_that_kills_dask_workers_fails_alone():
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    settings = {"distributed.scheduler.allowed-failures": 0, "distributed.deploy.lost-worker-timeout": "300s"}
    with dask.config.set(settings), distributed.LocalCluster(n_workers=1, **LOCAL_CLUSTER) as cluster:
        on_dask = ("backend=dask", f"backend.address={cluster.scheduler_address}", "backend.timeout_s=120")
        jobs = [*SMALL, "sweep.n_users=8", "sweep.drops=1", "grouper=probe", "grouper.fault=die,null"]
        runs, (failure,) = run_jobs([*jobs, *on_dask], multirun=True, config_folders=["."])
    assert len(runs) == 1
    assert failure.startswith("[grouper.fault=die]")


def test_an_unreachable_scheduler_is_an_error():
    pytest.importorskip("distributed")
    with socket.socket() as reserved:  # ours, and not listening
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(JobError, match="cannot reach a Dask scheduler"):
            simulate(
                "backend=dask",
                f"backend.address=127.0.0.1:{reserved.getsockname()[1]}",
                "backend.timeout_s=1",
            )


def test_submitit_runs_a_multirun_whose_failed_jobs_spoil_no_other():
    pytest.importorskip("submitit")
    before = set(Path().iterdir())
    for faults, expected in (("raise,null", "ZeroDivisionError"), ("die,null", "not finished")):
        process = start_run("-m", "hydra/launcher=submitit_local", *SMALL, *PROBE, f"grouper.fault={faults}")
        stdout, stderr = finish(process, expected_code=1)
        assert expected in stderr
        assert "stored in outputs" in stdout
    assert set(Path().iterdir()) - before == {Path("outputs"), Path("calls.txt"), Path("died")}
    assert [result_bits(run) for run in find_runs("outputs")] == [
        result_bits(simulate(*PROBE, "output_dir=plain"))
    ]
    assert [run.info.status for run in logged_runs("outputs")] == ["FINISHED"]


def test_a_multirun_larger_than_slurms_arrays_goes_in_several(monkeypatch):
    pytest.importorskip("submitit")
    assert launcher.LARGEST_ARRAY <= 1001
    monkeypatch.setattr(launcher, "LARGEST_ARRAY", 2)
    arguments = [*SMALL, "seed=range(3)"]
    runs, failures = run_jobs([*arguments, "hydra/launcher=submitit_local"], multirun=True)
    assert ([run.config["seed"] for run in runs], failures) == ([0, 1, 2], [])

    # This stands in for Slurm, and refuses whatever it is asked.
    for command in ("sbatch", "srun"):
        write(
            f"bin/{command}", '#!/bin/sh\nfor file; do :; done; grep -h array "$file" >> asked.txt; exit 1\n'
        )
        Path("bin", command).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}")
    runs, failures = run_jobs([*SMALL, "seed=range(3,7)", "hydra/launcher=submitit_slurm"], multirun=True)
    assert (runs, len(failures)) == ([], 4)
    assert Path("asked.txt").read_text().count("--array=0-1%") == 2


def test_submitits_local_jobs_end_with_their_command():
    pytest.importorskip("submitit")
    process = start_run(
        "-m", "hydra/launcher=submitit_local", *SMALL, *PROBE, "grouper.seconds=600", "n_jobs=2"
    )
    wait_until(lambda: count_calls() or process.poll() is not None, "the job is at work")
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.communicate()
    wait_until(lambda: not any(map(is_alive, children)), "no job is left", timeout_s=60)
