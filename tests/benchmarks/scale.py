"""Ten thousand users, and growth with users and antennas."""

import sys

import numpy as np

import adma

from .measure import heading, row, run_process, timed

TEN_THOUSAND_USERS = """
import adma
drop = adma.draw_drop(10_000)
for method in ("aseg", "refine"):
    print(adma.user_rates(drop.h, adma.group(drop.h, 125, method, angles=drop.angles)).sum())
"""


def run():
    adma.warm_up("refine")
    heading("10,000 users in 125 groups: ASEG, refine and their rates, in a new process")
    seconds, mebibytes, output = run_process([sys.executable, "-c", TEN_THOUSAND_USERS])
    aseg, refine = map(float, output.split())
    row("time", seconds, "s", at_most=30)
    row("peak memory", mebibytes / 1024, "GiB", at_most=1)
    row("refine above ASEG", 100 * (refine / aseg - 1), "%", at_least=2)
    heading("Growth of grouping and rates: the fitted exponent")
    growth("K, at 80 users a group", {n: (n, 128, n // 80) for n in (320, 640, 1280, 2000, 3200)})
    growth("N, at K = 320", {n: (320, n, 4) for n in (128, 256, 512, 1024)})


def growth(name, sizes):
    for method in ("aseg", "sus", "greedy", "sega", "refine"):
        seconds = [
            np.median([drop_seconds(method, *size, seed) for seed in range(3)]) for size in sizes.values()
        ]
        note = ", ".join(f"{n}: {each * 1e3:.1f} ms" for n, each in zip(sizes, seconds, strict=True))
        row(f"{method} in {name}", np.polyfit(np.log(list(sizes)), np.log(seconds), 1)[0], "", note=note)


def drop_seconds(method, n_users, n_antennas, n_groups, seed):
    drop = adma.draw_drop(n_users, n_antennas, seed)
    return timed(lambda: adma.user_rates(drop.h, adma.group(drop.h, n_groups, method, angles=drop.angles)))
