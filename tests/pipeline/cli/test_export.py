import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import adma
from adma.errors import AdmaWarning
from adma_pipeline.actions import export_formats
from adma_pipeline.cli import main
from adma_pipeline.config import plugin_config
from tests.pipeline.running import simulate, write

RAYLEIGH = ("channel=rayleigh", "channel.n_antennas=6", "sweep.n_users=8")
DEAL = "import numpy as np\ndef deal(h, n_groups):\n    return {} % n_groups\n"


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(name, *flags):
    """The file's variables as its format's usual reader gives them, with tables as DataFrames."""
    assert main(["export", "--to", name, *flags]) == 0
    if name.endswith(".mat"):
        found = loadmat(name, simplify_cells=True)
        return {key: pd.DataFrame(v) if key.startswith("drops") else v for key, v in found.items()}
    with np.load(name) if name.endswith(".npz") else h5py.File(name) as file:
        found = {key: file[key][()] for key in file}
    return {key: pd.DataFrame(v) if key.startswith(("drops", "summary")) else v for key, v in found.items()}


def refusal(capsys, *arguments):
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    assert main(["export", *arguments]) == 2
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before
    assert not list(Path().glob(".adma*"))
    return capsys.readouterr().err


@pytest.mark.parametrize("name", ["set.npz", "set.mat", "set.h5"])
def test_each_rows_channel_and_schedule_give_its_rates(name, monkeypatch):
    monkeypatch.setattr(export_formats, "BLOCK_BYTES", 300)  # less than a drop, and less than a column
    simulate(*RAYLEIGH, "grouper=greedy", "n_groups=2")
    simulate(*RAYLEIGH, "grouper=random", "n_groups=3", "nmse_db=-20")
    found = export(name)
    drops = found["drops"]
    assert [found[key].shape for key in ("h", "members", "rates")] == [(6, 8, 6), (6, 3, 8), (6, 8)]
    assert found["rates"].sum(axis=1) == pytest.approx(drops["sum_rate"].to_numpy())
    assert len(found["summary"]["sum_rate"]) == 2
    for row in range(6):
        n_groups, estimate = int(drops["chosen_n_groups"][row]), found["h_estimate"][row]
        assert not found["members"][row, n_groups:].any()
        assert found["shares"][row].sum() == pytest.approx(1)
        assert np.isnan(estimate).all() == (n_groups == 2)
        plan = adma.Schedule(found["members"][row, :n_groups])
        assert plan.labels.tolist() == found["labels"][row].tolist()
        known = {"h_estimate": estimate} if n_groups == 3 else {}
        rates = adma.user_rates(found["h"][row], plan, noise_dbm=found["noise_dbm"][row], **known)
        assert rates == pytest.approx(found["rates"][row])
    assert export(name, "--where", "grouper=greedy")["h"].shape == (3, 8, 6)


def test_several_sizes_get_arrays_of_their_own_and_a_drop_counts_once():
    simulate("grouper=aseg")
    simulate("grouper=aseg", "sweep.drops=4", "sweep.n_users=12")
    found = export("set.npz")
    assert (found["h_k8"].shape, found["drops_k12"]["drop"].tolist()) == ((3, 8, 128), [0, 1, 2, 3])
    drop = adma.draw_drop(12, seed=np.random.SeedSequence(0, spawn_key=(12, 3, 0)))
    assert np.array_equal(found["h_k12"][3], drop.h)
    assert np.array_equal(found["angles_k12"][3], drop.angles)
    assert export("set.npz", "--where", "n_users=12")["h"].shape == (4, 12, 128)
    simulate(*RAYLEIGH, "grouper=random")
    assert {key for key in export("set.mat") if key[:2] == "h_"} == {"h_k8_n6", "h_k8_n128", "h_k12_n128"}


def test_a_band_with_a_choice_of_groups_and_a_schedule_that_is_no_grouping():
    write("channel/band.yaml", "_target_: banded.band\n")
    write("banded.py", "def band(n_users, rng):\n    return rng.normal(size=(2, n_users, 8)).view(complex)\n")
    band = ("-cd", ".", "channel=band", "snr_db=10", "sweep.n_users=8")
    simulate(*band, "grouper=random", "n_groups=auto")
    simulate(*band, "grouper=pf")
    found = export("set.mat")
    assert found["h"].shape == (6, 2, 8, 4)
    assert (found["shares"] > 0).sum(axis=1).tolist() == found["drops"]["chosen_n_groups"].tolist()
    assert set(found["drops"]["n_groups"]) == {"auto", "4"}
    assert "labels" not in found


