"""Keeps Python's cycle collector from walking the libraries' million objects again and again."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Saves seconds while MLflow and Numba are imported, and at exit. Use it only in adma's own processes."""
    gc.set_threshold(50_000, 20, 20)
    atexit.register(gc.freeze)
