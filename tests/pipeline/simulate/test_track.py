"""`time=moving`: a track takes a drop's place."""

import warnings

import numpy as np
import pandas as pd
import pytest
import yaml

import adma
import adma_pipeline
from adma.errors import AdmaWarning, InputError
from adma_pipeline.actions.replay import replay
from adma_pipeline.analysis.answer import answer_lines
from adma_pipeline.analysis.tidy import TidyTable
from adma_pipeline.cli import main
from adma_pipeline.common.metrics import QUEUE_METRICS
from adma_pipeline.config.compose import compose_jobs
from adma_pipeline.config.describe import repeat_command
from adma_pipeline.simulate import run_job
from adma_pipeline.simulate.fingerprint import fingerprint
from adma_pipeline.simulate.track import simulator_for
from adma_pipeline.tuning.result import Trial
from tests.channel_files import save_deepmimo
from tests.pipeline.running import logged_runs, result_bits

SMALL = ("channel.n_antennas=8", "sweep.n_users=12", "sweep.drops=2", "n_jobs=1")
MOVING = ("time=moving", "time.n_slots=8", *SMALL)
PLUGINS = """
import numpy as np

import adma
import adma_pipeline


class Counting:
    def __init__(self, csi_delay, served=None):
        self.served, self.step = served, csi_delay

    def choose(self, state):
        self.served.append(state.slot)
        return [self.step * len(self.served) % 5]


def drifting(n_users, rng, n_slots, speed_kmh=50.0, n_antennas=4):
    start = rng.standard_normal((n_users, n_antennas)) + 0j
    return adma.Track(lambda slot: start + 1j * slot * speed_kmh, n_slots)


def recorded(n_users, rng, n_slots=3, n_antennas=4):
    return rng.standard_normal((n_slots, n_users, n_antennas)) + 0j


def seats(members, track):
    return members.sum() / len(track)


def eastmost(positions):
    return positions[:, 0].max()
"""


@pytest.fixture(autouse=True)
def _in_a_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in_time.py").write_text(PLUGINS)
    for name, text in {
        "grouper/counting": "_target_: in_time.Counting\nserved: []",
        "channel/drifting": "_target_: in_time.drifting",
        "channel/recorded": "_target_: in_time.recorded",
        "metric/seats": "_target_: in_time.seats",
        "metric/eastmost": "_target_: in_time.eastmost",
    }.items():
        (file := tmp_path / "conf" / f"{name}.yaml").parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)


def jobs(*lines):
    return [one.checked() for one in compose_jobs(lines, multirun=True, config_folders=["conf"])]


def job(*lines):
    (only,) = jobs(*lines)
    return only


def outcome(*lines, index=0):
    return simulator_for(job(*lines), keep_slots=True).outcome(12, index)


@pytest.mark.parametrize("link", ["power=joint", "direction=uplink", "precoder=mmse", "snr_db=10"])
def test_at_rest_a_track_gives_the_still_drops_rates(link):
    at_rest = outcome(*MOVING, "time.speed_kmh=0", link, index=1)
    np.testing.assert_allclose(at_rest.rates, outcome(*SMALL, link, index=1).rates, rtol=1e-6)


def test_a_run_gives_what_the_library_gives_with_knowledge_one_slot_old():
    found = outcome(*MOVING, "grouper=pf", "grouper.discount=0.9", "time.speed_kmh=30")
    expected = adma.simulate(found.track, "pf", discount=0.9, csi_delay=1)
    np.testing.assert_array_equal(found.rates, expected.rates)
    assert found.record["sum_rate"] < 0.9 * adma.simulate(found.track, "pf", discount=0.9).sum_rate


def test_a_still_run_stores_no_time_and_a_moving_one_only_what_it_uses():
    still, turns, slots = (run_job(job(*x)) for x in (SMALL, MOVING, (*MOVING, "grouper=fair")))
    assert "time" not in yaml.safe_load((still.folder / "config.yaml").read_text())
    assert (still.settings["time.name"], turns.settings["time.name"]) == ("still", "moving")
    frame = {"n_groups", "time_shares", "time.regroup_period"}
    assert turns.settings.keys() - slots.settings.keys() == frame
    assert "time.packet_size" not in turns.settings
    assert slots.settings["grouper.discount"] == 0.98


def test_a_swept_key_goes_only_to_the_jobs_that_use_it():
    found = jobs(*MOVING, "grouper=aseg,pf", "time.regroup_period=4,8", "n_groups=2,3")
    assert [one.grouper.name for one in found] == ["aseg"] * 4 + ["pf"]
    assert len(jobs(*SMALL, "time=still,moving", "time.speed_kmh=3,30")) == 3
    with pytest.warns(AdmaWarning, match="n_groups is left out"):
        assert job(*MOVING, "grouper=pf", "n_groups=2").config == job(*MOVING, "grouper=pf").config


