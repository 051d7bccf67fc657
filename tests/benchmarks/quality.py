"""How good `refine` is at its defaults, on paired drops. It takes about a quarter of an hour."""

import functools

import numpy as np
from scipy import stats

import adma
from tests import twins

from .measure import heading, row

N_DROPS = 40
RIVALS = ("aseg", "random", "sus", "greedy", "sega")


@functools.cache
def rates(
    method, n_users, n_groups=4, n_antennas=128, precoder="zf", power="joint", n_drops=N_DROPS, **options
):
    """(drops, K) user rates."""
    link, found = {"precoder": precoder, "power": power}, []
    for seed in range(n_drops):
        drop = adma.draw_drop(n_users, n_antennas, seed)
        labels = adma.group(drop.h, n_groups, method, angles=drop.angles, seed=seed, **link, **options)
        found.append(adma.user_rates(drop.h, labels, **link))
    return np.array(found)


def sums(*arguments, **settings):
    return rates(*arguments, **settings).sum(axis=1)


def run():
    heading(f"refine, on {N_DROPS} paired drops a point")
    for n_users in (200, 320, 400):
        share = sums("refine", n_users).mean() / np.mean([steepest(n_users, seed) for seed in range(N_DROPS)])
        row(f"share of steepest ascent at K = {n_users}", 100 * share, "%", at_least=99.5)
    for precoder in ("zf", "mmse", "mrt"):
        least_lead(precoder)
    found, best = (sums(method, 12, 3, 8, n_drops=200) for method in ("refine", "exhaustive"))
    row("optimum found at K = 12, G = 3, N = 8", 100 * np.isclose(found, best, 1e-9).mean(), "%", at_least=95)
    bound = np.mean([adma.upper_bound(adma.draw_drop(320, seed=seed).h, 4) for seed in range(N_DROPS)])
    share = sums("refine", 320, power="waterfilling").mean() / bound
    row("share of the bound with water-filling at K = 320", 100 * share, "%", at_least=95)
    others = {method: rates(method, 320).min(axis=1).mean() for method in (*RIVALS, "refine")}
    worst = rates("refine", 320, objective="min").min(axis=1).mean()
    note = f"the best other is {max(others, key=others.get)}"
    row(
        "worst user with objective=min at K = 320",
        worst,
        "bit/s/Hz",
        at_least=max(others.values()),
        note=note,
    )
    for method in ("aseg", "refine"):
        shares = {n_users: auto_share(method, n_users) for n_users in (40, 120, 320, 600, 1000)}
        note = f"least at K = {min(shares, key=shares.get)}"
        row(
            f"n_groups=auto against the best fixed G, {method}",
            min(shares.values()),
            "%",
            at_least=99,
            note=note,
        )


def steepest(n_users, seed):
    drop = adma.draw_drop(n_users, seed=seed)
    starts = (adma.group(drop.h, 4, method, angles=drop.angles) for method in ("aseg", "greedy"))
    return max(adma.user_rates(drop.h, twins.steepest_ascent(drop.h, start)).sum() for start in starts)


def least_lead(precoder):
    leads = []
    for n_users in (40, 80, 160, 240, 320, 400, 480):
        for rival in RIVALS:
            lead = sums("refine", n_users, precoder=precoder) - sums(rival, n_users, precoder=precoder)
            half_width = stats.t.ppf(0.975, N_DROPS - 1) * stats.sem(lead)
            leads.append(
                (
                    lead.mean() - half_width,
                    f"{lead.mean():.2f} ± {half_width:.2f} over {rival} at K = {n_users}",
                )
            )
    lower_end, note = min(leads)
    row(
        f"least lead under {precoder}, lower end of its interval",
        lower_end,
        "bit/s/Hz",
        at_least=0,
        note=note,
    )


def auto_share(method, n_users):
    fixed = range(-(-n_users // 128), n_users // 60 + 3)
    return (
        100
        * sums(method, n_users, "auto").mean()
        / max(sums(method, n_users, count).mean() for count in fixed)
    )
