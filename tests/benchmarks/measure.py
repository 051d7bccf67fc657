"""Side-by-side timing, and the rows of the printed table."""

import subprocess
import sys
import time

import numpy as np


def side_by_side(first, second, seconds=3.0):
    """Median seconds of `first(i)` and `second(i)`, run in alternating bursts so that drift hits both."""
    times, end = ([], []), time.perf_counter() + seconds
    first(0), second(0)
    while time.perf_counter() < end or len(times[0]) < 8:
        for work, record in zip((first, second), times, strict=True):
            record.extend(timed(work, len(record) + i) for i in range(8))
    return np.median(times[0]), np.median(times[1])


def timed(work, *arguments, **keywords):
    start = time.perf_counter()
    work(*arguments, **keywords)
    return time.perf_counter() - start


# A child's peak memory starts from its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def run_process(command, folder=None):
    """The wall seconds, peak resident MiB and output of a command."""
    printed = subprocess.check_output([sys.executable, "-c", _METER, *command], cwd=folder, text=True)
    output, _, last_line = printed.rstrip().rpartition("\n")
    return *map(float, last_line.split()), output


def heading(title):
    print(f"\n{title}\n{'':<58}{'measured':>10}  {'':<16}{'must':>8}{'aim':>7}")


def row(name, value, unit, *, at_least=None, at_most=None, aim=None, note=""):
    must, verdict = "", ""
    if at_least is not None or at_most is not None:
        sign, limit = (1, at_least) if at_most is None else (-1, at_most)
        must = f"{'≥' if sign > 0 else '≤'} {limit:g}"
        verdict = "met" if sign * value >= sign * limit else "MISSED"
        if aim is not None and verdict == "met":
            verdict = "aim met" if sign * value >= sign * aim else "met, not aim"
    aim = "" if aim is None else f"{aim:g}"
    print(f"{name:<58}{value:>10.2f}  {unit:<16}{must:>8}{aim:>7}  {verdict:<13}{note}".rstrip(), flush=True)
