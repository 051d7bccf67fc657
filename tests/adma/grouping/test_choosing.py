"""Choosing users under `max_group_size`, against brute force and outside values."""

import itertools

import numpy as np
import pytest

import adma
from adma.grouping import GROUPERS, check_request
from tests import twins

LINKS = [
    {"power": "waterfilling"},
    {"power": "equal", "max_rate": 5},
    {"precoder": "mrt"},
    {"precoder": "mmse"},
    {"precoder": "mmse", "power": "maxmin"},
    {"precoder": "hybrid_dft", "power": "equal"},
    {"precoder": "zf", "direction": "uplink"},
    {"precoder": "mrt", "direction": "uplink"},
    {"precoder": "mmse", "direction": "uplink", "power_range_db": 6},
    {"precoder": "zf", "direction": "uplink", "power": "maxmin"},
]
TEXTBOOK = {"power": "waterfilling", "tx_power_dbm": 10, "noise_dbm": 0}


def name_of(link):
    return "-".join(map(str, link.values()))


def rate_of(h, n_groups, method, cap, link, **options):
    plan = adma.schedule(h, n_groups, method, max_group_size=cap, **link, **options)
    assert plan.members.sum(axis=1).max() <= (cap or h.shape[-2])
    return adma.evaluate(h, plan, **link).sum_rate


def unit_fading(n_drops, n_users):
    return np.random.default_rng(n_users).standard_normal((n_drops, n_users, 4, 2)) @ [1, 1j] / np.sqrt(2)


def set_rates(h, cap, link):
    sets = [one for size in range(cap) for one in itertools.combinations(range(len(h)), size + 1)]
    return {one: adma.evaluate(h, np.isin(range(len(h)), one) - 1, **link).sum_rate for one in sets}


@pytest.mark.parametrize("link", LINKS, ids=name_of)
def test_exhaustive_is_brute_force_and_refine_leads_the_rest(link):
    link = link | {"snr_db": 10}
    for seed in range(2):
        h = twins.rayleigh(8, 4, seed)
        rates = set_rates(h, 3, link)
        pairs = [0.3 * rates[a] + 0.7 * rates[b] for a in rates for b in rates if not {*a} & {*b}]
        for shares, best in (([1.0], max(rates.values())), ([0.3, 0.7], max(pairs))):
            found = {
                method: rate_of(h, len(shares), method, 3, link, time_shares=shares)
                for method in ("exhaustive", "refine", "sus", "greedy", "zfs")
            }
            assert found.pop("exhaustive") == pytest.approx(best, rel=1e-9)
            assert found["refine"] >= max(*found.values(), 0.95 * best) - 1e-9


@pytest.mark.parametrize("method", GROUPERS)
def test_every_method_obeys_the_cap(method):
    h = twins.rayleigh(7, 4, 1)
    for n_groups, cap in ((1, 1), (1, 3), (2, 2), (3, 3), ("auto", 2)):
        assert rate_of(h, n_groups, method, cap, {}) > 0
    assert rate_of(np.stack([h, h[:, ::-1]]), 2, method, 2, {"max_rate": 3}) > 0
    with pytest.warns(adma.errors.AdmaWarning, match="no coverage"):
        plan = adma.schedule(np.vstack([h, 0 * h[:1]]), 2, method, max_group_size=2, nmse_db=-15)
    assert 0 < plan.members.sum(axis=1).max() <= 2
    assert not plan.members[:, -1].any()


@pytest.mark.parametrize("method", [name for name, kind in GROUPERS.items() if kind.is_balanced])
def test_a_cap_with_room_for_all_changes_no_balanced_grouping(method):
    h = twins.rayleigh(8, 4, 2)
    assert (adma.group(h, 3, method, max_group_size=3) == adma.group(h, 3, method)).all()
    assert adma.group(h, "auto", method, max_group_size=2).min() == 0


