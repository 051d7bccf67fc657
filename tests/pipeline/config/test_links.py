"""The uplink, the precoders' options and the cap on a group, as a config has them."""

import shlex

import numpy as np
import pytest
from scipy.stats import norm

import adma
from adma.errors import InputError
from adma_pipeline.actions.replay import replay
from adma_pipeline.config.describe import repeat_command
from tests.pipeline.running import compose, make_job, simulate, write


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("overrides", "power", "snr_db"),
    [
        ("", 23, None),
        ("tx_power_dbm=50", 50, None),
        ("experiment=loud", 50, None),
        ("channel=rayleigh", 23, 10),
    ],
)
def test_users_send_at_23_dbm_unless_a_power_is_set(overrides, power, snr_db):
    write("conf/experiment/loud.yaml", "# @package _global_\ntx_power_dbm: 50\n")
    (composed,) = compose("-cd", "conf", "direction=uplink", *overrides.split())
    job = composed.checked()
    assert (job.tx_power_dbm, job.snr_db) == (power, snr_db)
    assert make_job(*shlex.split(repeat_command(job, composed.origin))[2:]) == job


def test_a_precoders_option_reaches_the_rates_and_only_the_precoders_that_have_it():
    drop = replay(simulate("precoder=hybrid", "precoder.phase_bits=1"), 8, 0)
    assert drop.rates == pytest.approx(adma.user_rates(drop.h, drop.labels, "hybrid", phase_bits=1))
    assert drop.rates != pytest.approx(adma.user_rates(drop.h, drop.labels, "hybrid"))
    jobs = compose("precoder=zf,hybrid", "precoder.phase_bits=1,2", multirun=True)
    assert [job.checked().link.get("phase_bits") for job in jobs] == [None, 1, 2]


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("direction=uplink precoder=wmmse", "precoder=wmmse .* direction=uplink"),
        ("direction=uplink power=waterfilling", "power=waterfilling .* direction=uplink"),
        ("power_range_db=6", "needs direction=uplink"),
        ("precoder.phase_bits=2", "not an option of precoder=zf"),
        ("phase_bits=2 precoder=hybrid", "Did you mean 'precoder.phase_bits'"),
        ("precoder=hybrid precoder.phase_bits=0", "precoder.phase_bits must be"),
    ],
)
def test_a_senseless_combination_is_refused_by_name(overrides, expected):
    with pytest.raises(InputError, match=expected):
        make_job(*overrides.split())


@pytest.mark.parametrize(
    ("override", "n_notes"),
    [("grouper=sus", 1), ("grouper._target_=everyone.at_once", 1), ("max_group_size=4", 0)],
)
def test_groups_too_large_for_zero_forcing_are_pointed_out_once(override, n_notes, capsys):
    write("everyone.py", "def at_once(h, n_groups): return [0] * len(h)")
    simulate("channel=rayleigh", "channel.n_antennas=4", "n_groups=1", override)
    assert capsys.readouterr().err.count("serves at most as many users") == n_notes


def test_a_bands_bit_error_rate_is_the_mean_over_its_subcarriers():
    write("band.py", "import numpy\ndef draw(n_users, rng): return numpy.reshape([1.0, 3.0], (2, 1, 1))")
    write("conf/channel/band.yaml", "_target_: band.draw\n")
    link = ("n_groups=1", "sweep.n_users=1", "tx_power_dbm=0", "noise_dbm=0", "grouper=random")
    run = simulate("-cd", "conf", "channel=band", *link, "metrics=[ber]", "metric.ber.order=4")
    assert run.drops()["ber"][0] == pytest.approx(np.mean(norm.sf([1, 3])))
