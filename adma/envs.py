"""A Gymnasium environment in which an agent schedules a track. It needs `pip install 'adma[rl]'`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .core.inputs import as_array
from .core.threads import one_thread
from .core.track import Track, as_track
from .dynamics.loop import SlotLoop
from .dynamics.state import State
from .dynamics.timing import Timing, take_timing
from .errors import InputError, check_choice
from .link.service import Link

try:
    import gymnasium
except ModuleNotFoundError as error:
    if error.name != "gymnasium":
        raise
    raise ModuleNotFoundError(
        "adma.envs needs Gymnasium. Install the rl extra: pip install 'adma[rl]'.", name=error.name
    ) from None

__all__ = ["PolicyScheduler", "SchedulingEnv"]

Reward = Callable[[State, np.ndarray], float]
Observe = Callable[[State], np.ndarray]

_ACTIONS = ("mask", "scores")
_MOST_FEATURE = 3.0
# A user who has had nothing counts as having this share of the mean rate, which keeps its weight finite.
_LEAST_SHARE = 0.1


def user_features(state: State) -> np.ndarray:
    """Compute the default observation, which has six numbers for each user.

    In order, a user's numbers are:

    1. The rate that it would have if served alone, divided by the users' mean of that, minus 1.
    2. The log2 of its gain `‖h_k‖²`, minus the users' mean of that, divided by 8.
    3. Its average rate so far, divided by the users' mean of that, minus 1.
    4. 1 if it received anything in the last slot, and otherwise 0.
    5. Its queue, as `log2(1 + queue) / 4`, or 0 for a full buffer.
    6. The log2 of its summed squared correlation with the other users, relative to what independent
       channels would have.

    The channel's scale enters only through the SNR.

    Returns:
        (6 K,) float32 numbers, flattened from (K, 6) and clipped to ±3.

    Example:
        >>> import adma
        >>> env = adma.envs.SchedulingEnv(adma.draw_track(4, n_slots=2, n_antennas=8))
        >>> _ = env.reset(seed=0)
        >>> adma.envs.user_features(env.state).shape
        (24,)
    """
    h, energy, n_users = state.h, state.energy, state.n_users
    features = np.zeros((n_users, 6))
    if (heard := energy > 0).any():
        lone_rates, log_gains = np.log1p(state.snr * energy), np.log2(energy[heard])
        features[:, 0] = lone_rates / lone_rates[heard].mean() - 1
        features[:, 1] = -_MOST_FEATURE
        features[heard, 1] = (log_gains - log_gains.mean()) / 8
    if (n_heard := np.count_nonzero(heard)) > 1:
        directions = h[heard] / np.sqrt(energy[heard])[:, None]
        overlaps = (np.abs(directions @ directions.conj().T) ** 2).sum(axis=1) - 1
        features[heard, 5] = np.log2(np.maximum(overlaps * state.n_antennas / (n_heard - 1), 1e-3))
    if state.average_rates.any():
        features[:, 2] = state.average_rates / state.average_rates.mean() - 1
    features[:, 3] = state.last_rates > 0
    features[:, 4] = np.where(np.isfinite(state.queues), np.log2(1 + state.queues) / 4, 0.0)
    return features.clip(-_MOST_FEATURE, _MOST_FEATURE).astype(np.float32).ravel()


def _fair_reward(state: State, rates: np.ndarray) -> float:
    mean = state.average_rates.mean() or rates.mean()
    return float((rates / (state.average_rates + _LEAST_SHARE * mean)).mean()) if mean else 0.0


def _sum_rate_reward(state: State, rates: np.ndarray) -> float:
    return float(rates.sum())


def _backlog_reward(state: State, rates: np.ndarray) -> float:
    return -float((state.queues - rates).mean())


_REWARDS: dict[str, Reward] = {"sum_rate": _sum_rate_reward, "fair": _fair_reward, "backlog": _backlog_reward}


def _users_of(action: ArrayLike, kind: str, state: State) -> np.ndarray:
    """The users that an action stands for, in rising order and no more than the link can serve."""
    values = as_array("action", action, "biuf", "numbers")
    if values.shape != (state.n_users,) or np.isnan(values).any():
        raise InputError(f"action must hold one number for each user, ({state.n_users},), and no NaN.")
    if kind == "mask":
        if not ((values == 0) | (values == 1)).all():
            raise InputError("action must be a mask of zeros and ones. For scores, pass action='scores'.")
        users, ranks = values.nonzero()[0], state.average_rates
    else:
        users, ranks = ((values > 0) & state.is_waiting).nonzero()[0], -values.astype(np.float64)
    if len(users) > state.max_group_size:
        users = np.sort(users[ranks[users].argsort(kind="stable")[: state.max_group_size]])
    return users


class SchedulingEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """A Gymnasium environment in which an agent chooses the users of each slot.

    An episode is one track, and a step is one slot, which is served exactly as `adma.simulate` serves it.
    A step's `info` has the slot's (K,) `members` and `rates`. The last step is marked as truncated, and its
    `info` also has `result`, which is what `simulate` returns.

    Args:
        track: a `Track` or an array of slots. It may also be a function that makes a fresh track for each
            episode from a NumPy generator. All tracks must have the same numbers of users and antennas.
        action: with "mask", an action is a 0 or 1 for each user. If it marks more users than the link can
            serve, those with the lowest average rates are served. With "scores", an action is a number from
            -1 to 1 for each user. The waiting users with the highest scores above 0 are then served, as many
            as the link allows.
        reward: "sum_rate" is the slot's sum-rate in bit/s/Hz. "fair" is the mean over the users of the
            slot's rate divided by the average rate so far, which is the gain in `Σ log(rate)`. "backlog" is
            minus the mean queue. A function `(state, rates) -> number` is given the slot's `State` and the
            (K,) rates that the slot delivered.
        observation: a function from a `State` to an array of a fixed shape, in place of `user_features`.
        angle_error_deg: as for `simulate`.
        **keywords: the keywords that `simulate` takes for the link, the soundings and the traffic.

    Example:
        >>> import adma
        >>> env = adma.envs.SchedulingEnv(adma.draw_track(4, n_slots=2, n_antennas=8), csi_delay=1)
        >>> observation, _ = env.reset(seed=0)
        >>> observation, reward, _, is_over, info = env.step([1, 0, 0, 1])
        >>> info["members"].tolist(), reward > 0, is_over
        ([True, False, False, True], True, False)
    """

    def __init__(
        self,
        track: Track | ArrayLike | Callable[[np.random.Generator], Track | ArrayLike],
        *,
        action: str = "mask",
        reward: str | Reward = "sum_rate",
        observation: Observe = user_features,
        angle_error_deg: float = 0.0,
        **keywords: Any,
    ) -> None:
        check_choice("action", action, _ACTIONS)
        for name in keywords:
            check_choice("keyword", name, [*Timing.__dataclass_fields__, *Link.__dataclass_fields__])
        self._timing, self._link = take_timing(keywords), Link(**keywords)
        if not callable(reward):
            check_choice("reward", reward, _REWARDS)
            if reward == "backlog" and self._timing.arrival_rate is None:
                raise InputError("reward='backlog' needs queues. Set arrival_rate.")
        self._reward = reward if callable(reward) else _REWARDS[reward]
        self._source = track if callable(track) else as_track(track)
        self._action, self._observe, self._angle_error_deg = action, observation, angle_error_deg
        self._loop: SlotLoop | None = None
        sample = self._new_loop(np.random.default_rng(0), 0)
        self._sizes = sample.n_users, sample.n_antennas
        self.action_space = (
            gymnasium.spaces.MultiBinary(sample.n_users)
            if action == "mask"
            else gymnasium.spaces.Box(-1.0, 1.0, (sample.n_users,), np.float32)
        )
        bound = _MOST_FEATURE if observation is user_features else math.inf
        shape = np.shape(observation(sample.copy_of_state()))
        self.observation_space = gymnasium.spaces.Box(-bound, bound, shape, np.float32)

    @property
    def state(self) -> State:
        """What the base station knows at the start of the slot that the next step will serve."""
        return self._started_loop().copy_of_state()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Start an episode, and return the first observation and an empty `info`.

        With a `seed`, the errors and the arrivals are those of `simulate` with the same seed.
        """
        super().reset(seed=seed)
        loop = self._new_loop(self.np_random, seed)
        if (loop.n_users, loop.n_antennas) != self._sizes:
            raise InputError(
                f"Every track must have the same numbers of users and antennas, {self._sizes}, but this one "
                f"has {loop.n_users, loop.n_antennas}."
            )
        self._loop = loop
        with one_thread():
            return np.asarray(self._observe(self.state), np.float32), {}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Serve one slot, and return `(observation, reward, terminated, truncated, info)`."""
        loop = self._started_loop()
        if loop.is_over:
            raise gymnasium.error.ResetNeeded("The track has ended. Call reset for another episode.")
        before = loop.copy_of_state()
        users = _users_of(action, self._action, before)
        with one_thread():
            rates = loop.serve(users)
            after = loop.state if self._observe is user_features else loop.copy_of_state()
            observation = np.asarray(self._observe(after), np.float32)
        info: dict[str, Any] = {"members": np.zeros(loop.n_users, bool), "rates": rates.copy()}
        info["members"][users] = True
        if loop.is_over:
            info["result"] = loop.result()
        return observation, float(self._reward(before, rates.copy())), False, loop.is_over, info

    def as_scheduler(self, policy: Any) -> "PolicyScheduler":
        """Wrap a policy that was trained in this environment, for use as the `method` of `simulate`."""
        return PolicyScheduler(policy, self._action, self._observe)

    def _new_loop(self, rng: np.random.Generator, seed: int | None) -> SlotLoop:
        track = as_track(self._source(rng)) if callable(self._source) else self._source
        return SlotLoop(
            track, self._link, self._timing, rng if seed is None else seed, self._angle_error_deg, True
        )

    def _started_loop(self) -> SlotLoop:
        if self._loop is None:
            raise gymnasium.error.ResetNeeded("Call reset before the first step.")
        return self._loop


class PolicyScheduler:
    """A trained policy as a scheduler, which sees and acts exactly as it did in `SchedulingEnv`.

    Args:
        policy: a function from an observation to an action, or a model of Stable-Baselines3, whose `predict`
            is then asked for its deterministic action.
        action: "mask" or "scores", as in the environment.
        observation: the environment's function from a `State` to an observation.

    Example:
        This policy always gives the first and the last user a positive score.

        >>> import adma
        >>> scheduler = adma.envs.PolicyScheduler(lambda observation: [1, -1, 0.5], action="scores")
        >>> track = adma.draw_track(3, n_slots=2, n_antennas=8)
        >>> adma.simulate(track, scheduler).members.tolist()
        [[True, False, True], [True, False, True]]
    """

    def __init__(self, policy: Any, action: str = "mask", observation: Observe = user_features) -> None:
        check_choice("action", action, _ACTIONS)
        self._policy, self._action, self._observe = policy, action, observation

    def choose(self, state: State) -> np.ndarray:
        """Ask the policy for an action, and return the slot's users as a (K,) boolean mask."""
        observation = np.asarray(self._observe(state), np.float32)
        if hasattr(self._policy, "predict"):
            action, _ = self._policy.predict(observation, deterministic=True)
        else:
            action = self._policy(observation)
        mask = np.zeros(state.n_users, bool)
        mask[_users_of(action, self._action, state)] = True
        return mask
