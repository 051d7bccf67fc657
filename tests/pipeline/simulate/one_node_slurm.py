"""A real Slurm with accounting, in a network namespace that has only loopback."""

import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.pipeline.running import wait_until

PROGRAMS = "slurmctld slurmd slurmdbd sbatch munged mariadbd mariadb-install-db ip unshare nsenter"
SLURM_CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=2
MailProg=/bin/true
AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStoragePass={folder}/munge.socket
NodeName={host} NodeAddr=127.0.0.1 CPUs=3
PartitionName=debug Nodes=ALL Default=YES State=UP
"""
SLURMDBD_CONF = """\
AuthInfo=socket={folder}/munge.socket
DbdHost=localhost
SlurmUser=root
PidFile={folder}/slurmdbd.pid
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
"""


class Slurm:
    """Runs commands where they reach this cluster, and no other."""

    def __init__(self, folder, namespace_pid):
        self._prefix = ["nsenter", f"--net=/proc/{namespace_pid}/ns/net"]
        outside = {name: value for name, value in os.environ.items() if not name.startswith("SLURM_")}
        self._environment = outside | {"SLURM_CONF": str(folder / "slurm.conf")}

    def start(self, *command, **options):
        return subprocess.Popen([*self._prefix, *map(str, command)], env=self._environment, **options)

    def run(self, *command, check=True):
        """Its output, which is empty if it failed."""
        process = self.start(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        stdout, stderr = process.communicate(timeout=120)
        assert not (check and process.returncode), stdout + stderr
        return "" if process.returncode else stdout


def require_slurm():
    lacking = [name for name in PROGRAMS.split() if not shutil.which(name)]
    if not lacking and subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        lacking = ["root's right to make a network namespace"]
    if lacking:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {', '.join(lacking)}")


def _stop(process):
    process.terminate()
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


@contextmanager
def one_node_slurm(folder):
    names = {"folder": folder, "host": socket.gethostname().partition(".")[0]}
    (folder / "slurm.conf").write_text(SLURM_CONF.format(**names))
    (folder / "slurmdbd.conf").write_text(SLURMDBD_CONF.format(**names))
    (folder / "munge.key").write_bytes(os.urandom(128))
    for secret in ("slurmdbd.conf", "munge.key"):
        (folder / secret).chmod(0o600)

    with ExitStack() as stack:
        holder = subprocess.Popen(["unshare", "--net", "sleep", "infinity"])
        stack.callback(_stop, holder)
        own = os.readlink("/proc/self/ns/net")
        wait_until(lambda: os.readlink(f"/proc/{holder.pid}/ns/net") != own, "the namespace is made")
        slurm = Slurm(folder, holder.pid)
        slurm.run("ip", "link", "set", "lo", "up")
        slurm.run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # or else no IPv4 name is resolved

        def start_daemon(*command, is_ready):
            log = Path(folder, f"{command[0]}.log")
            with log.open("w") as output:
                process = slurm.start(*command, stdout=output, stderr=output, cwd=folder)
            stack.callback(_stop, process)
            wait_until(lambda: process.poll() is not None or is_ready(), f"{command[0]} is ready; see {log}")
            assert process.poll() is None, log.read_text()

        def listens(port):
            return lambda: f":{port} " in slurm.run("ss", "--listening", "--tcp", "--numeric")

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
        munge = folder / "munge.socket"
        start_daemon("munged", "--foreground", "--force", f"--socket={munge}", *files, is_ready=munge.exists)
        database = (
            "--no-defaults",
            "--user=root",
            f"--datadir={folder}/database",
            "--innodb-log-file-size=8M",
        )
        slurm.run("mariadb-install-db", *database, "--skip-test-db")
        access = ("--bind-address=127.0.0.1", f"--socket={folder}/database.socket", "--skip-grant-tables")
        start_daemon("mariadbd", *database, *access, is_ready=listens(3306))
        start_daemon("slurmdbd", "-D", is_ready=listens(6819))
        start_daemon("slurmctld", "-D", is_ready=listens(6817))
        start_daemon(
            "slurmd", "-D", is_ready=lambda: slurm.run("sinfo", "-ho", "%t", check=False) == "idle\n"
        )
        try:
            yield slurm
        finally:
            slurm.run("scancel", "--partition=debug", check=False)
            wait_until(lambda: not slurm.run("squeue", "--noheader", check=False), "no job is left", 60)
