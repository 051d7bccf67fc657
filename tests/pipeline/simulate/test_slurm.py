"""A multirun on a real Slurm, which the test starts and stops."""

from pathlib import Path

import pytest

from adma_pipeline.store import find_runs
from tests.pipeline.running import ADMA, logged_runs, result_bits, simulate, wait_until, write
from tests.pipeline.simulate.one_node_slurm import one_node_slurm, require_slurm

HELD_GROUPER = """\
import os, time
from pathlib import Path


def held(h, n_groups, rng, fate="finish"):
    with open(f"{fate}.calls", "a") as calls:
        print(os.environ.get("SLURM_ARRAY_JOB_ID"), os.getpid(), file=calls)
    while Path(f"{fate}.hold").exists() and len(Path(f"{fate}.calls").read_text().splitlines()) > 3:
        time.sleep(0.2)
    time.sleep(0.1)
    return rng.permutation(len(h)) % n_groups
"""
FATES = ("cancel", "timeout", "finish")
JOB = ("-cd", ".", "grouper=held", "sweep.n_users=8", "sweep.drops=20")
# With more than ten minutes, submitit takes an early warning of the limit for a pre-emption.
LAUNCHER = (
    "hydra/launcher=submitit_slurm",
    "hydra.launcher.cpus_per_task=1",
    "hydra.launcher.timeout_min=10",
)


def calls(fate):
    log = Path(f"{fate}.calls")
    return [line.split() for line in log.read_text().splitlines()] if log.exists() else []


@pytest.fixture
def slurm(tmp_path_factory):
    require_slurm()
    with one_node_slurm(tmp_path_factory.mktemp("slurm")) as cluster:
        yield cluster


@pytest.mark.slow
def test_a_cancelled_job_and_one_out_of_time_spoil_no_other_and_go_again_alone(slurm, request):
    write("holding.py", HELD_GROUPER)
    write("grouper/held.yaml", "_target_: holding.held\n")
    for fate in FATES:
        write(f"{fate}.hold", "")
    said = Path("stderr.txt")

    def start_multirun():
        with said.open("w") as stderr:
            command = (*ADMA, "run", "-m", *JOB, *LAUNCHER, f"grouper.fate={','.join(FATES)}")
            process = slurm.start(*command, stderr=stderr)
        request.addfinalizer(process.kill)
        return process

    def wait_for(condition, what):
        wait_until(lambda: condition() or multirun.poll() is not None, what, timeout_s=300)
        assert multirun.poll() is None, said.read_text()

    multirun = start_multirun()
    wait_for(lambda: all(len(calls(fate)) > 3 for fate in FATES), "all jobs are at work")
    array = calls("cancel")[0][0]
    slurm.run("scancel", f"{array}_0")
    slurm.run("scontrol", "update", f"JobId={array}_1", "TimeLimit=1")
    wait_for(lambda: "waiting for the others" in said.read_text(), "the cancelled job is noticed")
    Path("finish.hold").unlink()
    assert multirun.wait(300) == 1
    cancelled, timed_out, count = (
        line for line in said.read_text().splitlines() if "error" in line or "fail" in line
    )
    assert f"[grouper.fate=cancel] Slurm job {array}_0: it was cancelled" in cancelled
    assert "[grouper.fate=timeout] it reached its time limit" in timed_out
    assert "2 of 3 jobs failed" in count
    assert [run.data.params["grouper.fate"] for run in logged_runs("outputs")] == ["finish"]
    assert len({pid for _, pid in calls("finish")}) == 1  # it sees all of the machine's cores

    for fate in FATES[:2]:
        Path(f"{fate}.hold").unlink()
        Path(f"{fate}.calls").unlink()
    assert start_multirun().wait(300) == 0, said.read_text()
    assert len(slurm.run("sacct", "--allocations", "--noheader").splitlines()) == 3 + 2
    assert len(calls("timeout")) < len(calls("finish"))  # its finished drops were kept
    assert len(logged_runs("outputs")) == 3
    here = result_bits(simulate(*JOB, "output_dir=here"))
    assert [result_bits(run) for run in find_runs("outputs")] == [here] * 3
