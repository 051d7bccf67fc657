"""The process that logs while the command simulates, and the callers that cannot have one."""

import os
import subprocess
import sys

import pytest

from tests.pipeline.running import SMALL, write
from tests.pipeline.tracking.stores import local_client, statuses

pytestmark = pytest.mark.slow

COMMAND = f"""
import multiprocessing, sys, threading
from adma_pipeline.actions.run_logger import RunLogger

if __name__ == "__main__":
    if "spawn" in sys.argv:
        threading.Thread(target=threading.Event().wait, daemon=True).start()
    with RunLogger() as run_logger:
        (process,) = multiprocessing.active_children()
        if "die" in sys.argv:
            process.kill()
        from adma_pipeline.actions.running import run_jobs

        run_jobs([*{SMALL}, "seed=0,1"], multirun=True, run_logger=run_logger)
    print(type(process).__name__, process.is_alive(), "mlflow" in sys.modules)
"""

SCRIPT = f"""
import logging, threading
import adma_pipeline

logging.basicConfig(filename="study.log", filemode="w")
threading.Thread(target=threading.Event().wait, daemon=True).start()
print("started")
adma_pipeline.run(*{SMALL[:2]})
logging.warning("after the run")
"""


@pytest.mark.parametrize(
    ("way", "printed"),
    [
        ("fork", "ForkProcess False False"),
        ("spawn", "SpawnProcess False False"),
        ("die", "ForkProcess False True"),
    ],
)
def test_a_second_process_logs_and_is_stood_in_for_if_it_dies(outputs, way, printed):
    write("bin/adma", COMMAND)
    done = subprocess.run([sys.executable, "bin/adma", way], capture_output=True, text=True, check=True)
    assert (done.stdout.strip(), "Traceback" in done.stderr) == (printed, False)
    assert statuses(local_client(outputs)) == ["FINISHED"] * 2


def test_a_script_without_a_guard_runs_once_and_keeps_its_log(outputs):
    write("study.py", SCRIPT)
    os.environ.pop("MLFLOW_CONFIGURE_LOGGING", None)
    assert subprocess.check_output([sys.executable, "study.py"], text=True).count("started") == 1
    assert statuses(local_client(outputs)) == ["FINISHED"]
    assert (outputs.parent / "study.log").read_text() == "WARNING:root:after the run\n"
