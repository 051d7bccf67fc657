"""The precoders, a file each. `PRECODERS` names them."""

from .base import Precoder
from .hybrid import Hybrid, HybridDft
from .mmse import Mmse, PrintedMmse
from .mrt import Mrt
from .wmmse import Wmmse
from .zf import Zf

PRECODERS: dict[str, Precoder] = {
    "mrt": Mrt(),
    "zf": Zf(),
    "mmse": Mmse(),
    "mmse_printed": PrintedMmse(),
    "wmmse": Wmmse(),
    "hybrid": Hybrid(),
    "hybrid_dft": HybridDft(),
}
