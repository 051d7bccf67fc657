"""Stored runs whose numbers a test chooses, so that the right table or verdict is known beforehand."""

import hashlib
import json

import numpy as np
import pandas as pd

from adma_pipeline.store import write_run

LOADS = (80, 160, 320, 400)


def store_run(
    folder,
    rates,
    *,
    grouper="aseg",
    options=None,
    precoder="zf",
    channel=None,
    experiment="adma",
    seconds=lambda n_users: 1e-3,
    first_group_factor=1.0,
    starved=0.0,
    provenance=None,
    **settings,
):
    """`rates` maps each K to its drops' sum-rates."""
    config = {
        "channel": {"name": "saleh_valenzuela", "n_antennas": 128} | (channel or {}),
        "precoder": {"name": precoder},
        "grouper": {"name": grouper} | (options or {}),
        "sweep": {"n_users": list(rates), "drops": max(map(len, rates.values()))},
        "power": "joint",
        "n_groups": 4,
        "seed": 0,
        "tx_power_dbm": 50.0,
    } | settings
    rows = [(k, drop, float(rate)) for k, drops in rates.items() for drop, rate in enumerate(drops)]
    drops = pd.DataFrame(rows, columns=["n_users", "drop", "sum_rate"])
    per_user = drops["sum_rate"] / drops["n_users"]
    drops = drops.assign(n_groups=4, grouper=grouper, precoder=precoder, power=config["power"], jain=0.9)
    drops = drops.assign(
        min_rate=per_user / 2, p5_rate=per_user * 0.6, n_singular=0, n_uncovered=0, bound=2000.0
    )
    drops = drops.assign(first_group_rate=first_group_factor * drops["sum_rate"])
    drops = drops.assign(geometric_mean_rate=per_user * 0.75**0.5, starved_share=starved)
    times = drops["n_users"].map(seconds) * (1 + 0.01 * drops["drop"])
    timings = drops[["n_users", "drop"]].assign(grouping_seconds=times, drop_seconds=times + 1e-3)
    users = drops.loc[drops.index.repeat(drops["n_users"]), ["n_users", "drop"]]
    users = users.assign(rate=per_user[users.index].to_numpy() * np.resize([0.5, 1.5], len(users)))
    record = {"input_sha256": None, "code_sha256": "c0de" * 16, "plugin_sha256": None} | (provenance or {})
    key = hashlib.sha256(json.dumps([config, record], sort_keys=True).encode()).hexdigest()
    record = {"run_key": key, "name": grouper, "experiment_name": experiment, "command": "adma run"} | record
    return write_run(
        folder / f"{experiment}-{key[:12]}", config, record, drops=drops, timings=timings, user_rates=users
    )


def store_sweep(folder, when, jobs, **shared):
    """One command's runs. Each job is the arguments of `store_run`, with `mean` at `loads` for `rates`."""
    runs = []
    for job in jobs:
        job = shared | job
        loads, mean = job.pop("loads", [160]), job.pop("mean", 100)
        record = {"sweep_id": f"sweep-{when}", "created_at": f"2026-01-{when:02}T00:00:00+00:00"}
        job["provenance"] = record | job.get("provenance", {})
        runs.append(store_run(folder, job.pop("rates", None) or about([mean] * len(loads), loads), **job))
    return runs


def about(means, loads=LOADS):
    """Four drops at each K, a little either side of its mean."""
    return {k: mean + np.array([-1.5, -0.5, 0.5, 1.5]) for k, mean in zip(loads, means, strict=True)}


# Data under which every claim of the paper is true.
GROUPER_RATES = {
    "aseg": (400, 700, 1200, 900),
    "random": (300, 500, 700, 600),
    "sus": (305, 505, 710, 610),
    "greedy": (380, 650, 1000, 1100),
    "sega": (370, 640, 950, 940),
    "refine": (410, 720, 1300, 1400),
}
GROUPER_SECONDS = {"aseg": 1e-7, "random": 1e-7, "sus": 2e-4, "greedy": 1e-3, "sega": 1e-2, "refine": 1e-3}


def store_paper(
    folder,
    *,
    rates=None,
    seconds=None,
    sus_g1=1.3,
    peaks=(700, 900),
    left_at_n=0.01,
    exponent=4,
    as_costed=(385, 660),
    **settings,
):
    """The runs that the verdicts rest on. Each argument changes the data behind some claim."""
    per_user = GROUPER_SECONDS | (seconds or {})
    runs = [
        store_run(
            folder,
            about(means),
            grouper=name,
            experiment="paper_groupers",
            seconds=lambda k, name=name: per_user[name] * k,
            first_group_factor=sus_g1 if name == "sus" else 1.0,
            **settings,
        )
        for name, means in (GROUPER_RATES | (rates or {})).items()
    ]
    for n_groups, peak in zip((1, 2), peaks, strict=True):
        curve = about(
            (peak / 2, peak, 2 + peak * left_at_n), loads=(32 * n_groups, 80 * n_groups, 128 * n_groups)
        )
        runs.append(store_run(folder, curve, experiment="paper_group_counts", n_groups=n_groups, **settings))
    for name, options, experiment, scale in (
        ("sega", {"generations": "n_users"}, "paper_sega", 10),
        ("greedy", {"literal": True}, "paper_literal_greedy", 1),
    ):
        runs.append(
            store_run(
                folder,
                about(as_costed, loads=LOADS[:2]),
                grouper=name,
                options=options,
                experiment=experiment,
                seconds=lambda k, scale=scale: scale * (k / 80) ** exponent,
                **settings,
            )
        )
    return runs
