from pathlib import Path

import numpy as np
import pytest

import adma
from adma_pipeline.actions.replay import replay
from adma_pipeline.store import StoredRun, open_run
from tests.pipeline.running import simulate, write

DEAL = "import numpy as np\ndef deal(h, n_groups, step=1):\n    return {} % n_groups\n"
MINE = ("-cd", ".", "grouper=mine")


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("grouper/mine.yaml", "_target_: dealer.deal\n")
    write("dealer.py", DEAL.format("np.arange(len(h))"))


def altered(run, **config):
    return StoredRun(run.folder, run.config | config, run.provenance)


def test_a_row_of_format_1_gives_the_documented_drop():
    run = open_run(Path(__file__).parents[1] / "store/run_v1")
    again = replay(run, 12, 2)
    drop = adma.draw_drop(12, seed=np.random.SeedSequence(0, spawn_key=(12, 2, 0)))
    assert np.array_equal(again.h, drop.h)
    assert again.labels.tolist() == adma.group(drop.h, 4, "sus", alpha=0.3).tolist()
    assert again.rates == pytest.approx(run.user_rates()["rate"].tail(12).to_numpy())
    with pytest.raises(ValueError, match=r"no row .* \[8, 12\], with drops from 0 to 2"):
        replay(run, 12, 3)


def test_a_schedule_on_an_estimate_comes_with_all_that_gives_its_rates():
    run = simulate("grouper=pf", "channel=rayleigh", "channel.n_antennas=6", "nmse_db=-15", "max_rate=2")
    row = run.drops().iloc[1]
    again = replay(run, row["n_users"], row["drop"])
    assert again.labels is None
    rates = adma.user_rates(again.h, again.schedule, h_estimate=again.h_estimate, **again.link)
    assert rates.sum() == pytest.approx(row["sum_rate"])


def test_a_plugin_that_this_process_ran_is_replayed_as_it_was():
    run = simulate(*MINE)
    write("dealer.py", DEAL.format("(np.arange(len(h)) // 2)"))
    assert replay(simulate(*MINE), 8, 0).labels.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert replay(run, 8, 0).labels.tolist() == [0, 1, 2, 3, 0, 1, 2, 3]


def test_any_other_plugin_needs_trust():
    run = simulate(*MINE)
    write("visitor.py", "open('imported', 'w').close()\n" + DEAL.format("(np.arange(len(h)) // 2)"))
    visitor = altered(run, grouper=run.config["grouper"] | {"_target_": "visitor.deal"})
    for other in (visitor, altered(run, grouper=run.config["grouper"] | {"step": 2})):
        with pytest.raises(ValueError, match="trust=True"):
            replay(other, 8, 0)
    assert not Path("imported").exists()
    with pytest.raises(ValueError, match=r"does not repeat: sum_rate .* plug-in's code has changed"):
        replay(visitor, 8, 0, trust=True)


def test_a_stored_folder_or_cluster_is_not_used():
    run = altered(simulate(), output_dir="theirs", backend={"name": "dask"})
    assert replay(run, 8, 0).sum_rate == pytest.approx(run.drops()["sum_rate"][0])
    assert not Path("theirs").exists()


def test_a_moved_input_is_asked_for_and_a_changed_one_is_noticed():
    h = 1e-6 * np.random.default_rng(0).normal(size=(20, 16)).view(complex)
    np.save("h.npy", h)
    run = simulate("channel=file", "channel.path=h.npy")
    Path("h.npy").rename("moved.npy")
    with pytest.raises(ValueError, match="input="):
        replay(run, 8, 0)
    assert np.isin(replay(run, 8, 0, input=Path("moved.npy")).h, h).all()
    np.save("h.npy", 2 * h)
    with pytest.raises(ValueError, match="input file has changed"):
        replay(run, 8, 0)