def test_side_information_is_exported_where_it_fits_an_array():
    write("channel/town.yaml", "_target_: town.town\n")
    write(
        "town.py",
        """import adma
def town(n_users, rng):
    h = rng.normal(size=(n_users, 8)).view(complex)
    told = {"is_indoor": h[:, 0].real > 0, "rates": 7, "city": "Ulm", "paths": [0] * rng.integers(1, 999)}
    return adma.Drop(h, positions=h[:, :2].imag, side_info=told)
""",
    )
    simulate("-cd", ".", "channel=town", "snr_db=10", "sweep.n_users=8", "grouper=random")
    with pytest.warns(AdmaWarning) as warned:
        found = export("set.mat")
    assert {str(warning.message).split()[0] for warning in warned} == {"city", "paths"}
    assert np.array_equal(found["positions"], found["h"][..., :2].imag)
    assert np.array_equal(found["is_indoor"], found["h"][..., 0].real > 0)
    assert (found["rates"].shape, found["rates_2"].tolist()) == ((3, 8), [7, 7, 7])
    assert not {"city", "paths"} & found.keys()


def test_a_plugin_needs_trust_and_a_drop_that_does_not_repeat_leaves_the_old_file(capsys):
    write("grouper/mine.yaml", "_target_: dealer.deal\n")
    write("dealer.py", DEAL.format("np.arange(len(h))"))
    run = simulate(*RAYLEIGH, "-cd", ".", "grouper=mine")
    assert export("set.h5")["labels"][0].tolist() == [0, 1, 2, 3] * 2

    plugin_config._checked_here.clear()  # as in a new process
    write("dealer.py", "open('outputs/imported', 'w').close()\n" + DEAL.format("np.arange(len(h))"))
    assert "--trust" in refusal(capsys, "--to", "set.h5")
    assert not Path("outputs/imported").exists()
    first = export("set.h5", "--trust")["h"][0, 0, 0].real
    write("dealer.py", DEAL.format(f"np.arange(len(h)) // (1 if h[0, 0].real == {float(first)!r} else 2)"))
    assert f"drop 1 of 8 users in outputs/runs/{run.folder.name}" in refusal(
        capsys, "--to", "set.h5", "--trust"
    )


def test_what_cannot_be_written_is_refused(capsys, monkeypatch):
    simulate(*RAYLEIGH, "grouper=random")
    np.savez("channels.npz", h=np.eye(2))
    write("notes.mat", "no MAT-file")
    assert "not an export" in refusal(capsys, "--to", "channels.npz")
    assert "not an export" in refusal(capsys, "--to", "notes.mat")
    assert "must end in .npz" in refusal(capsys, "--to", "set.csv")
    monkeypatch.setattr(export_formats, "LARGEST_MAT_VARIABLE_BYTES", 1000)
    assert "Export to .h5" in refusal(capsys, "--to", "set.mat")


def test_names_become_ones_that_matlab_accepts():
    names = export_formats.matlab_names(
        ["grouper.alpha", "grouper_alpha", "_target_", "5α", "a" * 70, "a" * 80]
    )
    assert names == ["grouper_alpha", "grouper_alpha_2", "x_target_", "x5_", "a" * 59, "a" * 59 + "_2"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["set.npz", "set.mat", "set.h5"])
def test_memory_holds_a_small_part_of_the_file(name, monkeypatch):
    monkeypatch.setattr(export_formats, "BLOCK_BYTES", 2**20)
    simulate("channel=rayleigh", "channel.n_antennas=2048", "grouper=random", "sweep.drops=80")
    assert main(["export", "--to", name, "--where", "n_users=8"]) == 0  # imports all that it needs
    tracemalloc.start()
    try:
        assert main(["export", "--to", name]) == 0
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < Path(name).stat().st_size / 4


def test_a_files_users_are_named_and_the_same_channel_in_every_drop_is_warned_of(capsys):
    h = adma.draw_drop(9, channel="rayleigh", n_antennas=6, seed=0).h
    np.save("h.npy", h)
    on_file = ["run", "channel=file", "channel.path=h.npy", "channel.antennas=6", "snr_db=10", "n_jobs=1"]
    assert main([*on_file, "sweep.n_users=8", "sweep.drops=2"]) == 0
    assert "only in their order" not in capsys.readouterr().err
    assert main([*on_file, "sweep.n_users=9", "sweep.drops=2"]) == 0
    assert "only in their order" in capsys.readouterr().err
    found = export("set.npz", "--last")
    assert np.array_equal(found["h"], h[found["user_in_file"]])
    assert found["drops"]["noise_dbm"].isna().all()


@pytest.mark.parametrize("name", ["set.npz", "set.mat", "set.h5"])
def test_the_tables_alone_need_no_drop_to_be_computed_again(name):
    np.save("h.npy", adma.draw_drop(9, channel="rayleigh", n_antennas=6, seed=0).h)
    run = simulate(
        "channel=file", "channel.path=h.npy", "channel.antennas=6", "noise_dbm=40", "sweep.n_users=[4,8]"
    )
    Path("h.npy").unlink()
    found = export(name, "--tables-only")
    assert "h" not in found
    assert found["drops"]["sum_rate"].tolist() == run.drops()["sum_rate"].tolist()
    assert set(found["drops"]["noise_dbm"]) == {40}
