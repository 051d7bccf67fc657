import json
import shutil
from pathlib import Path

import pytest
from adma_pipeline.analysis.summary import summarize_run
from adma_pipeline.config import validate_config
from adma_pipeline.store import FORMAT_VERSION, RUN_FILES, DamagedRun, find_runs, open_run

from adma.errors import AdmaWarning, InputError

# Never regenerate this run: it stands for those that users keep. A new format adds a folder beside it.
VERSION_1 = Path(__file__).parent / "run_v1"


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(VERSION_1, tmp_path / "runs/kept"))


def test_a_run_of_format_1_still_opens():
    run = open_run(VERSION_1)
    drops, rates = run.drops(), run.user_rates()
    assert run.settings["grouper.name"] == "sus"
    assert "sweep.drops" not in run.settings
    assert "n_jobs" not in run.settings
    assert drops[["n_users", "drop"]].to_numpy().tolist() == [[k, drop] for k in (8, 12) for drop in range(3)]
    assert rates.groupby(["n_users", "drop"])["rate"].sum().to_numpy() == pytest.approx(drops["sum_rate"])
    assert summarize_run(run)["n_drops"].tolist() == [3, 3]
    assert validate_config(run.config, trusted=False).config["grouper"]["alpha"] == 0.3


def test_a_newer_format_is_refused(folder, tmp_path):
    (folder / "provenance.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(InputError, match=r"newer .* Upgrade adma"):
        find_runs(tmp_path)


@pytest.mark.parametrize("name", RUN_FILES)
@pytest.mark.parametrize("damage", [Path.unlink, lambda file: file.write_bytes(file.read_bytes()[:-9])])
def test_a_damaged_run_is_never_read(folder, tmp_path, name, damage):
    damage(folder / name)
    with pytest.raises(DamagedRun, match=name):
        open_run(folder)
    with pytest.warns(AdmaWarning, match="damaged"):
        assert find_runs(tmp_path) == []


def test_copies_and_unfinished_folders_are_not_runs(folder, tmp_path):
    for other in ("cache/fetched/a", "mlartifacts/1/a", "runs/.kept.partial/new"):
        shutil.copytree(folder, tmp_path / other)
    (tmp_path / "runs/loop").symlink_to(tmp_path)
    assert [run.folder for run in find_runs(tmp_path)] == [folder]
