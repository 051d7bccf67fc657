"""Config files as editors save them."""

from pathlib import Path

import pytest

from adma.errors import AdmaWarning
from tests.pipeline.running import compose, make_job, write

HEADER = "# @package _global_\n"
BODY = "n_groups: 2\nexperiment_name: Müller\nsweep:\n  n_users: 8\n  drops: 3\n"
SAVED = {
    "byte-order mark": (HEADER + BODY).encode("utf-8-sig"),
    "UTF-16": (HEADER + BODY).encode("utf-16"),
    "UTF-16 with no mark": (HEADER + BODY).encode("utf-16-be"),
    "Windows line ends": (HEADER + BODY).replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac line ends": (HEADER + BODY).replace("\n", "\r").encode(),
    "dashes first": f"---\n{HEADER}{BODY}...\n".encode(),
    "dashes second": f"{HEADER}---\n{BODY}".encode(),
    "directive": f"%YAML 1.1\n--- {HEADER}{BODY}".encode(),
    "comments first": f"# My study\n# @author A B\n\n#@package\t_global_  # as Hydra asks\n{BODY}".encode(),
    "tabs": (HEADER + BODY).replace("  ", "\t").replace(": ", ":\t").encode(),
    "no-break spaces": (HEADER + BODY).replace(" ", "\xa0").encode(),
}


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("conf/experiment").mkdir(parents=True)


def settings(*overrides):
    job = make_job("-cd", "conf", *overrides)
    return job.n_groups, job.experiment_name, list(job.sweep.n_users), job.sweep.drops


@pytest.mark.parametrize("kind", SAVED)
def test_a_file_with_a_header_is_read_however_it_was_saved(kind):
    Path("conf/site").mkdir()  # where, unlike in experiment/, the header is needed
    Path("conf/site/lab.yaml").write_bytes(SAVED[kind])
    assert settings("+site=lab") == (2, "Müller", [8], 3)


@pytest.mark.parametrize("name", ["mine.yaml", "mine.yml"])
def test_a_preset_needs_no_header(name):
    Path("conf/experiment", name).write_bytes(f"defaults:\n  - override /grouper: sus\n{BODY}".encode())
    assert settings("experiment=mine") == (2, "Müller", [8], 3)
    jobs = compose("-cd", "conf", "experiment=glob(mi*)", multirun=True)
    assert [job.config["grouper"]["name"] for job in jobs] == ["sus"]


def test_a_part_of_a_preset_keeps_its_place():
    write("conf/experiment/mine.yaml", "defaults:\n  - sweep: short\n")
    write("conf/experiment/sweep/short.yaml", "drops: 7\n")
    assert settings("experiment=mine")[3] == 7


def test_a_plugins_file_may_be_yml_and_utf_16():
    write("dealer.py", "def deal(h, n_groups, step=1): ...\n")
    Path("conf/grouper").mkdir()
    Path("conf/grouper/mine.yml").write_bytes("_target_: dealer.deal\r\nstep: 2\r\n".encode("utf-16"))
    grouper = make_job("-cd", "conf", "grouper=mine").grouper
    assert (grouper.name, grouper.options) == ("mine", {"step": 2})


def test_a_guessed_code_page_is_named():
    Path("conf/experiment/mine.yaml").write_bytes(BODY.encode("cp1252"))
    with pytest.warns(AdmaWarning, match="read as cp1252"):
        assert settings("experiment=mine")[1] == "Müller"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "sweep:\n    drops: 3\n\tn_users: 8\n",
            "mine.yaml is indented with both spaces and tabs, as in line 3",
        ),
        ("n_groups=2\n", "mine.yaml holds no settings"),
        ("2\n", "mine.yaml holds no settings"),
        ("sweep: [1\n", r"mine.yaml\", line 1"),
        ("n_groups: 2\0\n", "mine.yaml is damaged"),
    ],
)
def test_a_faulty_file_is_named(text, message):
    write("conf/experiment/mine.yaml", text)
    with pytest.raises(ValueError, match=message):
        settings("experiment=mine")
