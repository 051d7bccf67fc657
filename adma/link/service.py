"""The link: `Link` declares its settings, and `Service` is what the computations make of them."""

import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, TypeVar

import numpy as np

from ..core.plugins import name_of
from ..errors import AdmaWarning, InputError, check_choice, check_count, check_number
from ..kernels.sinr import Rule
from .budget import Budget
from .power import POWERS
from .precoders import PRECODERS, Precoder
from .precoders.plugin import PlugIn

MOST_DB = 300.0
# Mean SNR at one antenna, in dB. The paper's cell is near 55; a unit-gain set under its powers is at 154.
PLAUSIBLE_SNR_DB = (-60.0, 110.0)

PrecoderChoice = str | Callable[..., np.ndarray]
Function = TypeVar("Function", bound=Callable[..., Any])


def setting(
    default: Any,
    meaning: str,
    *,
    summary: str = "",
    to_groupers: Literal["always", "never", "if set", "unless own"] = "unless own",
) -> Any:
    """A field of `Link`. Its default must give the numbers that adma gave before it had this setting.

    Args:
        meaning: explains it in `adma group --help`, and in the docstrings of the public functions.
        summary: the format in which `adma group` reports a value other than the default.
        to_groupers: when a user's grouper is given it. A new setting keeps "unless own", which leaves the
            name to any grouper that already has such an option (see `grouping.methods.plugin`).
    """
    return field(default=default, metadata={"help": meaning, "summary": summary, "to_groupers": to_groupers})


@dataclass(frozen=True)
class Link:
    """The link's settings, each declared here alone.

    The public functions' keywords, the config's keys, warm-up, a plug-in's arguments and the flags of
    `adma group` all follow from these fields. A new one goes last, and has a line in `conf/config.yaml`.
    """

    precoder: PrecoderChoice = setting(  # noqa: RUF009
        "zf", f"{', '.join(PRECODERS)}, or in Python a function from h to (N, M) beams", to_groupers="always"
    )
    power: str = setting(
        "joint",
        "joint (one scale for all), equal (p/M a beam) or waterfilling (ZF only)",
        to_groupers="always",
    )
    tx_power_dbm: float = setting(50.0, "the power p, all of which each slot gets", to_groupers="always")
    noise_dbm: float = setting(-104.0, "the noise power at each user", to_groupers="always")
    snr_db: float | None = setting(
        None, "sets the noise instead, so that this is the mean SNR at one antenna", to_groupers="never"
    )
    max_rate: float | None = setting(
        None,
        "caps log2(1 + SINR), before the time share; 256-QAM carries 7.41 bit/s/Hz",
        summary="at most {:g} bit/s/Hz in a slot",
        to_groupers="if set",
    )
    nmse_db: float | None = setting(
        None,
        "the normalised error of the known channel, for the searches to allow for; it adds no error",
        summary="rated as if the channel were exact",
        to_groupers="if set",
    )
    max_group_size: int | None = setting(
        None,
        "the most users in a slot, as with that many RF chains; methods choose if not all users fit",
        summary="at most {} users in a slot",
    )

    def __post_init__(self) -> None:
        powers = self._chosen().powers
        check_choice("power", self.power, POWERS)
        if self.power not in powers:
            able = " or ".join(name for name, other in PRECODERS.items() if self.power in other.powers)
            name = name_of(self.precoder) if callable(self.precoder) else self.precoder
            raise InputError(
                f"power={self.power} needs precoder={able}. "
                f"With precoder={name} use power={' or '.join(powers)}."
            )
        check_number("tx_power_dbm", self.tx_power_dbm, -MOST_DB, MOST_DB)
        check_number("noise_dbm", self.noise_dbm, -MOST_DB, MOST_DB)
        if self.snr_db is not None:
            check_number("snr_db", self.snr_db, -MOST_DB, MOST_DB)
        if self.max_rate is not None:
            check_number("max_rate", self.max_rate, 0, 1000, positive=True)
        if self.nmse_db is not None:
            check_number("nmse_db", self.nmse_db, -MOST_DB, 100)
        if self.max_group_size is not None:
            check_count("max_group_size", self.max_group_size)

    def _chosen(self) -> Precoder:
        if callable(self.precoder):
            return PlugIn(self.precoder)
        check_choice("precoder", self.precoder, PRECODERS)
        return PRECODERS[self.precoder]

    def over(self, energy: np.ndarray, n_antennas: int) -> "Service":
        """This link over users whose `‖h_k‖²` are `energy`: settles `snr_db`, and warns of an absurd SNR."""
        snr = 10 ** ((float(self.tx_power_dbm) - float(self.noise_dbm)) / 10)
        gain = _mean_gain(energy, n_antennas)
        if gain and self.snr_db is not None:
            snr = 10 ** (float(self.snr_db) / 10) / gain
        elif gain:
            _warn_if_absurd(10 * math.log10(snr * gain))
        tx_power_w = 10 ** (float(self.tx_power_dbm) / 10 - 3)
        max_rate = math.inf if self.max_rate is None else float(self.max_rate)
        nmse = 0.0 if self.nmse_db is None else 10 ** (float(self.nmse_db) / 10)
        return Service(snr, tx_power_w, max_rate, self.power, self._chosen(), nmse, self)


