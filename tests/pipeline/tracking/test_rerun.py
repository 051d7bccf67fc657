import shutil
from pathlib import Path

import numpy as np
import pytest

from adma_pipeline.cli import main
from adma_pipeline.store import find_runs, open_run, write_run
from adma_pipeline.tracking import log_run
from adma_pipeline.tracking.matching import compare
from tests.pipeline.analysis.made_up_runs import store_run
from tests.pipeline.running import SMALL
from tests.pipeline.tracking.stores import local_client, visible_runs

PLUGIN = """
from pathlib import Path
import numpy as np
Path("imported").touch()
def deal(h, n_groups):
    return np.arange(len(h)) % n_groups
"""


def newest_run_id(outputs):
    return visible_runs(local_client(outputs))[0].info.run_id


def rerun(outputs, *options):
    return main(["rerun", newest_run_id(outputs), "--n-jobs=1", *options])


def log_edited(outputs, config=None, provenance=None, scale=1.0):
    """Logs a real run as a teammate's other code, machine or editor might have stored it."""
    assert main(["run", *SMALL, "output_dir=scratch", "grouper=random"]) == 0
    (run,) = find_runs("scratch")
    drops = run.drops()
    tables = {"timings": run.timings(), "user_rates": run.user_rates()}
    edited = write_run(
        Path("scratch/edited"),
        run.config | (config or {}),
        {key: value for key, value in run.provenance.items() if key != "files_sha256"} | (provenance or {}),
        drops=drops.assign(sum_rate=drops["sum_rate"] * scale),
        **tables,
    )
    log_run(edited, outputs)
    shutil.rmtree("scratch")


@pytest.mark.parametrize(
    ("scale", "verdict", "exit_code"),
    [(1.0, "identical", 0), (1 + 1e-13, "equal within rounding", 0), (1 + 1e-4, "different", 1)],
)
@pytest.mark.slow
def test_the_verdict_follows_the_numbers_and_names_what_changed(outputs, capsys, scale, verdict, exit_code):
    log_edited(outputs, provenance={"versions": {"numpy": "1.0"}, "code_sha256": "0" * 64}, scale=scale)
    capsys.readouterr()
    assert rerun(outputs) == exit_code
    said = capsys.readouterr().out
    assert said.startswith(f"{verdict}: ")
    assert f"version of numpy: 1.0 then, {np.__version__} now" in said
    assert "libraries: 000000000000 then" in said
    assert ("sum_rate: 6 of 6 values differ" in said) == (scale != 1)


@pytest.mark.parametrize(
    "other",
    [{8: [1.0]}, {8: [1.0, np.nan]}, {8: [2.0, 1.0]}, {4: [1.0, 2.0]}],
    ids=["fewer drops", "NaN", "same mean", "other load"],
)
def test_no_other_table_passes_for_the_original(tmp_path, other):
    original = store_run(tmp_path / "original", {8: [1.0, 2.0]})
    assert compare(original, original).verdict == "identical"
    assert compare(original, store_run(tmp_path / "other", other)).verdict == "different"


def test_a_run_of_the_first_format_is_repeated(outputs, capsys):
    log_run(open_run(Path(__file__).parents[1] / "store/run_v1"), outputs)
    assert rerun(outputs) == 0
    said = capsys.readouterr().out
    assert said.startswith(("identical", "equal within rounding"))
    assert "  setting " not in said


def test_a_local_copy_stands_in_for_the_input_file(outputs, capsys):
    h = 1e-6 * np.random.default_rng(0).standard_normal((20, 16)).view(complex)
    np.save("theirs.npy", h)
    assert main(["run", "channel=file", "channel.path=theirs.npy", *SMALL]) == 0
    Path("theirs.npy").rename("mine=1.npy")
    assert rerun(outputs) == 2
    assert "--input FILE" in capsys.readouterr().err
    assert rerun(outputs, "--input", "mine=1.npy") == 0
    assert capsys.readouterr().out.startswith("identical: ")
    np.save("other.npy", h[::-1])
    assert rerun(outputs, "--input", "channel.path=other.npy") == 1
    assert "  input file: " in capsys.readouterr().out


@pytest.mark.slow
def test_a_stored_config_chooses_neither_folders_nor_a_cluster(outputs, tmp_path):
    places = {"output_dir": str(tmp_path / "outside"), "run_root": "../outside"}
    log_edited(outputs, places | {"backend": {"name": "dask"}}, {"experiment_name": "../../../outside"})
    before = set(tmp_path.rglob("*"))
    assert rerun(outputs) == 0
    written = set(tmp_path.rglob("*")) - before
    assert written
    assert all(path.is_relative_to(outputs.absolute()) for path in written)


def test_a_stored_config_resolves_no_interpolation(outputs, monkeypatch, capsys):
    monkeypatch.setenv("PRIVATE", "equal")
    log_edited(outputs, {"power": "${oc.env:PRIVATE}"})
    assert rerun(outputs) == 2
    assert "${oc.env:PRIVATE}" in capsys.readouterr().err


def test_a_plug_in_is_imported_only_with_trust(outputs, capsys):
    Path("their_grouper.py").write_text(PLUGIN)
    log_edited(outputs, {"grouper": {"name": "theirs", "_target_": "their_grouper.deal"}})
    assert rerun(outputs) == 2
    assert "--trust" in capsys.readouterr().err
    assert not Path("imported").exists()
    assert rerun(outputs, "--trust") == 1  # the stored drops are those of `random`
    assert Path("imported").exists()


def test_ids_that_name_no_finished_run_are_refused(outputs, capsys):
    unfinished = local_client(outputs).create_run("0").info.run_id
    causes = {"../up": "no MLflow run id", "0" * 32: "has no run", unfinished: "not a finished run"}
    for run_id, cause in causes.items():
        assert main(["rerun", run_id]) == 2
        assert cause in capsys.readouterr().err
