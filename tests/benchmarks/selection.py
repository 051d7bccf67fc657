"""Choosing a few users out of many: how near `refine` comes to the optimum, and what both cost."""

import numpy as np

import adma

from . import textbook
from .measure import heading, row, side_by_side, timed

LINK = {"power": "waterfilling", "tx_power_dbm": 10, "noise_dbm": 0}


def fading(n_users, n_antennas, seed):
    return np.random.default_rng(seed).standard_normal((n_users, n_antennas, 2)) @ [1, 1j] / np.sqrt(2)


def choose(h, method, size):
    return adma.group(h, 1, method, max_group_size=size, **LINK)


def run():
    heading("Choosing users, under ZF with water-filling")
    drops = [fading(20, 4, seed) for seed in range(300)]
    total = {
        method: sum(adma.evaluate(h, choose(h, method, 4), **LINK).sum_rate for h in drops)
        for method in ("exhaustive", "refine", "zfs")
    }
    share = {method: 100 * rate / total["exhaustive"] for method, rate in total.items()}
    note = f"zfs has {share['zfs']:.1f}%"
    row("refine, 4 of 20 users on 4 antennas", share["refine"], "% of optimum", at_least=99.5, note=note)

    crowds = [fading(1000, 64, seed) for seed in range(8)]
    ours, theirs = side_by_side(lambda i: choose(crowds[i % 8], "refine", 16), textbook.whole_drop)
    row("refine, 16 of 1,000 users on 64 antennas", ours / theirs, "textbook drops", at_most=5)

    seconds = np.median([timed(choose, fading(100, 4, seed), "exhaustive", 4) for seed in range(3)])
    row("exhaustive, 4 of 100 users on 4 antennas", seconds, "s", at_most=2)
