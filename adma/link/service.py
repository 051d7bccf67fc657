"""The link. `Link` holds the settings as they were given, and `Service` the values computed from them."""

import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, TypeVar

import numpy as np

from ..core.inputs import Band
from ..core.plugins import name_of
from ..errors import AdmaWarning, InputError, check_choice, check_count, check_number
from ..kernels.sinr import ZF, Rule
from .budget import Budget
from .power import POWERS, power_code
from .precoders import PRECODERS, Precoder
from .precoders.plugin import PlugIn

MOST_DB = 300.0
# Mean SNR at one antenna, in dB. The paper's cell is near 55; a unit-gain set under its powers is at 154.
PLAUSIBLE_SNR_DB = (-60.0, 110.0)
UPLINK_POWER_DBM = 23.0
DIRECTIONS = ("downlink", "uplink")

PrecoderChoice = str | Callable[..., np.ndarray]
Function = TypeVar("Function", bound=Callable[..., Any])


class _Unset(float):
    """Marks the default transmit power, so that the uplink can tell it from the same number set by hand."""


def setting(
    default: Any,
    meaning: str,
    *,
    summary: str = "",
    of_precoder: bool = False,
    to_groupers: Literal["always", "never", "if set", "unless own"] = "unless own",
) -> Any:
    """A field of `Link`. Its default must give the numbers that adma gave before it had this setting.

    Args:
        meaning: explains it in `adma group --help`, and in the docstrings of the public functions.
        summary: the format in which `adma group` reports a value other than the default.
        of_precoder: whether it is an option of a built-in precoder, and so `precoder.NAME` in a config.
        to_groupers: when a user's grouper is given it. A new setting keeps "unless own", which leaves the
            name to any grouper that already has such an option (see `grouping.methods.plugin`).
    """
    metadata = {"help": meaning, "summary": summary, "of_precoder": of_precoder, "to_groupers": to_groupers}
    return field(default=default, metadata=metadata)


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
        "joint (one scale for all), equal (p/M a beam), waterfilling (zf and the hybrids) or maxmin (the "
        "highest common SINR); in the uplink, joint and equal both mean full power",
        to_groupers="always",
    )
    tx_power_dbm: float = setting(
        _Unset(50.0),
        f"the transmit power p of a slot; in the uplink each user's own, and {UPLINK_POWER_DBM:g} unless set",
        to_groupers="always",
    )
    noise_dbm: float = setting(-104.0, "the noise power at each receiving antenna", to_groupers="always")
    snr_db: float | None = setting(
        None, "the mean SNR at one antenna; it sets the noise, in place of noise_dbm", to_groupers="never"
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
    direction: str = setting(
        "downlink", "downlink, or uplink, where the precoder names the combiner", summary="{}"
    )
    power_range_db: float | None = setting(
        None,
        "in the uplink, turns down each user who would arrive more than this above the weakest",
        summary="users arrive within {:g} dB",
    )
    phase_bits: int | None = setting(
        None,
        "the resolution of precoder=hybrid's phase shifters, which are exact without it",
        summary="{}-bit phases",
        of_precoder=True,
    )

    def __post_init__(self) -> None:
        precoder = self._chosen()
        check_choice("power", self.power, POWERS)
        check_choice("direction", self.direction, DIRECTIONS)
        self._check_direction(precoder)
        if self.power not in precoder.powers:
            able = " or ".join(name for name, other in PRECODERS.items() if self.power in other.powers)
            raise InputError(
                f"power={self.power} needs precoder={able}. "
                f"With precoder={self._precoder_name} use power={' or '.join(precoder.powers)}."
            )
        if isinstance(self.tx_power_dbm, _Unset):
            default = UPLINK_POWER_DBM if self.direction == "uplink" else float(self.tx_power_dbm)
            object.__setattr__(self, "tx_power_dbm", default)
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
        if self.power_range_db is not None:
            check_number("power_range_db", self.power_range_db, 0, MOST_DB)
        if self.phase_bits is not None:
            check_count("phase_bits", self.phase_bits, most=32)

    def _check_direction(self, precoder: Precoder) -> None:
        if self.direction == "downlink":
            if self.power_range_db is not None:
                raise InputError(
                    "power_range_db turns down the users' own transmitters, so it needs direction=uplink. "
                    "In the downlink, power=maxmin evens out the users."
                )
        elif not precoder.is_combiner:
            able = ", ".join(name for name, other in PRECODERS.items() if other.is_combiner)
            raise InputError(
                f"precoder={self._precoder_name} has no meaning with direction=uplink. Use one of {able}."
            )
        elif self.power == "waterfilling":
            raise InputError(
                "power=waterfilling divides one budget, but with direction=uplink each user has its own. "
                "Use power=equal (full power) or maxmin."
            )

    @property
    def _precoder_name(self) -> str:
        return name_of(self.precoder) if callable(self.precoder) else self.precoder

    def _chosen(self) -> Precoder:
        """The precoder, with its options."""
        if callable(self.precoder):
            precoder: Precoder = PlugIn(self.precoder)
        else:
            check_choice("precoder", self.precoder, PRECODERS)
            precoder = PRECODERS[self.precoder]
        for option in _PRECODER_OPTIONS:
            if (value := getattr(self, option)) is None:
                continue
            if not hasattr(precoder, option):
                able = " or ".join(name for name, other in PRECODERS.items() if hasattr(other, option))
                raise InputError(f"{option} belongs to precoder={able}, not precoder={self._precoder_name}.")
            precoder = replace(precoder, **{option: value})
        return precoder

    def crowding(self, n_members: float, n_antennas: int) -> str | None:
        """The warning that groups of this size are too large for the precoder, or None if they are not."""
        if n_members <= n_antennas or not self._chosen().nulls:
            return None
        return (
            f"precoder={self._precoder_name} serves at most as many users in a slot as there are antennas "
            f"({n_antennas}), so groups of {n_members:.0f} users get rate 0. To let the grouper choose "
            f"whom to serve, set max_group_size={n_antennas}. Or use n_groups=auto, or precoder=mmse."
        )

    def over(self, energy: np.ndarray, n_antennas: int) -> "Service":
        """Settle this link's SNR for users whose `‖h_k‖²` are `energy`, and warn if it is implausible."""
        snr = 10 ** ((float(self.tx_power_dbm) - float(self.noise_dbm)) / 10)
        gain = _mean_gain(energy, n_antennas)
        if gain and self.snr_db is not None:
            snr = 10 ** (float(self.snr_db) / 10) / gain
        elif gain:
            _warn_if_absurd(10 * math.log10(snr * gain))
        tx_power_w = 10 ** (float(self.tx_power_dbm) / 10 - 3)
        max_rate = math.inf if self.max_rate is None else float(self.max_rate)
        nmse = 0.0 if self.nmse_db is None else 10 ** (float(self.nmse_db) / 10)
        is_uplink = self.direction == "uplink"
        return Service(snr, tx_power_w, max_rate, self.power, is_uplink, self._chosen(), nmse, self)


_PRECODER_OPTIONS = tuple(one.name for one in fields(Link) if one.metadata["of_precoder"])


@dataclass(frozen=True)
class Service(Budget):
    """A link whose SNR is settled for given users. It also tells which compiled kernels fit the link."""

    precoder: Precoder
    nmse: float  # the stated error of the channel, linear
    link: Link  # as the caller stated it

    @property
    def rule(self) -> Rule:
        """The nearest link that the kernels can compute."""
        return Rule(self.precoder.form, power_code(self), self.snr, self.max_sinr)

    @property
    def has_kernel(self) -> bool:
        """Whether `rule` gives this link's own SINRs. If not, they come from `Precoder.sinr`."""
        if self.power == "maxmin" and (self.is_uplink or self.precoder.form != ZF):
            return False
        return self.precoder.is_exact

    @property
    def uncapped(self) -> "Service":
        """This service with no cap on a user's rate."""
        return self if self.max_rate == math.inf else replace(self, max_rate=math.inf)

    @property
    def surrogate(self) -> "Service":
        """What a search scores its candidates with: this service, unless its own rates are too slow.

        Max-min power is searched as the downlink's `joint`, which also holds every member to the weakest.
        """
        service = self
        if self.precoder.surrogate is not None:
            name, power = self.precoder.surrogate
            service = replace(self, precoder=PRECODERS[name], power=power or self.power)
        if service.power == "maxmin" and not service.has_kernel:
            service = replace(service, power="joint", is_uplink=False)
        return service

    def amplitudes(self, energy: np.ndarray) -> np.ndarray | None:
        """(K,) the factors by which `power_range_db` turns down users of this `‖h_k‖²`; None without it."""
        if self.link.power_range_db is None or not energy.any():
            return None
        ceiling = energy[energy > 0].min() * 10 ** (float(self.link.power_range_db) / 10)
        return np.sqrt(ceiling / np.maximum(energy, ceiling))

    def arriving(self, band: Band, known: Band | None = None) -> Band:
        """Apply the power control of `power_range_db` to all of a cell's users, by scaling the rows of h.

        The powers are set from `known`, where the base station has only that estimate.
        """
        if self.link.power_range_db is None:
            return band
        factors = self.amplitudes((band if known is None else known).energy)
        return band if factors is None else Band(band.h * factors[:, None], band.energies * factors**2)

    def most_members(self, n_antennas: int) -> float:
        """How many users one slot can serve, by the precoder and `max_group_size`. It may be infinite."""
        return min(n_antennas if self.precoder.nulls else math.inf, self.link.max_group_size or math.inf)

    def regularizer(self, n_members: int) -> float:
        return self.precoder.regularizer(n_members, self)


def shows_link(function: Function) -> Function:
    """Add the link's keywords, which `function` takes through its `**`, to its signature and docstring."""
    return show_keywords(function, Link)


def show_keywords(function: Function, settings: Any) -> Function:
    """Add the fields of the dataclass `settings` to the signature and the docstring of `function`."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    shared = inspect.signature(settings).parameters.values()
    named += [one.replace(kind=one.KEYWORD_ONLY) for one in shared if one.name not in signature.parameters]
    shown = [*named, rest] if rest.name == "options" else named  # a method's own options come there too
    function.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]
    head, returns, tail = (inspect.getdoc(function) or "").partition("\nReturns:")
    heading = "" if "Keyword Args:" in head else "\nKeyword Args:\n"
    meanings = "".join(f"    {one.name}: {one.metadata['help']}.\n" for one in fields(settings))
    function.__doc__ = head + heading + meanings + returns + tail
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
