"""The stored numbers are the library's, on paired drops, whatever computes them."""

import hashlib
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import adma
from adma.errors import AdmaWarning
from adma_pipeline.simulate import chunks, local_backend, worker
from adma_pipeline.simulate.drop import DropSimulator
from tests.pipeline.running import PROBE, result_bits, simulate, take_calls


def test_a_row_is_what_the_library_gives_for_the_documented_seed():
    run = simulate("seed=5", "precoder=mmse", "power=equal", "n_groups=3", "tx_power_dbm=30")
    drop = adma.draw_drop(12, seed=np.random.SeedSequence(5, spawn_key=(12, 2, 0)))
    labels = adma.group(drop.h, 3, "aseg", angles=drop.angles)
    rates = adma.user_rates(drop.h, labels, "mmse", power="equal", tx_power_dbm=30)
    row = run.drops().iloc[-1]
    assert (row["n_users"], row["drop"], row["n_groups"], row["precoder"]) == (12, 2, 3, "mmse")
    assert [row["sum_rate"], row["min_rate"]] == pytest.approx([rates.sum(), rates.min()], rel=1e-12)
    assert row["jain"] == pytest.approx(rates.sum() ** 2 / (12 * (rates**2).sum()))
    assert row["first_group_rate"] == pytest.approx(3 * rates[labels == 0].sum())
    assert run.user_rates()["rate"].tail(12).to_numpy() == pytest.approx(rates, rel=1e-12)
    assert (run.timings()["grouping_seconds"] < run.timings()["drop_seconds"]).all()


def test_drops_are_paired_across_settings_and_differ_across_seeds():
    def channels(*arguments):
        simulate(*PROBE, *arguments)
        return {call[2] for call in take_calls()}

    first = channels()
    assert len(first) == 6
    assert channels("precoder=mrt", "n_groups=2", "angle_error_deg=1") == first
    assert channels("power=equal", "sweep.n_users=[12]") < first
    assert not channels("seed=1") & first


def test_workers_and_chunks_change_no_bit_at_full_size(monkeypatch):
    size = ("grouper=greedy", "precoder=mmse", "sweep.n_users=[320]", "sweep.drops=8")
    serial = simulate(*size, "output_dir=serial")
    # The first drop is done here and the rest in workers.
    monkeypatch.setattr(local_backend, "TRIAL_SECONDS", 1e-9)
    monkeypatch.setattr(local_backend, "START_SECONDS", 0)
    here = []
    in_this_process = worker.simulate_chunk
    monkeypatch.setattr(worker, "simulate_chunk", lambda *a: here.append(a) or in_this_process(*a))
    assert result_bits(simulate(*size, "n_jobs=2", "output_dir=parallel")) == result_bits(serial)
    assert len(here) == 1
    monkeypatch.setattr(chunks, "CHUNK_SECONDS", 0)
    assert result_bits(simulate(*size, "output_dir=singly")) == result_bits(serial)


def test_workers_are_kept_between_jobs_and_import_nothing_heavy():
    calls = []
    for seed in range(3):
        simulate(*PROBE, "n_jobs=2", "grouper.seconds=0.02", f"seed={seed}")
        calls += take_calls()
    assert len({call[0] for call in calls}) <= 2
    assert [call[3:] for call in calls] == [[]] * 18


def test_a_further_number_in_a_drops_record_is_cached_stored_and_averaged(monkeypatch):
    plain = DropSimulator.outcome

    def with_square(simulator, n_users, index):
        outcome = plain(simulator, n_users, index)
        outcome.record["square"] = index**2
        return outcome

    monkeypatch.setattr(DropSimulator, "outcome", with_square)
    simulate("sweep.drops=2")
    run = simulate("sweep.drops=4")
    assert run.drops()["square"].tolist() == [0, 1, 4, 9] * 2
    assert run.means["square"] == [3.5, 3.5]


