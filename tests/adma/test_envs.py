"""The Gymnasium environment."""

import numpy as np
import pytest

import adma
from adma.dynamics import simulate

gymnasium = pytest.importorskip("gymnasium")
from gymnasium.utils.env_checker import check_env  # noqa: E402

from adma.envs import SchedulingEnv  # noqa: E402

SETTINGS = {"max_group_size": 3, "power": "equal", "csi_delay": 1, "nmse_db": -20}


def draw(rng):
    return adma.draw_track(6, n_slots=12, n_antennas=4, seed=rng)


def episode(env, act, seed=0):
    observation, rewards, is_over = env.reset(seed=seed)[0], [], False
    while not is_over:
        observation, reward, _, is_over, info = env.step(act(observation))
        assert observation in env.observation_space
        rewards.append(reward)
    return rewards, info["result"]


@pytest.mark.filterwarnings("ignore:.*alternative render modes")
@pytest.mark.parametrize("action", ["mask", "scores"])
@pytest.mark.parametrize("track", [draw, np.asarray(draw(0))])
def test_gymnasium_accepts_the_environment(action, track):
    check_env(SchedulingEnv(track, action=action, reward="fair", arrival_rate=2, **SETTINGS))


@pytest.mark.filterwarnings("ignore:The load is not carried")
@pytest.mark.parametrize("traffic", [{}, {"arrival_rate": 2}])
def test_the_same_choices_give_the_rates_of_simulate(traffic):
    expected = simulate(draw(0), "fair", seed=5, **SETTINGS, **traffic)
    choices = iter(expected.members)
    rewards, result = episode(SchedulingEnv(draw(0), **SETTINGS, **traffic), lambda _: next(choices), seed=5)
    assert np.array_equal(result.slot_rates, expected.slot_rates)
    assert np.allclose(rewards, expected.slot_rates.sum(axis=1))


def test_a_policy_acts_in_simulate_as_it_did_in_the_environment():
    def least_served(observation):
        return 1 - observation.reshape(6, -1)[:, 2] / 3

    env = SchedulingEnv(
        draw(0), action="scores", reward=lambda state, rates: state.slot + rates[0], **SETTINGS
    )
    rewards, result = episode(env, least_served)
    assert np.allclose(rewards, np.arange(12) + result.slot_rates[:, 0])
    assert result.min_rate > 0
    assert np.array_equal(simulate(draw(0), env.as_scheduler(least_served), **SETTINGS).sinr, result.sinr)


@pytest.mark.parametrize(
    ("kind", "action", "users"),
    [
        ("scores", [0.1, 0.9, -1, 0.5, 0.2, 0], [1, 3, 4]),
        ("scores", [-1, 0.9, -1, 0, 0, 0], [1]),
        ("mask", [1, 1, 1, 1, 1, 0], [0, 1, 2]),
    ],
)
def test_an_action_keeps_to_the_cap(kind, action, users):
    env = SchedulingEnv(draw, action=kind, **SETTINGS)
    env.reset(seed=0)
    assert env.step(np.array(action))[-1]["members"].nonzero()[0].tolist() == users


def test_each_episode_has_a_fresh_track_and_an_observation_of_ones_own():
    env = SchedulingEnv(draw, observation=lambda state: state.angles, **SETTINGS)
    first, second = env.reset(seed=1)[0], env.reset()[0]
    assert first.shape == env.observation_space.shape == (6,)
    assert not np.array_equal(first, second)
    assert np.array_equal(env.reset(seed=1)[0], first)


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="Did you mean 'csi_delay'"):
        SchedulingEnv(draw, csi_dealy=1)
    env = SchedulingEnv(draw)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(6))
    env.reset()
    with pytest.raises(ValueError, match="action='scores'"):
        env.step(np.full(6, 0.5))
