"""Lets exactly one process log a run, though MLflow has neither unique runs nor transactions.

A process creates the run as RUNNING, tags itself as the owner, and looks for rivals. Of two that race, at
least one sees the other. Whoever sees a finished rival or a live one with a lower id withdraws; whoever sees
only higher ids waits for them to finish or withdraw. FINISHED is set last, so it means that all is there.
"""

import hashlib
import os
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Literal, NamedTuple

import psutil

from . import tags
from .connection import NO_ANSWER, Store, StoreError

if TYPE_CHECKING:
    from mlflow.entities import Run, RunInfo

# Logging takes seconds. A process on another machine cannot be asked, so it counts as gone after this long.
FOREIGN_OWNER_SECONDS = 600
# A process's start time is derived from the clock, which may be stepped.
START_TOLERANCE_SECONDS = 2
RIVAL_WAIT_SECONDS = 20
POLL_SECONDS = 0.3


class Outcome(NamedTuple):
    state: Literal["logged", "already there", "not logged"]
    run_id: str


def owner_tag() -> str:
    """Names this process: its machine, its id, when it started, and the time now."""
    return f"{_machine()}:{os.getpid()}:{psutil.Process().create_time():.0f}:{time.time():.0f}"


def is_abandoned(owner: str) -> bool:
    """Whether the process in this owner tag is gone. Never asked about the run being logged."""
    try:
        machine, *numbers = owner.split(":")
        pid, started, tagged = map(int, numbers)
    except ValueError:
        return False  # not ours to judge
    if machine != _machine():
        return time.time() - tagged > FOREIGN_OWNER_SECONDS
    if pid == os.getpid():  # left by a request that was sent twice, or by an earlier failure
        return True
    try:
        process = psutil.Process(pid)
        is_another = abs(process.create_time() - started) > START_TOLERANCE_SECONDS
        return is_another or process.status() == psutil.STATUS_ZOMBIE
    except psutil.AccessDenied:
        return False
    except (psutil.NoSuchProcess, ValueError):
        return True


def create_once(store: Store, experiment_id: str, run_key: str, create: Callable[[], str]) -> Outcome:
    """Calls `create` for a run to fill in, unless a rival has logged that run or is still doing so."""
    mine = None
    give_up = time.monotonic() + RIVAL_WAIT_SECONDS
    try:
        while True:
            found = store.runs([experiment_id], f"tags.`{tags.RUN_KEY}` = '{run_key}'")
            rivals = [_settle(store, run) for run in found if run.info.run_id != mine]
            finished = [rival.run_id for rival in rivals if rival.status == "FINISHED"]
            live = [rival.run_id for rival in rivals if rival.status == "RUNNING"]
            if not finished and not live:
                if mine:
                    return Outcome("logged", mine)
                mine = create()
                continue
            is_late = time.monotonic() > give_up
            if mine and (finished or is_late or min(live) < mine):
                withdraw(store, mine)
                mine = None
            if finished or is_late:
                return Outcome("already there", finished[0]) if finished else Outcome("not logged", live[0])
            time.sleep(POLL_SECONDS)
    except BaseException as error:
        if mine:
            withdraw_after(error, store, mine)
        raise


def withdraw(store: Store, run_id: str) -> None:
    """Deletes an unfinished run. If the login may not delete runs, it stays in the list as KILLED."""
    try:
        store.call(store.client.set_terminated, run_id, "KILLED")
        store.call(store.client.delete_run, run_id)
    except StoreError as error:
        if not error.is_refusal:
            raise


def withdraw_after(error: BaseException, store: Store, run_id: str) -> None:
    """Withdraws a run after an error. If the store has stopped answering, leaves that to the next command."""
    if not isinstance(error, StoreError) or error.code != NO_ANSWER:
        with suppress(StoreError):
            withdraw(store, run_id)


def close_abandoned(store: Store, experiment_ids: Sequence[str]) -> None:
    """Withdraws the unfinished runs whose processes have ended."""
    for run in store.runs(experiment_ids, f"attributes.status = 'RUNNING' AND tags.`{tags.OWNER}` LIKE '%'"):
        _settle(store, run)


def _settle(store: Store, run: "Run") -> "RunInfo":
    """The run's state, after withdrawing it if its process is gone."""
    if run.info.status != "RUNNING" or not is_abandoned(run.data.tags.get(tags.OWNER, "")):
        return run.info
    # The process may have finished the run and left since the search.
    info = store.call(store.client.get_run, run.info.run_id).info
    if info.status != "RUNNING":
        return info
    withdraw(store, info.run_id)
    return store.call(store.client.get_run, info.run_id).info


def _machine() -> str:
    """An id shared by the processes that can see each other. Containers may share a host name, yet cannot."""
    namespace = ""
    with suppress(OSError):
        namespace = os.readlink("/proc/self/ns/pid")
    return hashlib.sha256(f"{socket.gethostname()} {namespace}".encode()).hexdigest()[:12]
