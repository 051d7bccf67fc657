"""Channel sources. Each is a frozen dataclass of its settings with two methods:

`check(n_users)` refuses what cannot be drawn and returns the number of antennas; `draw(n_users, rng)`
returns a Drop that depends on nothing but the settings and `rng`.
"""

from typing import Any


def __getattr__(name: str) -> Any:
    # Built on demand: the file readers import this package for Drop, and FileChannel imports them.
    if name != "CHANNELS":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .file import FileChannel
    from .saleh_valenzuela import SalehValenzuela
    from .tr38901 import Tr38901

    return {"saleh_valenzuela": SalehValenzuela, "file": FileChannel, "tr38901": Tr38901}
