"""One realisation of the users' channels."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError
from .arrays import AntennaArray
from .inputs import as_array


@dataclass(frozen=True, eq=False)
class Drop:
    """One realisation of the channels of K users, with what else is known about them.

    Attributes:
        h: the (K, N) complex channel, or an (S, K, N) band. It has a row for each user, includes path loss,
            and enters as `y = √p h P x + n`, with no conjugate.
        angles: (K,) radians from the array's axis, or None if ASEG should estimate them from `h`.
        array: the antenna geometry, or None for a half-wavelength uniform linear array.
        positions: (K, 2) or (K, 3) metres, or None. In the built-in models the array stands above the origin
            and faces +x, and its axis is +y. Positions from a file are in the file's own coordinates.
        side_info: anything else that is known about the users, by name, such as `{"is_indoor": flags}`.
            In a run, a grouper or a metric receives an entry, or `positions`, by naming it as an argument.

    Example:
        >>> import adma
        >>> import numpy as np
        >>> drop = adma.Drop(np.ones((2, 8), complex), side_info={"is_indoor": [True, False]})
        >>> drop.n_users, drop.n_antennas
        (2, 8)
    """

    h: np.ndarray
    angles: np.ndarray | None = None
    array: AntennaArray | None = None
    positions: np.ndarray | None = field(default=None, kw_only=True)
    side_info: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        if self.positions is not None:
            positions = as_array("positions", self.positions, "iuf", "real numbers")
            users = np.shape(self.h)[-2:-1] or positions.shape[:1]  # a list of users has no channel
            if positions.shape not in ((*users, 2), (*users, 3)):
                raise InputError(
                    f"positions must have a row for each user, (K, 2) or (K, 3), but has the shape "
                    f"{positions.shape} beside a channel of the shape {np.shape(self.h)}."
                )
            object.__setattr__(self, "positions", positions.astype(np.float64, copy=False))
        if not isinstance(self.side_info, dict | Mapping):
            raise InputError(
                f"side_info must be a dict of named values, not {type(self.side_info).__name__}."
            )
        for name in self.side_info:
            if not isinstance(name, str) or not name.isidentifier() or name in Drop.__annotations__:
                raise InputError(
                    f"side_info cannot have the key {name!r}. A key must be valid as an argument's name, and "
                    "must not be a field of Drop itself, such as positions."
                )

    @property
    def n_users(self) -> int:
        """The number of users K."""
        return self.h.shape[-2]

    @property
    def n_antennas(self) -> int:
        """The number of antennas N."""
        return self.h.shape[-1]
