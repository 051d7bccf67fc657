"""
Can an agent learn to schedule?
===============================

This example trains a scheduler by reinforcement learning, and compares it with random choice and with the
built-in schedulers. In each slot, the agent picks at most two of eight moving users for four antennas.

It needs adma's ``rl`` extra and Stable-Baselines3. Without an argument, as in the gallery, the script trains
for only a few seconds. For the full training, which takes about three minutes on one core, give the number of
steps: ``python 7_learned_scheduler.py 200000``.
"""

# %%
# An episode is one track, which is a set of users followed through time, and a step is one slot. The agent
# sees six numbers for each user and answers with a score for each, and the highest positive scores are
# served. The reward ``"fair"`` is the slot's gain in the sum of the logarithms of the users' rates.

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import adma
import adma_pipeline
from adma.envs import SchedulingEnv

FULL_TRAINING = 200_000
n_steps = int(sys.argv[1]) if len(sys.argv) > 1 else 4_000
folder = Path("example_outputs/learned_scheduler")
(folder / "conf/grouper").mkdir(parents=True, exist_ok=True)


def new_track(rng):
    return adma.draw_track(
        8, n_slots=200, channel="rayleigh", n_antennas=4, speed_kmh=10, frequency_hz=3.5e9, seed=rng
    )


def new_env():
    return SchedulingEnv(
        new_track, action="scores", reward="fair", max_group_size=2, power="equal", snr_db=0, csi_delay=1
    )


# %%
# That reward already favours the users who have had little, so the agent need not plan ahead, and we set its
# discount ``gamma`` to 0. The learning rate falls to 0 as the training ends.

torch.set_num_threads(1)
agent = PPO(
    "MlpPolicy",
    make_vec_env(new_env, n_envs=10),
    gamma=0.0,
    learning_rate=lambda share_left: 3e-3 * share_left,
    n_steps=200,
    batch_size=400,
    n_epochs=5,
    seed=1,
    device="cpu",
)
agent.learn(n_steps).save(folder / "agent.zip")

# %%
# A few lines and a YAML file make the saved agent a plug-in. adma hashes the file of weights, so it never
# takes the results of an earlier training for those of this one.

(folder / "learned.py").write_text("""
from stable_baselines3 import PPO

from adma.envs import PolicyScheduler


class Learned(PolicyScheduler):
    def __init__(self, weights):
        super().__init__(PPO.load(weights, device="cpu"), action="scores")
""")

(folder / "conf/grouper/learned.yaml").write_text(f"""
_target_: learned.Learned
weights: {folder}/agent.zip
""")

# %%
# The comparison draws fresh tracks, which the agent has never seen, also at speeds that it was not trained
# for. With one group of two, ``random`` draws two users anew in each slot. Every run is logged to MLflow, and
# ``adma ui --output-dir example_outputs/learned_scheduler`` shows them.

results = adma_pipeline.run(
    "grouper=random,learned,pf,fair",
    "time=moving",
    "time.speed_kmh=3,10,30",
    "time.frequency_hz=3.5e9",
    "time.csi_delay=1",
    "time.n_slots=200",
    "channel=rayleigh",
    "channel.n_antennas=4",
    "n_groups=1",
    "max_group_size=2",
    "power=equal",
    "snr_db=0",
    "sweep.n_users=8",
    f"sweep.drops={20 if n_steps >= FULL_TRAINING else 4}",
    f"output_dir={folder}",
    "n_jobs=1",
    config_dir=folder / "conf",
)
rates = results.summary.pivot(index="time.speed_kmh", columns="grouper.name", values="geometric_mean_rate")
print(rates.round(3))

# %%
# After the full training, the agent's geometric-mean rate at 10 km/h is 0.39 bit/s/Hz, against 0.30 for a
# random choice. It does not reach ``fair`` (0.41) or ``pf`` (0.42), and the order is the same at the other
# speeds. ``pf`` leads here because it never forgets a past rate, which pays when the channel fades quickly.
# The gallery's figure shows only the short trial.

figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
results.plot(x="time.speed_kmh", y="geometric_mean_rate", ax=ax, labels={"learned": "PPO agent"})
training = "Full training" if n_steps >= FULL_TRAINING else "Short trial, not the trained agent"
ax.set_title(f"{training}: {n_steps:,} steps")
plt.show()
