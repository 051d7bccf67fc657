"""Whole commands: start-up, overhead, two workers, and memory over many drops."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from adma_pipeline.store import find_runs

import adma

from .drop import whole_drop
from .measure import heading, row, run_process, timed

ADMA = str(Path(sys.executable).with_name("adma"))


def run():
    adma.warm_up()
    heading("The pipeline")
    for name, command in (
        ("adma --help", [ADMA, "--help"]),
        ("import adma", [sys.executable, "-c", "import adma"]),
    ):
        row(name, np.median([run_process(command)[0] for _ in range(5)]), "s", at_most=0.5)
    # ASEG's drops are the cheapest, so they show the pipeline's overhead at its worst.
    n_drops = max(100_000, round(120 / np.median([timed(whole_drop, seed) for seed in range(50)])))
    few = simulate(n_drops // 10, n_jobs=1)
    one, two = simulate(n_drops, n_jobs=1), simulate(n_drops, n_jobs=2)
    note = f"{n_drops:,} ASEG drops at K = 320: {one['wall']:.0f} s against {two['wall']:.0f} s"
    row("two workers against one", one["wall"] / two["wall"], "times faster", at_least=1.7, note=note)
    row("simulation's share of the time, one worker", 100 * one["simulating"] / one["wall"], "%", at_least=85)
    row("simulation's share of the time, two workers", 50 * two["simulating"] / two["wall"], "%", at_least=85)
    note = f"peak {few['mebibytes']:.0f} MiB at a tenth of the drops, {one['mebibytes']:.0f} MiB at all"
    row(
        "memory for each further drop",
        (one["mebibytes"] - few["mebibytes"]) * 2**20 / (0.9 * n_drops),
        "bytes",
        note=note,
    )


def simulate(n_drops, n_jobs):
    with tempfile.TemporaryDirectory() as folder:
        command = [ADMA, "run", "sweep.n_users=[320]", f"sweep.drops={n_drops}", f"n_jobs={n_jobs}"]
        wall, mebibytes, _ = run_process(command, folder)
        (stored,) = find_runs(Path(folder, "outputs"))
        return {"wall": wall, "mebibytes": mebibytes, "simulating": stored.timings()["drop_seconds"].sum()}
