"""The slot loop: what the base station knows, the rates, and a user's scheduler."""

import gc
import tracemalloc

import numpy as np
import pytest

import adma
from adma.dynamics import simulate
from tests import time_twins

LINK = {"tx_power_dbm": 20, "noise_dbm": 0, "power": "equal"}
LINKS = [
    {"precoder": "zf"},
    {"precoder": "mrt", "power": "equal"},
    {"precoder": "mmse", "max_rate": 2.0},
    {"power": "waterfilling"},
    {"precoder": "mmse", "power": "maxmin"},
    {"precoder": "hybrid", "phase_bits": 2},
    {"precoder": "mmse", "direction": "uplink", "power_range_db": 1},
]


def fading(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


class Recorder:
    def __init__(self, users=(0, 1, 2)):
        self.users, self.states = users, []

    def choose(self, state):
        self.states.append(state)
        return self.users


@pytest.mark.parametrize(
    ("period", "delay", "sounded"),
    [(1, 0, [0, 1, 2, 3, 4, 5, 6, 7]), (1, 2, [0, 0, 0, 1, 2, 3, 4, 5]), (3, 1, [0, 0, 0, 0, 3, 3, 3, 6])],
)
def test_beams_angles_and_positions_are_as_old_as_the_last_sounding(period, delay, sounded):
    h, recorder = fading(8, 5, 4), Recorder()
    track = adma.Track(lambda t: adma.Drop(h[t], np.full(5, t / 10), positions=np.full((5, 2), t)), 8)
    result = simulate(track, recorder, csi_period=period, csi_delay=delay, **LINK)
    for slot, (state, old) in enumerate(zip(recorder.states, sounded, strict=True)):
        assert (state.slot, state.age, state.angles[0], state.positions[0, 0]) == (
            slot,
            slot - old,
            old / 10,
            old,
        )
        assert np.array_equal(state.h, h[old])
        assert np.allclose(result.slot_rates[slot], time_twins.slot_rates(h[slot], h[old], [0, 1, 2], 100))
        assert np.allclose(state.average_rates * slot, result.slot_rates[:slot].sum(axis=0))
    assert np.allclose(result.rates, result.shares @ np.log2(1 + result.sinr))


def test_old_zf_beams_have_the_own_gain_and_the_leakage_of_the_closed_form():
    rho, n_slots = 0.9, 1200
    h = fading(n_slots, 4, 8)
    for slot in range(1, n_slots):
        h[slot] = rho * h[slot - 1] + np.sqrt(1 - rho**2) * h[slot]
    # At two powers, 1/SINR = (leakage + M/snr) / gain gives both.
    first, second = (
        1 / simulate(h, "round_robin", csi_delay=1, power="equal", tx_power_dbm=dbm, noise_dbm=0).sinr[1:]
        for dbm in (0, 10)
    )
    gain = 4 * 0.9 / (first - second)
    assert gain.mean() == pytest.approx(4.24, rel=0.05)
    assert (first * gain - 4).mean() == pytest.approx(0.57, rel=0.05)


@pytest.mark.filterwarnings("ignore:The load is not carried")
def test_each_sounding_has_a_fresh_error_and_every_method_meets_the_same():
    h, first, second = np.broadcast_to(fading(20, 16), (6, 20, 16)), Recorder(), Recorder([3])
    for recorder in (first, second):
        simulate(h, recorder, nmse_db=-10, csi_period=2, arrival_rate=1, **LINK)
    errors = np.array([state.h for state in first.states]) - h
    assert np.mean(np.abs(errors) ** 2) == pytest.approx(0.1, rel=0.15)
    assert np.array_equal(errors[0], errors[1])
    assert not np.allclose(errors[1], errors[2])
    assert np.array_equal(first.states[-1].h, second.states[-1].h)
    assert np.array_equal(first.states[-1].queues[4:], second.states[-1].queues[4:])


def test_an_uplink_combiner_is_never_old_but_has_the_error_of_its_pilots():
    h, link = fading(6, 5, 4), LINK | {"direction": "uplink"}
    fresh = simulate(h, Recorder(), **link)
    assert np.allclose(simulate(h, Recorder(), csi_delay=2, **link).slot_rates, fresh.slot_rates)
    noisy = simulate(h, Recorder(), csi_delay=2, nmse_db=-10, **link)
    assert 0.2 * fresh.sum_rate < noisy.sum_rate < 0.9 * fresh.sum_rate


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("shape", [(6, 4), (2, 6, 4)])
@pytest.mark.parametrize("method", ["aseg", "pf", "fair"])
def test_each_slot_has_the_rates_of_evaluate_on_every_link(link, shape, method):
    h, link = fading(4, *shape), {"tx_power_dbm": 15, "noise_dbm": 0, "max_group_size": 3} | link
    result = simulate(h, method, n_groups=2, **link)
    assert result.members.any(axis=1).all()
    for slot, members in enumerate(result.members):
        still = adma.evaluate(h[slot], adma.Schedule([members]), **link)
        assert np.allclose(result.slot_rates[slot], still.rates)
        assert np.allclose(result.subcarrier_sinr[:, slot], still.subcarrier_sinr[:, 0])


@pytest.mark.filterwarnings("ignore:The load is not carried")
@pytest.mark.parametrize("method", ["refine", "random", "pf", "fair", "max_weight", "round_robin"])
@pytest.mark.parametrize(("delay", "n_unchanged"), [(0, 6), (1, 7)])
def test_changing_the_future_changes_no_earlier_choice(method, delay, n_unchanged):
    h = fading(12, 8, 4)
    other = np.concatenate([h[:6], 5 * fading(6, 8, 4, seed=1)])
    settings = {"snr_db": 10, "csi_delay": delay, "nmse_db": -20, "arrival_rate": 2, "n_groups": 2}
    first, second = (simulate(track, method, **settings) for track in (h, other))
    assert np.array_equal(first.members[:n_unchanged], second.members[:n_unchanged])
    assert np.array_equal(first.slot_rates[:6], second.slot_rates[:6])
    assert not np.allclose(first.sinr[6:], second.sinr[6:])


@pytest.mark.filterwarnings("ignore:The load is not carried")
def test_a_users_scheduler_cannot_alter_the_loop_and_a_class_is_built_afresh():
    class Scribbler:
        def __init__(self, users):
            self.users, self.n_calls = users, 0

        def choose(self, state):
            assert state.slot == self.n_calls
            self.n_calls += 1
            for name in ("h", "band", "energy", "queues", "average_rates", "last_rates"):
                getattr(state, name)[...] = 7
            state.slot = 99
            return self.users

    h, settings = fading(6, 5, 4), LINK | {"csi_period": 3, "arrival_rate": 1}
    expected = simulate(h.copy(), Recorder(), **settings).slot_rates
    for users in ([2, 0, 1], {0, 1, 2}, np.arange(5) < 3, [1, 1, 1, 0, 0]):
        assert np.array_equal(simulate(h, Scribbler, users=users, **settings).slot_rates, expected)


def test_a_class_is_given_the_settings_that_it_names():
    class First:
        def __init__(self, max_group_size, csi_delay=9, csi_period=9):
            assert (csi_delay, csi_period) == (2, 9)
            self.users = range(max_group_size)

        def choose(self, state):
            return self.users

    result = simulate(fading(3, 5, 4), First, max_group_size=2, csi_delay=2, **LINK)
    assert result.members.sum(axis=0).tolist() == [3, 3, 0, 0, 0]


def test_a_track_may_write_every_slot_into_one_buffer():
    h, buffer = fading(6, 5, 4), np.empty((5, 4), complex)
    track = adma.Track(lambda slot: np.multiply(h[slot], 1, out=buffer), 6)
    expected = simulate(h, "pf", csi_delay=1, **LINK).slot_rates
    for _ in range(2):
        assert np.array_equal(simulate(track, "pf", csi_delay=1, **LINK).slot_rates, expected)


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ([0, 1, 2, 3], "max_group_size=3"),
        ([5], "from 0 to 4"),
        ([-1], "from 0 to 4"),
        ([1, 1], "user 1 twice"),
        ([0.5], "whole numbers"),
        ([True, False], "each of the 5 users"),
        (None, "not NoneType"),
    ],
)
def test_a_bad_choice_is_refused(choice, words):
    with pytest.raises(ValueError, match=f"'Recorder' in slot 0.*{words}"):
        simulate(fading(2, 5, 4), Recorder(choice), max_group_size=3, **LINK)