@pytest.mark.parametrize("precoder", ["zf", "mrt", "mmse"])
def test_uplink_searches_follow_the_true_rate(precoder):
    h, link = twins.rayleigh(9, 4, 3), {"precoder": precoder, "direction": "uplink", "snr_db": 10}
    for cap in (None, 2):
        quick = adma.group(h, 3, "greedy", max_group_size=cap, **link)
        assert (quick == adma.group(h, 3, "greedy", max_group_size=cap, literal=True, **link)).all()
    assert rate_of(h, 3, "refine", None, link) == pytest.approx(rate_of(h, 3, "exhaustive", None, link))


@pytest.mark.parametrize(("objective", "measure"), [("min", np.min), ("fair", np.prod)])
def test_fair_objectives_fill_the_seats_and_count_the_served(objective, measure):
    h = twins.rayleigh(9, 4, 4)
    labels = adma.group(h, 1, "refine", objective=objective, max_group_size=3, power="equal")
    every = [
        np.log2(1 + twins.group_sinr(h[[*one]], "zf", "equal")) for one in itertools.combinations(range(9), 3)
    ]
    found = adma.user_rates(h, labels, power="equal")[labels == 0]
    assert len(found) == 3
    assert measure(found) == pytest.approx(max(map(measure, every)))


def test_aseg_serves_the_first_of_its_groups():
    labels = adma.group(None, 2, "aseg", angles=np.arange(7)[::-1] / 3, max_group_size=2)
    assert labels[::-1].tolist() == [0, 1, -1, -1, 0, 1, -1]


def test_what_cannot_be_done_is_refused():
    with pytest.raises(ValueError, match="put 4 users in group 0, but max_group_size=3"):
        adma.group(twins.rayleigh(8, 4, 0), 2, lambda h, n_groups: np.arange(8) % 2, max_group_size=3)
    check_request(100, 4, 1, "exhaustive", max_group_size=8)
    with pytest.raises(ValueError, match="sets of users"):
        check_request(100, 4, 1, "exhaustive", max_group_size=8, precoder="mmse")


def test_positions_are_cut_to_the_covered_users_unless_they_are_an_own_option():
    h, positions, seen = twins.rayleigh(4, 2, 0) * [[1], [0], [1], [1]], np.arange(8.0).reshape(4, 2), []

    def mine(h, n_groups, positions=None):
        seen.append(positions)
        return np.arange(len(h)) % n_groups

    for given in (positions, "north"):
        with pytest.warns(adma.errors.AdmaWarning, match="no coverage"):
            adma.group(h, 2, mine, positions=given)
    assert (seen[0].tolist(), seen[1]) == (positions[[0, 2, 3]].tolist(), "north")


@pytest.mark.parametrize(
    ("n_users", "cap", "means"),
    [
        (10, 4, {"sus": 10.81, "zfs": 11.94, "exhaustive": 12.17, "capacity": 13.86}),
        (20, 4, {"sus": 12.46, "zfs": 13.43, "exhaustive": 13.81, "capacity": 15.23}),
        (100, 4, {"sus": 15.42, "zfs": 15.90, "capacity": 17.34}),
        (1, 1, {"zfs": 5.1811}),
        (4, 1, {"zfs": 5.9071, "exhaustive": 5.9071}),
        (16, 1, {"sus": 6.3521, "greedy": 6.3521}),
    ],
)
def test_mean_rates_match_an_independent_script(n_users, cap, means):
    drops = unit_fading(250, n_users)
    for method, mean in means.items():
        if method == "capacity":
            rates = [adma.capacity(h, tx_power_dbm=10, noise_dbm=0) for h in drops[:80]]
        else:
            rates = [rate_of(h, 1, method, cap, TEXTBOOK) for h in drops]
        assert np.mean(rates) == pytest.approx(mean, abs=3.5 * np.std(rates) / np.sqrt(len(rates)))


def test_refine_nearly_reaches_the_optimum():
    drops = unit_fading(30, 20)
    found, best = (
        sum(rate_of(h, 1, method, 4, TEXTBOOK) for h in drops) for method in ("refine", "exhaustive")
    )
    assert 0.995 * best <= found <= best + 1e-9
