"""What a command says on stderr while it simulates."""

import sys
import time
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from adma.errors import AdmaWarning

LINE_SECONDS = 30  # between two lines of progress where there is no terminal for a bar


def above_the_bar() -> AbstractContextManager[Any]:
    """A context in which printed text appears above the progress bar, and does not garble it."""
    return sys.modules["tqdm"].tqdm.external_write_mode() if "tqdm" in sys.modules else nullcontext()


def notify(message: str) -> None:
    with above_the_bar():
        print(f"adma: {message}", file=sys.stderr)


class Progress:
    """The progress bar and messages of one command. With `brief`, reused jobs share a single line."""

    def __init__(self, brief: bool) -> None:
        self._brief = brief
        self._said: set[str] = set()
        self._n_finished = self._n_done = self._n_drops = self._n_later = 0
        self._bar: Any = None
        self._line_at = time.monotonic()

    def expect(self, n_drops: int, n_later: int) -> None:
        """Adds `n_drops` to the total. `n_later` replaces the estimate of the drops that later calls add."""
        self._n_drops += n_drops + n_later - self._n_later
        self._n_later = n_later
        if self._bar is None and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=n_drops, unit="drop", smoothing=0, leave=False)
        if self._bar is not None:
            self._bar.total = self._n_drops

    def say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            notify(message)

    def found_finished(self, name: str, n_drops: int) -> None:
        self._n_finished += 1
        self._skip(n_drops)
        if not self._brief:
            notify(f"{name}: already finished, so nothing is computed (force=true computes it again)")

    def started(self, name: str, n_reused: int, n_drops: int) -> None:
        self._skip(n_reused)
        if self._bar is not None:
            self._bar.set_description(name[:40], refresh=False)
        if n_reused and not self._brief:
            notify(f"{name}: reusing {n_reused:,} of {n_drops:,} drops, computing {n_drops - n_reused:,}")

    def advance(self, n_drops: int, raised: Mapping[str, str]) -> None:
        """Counts finished drops, and shows each kind of warning in `raised` the first time that it occurs."""
        self._n_done += n_drops
        if self._bar is not None:
            self._bar.update(n_drops)
        elif time.monotonic() - self._line_at > LINE_SECONDS:
            self._line_at = time.monotonic()
            notify(f"{self._n_done:,} of {self._n_drops:,} drops done")
        for kind in sorted(raised.keys() - self._said):
            self._said.add(kind)
            with above_the_bar():
                warnings.warn(raised[kind], AdmaWarning, stacklevel=2)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if self._brief and self._n_finished:
            notify(f"jobs already finished, and so not computed: {self._n_finished} (force=true does that)")

    def _skip(self, n_drops: int) -> None:
        self.expect(-n_drops, self._n_later)  # counted as done, they would make the rest look quick
