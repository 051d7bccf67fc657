"""The base class of the methods that choose users slot by slot."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..loop import SlotLoop
from ..state import State

# From a slot's state to the numbers of its users, in rising order.
Choose = Callable[[State], np.ndarray]


@dataclass(frozen=True)
class SlotScheduler:
    """A method that chooses the users of one slot after another. Its fields are its options."""

    title: ClassVar[str] = ""  # in tables and figures

    def start(self, loop: SlotLoop) -> Choose:
        """A fresh chooser for one track. It may read the loop's settings, but never its track."""
        raise NotImplementedError
