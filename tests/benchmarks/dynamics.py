"""Scheduling in time: `fair`'s quality, a slot's cost, a long track's memory and the environment."""

import importlib.util
import sys
import time

import numpy as np

import adma
from tests.time_twins import EverySetPf

from . import textbook
from .measure import heading, row, run_process, side_by_side

N_TRACKS, N_TIMED_SLOTS = 4, 100
# At 3.5 GHz this speed leaves the correlation J0 = √0.85 after 1 ms: an error of 15% from age.
AGEING_KMH = 27.6
_LONG_TRACK = """
import adma
track = adma.draw_track(320, n_slots=10_000)
adma.simulate(track, "pf", max_group_size=16, csi_delay=1, power="equal").slot_rates
"""


def rayleigh(n_users, n_antennas, n_slots, speed_kmh, seed=0):
    settings = {"channel": "rayleigh", "frequency_hz": 3.5e9, "speed_kmh": speed_kmh, "seed": seed}
    return np.asarray(adma.draw_track(n_users, n_slots=n_slots, n_antennas=n_antennas, **settings))


def geometric_mean(tracks, method, **keywords):
    return np.mean([adma.simulate(h, method, power="equal", **keywords).geometric_mean_rate for h in tracks])


def quality():
    tracks = [rayleigh(12, 8, 300, 30, seed) for seed in range(N_TRACKS)]
    link = {"max_group_size": 6, "snr_db": 20}
    fair = geometric_mean(tracks, "fair", **link)
    for discount in (0.98, 1.0):
        share = 100 * fair / geometric_mean(tracks, EverySetPf, discount=discount, **link)
        row(f"fair, of PF that tries every set at discount={discount:g}", share, "%", at_least=99)
    tracks = [rayleigh(24, 16, 300, AGEING_KMH, seed) for seed in range(N_TRACKS)]
    pf, fair = (geometric_mean(tracks, method, snr_db=30, csi_delay=1) for method in ("pf", "fair"))
    row("fair above pf, with 15% error from age", 100 * (fair / pf - 1), "%", at_least=10)


def cost():
    h = rayleigh(64, 64, N_TIMED_SLOTS, 3)
    for delay in (0, 1):
        keywords = {"max_group_size": 16, "power": "equal", "snr_db": 20, "csi_delay": delay}
        for method, most, aim in (("pf", 0.05, 0.02), ("fair", 0.12, 0.06)):
            ours, theirs = side_by_side(
                lambda _, method=method, keywords=keywords: adma.simulate(h, method, **keywords),
                textbook.whole_drop,
                seconds=2.0,
            )
            slot_s = ours / N_TIMED_SLOTS
            name, note = (
                f"100 slots of {method}, 16 of 64, csi_delay={delay}",
                f"{slot_s * 1e6:.0f} µs a slot",
            )
            row(name, ours / theirs, "textbook drops", at_most=100 * most, aim=100 * aim, note=note)


def memory():
    seconds, peak_mib, _ = run_process([sys.executable, "-c", _LONG_TRACK])
    row("10,000 slots of the paper's cell", peak_mib, "MiB", at_most=1024, note=f"{seconds:.0f} s")


def environment():
    if importlib.util.find_spec("gymnasium") is None:
        print("The environment is not measured, because the rl extra is not installed.")
        return
    from adma.envs import SchedulingEnv

    h = rayleigh(64, 64, 1000, 3)
    env = SchedulingEnv(h, action="scores", max_group_size=16, power="equal", snr_db=20, csi_delay=1)
    actions = np.random.default_rng(0).uniform(-1, 1, (len(h), 64))
    env.reset(seed=0)
    env.step(actions[0])
    start = time.perf_counter()
    for action in actions[1:]:
        env.step(action)
    row("the environment, 16 of 64 users", (len(h) - 1) / (time.perf_counter() - start), "steps a second")


def run():
    heading("Scheduling in time")
    quality()
    cost()
    memory()
    environment()