def test_rates_are_taken_on_the_true_channel():
    exact, noisy = (simulate("snr_db=20", f"nmse_db={nmse_db}").drops() for nmse_db in ("null", -5))
    assert (noisy["sum_rate"] < exact["sum_rate"]).all()
    assert noisy["bound"].to_numpy() == pytest.approx(exact["bound"].to_numpy(), rel=1e-9)


def test_angle_errors_reach_only_groupers_that_use_angles():
    def sum_rates(grouper, error_deg):
        return simulate(f"grouper={grouper}", f"angle_error_deg={error_deg}").drops()["sum_rate"].tolist()

    assert sum_rates("aseg", 30) != sum_rates("aseg", 0)
    assert sum_rates("sus", 30) == sum_rates("sus", 0)


def test_the_bound_is_one_that_holds_for_the_time_shares():
    equal = simulate("n_groups=2", "time_shares=[0.5,0.5]").drops()
    assert (equal["sum_rate"] <= equal["bound"]).all()
    unequal = simulate("n_groups=2", "time_shares=[0.9,0.1]").drops()
    drop = adma.draw_drop(8, seed=np.random.SeedSequence(0, spawn_key=(8, 0, 0)))
    assert unequal["bound"][0] == pytest.approx(adma.capacity(drop.h))


def test_automatic_group_counts_are_stored_for_each_drop():
    drops = simulate("n_groups=auto", "channel.n_antennas=4", "sweep.n_users=[24]").drops()
    assert (drops["n_groups"] >= 6).all()


def test_a_file_is_described_hashed_and_warned_of_once(capsys):
    h = np.random.default_rng(0).normal(size=(30, 16)).view(complex)
    np.save("unit.npy", h)
    with pytest.warns(AdmaWarning, match="SNR") as warned:
        run = simulate("channel=file", "channel.path=unit.npy", "n_jobs=2")
    assert len(warned) == 1
    assert capsys.readouterr().err.count("30 users x 8 antennas") == 1
    assert run.provenance["input_sha256"] == hashlib.sha256(Path("unit.npy").read_bytes()).hexdigest()


def test_provenance_has_the_commit_and_whether_it_was_edited():
    def git(*arguments):
        identity = ("-c", "user.name=lab-user", "-c", "user.email=lab-user@example.org")
        return subprocess.check_output(["git", *identity, *arguments], text=True).strip()

    git("init", "-q")
    early = simulate("seed=2").provenance
    assert (early["git_commit"], early["git_dirty"]) == (None, True)
    git("add", ".")
    git("commit", "-qm", "Start")
    clean = simulate().provenance
    assert (clean["git_commit"], clean["git_dirty"]) == (git("rev-parse", "HEAD"), False)
    assert clean["versions"]["numpy"] == np.__version__
    Path("probing.py").write_text("")
    assert simulate("seed=1").provenance["git_dirty"] is True


@pytest.mark.parametrize(("drop_seconds", "largest"), [(0.001, 500), (10.0, 1)])
def test_chunks_are_sized_by_time_and_cover_each_drop_once(drop_seconds, largest):
    planner = chunks.ChunkPlanner({8: np.arange(3, 5000)})
    made = []
    while chunk := planner.next_chunk(n_workers=2):
        made.append(chunk.drops)
        planner.record(chunk, drop_seconds * len(chunk.drops))
    assert np.concatenate(made).tolist() == list(range(3, 5000))
    assert max(map(len, made)) == pytest.approx(largest, rel=0.01)


@pytest.mark.slow
def test_memory_grows_only_by_the_results():
    def peak_bytes(drops):
        tracemalloc.start()
        run = simulate("sweep.n_users=[200]", "channel.n_antennas=8", f"sweep.drops={drops}", f"seed={drops}")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert run.user_rates()["drop"].nunique() == 100
        return peak

    peak_bytes(100)  # imports and compiles
    assert peak_bytes(5000) - peak_bytes(500) < 4500 * 800  # a drop's user rates alone take 1,600 bytes
