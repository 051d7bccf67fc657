"""Ways to run jobs in the current folder, and plug-ins that show what the pipeline did with them."""

import subprocess
import sys
import time
from pathlib import Path

import psutil

from adma_pipeline.config.arguments import read_arguments
from adma_pipeline.config.compose import compose_jobs
from adma_pipeline.simulate import run_job

SMALL = ("sweep.n_users=[8,12]", "sweep.drops=3", "n_jobs=1")
PROBE = ("-cd", ".", "grouper=probe")
ADMA = (sys.executable, "-m", "adma_pipeline")

_PROBE_SOURCE = """\
import hashlib, os, signal, sys, time, traceback
from pathlib import Path

import numpy as np


def probe(h, n_groups, rng, seconds=0.0, fault=None):
    is_doomed = fault == "die_once" and rng.random() < 0.2
    if any(frame.f_code.co_name == "checked_for_state" for frame, _ in traceback.walk_stack(None)):
        return rng.permutation(len(h)) % n_groups  # a repeat, which is no new drop
    heavy = [name for name in ("mlflow", "pandas", "hydra", "matplotlib") if name in sys.modules]
    with open("calls.txt", "a") as calls:
        print(os.getpid(), len(h), hashlib.sha256(h.tobytes()).hexdigest(), *heavy, file=calls)
    time.sleep(seconds)
    if fault == "die" or (is_doomed and not Path("died").exists()):
        Path("died").touch()
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "raise":
        raise ZeroDivisionError("no luck")
    if fault == "exit":
        sys.exit(0)
    return np.full(len(h), n_groups) if fault == "labels" else rng.permutation(len(h)) % n_groups
"""


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def write_probe():
    """A grouper that notes each call in calls.txt: process, users, channel and heavy modules loaded."""
    write("probing.py", _PROBE_SOURCE)
    write("grouper/probe.yaml", "_target_: probing.probe\n")


def take_calls(folder="."):
    """The probe's calls since this was last asked."""
    log = Path(folder, "calls.txt")
    calls = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
    log.unlink(missing_ok=True)
    return calls


def count_calls(folder="."):
    log = Path(folder, "calls.txt")
    return log.read_text().count("\n") if log.exists() else 0


def compose(*arguments, multirun=False):
    return compose_jobs(*read_arguments(arguments)._replace(multirun=multirun))


def make_job(*arguments):
    (composed,) = compose(*arguments)
    return composed.checked()


def simulate(*arguments):
    """A small run with no tracking. Later arguments replace earlier ones."""
    return run_job(make_job(*SMALL, *arguments))


def result_bits(run):
    return [(run.folder / name).read_bytes() for name in ("drops.parquet", "user_rates.parquet")]


def start_run(*arguments, cwd=None, verb="run"):
    """`adma run` in a process group of its own, as a shell starts it."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*ADMA, verb, *arguments], cwd=cwd, start_new_session=True, **pipes)


def finish(process, expected_code=0):
    try:
        stdout, stderr = process.communicate(timeout=600)
    finally:
        process.kill()
    assert process.returncode == expected_code, stderr
    assert "Traceback" not in stderr, stderr
    return stdout, stderr


def wait_until(condition, what, timeout_s=180):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def logged_runs(outputs):
    """The runs that the local store's UI shows."""
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{Path(outputs).absolute() / 'mlflow.db'}")
    return client.search_runs([experiment.experiment_id for experiment in client.search_experiments()])
