"""Groupers that take turns, and the schedulers that choose slot by slot."""

import numpy as np
import pytest

import adma
from adma.dynamics import simulate
from adma.dynamics.ageing import Ageing
from adma.dynamics.timing import Timing
from tests import time_twins

LINK = {"tx_power_dbm": 20, "noise_dbm": 0, "power": "equal"}


def rayleigh(n_users, n_antennas, n_slots, speed_kmh=30):
    settings = {"channel": "rayleigh", "frequency_hz": 3.5e9, "speed_kmh": speed_kmh}
    return np.asarray(adma.draw_track(n_users, n_slots=n_slots, n_antennas=n_antennas, **settings))


@pytest.mark.parametrize("method", ["aseg", "sus", "greedy", "exhaustive", "refine", "zfs", "threshold"])
@pytest.mark.parametrize("n_groups", [3, "auto"])
def test_at_rest_whole_frames_give_the_still_drops_rates(method, n_groups):
    drop = adma.draw_drop(9, n_antennas=6, seed=3)
    plan = adma.schedule(drop.h, n_groups, method, angles=drop.angles, snr_db=20)
    track = adma.draw_track(9, n_slots=2 * plan.n_groups, n_antennas=6, speed_kmh=0, seed=3)
    result = simulate(track, method, n_groups=n_groups, csi_delay=1, snr_db=20)
    assert np.array_equal(result.members, np.tile(plan.members, (2, 1)))
    assert np.allclose(result.rates, adma.user_rates(drop.h, plan, snr_db=20))


def test_at_rest_pf_fills_the_slots_of_the_still_frame():
    h = adma.draw_drop(20, n_antennas=8).h
    result = simulate(np.broadcast_to(h, (10, *h.shape)), "pf", power="equal", discount=0.9)
    assert np.array_equal(result.members, adma.schedule(h, 10, "pf", power="equal", discount=0.9).members)


@pytest.mark.parametrize(("period", "slots"), [(None, [0, 3, 6]), (1, list(range(9))), (4, [0, 4, 8])])
def test_a_grouper_regroups_on_time_and_its_turns_go_on(period, slots):
    h, seen = rayleigh(6, 4, 9), []

    def deal(h, n_groups, positions, noise_dbm):
        seen.append((positions[0, 0], noise_dbm))
        return np.arange(len(h)) % n_groups

    track = adma.Track(lambda slot: adma.Drop((1 + slot) * h[slot], positions=np.full((6, 2), slot)), 9)
    result = simulate(track, deal, n_groups=3, regroup_period=period, snr_db=10)
    assert [slot for slot, _ in seen] == slots
    assert np.allclose([noise for _, noise in seen], seen[0][1])
    assert result.members.argmax(axis=1).tolist() == [0, 1, 2] * 3


def test_unequal_shares_are_kept_over_many_frames():
    h = np.broadcast_to(rayleigh(6, 4, 1), (20, 6, 4))
    shares, labels = [0.6, 0.3, 0.1], adma.group(h[0], 3, **LINK)
    result = simulate(h, "aseg", n_groups=3, time_shares=shares, **LINK)
    assert np.allclose(result.rates, adma.user_rates(h[0], labels, time_shares=shares, **LINK))


def test_round_robin_serves_the_next_users():
    result = simulate(rayleigh(5, 4, 4), "round_robin", max_group_size=2, **LINK)
    assert [row.nonzero()[0].tolist() for row in result.members] == [[0, 1], [2, 3], [0, 4], [1, 2]]


def test_no_add_drop_or_swap_improves_a_slot_of_fair():
    h = rayleigh(10, 6, 15)
    result, had = simulate(h, "fair", max_group_size=5, effort=50, **LINK), np.zeros(10)
    for channel, members, rates in zip(h, result.members, result.slot_rates, strict=True):
        weights = 1 / (had + 0.001)
        for users in time_twins.neighbours(members.nonzero()[0], 10, 5, with_swaps=True):
            assert weights @ time_twins.slot_rates(channel, channel, users, 100) <= weights @ rates * (
                1 + 1e-8
            )
        had = 0.98 * had + rates


