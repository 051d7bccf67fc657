"""Prints each measured figure against its target: `make bench`, or `make bench ONLY="drop scale"`."""

import argparse
import importlib
import os
import platform

import numpy as np
import scipy.linalg  # noqa: F401  # loads SciPy's own BLAS, so that it is held to one thread too
from threadpoolctl import threadpool_limits

# Each is a module with a `run`.
SECTIONS = [
    "drop",
    "schedules",
    "estimates",
    "links",
    "selection",
    "dynamics",
    "scale",
    "install",
    "pipeline",
    "quality",
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all but quality by default")
chosen = parser.parse_args().sections or SECTIONS[:-1]
if unknown := set(chosen) - set(SECTIONS):
    parser.error(f"unknown section {unknown.pop()!r}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, one BLAS thread")
# Once a large array has been freed, the C library keeps its memory. Until then the textbook script loses
# a third of its time to page faults, which would flatter every ratio.
np.ones(3_000_000)
with threadpool_limits(1):
    for section in chosen:
        importlib.import_module(f".{section}", __package__).run()