@pytest.mark.parametrize(
    "line", ["time.speed_kmh=3", "grouper=max_weight", "grouper=counting", "grouper=fair grouper.discount=1"]
)
def test_a_still_run_names_the_mend_for_what_needs_time(line):
    with pytest.raises(InputError, match="Add time=moving"):
        job(*SMALL, *line.split())


@pytest.mark.parametrize("line", ["time.csi_delay=-1", "time.n_slots=0", "time.frequency_hz=3.5e9"])
def test_a_bad_value_is_refused_by_its_key(line):
    with pytest.raises(InputError, match=f"^{line.partition('=')[0]}"):
        job(*MOVING, line)


def test_the_default_sweep_is_lighter_in_time_and_gives_way():
    assert job("time=moving").sweep.drops < job().sweep.drops
    assert job("time=moving", "sweep=paper").sweep == job("sweep=paper").sweep


@pytest.mark.parametrize("lines", ["grouper=fair time.arrival_rate=0.5", "channel=rayleigh time.csi_delay=0"])
def test_the_stored_command_repeats_the_job(lines):
    (source,) = compose_jobs([*MOVING, *lines.split()])
    command = repeat_command(source.checked(), source.origin).replace("'", "")
    assert job(*command.split()[2:], "n_jobs=1").config == source.checked().config


def test_a_users_scheduler_and_its_options_are_fresh_for_each_track():
    simulator = simulator_for(job(*MOVING, "grouper=counting", "metrics=[seats]"))
    for index in range(2):
        found = simulator.outcome(12, index)
        assert found.simulation.members.argmax(axis=1).tolist() == [1, 2, 3, 4, 0, 1, 2, 3]
        assert found.record["seats"] == 1


def test_a_users_channel_moves_by_the_runs_settings_and_gives_slot_0_to_a_still_run():
    own = ("channel=drifting", "snr_db=10")
    track = outcome(*MOVING, *own, "time.speed_kmh=7").track
    assert (len(track), track[2].imag.max()) == (8, 14)
    np.testing.assert_array_equal(outcome(*SMALL, *own).true.h, track[0])
    assert outcome(*SMALL, "channel=recorded", "snr_db=10").true.h.shape == (12, 8)
    assert "speed_kmh" not in job(*MOVING, "channel=recorded").config["time"]
    with pytest.raises(InputError, match=r"set by time\.speed_kmh"):
        job(*MOVING, *own, "channel.speed_kmh=7")


def test_a_recording_gives_its_own_length_and_has_no_speed():
    np.save("h.npy", np.asarray(adma.draw_track(12, 5, channel="rayleigh", n_antennas=4)))
    file = ("time=moving", "channel=file", "channel.path=h.npy", "channel.axes=tua", "sweep.n_users=12")
    time = job(*file).config["time"]
    assert time["n_slots"] == 5
    assert not {"speed_kmh", "frequency_hz"} & time.keys()
    assert fingerprint(job(*file)).drops_key == fingerprint(job(*file, "time.n_slots=5")).drops_key


def test_added_metrics_see_the_whole_track_and_others_keep_no_slots():
    found = outcome(*MOVING, "metrics=[capacity,ber]", "time.speed_kmh=100")
    assert found.record["capacity"] == pytest.approx(np.mean([adma.capacity(h) for h in found.track]))
    assert 0 < found.record["ber"] < 0.5
    with pytest.raises(InputError, match="keep_slots"):
        _ = simulator_for(job(*MOVING, "metrics=[outage]")).outcome(12, 0).simulation.members


@pytest.mark.parametrize("lines", [SMALL, (*MOVING, "time.frequency_hz=28e9")], ids=["still", "moving"])
def test_a_folders_changed_positions_are_never_served_from_the_cache(tmp_path, lines):
    keys, rng = ("power", "phase", "aod_az", "aod_el"), np.random.default_rng(0)
    save_deepmimo(tmp_path / "scene", {key: rng.uniform(-90, 0, (12, 3)) for key in keys})
    lines = (*(x for x in lines if "antennas" not in x), "channel=file", "channel.path=scene", "snr_db=20")
    runs = []
    for east in (1, 2):
        save_deepmimo(tmp_path / "scene", {"rx_pos": np.full((12, 3), east)})
        runs.append(run_job(job(*lines, "metrics=[eastmost]")))
        assert runs[-1].drops()["eastmost"].tolist() == [east, east]
    shown = adma_pipeline.load().drops.groupby("run_folder")["eastmost"].mean()
    assert shown[str(runs[-1].folder)] == 2
    with pytest.raises(InputError, match="input file has changed"):
        replay(runs[0], 12, 0, trust=True, config_dir="conf")