@pytest.mark.filterwarnings("ignore:The load is not carried")
def test_max_weight_makes_the_choices_of_a_plain_greedy_search_on_the_queues():
    class Greedy:
        def choose(self, state):
            users, waiting = [], set(state.queues.nonzero()[0])
            while True:
                sets = [each for each in time_twins.neighbours(users, 8, 3, False) if set(each) <= waiting]
                for larger in (True, False):
                    tried = [users] + [each for each in sets if (len(each) > len(users)) == larger]
                    best = max(tried, key=lambda each: state.queues @ state.rates_for(each))
                    if best is not users:
                        break
                else:
                    return users
                users = best

    h, settings = rayleigh(8, 4, 25), LINK | {"max_group_size": 3, "arrival_rate": 2}
    assert np.array_equal(
        simulate(h, "max_weight", **settings).members, simulate(h, Greedy, **settings).members
    )


def test_fair_is_within_a_percent_of_trying_every_set():
    h, link = rayleigh(12, 8, 100), LINK | {"max_group_size": 6}
    best = simulate(h, time_twins.EverySetPf, discount=0.98, **link).geometric_mean_rate
    assert simulate(h, "fair", **link).geometric_mean_rate > 0.99 * best


def test_fair_allows_for_old_knowledge():
    h, link = rayleigh(24, 16, 150, speed_kmh=27.6), {"snr_db": 30, "power": "equal", "csi_delay": 1}
    pf, fair = (simulate(h, method, **link).geometric_mean_rate for method in ("pf", "fair"))
    assert fair > 1.1 * pf


def test_fair_serves_lone_users_when_its_knowledge_is_useless():
    result = simulate(rayleigh(8, 4, 40, speed_kmh=118), "fair", snr_db=40, csi_delay=1)
    assert (result.members[10:].sum(axis=1) == 1).mean() > 0.9


def test_fair_spends_no_beam_on_more_than_a_queue_holds():
    h, link = rayleigh(12, 8, 200), LINK | {"arrival_rate": 1}
    pf, fair = (simulate(h, method, **link).mean_delay_slots for method in ("pf", "fair"))
    assert fair < pf


def test_fairs_weights_favour_a_user():
    rates = simulate(rayleigh(6, 2, 200), "fair", weights=[3, 1, 1, 1, 1, 1], **LINK).rates
    assert rates[0] > 1.8 * rates[1:].mean()


@pytest.mark.parametrize(("period", "age"), [(1, 1), (1, 4), (4, 2), (4, 5)])
def test_the_measured_ageing_is_that_of_clarkes_model(period, age):
    h = rayleigh(60, 32, 40, speed_kmh=8)
    ageing = Ageing(Timing(csi_period=period, csi_delay=age), 0.0, 60, 32)
    for phase, sounding in enumerate(h[::period]):
        ageing.add_sounding(sounding * np.exp(1j * phase))  # a common phase does no harm
    overlap = np.abs((h[age:] * h[:-age].conj()).sum(axis=2)) ** 2
    lost = 1 - overlap / (np.linalg.norm(h[age:], axis=2) * np.linalg.norm(h[:-age], axis=2)) ** 2
    assert (1 - ageing.kept(age)).mean() == pytest.approx(lost.mean(), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("speed_kmh", "aseg", "refine"), [(0, 1258, 1283), (3, 754, 785), (30, 506, 531)])
def test_the_papers_cell_falls_with_speed_as_in_an_independent_script(speed_kmh, aseg, refine):
    """The script's values are means of four other drops, and its users kept their positions."""
    tracks = [adma.draw_track(320, n_slots=8, speed_kmh=speed_kmh, seed=seed) for seed in range(4)]
    for method, expected in (("aseg", aseg), ("refine", refine)):
        results = [simulate(track, method, power="equal", csi_delay=1) for track in tracks]
        # Slot 0 is known without delay, so the first frame is left out.
        assert np.mean([each.group_rates[4:] for each in results]) == pytest.approx(expected, rel=0.05)
