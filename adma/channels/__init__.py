"""Channel sources. Each is a frozen dataclass of its settings with four methods:

- `check(n_users)` refuses what cannot be drawn, and returns the number of antennas.
- `draw(n_users, rng)` returns a `Drop` that depends on nothing but the settings and `rng`.
- `check_track(n_users, motion)` refuses a track that cannot be made, before any work. It returns the `Motion`
  with its length and its carrier filled in.
- `track(n_users, rng, motion)` returns a `Track` whose slot 0 is what `draw` gives for the same `rng`.

A source of unit mean gain has `unit_gain_snr_db`. In a run its `snr_db` is p/σ², whatever a drop's own gain,
and has that value where the user sets no power.
"""

from typing import Any

from .file import FileChannel
from .local_scattering import LocalScattering
from .rayleigh import Rayleigh
from .saleh_valenzuela import SalehValenzuela
from .tr38901 import Tr38901

CHANNELS: dict[str, Any] = {
    "saleh_valenzuela": SalehValenzuela,
    "file": FileChannel,
    "tr38901": Tr38901,
    "rayleigh": Rayleigh,
    "local_scattering": LocalScattering,
}
