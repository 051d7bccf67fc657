"""tests/test_install.py runs the study under DVC."""

from pathlib import Path

import pytest

from adma_pipeline.cli import main
from tests.pipeline.running import compose, simulate, write


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_studys_presets_are_sound_and_its_grouper_beats_chance():
    assert main(["init", "."]) == 0
    jobs = [job.checked() for job in compose("-cd", "conf", "experiment=dvc_stage")]
    assert [(job.grouper.name, job.run_root) for job in jobs] == [
        (name, "results/runs") for name in ("random", "aseg", "mine")
    ]
    mine, random = (
        simulate("-cd", "conf", f"grouper={name}", "sweep.n_users=160").drops()["sum_rate"]
        for name in ("mine", "random")
    )
    assert (mine > random).all()


def test_nothing_is_overwritten(capsys):
    write("study/README.md", "My notes")
    Path("study/.gitignore").symlink_to("elsewhere")
    assert main(["init", "study"]) == 0
    assert "left as they are: study/README.md, study/.gitignore." in capsys.readouterr().err
    assert Path("study/README.md").read_text() == "My notes"
    assert not Path("study/elsewhere").exists()
    assert Path("study/dvc.yaml").is_file()


def test_a_file_in_a_folders_place_is_refused_before_anything_is_written(capsys):
    write("study/methods", "")
    assert main(["init", "study"]) == 2
    assert "study/methods is a file" in capsys.readouterr().err
    assert [path.name for path in Path("study").iterdir()] == ["methods"]
