"""Whole commands: start-up, small jobs, long histories, two workers, and memory over many drops."""

import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import adma
from adma_pipeline.store import find_runs, write_run

from .drop import whole_drop
from .measure import heading, row, run_process, timed

ADMA = str(Path(sys.executable).with_name("adma"))
TWO_DROPS = ("run", "sweep.n_users=160", "sweep.drops=2")
SWEEP = (
    "run",
    "-m",
    "grouper=sus",
    "grouper.alpha=range(0.02,0.82,0.02)",
    "sweep.n_users=160",
    "sweep.drops=20",
)
UNIT = "MLflow imports"
LONG_RUN_SECONDS = 60


def run():
    adma.warm_up()
    adma.warm_up("sus")
    heading("The pipeline")
    for name, command in (
        ("adma --help", [ADMA, "--help"]),
        ("import adma", [sys.executable, "-c", "import adma"]),
    ):
        row(name, np.median([run_process(command)[0] for _ in range(5)]), "s", at_most=0.5)
    with tempfile.TemporaryDirectory() as folder:
        small_jobs(Path(folder))
    long_runs()


def small_jobs(root):
    """Each command is timed next to the unit, `python -c "import mlflow"`, so that drift hits both."""

    def measure(name, arguments, folders, must, aim):
        unit = wall([sys.executable, "-c", "import mlflow"], root)
        seconds = np.median([wall([ADMA, *arguments], root / folder) for folder in folders])
        row(name, seconds / unit, UNIT, at_most=must, aim=aim, note=f"{seconds:.1f} s against {unit:.1f} s")

    for command in ([sys.executable, "-c", "import mlflow"], [ADMA, *TWO_DROPS]):
        wall(command, root / "warm")  # Python's bytecode and Matplotlib's fonts are made once
    measure("a run of 2 drops", TWO_DROPS, ["two-a", "two-b", "two-c"], 2, 0.9)
    measure("a sweep of 40 jobs", SWEEP, ["sweep"], 5, 2.3)
    for verb, must, aim in (("aggregate", 1.5, 1), ("plot", 3, 2), ("report", 4, 2.5)):
        measure(f"{verb} on that sweep", [verb], ["sweep"], must, aim)
    swept = find_runs(root / "sweep/outputs")
    make_history(swept, root / "history/outputs/runs", range(400))
    measure("aggregate on 400 such runs", ["aggregate"], ["history"], 6, 3)
    make_history(swept, root / "history/outputs/runs", range(400, 4000))
    measure("adma runs on 4,000 runs", ["runs"], ["history"], 2, 1)


def wall(command, folder):
    folder.mkdir(exist_ok=True)
    return timed(subprocess.run, command, cwd=folder, check=True, capture_output=True)


def make_history(swept, folder, numbers):
    """Stores the sweep's drops again under other values of its option, which is quicker than simulating."""
    tables = [{name: getattr(run, name)() for name in ("drops", "timings", "user_rates")} for run in swept]
    for number in numbers:
        model, key = swept[number % len(swept)], hashlib.sha256(str(number).encode()).hexdigest()
        alpha = round(model.config["grouper"]["alpha"] + 1e-4 * (number // len(swept)), 4)
        config = model.config | {"grouper": model.config["grouper"] | {"alpha": alpha}}
        provenance = model.provenance | {"run_key": key, "drops_key": key, "name": f"sus alpha={alpha}"}
        write_run(folder / f"sus-{key[:12]}", config, provenance, **tables[number % len(swept)])


def long_runs():
    # ASEG's drops are the cheapest, so they show the pipeline's overhead at its worst.
    n_drops = round(LONG_RUN_SECONDS / np.median([timed(whole_drop, seed) for seed in range(50)]))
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
