"""What a drop makes of the link's settings, against plain NumPy."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import adma
from adma.errors import InputError
from adma_pipeline.actions.replay import replay
from adma_pipeline.config.compose import Composer
from adma_pipeline.config.describe import repeat_command
from adma_pipeline.config.schema import COMPONENTS, schemas_of
from adma_pipeline.simulate.drop import DropSimulator
from tests.pipeline.running import compose, make_job, simulate, write


def zf_rates(h, labels, snr):
    """Under joint power, in four groups."""
    traces = np.array(
        [np.trace(np.linalg.inv(h[labels == g] @ h[labels == g].conj().T)).real for g in range(4)]
    )
    return np.log2(1 + snr / traces[labels]) / 4


@pytest.mark.parametrize("channel", ["rayleigh", "local_scattering"])
@pytest.mark.parametrize(("power", "snr"), [("seed=0", 10), ("snr_db=20", 100), ("noise_dbm=20", 1000)])
def test_a_textbook_channels_snr_is_power_over_noise(channel, power, snr, capsys):
    run = simulate(f"channel={channel}", "channel.n_antennas=16", power)
    assert ("SNR of 10 dB" in capsys.readouterr().err) == (snr == 10)
    again = replay(run, 8, 0)
    assert run.drops()["sum_rate"][0] == pytest.approx(zf_rates(again.h, again.labels, snr).sum())


@pytest.mark.parametrize("arguments", ["tx_power_dbm=50", "experiment=loud", "channel=loud", "snr_db=null"])
def test_a_power_counts_as_set_though_it_is_the_default(arguments):
    write("experiment/loud.yaml", "# @package _global_\nnoise_dbm: -104\n")
    write("channel/loud.yaml", "# @package _global_\nchannel: {name: rayleigh}\ntx_power_dbm: 50\n")
    (composed,) = compose("-cd", ".", "channel=rayleigh", arguments)
    job = composed.checked()
    assert job.snr_db is None
    assert make_job(*shlex.split(repeat_command(job, composed.origin))[2:]) == job


def test_a_channel_plugins_band_is_rated_over_its_subcarriers_under_the_cap():
    write("channel/wide.yaml", "_target_: wide.draw\n")
    write("wide.py", "def draw(k, rng):\n    return rng.normal(size=(3, k, 8)).view(complex)")
    run = simulate("-cd", ".", "channel=wide", "noise_dbm=40", "max_rate=4.5")
    again = replay(run, 8, 0)
    rates = np.array([zf_rates(h, again.labels, 10) for h in again.h])
    assert rates.shape == (3, 8)
    assert rates.min() < 4.5 / 4 < rates.max()
    assert run.drops()["sum_rate"][0] == pytest.approx(np.minimum(rates, 4.5 / 4).mean(axis=0).sum())


def test_the_search_is_told_the_error_and_never_sees_the_true_channel():
    write("grouper/told.yaml", "_target_: told.deal\n")
    source = (
        "def deal(h, n_groups, nmse_db):\n    np.savez('told', h=h, nmse_db=nmse_db)\n    return [0] * len(h)"
    )
    write("told.py", f"import numpy as np\n{source}")
    again = replay(simulate("-cd", ".", "grouper=told", "nmse_db=-12"), 8, 0)
    with np.load("told.npz") as told:
        assert told["nmse_db"] == -12
        assert np.array_equal(told["h"], again.h_estimate)
    assert not np.allclose(again.h, again.h_estimate, atol=0)


def test_a_plug_in_with_a_typo_fails_the_job_though_there_is_one_group():
    write("grouper/typo.yaml", "_target_: typo.deal\n")
    write("typo.py", "def deal(h, n_groups):\n    return h.argsrot()")
    with pytest.raises(Exception, match="argsrot"):
        simulate("-cd", ".", "grouper=typo", "n_groups=1")
    assert not list(Path().rglob("drops.parquet"))


def test_a_schedule_has_its_slots_its_fairness_and_the_capacity_as_its_bound():
    run = simulate("grouper=pf", "n_groups=16", "channel.n_antennas=4", "power=equal")
    row, again = run.drops().iloc[0], replay(run, 8, 0)
    assert row["n_groups"] == 16
    assert row["sum_rate"] < row["bound"] == pytest.approx(adma.capacity(again.h))
    assert row["geometric_mean_rate"] == pytest.approx(np.prod(again.rates) ** (1 / 8))
    assert row["starved_share"] == np.mean(again.rates < again.rates.mean() / 10)


@pytest.mark.slow
def test_a_combination_is_refused_before_any_work_or_stays_below_its_bound():
    np.save("band.npy", 1e-6 * np.random.default_rng(0).normal(size=(3, 20, 8)).view(complex))
    models = [f"{name} channel.n_antennas=4" for name in ("saleh_valenzuela", "rayleigh", "local_scattering")]
    choices = {
        "channel": [*models, "file channel.path=band.npy channel.axes=sua"],
        "precoder": list(COMPONENTS["precoder"]),
        "power": ["joint", "joint", "equal", "waterfilling"],
        "n_groups": ["1", "3", "auto", "2 time_shares=[0.7,0.3]", "9"],
        "max_rate": ["null", "2"],
        "nmse_db": ["null", "-15"],
        "angle_error_deg": ["0", "0", "0", "2"],
    }
    composer, rng, refusals = Composer(), np.random.default_rng(0), []
    for grouper in [*schemas_of("grouper")] * 3:
        command = " ".join(f"{key}={rng.choice(values)}" for key, values in choices.items())
        (composed,) = composer.jobs([*command.split(), f"grouper={grouper}", "sweep.n_users=6"])
        try:
            job = composed.checked()
        except InputError as refusal:
            refusals.append(str(refusal))
            continue
        record = DropSimulator(job).outcome(6, 0).record
        assert 0 <= record["sum_rate"] <= record["bound"] * (1 + 1e-9), (grouper, command)
    assert 0 < len(refusals) < 2 * len(schemas_of("grouper"))
    assert all(any(key in refusal for key in choices) for refusal in refusals)