def test_an_idle_slot_and_a_singular_one_carry_nothing():
    h = fading(3, 5, 2)
    assert simulate(h, Recorder([]), **LINK).sum_rate == 0
    crowded = simulate(h, Recorder(), **LINK)
    assert (crowded.sum_rate, crowded.n_singular) == (0, 3)


@pytest.mark.parametrize(
    "keywords",
    [
        {"csi_delay": -1},
        {"csi_period": 0},
        {"regroup_period": 1.5},
        {"arrival_rate": -1},
        {"arrival_rate": [1, 2]},
        {"packet_size": 0},
        {"discount": 2},
        {"csi_dealy": 1},
        {"method": "maxweight"},
    ],
)
def test_a_bad_setting_is_named(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        simulate(fading(2, 5, 4), **keywords, **LINK)


@pytest.mark.parametrize("precoder", ["zf", "mmse", "mrt"])
@pytest.mark.parametrize("method", ["pf", "fair", "round_robin", "aseg"])
def test_users_may_gain_and_lose_coverage(method, precoder):
    h = fading(12, 4, 4)
    h[0], h[:4, 1], h[:, 2], h[8:, 3] = 0, 0, 0, 0
    with pytest.warns(adma.errors.AdmaWarning, match="no coverage"):
        result = simulate(h, method, n_groups=2, csi_delay=1, precoder=precoder, **LINK)
    assert (result.rates > 0).tolist() == result.covered.tolist() == [True, True, False, True]
    assert not result.members[:, 2].any()


@pytest.mark.filterwarnings("ignore:The load is not carried")
@pytest.mark.slow
def test_a_long_track_needs_no_more_memory_unless_its_slots_are_kept():
    h = fading(7, 40, 8)

    def run(n_slots):
        track = adma.Track(lambda slot: h[slot % 7], n_slots)
        return simulate(track, "fair", csi_delay=2, arrival_rate=0.05, keep_slots=False, **LINK)

    def peak_bytes(n_slots):
        tracemalloc.start()
        result = run(n_slots)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        with pytest.raises(ValueError, match="keep_slots=True"):
            _ = result.members
        return peak

    run(8)
    gc.collect()  # now, since a collection empties Python's lists of spare tuples
    run(2000)  # fills those lists, which would otherwise look like growth
    assert peak_bytes(1000) - peak_bytes(100) < 900 * 100
