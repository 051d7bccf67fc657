"""Types the commands of docs/team.md into real shells."""

import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.pipeline.tracking.stores import process_group, wait_for_server

PAGE = Path(__file__).parents[3] / "docs/team.md"
ADMIN_PASSWORD = "only-for-a-test"
_DONE = "-- block done --"


def blocks_by_heading(port):
    sections = PAGE.read_text().replace("5000", str(port)).split("\n## ")[1:]
    return {text.partition("\n")[0]: re.findall(r"```sh\n(.*?)```", text, re.DOTALL) for text in sections}


class Terminal:
    def __init__(self, shell):
        self.shell = shell

    def start(self, block, *answers):
        self.shell.stdin.write("\n".join([f"{{ {block}\n}}; echo '{_DONE}' $?", *answers, ""]))
        self.shell.stdin.flush()

    def run(self, block, *answers):
        """What the block printed. `answers` are typed at its prompts. A command that fails ends the test."""
        self.start(block, *answers)
        said = ""
        while _DONE not in said and (line := self.shell.stdout.readline()):
            said += line
        assert said.endswith(f"{_DONE} 0\n"), f"{block}\nfailed:\n{said}"
        return said


@contextmanager
def terminal(folder, environment):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with process_group(["bash", "-e"], cwd=folder, env=environment, **pipes) as shell:
        yield Terminal(shell)


def share_runs(page, port, server, first, second):
    """Follows the page from the server's start to the rerun. Gives what the last three blocks printed."""
    settings, start = page["Start the server"]
    server.run(settings, ADMIN_PASSWORD)
    server.start(f"exec > server.log 2>&1; {start}")
    wait_for_server(server.shell, port)

    (log_in,), (add_members,) = page["Log in"], page["Add members"]
    first.run(log_in, "admin", ADMIN_PASSWORD)
    passwords = dict(re.findall(r"^(\w+-user) (\S+)$", first.run(add_members), re.MULTILINE))
    first.run(log_in, "first-user", passwords["first-user"])
    second.run(log_in, "second-user", passwords["second-user"])

    publish, analyse, repeat = page["Share runs"]
    published = first.run(publish)
    run_id = re.search(r"MLflow run (\w+)", published)[1]
    return published, second.run(analyse), second.run(repeat.replace("RUN_ID", run_id))
