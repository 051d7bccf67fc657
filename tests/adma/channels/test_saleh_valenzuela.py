import numpy as np
import pytest
from scipy import stats

import adma
from adma.channels.estimation import estimate


@pytest.mark.parametrize(("n_antennas", "n_rows", "spacing"), [(1024, 1, 0.5), (35, 5, 0.7), (1, 1, 0.5)])
def test_paths_sum_to_their_exponentials(n_antennas, n_rows, spacing):
    rng = np.random.default_rng(0)
    gains, (u, v) = rng.normal(size=(5, 3)) + 1j, rng.uniform(-1, 1, (2, 5, 3))
    row, column = np.divmod(np.arange(n_antennas), n_antennas // n_rows)
    steering = np.exp(2j * np.pi * spacing * (u[..., None] * column + v[..., None] * row))
    found = adma.AntennaArray(n_antennas, n_rows, spacing).sum_paths(gains, u, v)
    np.testing.assert_allclose(found, (gains[..., None] * steering).sum(axis=1), atol=1e-11)


def test_users_are_uniform_in_area_and_lose_what_the_paper_says():
    drop = adma.draw_drop(4000, 2, n_nlos_paths=0, los_shadowing_db=0)
    loss_db = -20 * np.log10(np.abs(drop.h[:, 0]))
    distance_m = 10 ** ((loss_db + 30.18 - 20 * np.log10(28000)) / 21)
    assert stats.kstest(distance_m**2, "uniform", (10**2, 300**2 - 10**2)).pvalue > 0.01
    assert stats.kstest(drop.angles, "uniform", (np.pi / 6, 2 * np.pi / 3)).pvalue > 0.01
    np.testing.assert_allclose(drop.h[:, 1] / drop.h[:, 0], np.exp(1j * np.pi * np.cos(drop.angles)))


def test_shadowing_is_gaussian_in_db():
    drop = adma.draw_drop(4000, 1, n_nlos_paths=0, min_distance_m=100, radius_m=100)
    mean_db = -30.18 + 42 + 20 * np.log10(28000)
    assert stats.kstest(-20 * np.log10(np.abs(drop.h[:, 0])), "norm", (mean_db, 2.29)).pvalue > 0.01


def test_a_raised_planar_array_sees_its_users_from_above():
    drop = adma.draw_drop(5, 4, n_rows=2, height_m=30, min_distance_m=40, radius_m=40, n_nlos_paths=0)
    np.testing.assert_allclose(drop.h[:, 2] / drop.h[:, 0], np.exp(-1j * np.pi * 3 / 5))
    np.testing.assert_allclose(drop.h[:, 1] / drop.h[:, 0], np.exp(1j * np.pi * np.cos(drop.angles)))


def test_a_hotspot_gathers_its_users_inside_the_sector():
    for seed in range(20):
        angles = adma.draw_drop(200, 2, seed, n_hotspots=1, hotspot_share=1, min_distance_m=200).angles
        assert np.ptp(angles) <= 2 * np.arcsin(20 / 200)
        assert np.abs(angles - np.pi / 2).max() <= np.pi / 3


def test_the_seed_alone_decides_a_drop():
    first, again, other = (adma.draw_drop(5, 4, seed).h for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.isin(first, other).any()


def test_estimates_have_the_stated_errors():
    drop = adma.draw_drop(2000, 64)
    noisy = estimate(drop, np.random.default_rng(0), nmse_db=-10, angle_error_deg=2)
    errors = np.linalg.norm(noisy.h - drop.h, axis=1) ** 2 / np.linalg.norm(drop.h, axis=1) ** 2
    assert errors.mean() == pytest.approx(0.1, rel=0.02)
    assert np.degrees(noisy.angles - drop.angles).std() == pytest.approx(2, rel=0.05)
    with pytest.raises(ValueError, match="angle_error_deg"):
        estimate(adma.Drop(drop.h), np.random.default_rng(0), angle_error_deg=1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_users": 0}, "n_users"),
        ({"n_users": 10**12}, "above the limit of"),
        ({"radius": 5}, "Did you mean 'radius_m'"),
        ({"radius_m": 5}, "min_distance_m"),
        ({"n_rows": 3}, "must divide"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        adma.draw_drop(**{"n_users": 4} | settings)
