"""The uplink, max-min power, hybrid beams and the cap on a group, beyond their outside values."""

import numpy as np
import pytest

import adma
from adma.link.service import Link
from adma.link.slot import slot_rates, subcarrier_sinr
from tests import twins

H = twins.rayleigh(6, 8, seed=0)
LABELS = np.arange(6) % 2
UPLINK = {"direction": "uplink", "tx_power_dbm": 50}


def noisy(h, seed):
    return h + 0.1 * np.abs(h) * np.exp(2j * np.pi * np.random.default_rng(seed).random(h.shape))


def test_the_uplink_sends_23_dbm_unless_a_power_is_set():
    unset, low, high = (
        adma.evaluate(H, LABELS, direction="uplink", **power).sinr
        for power in ({}, {"tx_power_dbm": 23}, {"tx_power_dbm": 50.0})
    )
    np.testing.assert_array_equal(unset, low)
    np.testing.assert_allclose(high, low * 10**2.7)


def test_users_arrive_within_the_range_and_the_weakest_keeps_its_power():
    h = np.diag([1.0, 1.5, 10, 100])
    link = {"direction": "uplink", "tx_power_dbm": 0, "noise_dbm": 0, "power_range_db": 6}
    expected = np.array([1, 2.25, 10**0.6, 10**0.6])
    np.testing.assert_allclose(adma.evaluate(h, [0, 0, 1, 1], **link).sinr.sum(axis=0), expected)
    assert adma.capacity(h, **link) == pytest.approx(np.log2(1 + expected).sum())
    assert adma.upper_bound(h, 2, **link) == pytest.approx(np.log2(1 + expected).sum() / 2)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("precoder", ["mrt", "zf", "mmse", "hybrid"])
@pytest.mark.parametrize("tx_power_dbm", [-30, 23, 90])
def test_max_min_evens_out_users_whose_gains_lie_far_apart(direction, precoder, tx_power_dbm):
    h = adma.draw_drop(24, 64, seed=1).h * np.logspace(-2, 1, 24)[:, None]
    link = {"precoder": precoder, "direction": direction, "tx_power_dbm": tx_power_dbm}
    even, plain = (adma.evaluate(h, [0] * 24, power=power, **link).sinr[0] for power in ("maxmin", "equal"))
    assert even.max() < even.min() * (1 + 1e-6)
    assert plain.min() * (1 - 1e-9) <= even.min() <= plain.max()


@pytest.mark.parametrize("precoder", ["mrt", "zf", "mmse", "hybrid_dft"])
def test_precode_gives_the_uplinks_combiners(precoder):
    gains = np.abs(H @ adma.precode(H, precoder, **UPLINK)) ** 2
    sinr = gains.diagonal() / ((gains * (1 - np.eye(6))).sum(axis=0) + 1 / twins.SNR)
    np.testing.assert_allclose(sinr, adma.evaluate(H, [0] * 6, precoder, **UPLINK).sinr[0])


def test_sinrs_are_not_capped_and_a_band_gives_the_effective_one():
    band, labels = np.stack([H, noisy(H, 1)]), np.array([0, 0, 1, 1, 1, -1])
    expected = np.zeros((2, 2, 6))
    for s, g in np.ndindex(2, 2):
        expected[s, g, labels == g] = twins.group_sinr(band[s, labels == g], power="equal")
    result = adma.evaluate(band, labels, power="equal", max_rate=1)
    np.testing.assert_allclose(result.subcarrier_sinr, expected)
    np.testing.assert_allclose(result.sinr, np.sqrt((1 + expected).prod(axis=0)) - 1)
    assert result.n_served == 5


def test_a_plan_that_breaks_the_cap_is_refused():
    with pytest.raises(ValueError, match="max_group_size=2, but group 0 has 3 users"):
        adma.evaluate(H, LABELS, max_group_size=2)


def test_users_are_starved_only_if_the_cap_leaves_them_a_seat():
    labels = [0, 0, 1, 1, -1, -1]
    shares = [adma.evaluate(H, labels, max_group_size=size).starved_share for size in (2, 3, None)]
    assert shares == [0, 1 / 3, 1 / 3]


def test_only_precoders_that_null_are_crowded():
    assert "max_group_size=4" in Link("hybrid").crowding(5, 4)
    assert Link("zf").crowding(4, 4) is Link("mmse").crowding(5, 4) is None


@pytest.mark.parametrize(
    "link", [{}, {"power": "maxmin"}, UPLINK, {**UPLINK, "power": "maxmin"}, {**UPLINK, "power_range_db": 3}]
)
@pytest.mark.parametrize("precoder", ["mrt", "zf", "mmse", "hybrid"])
@pytest.mark.parametrize(
    "h", [H, H * (np.arange(6) != 2)[:, None], np.stack([H, noisy(H, 1)])], ids=["matrix", "silent", "band"]
)
@pytest.mark.filterwarnings("ignore:Some users have no coverage")
def test_one_slot_has_the_rates_of_a_still_drop(h, precoder, link):
    link, users = {"precoder": precoder, "max_rate": 5, **link}, np.flatnonzero(LABELS == 0)
    service = Link(**link).over(np.linalg.norm(H, axis=1) ** 2, 8)
    for known in (None, noisy(h, 2)):
        still = adma.evaluate(h, np.where(LABELS, -1, 0), h_estimate=known, **link)
        np.testing.assert_allclose(slot_rates(h, known, users, service, known), still.rates[users])
        np.testing.assert_allclose(
            subcarrier_sinr(h, known, users, service, known), still.subcarrier_sinr[:, 0, users]
        )


def test_old_knowledge_sets_the_uplinks_powers_but_not_its_combiners():
    old, users, energy = noisy(H, 3), np.arange(6), np.linalg.norm(H, axis=1) ** 2
    cost, old_cost = (np.linalg.inv(h @ h.conj().T).diagonal().real for h in (H, old))
    for power, shares in (("equal", 1), ("maxmin", old_cost / old_cost.max())):
        sinr = subcarrier_sinr(H, old, users, Link(power=power, **UPLINK).over(energy, 8))[0]
        np.testing.assert_allclose(sinr, twins.SNR * shares / cost)
