"""A user's own function as a precoder."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core import plugins
from ...errors import InputError
from .base import Budget, Precoder


class PlugIn(Precoder):
    def __init__(self, function: Callable[..., np.ndarray]) -> None:
        self.function: Any = function() if plugins.is_callable_class(function) else function

    def beams(self, h: np.ndarray, budget: Budget) -> np.ndarray:
        beams = np.asarray(self.function(h.copy(), **plugins.declared(self.function, {"snr": budget.snr})))
        name = plugins.name_of(self.function)
        if beams.dtype.kind not in "iufc" or beams.shape != h.shape[::-1]:
            raise InputError(
                f"precoder {name!r} must return numbers of shape (antennas, users) = {h.shape[::-1]}, "
                f"not {beams.dtype} of shape {beams.shape}."
            )
        if not np.isfinite(beams).all():
            raise InputError(f"precoder {name!r} returned NaN or infinity.")
        return beams.astype(np.complex128)
