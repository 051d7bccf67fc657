"""The completion script, as a real bash uses it."""

import re
import shutil
import subprocess
import sys

import pytest

from adma_pipeline.cli import VERBS, main


def script_for(shell, capsys):
    assert main(["completion", shell]) == 0
    return capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("adma ''", set(VERBS)),
        ("adma ru", {"run", "runs"}),
        ("adma run --mu", {"--multirun"}),
        ("adma run --cfg ''", {"job", "hydra", "all"}),
        ("adma plot --ys", {"--yscale"}),
        ("adma plot --to ch", {"charts"}),
        ("adma group ch", {"channels.npz", "charts"}),
        ("adma group channels.npz --max-g", {"--max-group-size"}),
    ],
)
def test_bash_completes(typed, offered, tmp_path, capsys):
    (tmp_path / "channels.npz").touch()
    (tmp_path / "charts").mkdir()
    script = script_for("bash", capsys)
    function = re.search(r"^complete .*-F (\S+) adma$", script, re.MULTILINE)[1]
    press_tab = f"""
        COMP_WORDS=({typed}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
        {function}; echo "${{COMPREPLY[@]}}"
    """
    bash = subprocess.run(["bash"], input=script + press_tab, cwd=tmp_path, capture_output=True, text=True)
    assert set(bash.stdout.split()) == offered, bash.stderr


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_other_shells_are_told_of_every_command(shell, capsys):
    assert {*VERBS, "max-group-size"} <= set(re.findall(r"\w[\w-]*", script_for(shell, capsys)))


def test_the_first_help_imports_no_command():
    program = "import sys, adma_pipeline.cli as cli; cli.main(['--help']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()[-1].split()
    assert "adma_pipeline.cli" in modules
    assert {"shtab", "numpy", *(f"adma_pipeline.cli.{verb}" for verb in VERBS)}.isdisjoint(modules)