@pytest.mark.parametrize(
    "link",
    [
        "direction=uplink precoder=mmse",
        "power=maxmin precoder=mrt",
        "precoder=hybrid max_group_size=4",
        "channel=file channel.path=band.npy channel.axes=tsua",
        "max_rate=2",
        "nmse_db=-15",
    ],
)
def test_each_link_reaches_a_track_and_its_replay(link):
    np.save("band.npy", 1e-6 * np.random.default_rng(0).normal(size=(8, 2, 12, 16)).view(complex))
    lines = (*(x for x in MOVING if "antennas" not in x), "grouper=pf")
    run = run_job(job(*lines, *link.split()))
    again = replay(run, 12, 1)
    assert again.sum_rate == run.drops()["sum_rate"][1]
    for line in (one for one in link.split() if not one.startswith("channel")):
        others = [one for one in link.split() if one != line]
        assert again.sum_rate != outcome(*lines, *others, index=1).record["sum_rate"], line
    assert again.h.ndim == (4 if "band" in link else 3)


def test_a_longer_sweep_computes_only_the_new_tracks():
    lines = (*MOVING, "grouper=fair", "time.arrival_rate=0.5", "nmse_db=-20")
    first, longer = run_job(job(*lines)), run_job(job(*lines, "sweep.drops=3"))
    assert longer.columns()["drop_seconds"][:2].tolist() == first.columns()["drop_seconds"].tolist()
    assert result_bits(longer) == result_bits(run_job(job(*lines, "sweep.drops=3", "output_dir=fresh")))


@pytest.mark.slow
@pytest.mark.parametrize("lines", ["grouper=counting channel=drifting", "grouper=fair time.n_slots=900"])
def test_tracks_do_not_depend_on_the_number_of_workers(lines):
    lines = (*MOVING, *lines.split(), "sweep.drops=4", "time.arrival_rate=0.1", "nmse_db=-20", "snr_db=20")
    with warnings.catch_warnings(action="ignore", category=AdmaWarning):
        alone, shared = (run_job(job(*lines, f"n_jobs={n}", f"output_dir=by_{n}")) for n in (1, 2))
    assert result_bits(alone) == result_bits(shared)


def test_a_track_that_is_shorter_than_a_frame_says_so():
    with pytest.warns(AdmaWarning, match="never get their turn"):
        outcome(*MOVING, "time.n_slots=3")


def test_a_stored_track_is_replayed():
    run = run_job(job(*MOVING, "grouper=max_weight", "time.arrival_rate=0.5", "nmse_db=-20"))
    again = replay(run, 12, 1)
    assert again.h.shape == (8, 12, 8)
    assert again.simulation.mean_delay_slots == run.drops()["mean_delay_slots"][1]


def test_an_overloaded_method_does_not_win_on_delay():
    """Serving five users alone keeps their delays short, while the others' packets are never counted."""
    load = (*MOVING, "time.n_slots=200", "time.arrival_rate=0.5", "time.speed_kmh=0", "n_groups=12")
    with pytest.warns(AdmaWarning, match="not carried"):
        runs = [run_job(one) for one in jobs(*load, "grouper=counting,aseg")]
    means = [run.means["mean_delay_slots"][0] for run in runs]
    assert means[0] < means[1]
    lines = answer_lines(TidyTable(runs).points_of(runs), "mean_delay_slots")
    assert lines[0].startswith("Best mean delay: ASEG")
    assert any(line.startswith("Overloaded") and "counting" in line for line in lines)
    assert not tune_trial(runs[1]).failure
    assert "overloaded" in tune_trial(runs[0]).failure


def tune_trial(run):
    trial = Trial(1, {}, [])
    trial.judge(run, QUEUE_METRICS["mean_delay_slots"])
    return trial


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The load is not carried")
def test_tracks_are_logged_plotted_exported_tuned_and_rerun(tmp_path, capsys):
    load = (*MOVING, "time.n_slots=60", "grouper=max_weight")
    assert not main(["run", "-m", *load, "time.arrival_rate=0.2,0.4,20"])
    assert not main(["plot", "--y", "mean_delay_slots", "--name", "delay", "--format", "png"])
    assert pd.read_csv("outputs/figures/delay.csv")["time.arrival_rate"].tolist() == [0.2, 0.4]
    assert not main(["runs"])
    assert capsys.readouterr().out.count("arrival_rate=20 (overloaded)") == 1
    assert not main(["export", "--to", "tracks.npz"])
    with np.load("tracks.npz") as file:
        assert file["h"].shape == (6, 60, 12, 8)
        np.testing.assert_allclose(file["slot_rates"].mean(axis=1).sum(axis=1), file["drops"]["sum_rate"])
    assert not main(["rerun", logged_runs(tmp_path / "outputs")[0].info.run_id])
    search = ("time.arrival_rate=0.5", "max_group_size=1,4", "--metric", "mean_delay_slots")
    assert not main(["tune", *load, *search])
    assert "on 16 fresh tracks" in capsys.readouterr().out
