"""Values from a textbook, a closed form and other people's code."""

import numpy as np
import pytest
import scipy.special

import adma
from adma.channels.rayleigh import Rayleigh

TEN_DB = {"tx_power_dbm": 10, "noise_dbm": 0}


def four_users(n_antennas):
    """Those of chapter 6 of Björnson and Demir's book."""
    return adma.theory.steering_vectors(np.pi * (0.5 - np.array([-1 / 16, -1 / 32, 0, 1 / 24])), n_antennas)


@pytest.mark.parametrize(
    ("n_antennas", "expected"),
    [(10, [6.4183, 15.1647, 16.1537, 22.6677]), (20, [20.7339, 30.4144, 30.4155, 30.5123])],
)
def test_figure_6_29_of_bjornson_and_demir(n_antennas, expected):
    h = four_users(n_antennas)
    link = {"power": "equal", "snr_db": 10 * np.log10(40)}
    rates = [adma.user_rates(h, [0] * 4, precoder, **link).sum() for precoder in ("mrt", "zf", "mmse")]
    assert [*rates, adma.capacity(h, **link)] == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize(
    ("tx_power_dbm", "expected"),
    [(0, [5.7233, 4.9681, 8.1939, 11.4480]), (10, [6.4183, 15.1647, 16.1121, 22.6635])],
)
def test_the_uplink_of_bjornson_and_demir(tx_power_dbm, expected):
    h, link = four_users(10), {"direction": "uplink", "tx_power_dbm": tx_power_dbm, "noise_dbm": 0}
    rates = [adma.user_rates(h, [0] * 4, combiner, **link).sum() for combiner in ("mrt", "zf", "mmse")]
    assert [*rates, adma.capacity(h, **link)] == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize(
    ("direction", "snr", "n_antennas", "expected"),
    [
        ("uplink", 10, 6, {"mrt": 0.7866, "mmse": 1.5056}),
        ("uplink", 10, 10, {"mrt": 1.3518, "mmse": 3.2363}),
        ("downlink", 40, 6, {"mrt": 0.7882, "mmse": 1.4022}),
        ("downlink", 40, 10, {"mrt": 1.3571, "mmse": 3.7504}),
    ],
)
def test_the_max_min_rates_of_bjornson_and_demir(direction, snr, n_antennas, expected):
    link = {"direction": direction, "power": "maxmin", "snr_db": 10 * np.log10(snr)}
    for precoder, rate in expected.items():
        rates = adma.user_rates(four_users(n_antennas), [0] * 4, precoder, **link)
        assert rates == pytest.approx([rate] * 4, abs=6e-5)


@pytest.mark.parametrize(
    ("precoder", "phase_bits", "mean", "error"),
    [
        ("hybrid", None, 31.73, 0.01),
        ("hybrid", 2, 30.50, 0.01),
        ("hybrid", 1, 26.36, 0.01),
        ("hybrid_dft", None, 12.5, 0.05),
        ("zf", None, 33.15, 0.01),
    ],
)
def test_hybrid_beams_on_rayleigh_fading(precoder, phase_bits, mean, error):
    """From an independent NumPy script, for 4 users and 128 antennas."""
    h = Rayleigh(128).draw(4000, np.random.default_rng(0)).h
    link = {"power": "equal", "phase_bits": phase_bits, **TEN_DB}
    rates = adma.evaluate(h, np.arange(len(h)) // 4, precoder, **link).group_rates
    assert abs(rates.mean() - mean) < 3 * np.hypot(error, rates.std() / np.sqrt(len(rates)))


@pytest.mark.parametrize(
    ("method", "precoder", "mean"),
    [("random", "zf", 330), ("aseg", "zf", 358), ("random", "hybrid_dft", 291), ("aseg", "hybrid_dft", 341)],
)
def test_hybrid_beams_in_the_papers_cell(method, precoder, mean):
    """From the same script, whose means are given to the nearest whole number."""
    rates = []
    for seed in range(60):
        drop = adma.draw_drop(128, seed=seed)
        labels = adma.group(drop.h, 4, method, angles=drop.angles, seed=seed)
        rates.append(adma.user_rates(drop.h, labels, precoder, power="equal", tx_power_dbm=30).sum())
    assert abs(np.mean(rates) - mean) < 4 * np.hypot(0.5, np.std(rates) / np.sqrt(len(rates)))


def test_the_capacity_of_the_papers_drop():
    assert adma.capacity(adma.draw_drop(320, seed=0).h) == pytest.approx(1945.84, abs=0.005)


@pytest.mark.parametrize(
    ("direction", "snr", "expected"), [("downlink", 5, 10.1419), ("uplink", 10, 12.0952)]
)
def test_ergodic_zero_forcing_on_rayleigh_fading(direction, snr, expected):
    closed_form = 2 * np.exp(1 / snr) * scipy.special.expn(np.arange(1, 8), 1 / snr).sum() / np.log(2)
    assert closed_form == pytest.approx(expected, abs=5e-5)
    h = Rayleigh(8).draw(40_000, np.random.default_rng(0)).h
    rates = adma.evaluate(h, np.arange(len(h)) // 2, power="equal", direction=direction, **TEN_DB).group_rates
    assert abs(rates.mean() - closed_form) < 4 * rates.std() / np.sqrt(len(rates))


@pytest.mark.parametrize(
    ("precoder", "mean", "error"), [("wmmse", 9.75, 0.08), ("mmse", 8.18, 0.09), ("zf", 5.08, 0.2)]
)
def test_the_means_of_wmmse_deep_unfolding(precoder, mean, error):
    """From lpkg/WMMSE-deep-unfolding, over 200 draws of 4 users and 4 antennas."""
    h = Rayleigh(4).draw(4000, np.random.default_rng(0)).h
    rates = adma.evaluate(h, np.arange(len(h)) // 4, precoder, **TEN_DB).group_rates
    assert abs(rates.mean() - mean) < 3 * np.hypot(error, rates.std() / np.sqrt(len(rates)))
