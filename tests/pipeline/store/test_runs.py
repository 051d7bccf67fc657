import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml

from adma.errors import AdmaWarning, InputError
from adma_pipeline.analysis.summary import summarize_run
from adma_pipeline.config import validate_config
from adma_pipeline.store import FORMAT_VERSION, RUN_FILES, DamagedRun, find_runs, open_run, write_run
from adma_pipeline.store.parquet import to_parquet

# Never regenerate these runs: they stand for those that users keep. A new format adds a folder beside them.
VERSION_1, VERSION_2 = (Path(__file__).parent / f"run_v{version}" for version in (1, 2))


@pytest.fixture(params=[VERSION_1, VERSION_2], ids=["v1", "v2"])
def folder(tmp_path, request):
    return Path(shutil.copytree(request.param, tmp_path / "runs/kept"))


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


def test_format_1_lacks_the_newer_metrics_and_lines_up_with_a_new_run():
    old, new = open_run(VERSION_1), open_run(VERSION_2)
    assert old.settings == new.settings
    assert old.changed == new.changed == ["grouper.alpha"]
    assert old.drops()[["geometric_mean_rate", "starved_share"]].isna().all(axis=None)
    assert old.means["starved_share"] == [None, None]
    assert set(old.drops()) == set(new.drops())
    assert old.drops()["sum_rate"].to_numpy() == pytest.approx(new.drops()["sum_rate"].to_numpy())


def test_a_run_of_format_2_opens():
    run = open_run(VERSION_2)
    logs = np.log(run.user_rates().set_index(["n_users", "drop"])["rate"]).groupby(level=[0, 1]).mean()
    assert np.exp(logs).to_numpy() == pytest.approx(run.drops()["geometric_mean_rate"].to_numpy())
    assert validate_config(run.config, trusted=False).grouper.options["alpha"] == 0.3


@pytest.mark.parametrize("verify", [True, False])
def test_the_quick_ways_to_read_agree_with_the_tables(folder, verify):
    run = open_run(folder, verify=verify)
    table = run.drops().merge(run.timings()).select_dtypes("number")
    pd.testing.assert_frame_equal(pd.DataFrame(run.columns()), table, check_like=True)
    means = table.drop(columns=["drop", "n_groups"]).groupby("n_users", as_index=False).mean()
    pd.testing.assert_frame_equal(pd.DataFrame(run.means, dtype=float), means.astype(float), check_like=True)
    assert run.config == yaml.safe_load((folder / "config.yaml").read_text())


def test_a_listing_imports_neither_the_tables_nor_the_library():
    script = (
        "import sys; from adma_pipeline.store import find_runs\n"
        f"(run,) = find_runs({str(VERSION_2)!r}, verify=False); run.means, run.changed\n"
        "print(*{'numpy', 'pyarrow', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_a_stored_run_and_its_summary_leave_out_the_same_drops_in_any_column(tmp_path):
    old = open_run(VERSION_2)
    values = [1, np.nan, 3, np.nan, np.nan, np.nan]
    tables = {"timings": old.timings(), "user_rates": old.user_rates()}
    drops = old.drops().assign(jain=values, mine=values)
    run = open_run(write_run(tmp_path / "run", old.config, old.provenance, drops=drops, **tables).folder)
    summary = summarize_run(run)
    for name in ("jain", "mine"):
        assert run.means[name] == [2, None]
        np.testing.assert_array_equal(summary[name], [2, np.nan])
        assert summary[f"{name}_ci95"][0] == pytest.approx(12.706, abs=1e-3)  # Student's t for two values


def test_tables_are_written_with_the_schema_of_format_2():
    for name in ("drops.parquet", "timings.parquet", "user_rates.parquet"):
        written = pq.read_table(io.BytesIO(to_parquet(pd.read_parquet(VERSION_2 / name))))
        assert written.equals(pq.read_table(VERSION_2 / name), check_metadata=True)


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