@dataclass(frozen=True)
class Service(Budget):
    """A link over given users. Rates and searches learn from here which kernels can serve it."""

    precoder: Precoder
    nmse: float  # the stated error of the channel, linear
    link: Link  # as the caller stated it

    @property
    def rule(self) -> Rule:
        """The nearest link that the kernels can compute."""
        return Rule(self.precoder.form, POWERS[self.power], self.snr, self.max_sinr)

    @property
    def has_kernel(self) -> bool:
        """Whether `rule` gives this link's own SINRs. If not, they come from `Precoder.sinr`."""
        return self.precoder.is_exact

    @property
    def uncapped(self) -> "Service":
        """This service with no cap on a user's rate."""
        return self if self.max_rate == math.inf else replace(self, max_rate=math.inf)

    @property
    def surrogate(self) -> "Service":
        """What a search scores its candidates with: this service, unless its precoder is too slow."""
        if self.precoder.surrogate is None:
            return self
        name, power = self.precoder.surrogate
        return replace(self, precoder=PRECODERS[name], power=power)

    def most_members(self, n_antennas: int) -> float:
        """How many users one slot can serve, by the precoder and `max_group_size`. It may be infinite."""
        return min(n_antennas if self.precoder.nulls else math.inf, self.link.max_group_size or math.inf)

    def regularizer(self, n_members: int) -> float:
        return self.precoder.regularizer(n_members, self)


def shows_link(function: Function) -> Function:
    """Lets `help` list and explain the link's keywords, which `function` takes through its `**`."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    shared = inspect.signature(Link).parameters.values()
    named += [one.replace(kind=one.KEYWORD_ONLY) for one in shared if one.name not in signature.parameters]
    shown = [*named, rest] if rest.name == "options" else named  # a method's own options come there too
    function.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]
    meanings = "\n".join(f"    {one.name}: {one.metadata['help']}." for one in fields(Link))
    function.__doc__ = f"{inspect.getdoc(function)}\n\nThe link's keywords:\n{meanings}"
    return function


def noise_dbm_for(h: np.ndarray, snr_db: float, tx_power_dbm: float) -> float:
    """The noise at which `p · mean|h|² / σ²`, over the band and the users with coverage, is `snr_db`."""
    energies = (np.abs(h) ** 2).sum(axis=-1)
    gain = _mean_gain(np.atleast_2d(energies).mean(axis=0), h.shape[-1])
    return tx_power_dbm - snr_db + 10 * math.log10(gain or 1.0)


def _mean_gain(energy: np.ndarray, n_antennas: int) -> float:
    return float(energy.sum()) / (max(int(np.count_nonzero(energy)), 1) * n_antennas)


def _warn_if_absurd(snr_db: float) -> None:
    if not PLAUSIBLE_SNR_DB[0] <= snr_db <= PLAUSIBLE_SNR_DB[1]:
        warnings.warn(
            f"The channel and the powers imply an SNR of {snr_db:.0f} dB at each antenna. If the channel is "
            "normalised and lacks path loss, set snr_db (--snr-db), or tx_power_dbm and noise_dbm.",
            AdmaWarning,
            stacklevel=2,
        )
