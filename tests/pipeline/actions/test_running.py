"""Runs from Python, and their logging."""

import gc
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from adma_pipeline.actions.running import run_jobs
from adma_pipeline.store.journal import JOURNAL, add_to_journal, read_journal
from tests.pipeline.running import SMALL, logged_runs, take_calls, write, write_probe


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_probe()


def test_a_call_keeps_the_finished_runs_and_leaves_the_process_as_it_was(monkeypatch):
    def state():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        generators = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
        return handlers, generators, dict(os.environ), os.getcwd(), gc.get_threshold(), list(sys.path)

    monkeypatch.delenv("MLFLOW_MODEL_CATALOG_URI", raising=False)
    before = state()
    overrides = [*SMALL, "grouper=probe", "grouper.fault=raise,null"]
    (run,), (failure,) = run_jobs(overrides, multirun=True, config_folders=["."])
    assert state() == before
    assert failure.startswith("[grouper.fault=raise] in drop 0")
    assert read_journal("outputs")[0]["runs"] == [run.folder.name]
    assert len(logged_runs("outputs")) == 1


def test_a_mistake_is_a_value_error():
    with pytest.raises(ValueError, match="n_groups"):
        run_jobs(["n_groups=0"])


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_ends_with_its_runs_logged():
    write("json.py", "raise ImportError('a file of the user, in the current folder')")
    write(
        "scripts/study.py",
        "from adma_pipeline.actions.running import run_jobs\n"
        "print('started')\n"
        f"overrides = [*{SMALL[:2]}, 'grouper=sus', 'seed=0,1', 'n_jobs=2']\n"
        "print(len(run_jobs(overrides, multirun=True)[0]))\n"
        "import os; os.remove('json.py')\n"
        "print(len(run_jobs([*overrides, 'grouper=probe'], multirun=True, config_folders=['.'])[0]))\n",
    )
    printed = subprocess.check_output([sys.executable, "scripts/study.py"], text=True)
    assert printed.split() == ["started", "2", "2"]
    assert len(take_calls()) == 12
    assert [run.info.status for run in logged_runs("outputs")] == ["FINISHED"] * 4


def test_the_journal_outlives_damaged_lines():
    assert read_journal(".") == []
    Path(JOURNAL).write_bytes(b'[]\n\xff\n{"sweep_id": 1}\n{"sweep_id": "cut o')
    add_to_journal(Path(), "next", ["seed"], [Path("runs/a")])
    assert [(entry["sweep_id"], entry["runs"]) for entry in read_journal(".")] == [("next", ["a"])]
