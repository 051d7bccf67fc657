"""What the rates of one grouping cost on each link, against the downlink's with equal power."""

import numpy as np

import adma
from adma.channels.estimation import estimate

from .measure import heading, row, side_by_side

N_USERS, N_GROUPS = 320, 4


def run():
    heading(f"Rates of {N_USERS} users in {N_GROUPS} groups, over the downlink's with power=equal")
    drop = adma.draw_drop(N_USERS, seed=0)
    labels = adma.group(drop.h, N_GROUPS, angles=drop.angles)
    noisy = {"h_estimate": estimate(drop, np.random.default_rng(0), -20).h}

    def compare(name, shared, changed, **target):
        plain = {"power": "equal", "tx_power_dbm": 23, **shared}
        own, downlink = side_by_side(
            lambda _: adma.user_rates(drop.h, labels, **(plain | changed)),
            lambda _: adma.user_rates(drop.h, labels, **plain),
            seconds=1.0,
        )
        row(name, own / downlink, "times", **target)

    uplink, maxmin = {"direction": "uplink"}, {"power": "maxmin"}
    for precoder in ("mrt", "zf", "mmse"):
        link = {"precoder": precoder}
        compare(f"{precoder}, uplink", link, uplink, at_most=1.5)
        compare(f"{precoder}, uplink, both on an estimate", link | noisy, uplink, at_most=1.5)
        compare(f"{precoder}, uplink within 6 dB", link, uplink | {"power_range_db": 6}, at_most=1.5)
        compare(f"{precoder}, downlink, maxmin", link, maxmin)
        compare(f"{precoder}, uplink, maxmin", link, uplink | maxmin)
    for precoder in ("hybrid", "hybrid_dft"):
        compare(f"{precoder}, uplink", {"precoder": precoder}, uplink, at_most=1.5)
        compare(f"{precoder}, over zf", {}, {"precoder": precoder})
