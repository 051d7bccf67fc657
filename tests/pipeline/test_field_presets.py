"""The presets of docs/experiments.md, at a small size."""

import numpy as np
import pandas as pd
import pytest

import adma
import adma_pipeline
from adma_pipeline.cli import main
from adma_pipeline.config.compose import compose_jobs

TINY = "+experiment/scale=tiny"


@pytest.mark.parametrize("preset", ["selection", "lofi_uplink", "rf_chains"])
@pytest.mark.slow
def test_every_job_is_valid_when_tiny(preset):
    jobs = [job.checked() for job in compose_jobs([f"experiment={preset}", TINY])]
    assert len(jobs) > 1
    assert {job.experiment_name for job in jobs} == {preset}


@pytest.mark.slow
def test_selection_lies_below_the_optimum_and_that_below_the_capacity(tmp_path):
    small = ("sweep.n_users=10", "sweep.drops=4", "n_jobs=1", f"output_dir={tmp_path}")
    drops = adma_pipeline.run("experiment=selection", "grouper=sus,zfs,exhaustive", *small).drops
    rates = drops.pivot(index="drop", columns="grouper", values="sum_rate")
    assert (rates > 5).all(axis=None)
    assert rates.max(axis=1).to_numpy() == pytest.approx(rates["exhaustive"].to_numpy())
    assert (drops["sum_rate"] < drops["capacity"]).all()


@pytest.mark.slow
def test_lofi_uplink_gives_bit_error_rates_on_a_file(tmp_path, capsys):
    np.save(tmp_path / "h.npy", adma.draw_drop(40, channel="rayleigh", n_antennas=16).h)
    channel = ("channel=file", f"channel.path={tmp_path / 'h.npy'}")
    small = ("snr_db=0,5", "grouper=random,lofi", "sweep.drops=3", "n_jobs=1", f"output_dir={tmp_path}/out")
    assert main(["run", "experiment=lofi_uplink", *channel, *small]) == 0
    printed = capsys.readouterr()
    assert "Best bit error rate: " in printed.out
    assert "channel.n_antennas, channel.spread_deg cannot be applied to channel=file" in printed.err

    assert main(["plot", str(tmp_path / "out"), "--y", "ber", "--format", "png"]) == 0
    ber = pd.read_csv(tmp_path / "out/figures/ber.csv").pivot(index="snr_db", columns="label", values="ber")
    assert ber.shape == (2, 2)
    assert (ber.loc[5] < ber.loc[0]).all()


def test_rf_chains_serves_everyone_and_costs_rate_without_digital_beams(tmp_path):
    small = ("max_group_size=4", "grouper=aseg", "sweep.n_users=16", "sweep.drops=3", "n_jobs=1")
    drops = adma_pipeline.run("experiment=rf_chains", *small, f"output_dir={tmp_path}").drops
    assert (drops["n_served"] == 16).all()
    means = drops.groupby("precoder")["sum_rate"].mean()
    assert means["zf"] > means["hybrid"] > means["hybrid_dft"]
