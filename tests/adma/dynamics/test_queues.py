"""Queues, their delays, and the flag for a load that is not carried."""

import numpy as np
import pytest

from adma.dynamics import simulate
from adma.dynamics.queues import Queues
from adma.errors import AdmaWarning
from tests import time_twins


def lone_user(load, n_slots, seed=0):
    """A user whose every slot carries one packet."""
    return simulate(np.ones((n_slots, 1, 1)), "round_robin", snr_db=0, arrival_rate=load, seed=seed)


def served(rates, capacities, packet_size=1.0, seed=0):
    """The queues after a slot for each row of `capacities`, and the packets that came in each."""
    queues = Queues(np.array(rates, float), packet_size, len(capacities), np.random.default_rng(seed))
    users, arrivals = np.arange(len(rates)), []
    for slot, capacity in enumerate(capacities):
        before = queues.waiting.copy()
        queues.arrive(slot, users >= 0)
        arrivals.append(np.rint((queues.waiting - before) / packet_size).astype(int))
        queues.serve(slot, users, capacity)
    return queues, np.array(arrivals)


@pytest.mark.parametrize(("load", "delay"), [(0.5, 1.5), (0.8, 3.0)])
def test_one_packet_a_slot_has_the_mean_delay_of_the_closed_form(load, delay):
    queues, _ = served([load] * 20, np.ones((3000, 20)))
    assert queues.mean_delay_slots == pytest.approx(delay, rel=0.05)
    assert not queues.is_overloaded


def test_a_simulation_delivers_the_load_and_obeys_littles_law():
    result = lone_user(0.5, 3000)
    assert result.mean_delay_slots == pytest.approx(1.5, rel=0.1)
    assert result.sum_rate == pytest.approx(0.5, rel=0.1)
    assert result.mean_backlog == pytest.approx(result.sum_rate * (result.mean_delay_slots - 1), rel=0.02)


@pytest.mark.parametrize("packet_size", [0.1, 1.0, 3.7])
def test_delays_are_those_of_a_queue_of_single_packets(packet_size):
    capacities = np.random.default_rng(1).choice([0.0, 0.3, 1.0, 4.1], (300, 2))
    queues, arrivals = served([1.0, 1.6], capacities, packet_size)
    each = [time_twins.packet_delays(arrivals[:, k], capacities[:, k], packet_size) for k in range(2)]
    delays = np.concatenate(each)
    assert sorted(queues.delays.elements()) == sorted(delays)
    assert queues.p95_delay_slots == np.percentile(delays, 95, method="inverted_cdf")


def test_a_load_that_is_not_carried_is_flagged():
    with pytest.warns(AdmaWarning, match="not carried"):
        result = lone_user(1.3, 1000)
    assert result.is_overloaded
    assert result.sum_rate == pytest.approx(1, rel=0.02)
    assert result.backlog == pytest.approx(300, rel=0.35)


def test_one_starved_user_is_flagged_and_a_long_frame_is_not():
    capacities = np.ones((400, 30))
    capacities[:, 0] = 0.2
    assert served([0.5] * 30, capacities)[0].is_overloaded
    turns = 40.0 * (np.arange(400)[:, None] % 30 == np.arange(30))
    assert not any(served([1.0] * 30, turns, size)[0].is_overloaded for size in (0.001, 1.0, 10.0))


def test_full_buffers_have_no_delay_and_max_weight_says_so():
    with pytest.warns(AdmaWarning, match="arrival_rate"):
        result = simulate(np.ones((4, 1, 1)), "max_weight", snr_db=0)
    assert np.isnan([result.mean_delay_slots, result.p95_delay_slots, result.backlog]).all()
    assert result.sum_rate == pytest.approx(1)


def test_the_head_of_line_delay_is_the_delay_of_the_packet_that_is_sent_next():
    heads = []

    class Watching:
        def choose(self, state):
            heads.append(int(state.head_delays[0]))
            assert (state.head_delays[0] > 0) == (state.queues[0] > 0)
            return [0]

    result = simulate(np.ones((400, 1, 1)), Watching, snr_db=0, arrival_rate=0.7)  # a packet a slot
    assert max(heads) > 3
    assert np.mean([head for head in heads if head]) == pytest.approx(result.mean_delay_slots)
