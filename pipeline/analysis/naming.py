"""Settings in words: what differs is always said, as is what departs from the defaults."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import PureWindowsPath
from typing import Any, Protocol

from adma.errors import AdmaWarning, InputError

from ..config.keys import INPUT_FILES, PLUGIN_GROUPS, TARGET
from .curves import Point
from .settings import CODE, GROUPER, INPUT, USERS, Settings, component, owner, token, value_sets

SHORT_HASH = 8
MOST_PLUGIN_OPTIONS = 3  # with more, a label has only those that differ
MOST_GRID_KEYS = 2  # more that differ make scenarios, each known by what departs from the defaults
ALWAYS_SAID = ("precoder.name", "n_groups")
_READING = ("axes", "variable", "sheet", "column", "x_column", "y_column", "encoding", "decimal")
_UNSAID = (TARGET, INPUT_FILES, ".sha256", *(f"channel.{option}" for option in _READING))
GROUPER_TITLES = {
    "aseg": "ASEG",
    "random": "Random",
    "sus": "SUS",
    "greedy": "Greedy",
    "sega": "SEGA",
    "threshold": "Threshold",
    "lofi": "LoFi++",
    "zfs": "ZFS",
    "pf": "PF",
    "exhaustive": "Exhaustive",
    "refine": "Refine",
    "fair": "Fair",
    "max_weight": "Max-weight",
    "round_robin": "Round robin",
}
_PRECODER_TITLES = {name: name.upper() for name in ("mrt", "zf", "mmse", "wmmse")}
_PRECODER_TITLES |= {"mmse_printed": "MMSE as printed", "hybrid": "Hybrid", "hybrid_dft": "Hybrid DFT"}
# Only the keys whose own words and unit would not make a good label.
_QUANTITIES = {
    USERS: "Users, $K$",
    "n_groups": "Groups or slots, $G$",
    "tx_power_dbm": "Transmit power",
    "noise_dbm": "Noise power",
    "max_group_size": "Most users in a slot",
    "nmse_db": "Error of the channel estimate, NMSE",
    "angle_error_deg": "Angle error, standard deviation",
    "max_rate": "Cap on a user's rate (bit/s/Hz)",
    "power": "Power rule",
    "channel.n_antennas": "Antennas, $N$",
    "channel.n_rows": "Rows of the array",
    "channel.n_nlos_paths": "Scattered paths",
    "channel.spacing_wavelengths": "Antenna spacing",
    "time.csi_delay": "Delay of the channel knowledge (slots)",
    "time.csi_period": "Slots between soundings",
    "time.regroup_period": "Slots between groupings",
    "time.arrival_rate": "Traffic of each user (bit/s/Hz)",
    "time.n_slots": "Length of a track",
    "channel.radius_m": "Cell radius",
    "channel.hotspot_share": "Share of users in hotspots",
    "channel.path": "Channel file",
    "metric.outage.rate": "Outage threshold (bit/s/Hz)",
    CODE: "Version of the code",
    INPUT: "Version of the input",
}
_UNITS = {"dbm": "dBm", "db": "dB", "deg": "degrees", "rad": "rad", "m": "m", "hz": "Hz", "s": "s"}
_UNITS |= {"wavelengths": "wavelengths", "kmh": "km/h", "ms": "ms", "slots": "slots"}
_LIMITS = ("phase_bits", "max_rate", "max_group_size", "max_size", "power_range_db")
_NULL_WORDS = dict.fromkeys(_LIMITS, "unlimited") | {"nmse_db": "none", "arrival_rate": "full buffers"}
_ACRONYMS = re.compile(r"\b(n?los|csi|si?nr|nmse|rf|bs|ber)\b", re.IGNORECASE)
_SETTING = re.compile(r"(?:^|(?<=[ (]))([A-Za-z][\w.]*)=([^\s,)]+(?: to [^\s,)]+)?)")
_labels: ContextVar[tuple[Mapping[str, str], set[str]] | None] = ContextVar("labels", default=None)


@contextmanager
def relabelled(labels: Mapping[str, str] | None) -> Iterator[None]:
    """Within this block, a component, value, key, metric or whole label is shown as the text given for it."""
    if not isinstance(labels or {}, Mapping):
        raise InputError(f"labels must be a dict, as in {{'sus': 'Proposed'}}, not {labels!r}.")
    given = {str(name): str(text) for name, text in (labels or {}).items()}
    used: set[str] = set()
    outer = _labels.set((given, used) if given else _labels.get())
    try:
        yield
    finally:
        _labels.reset(outer)
    if unused := [name for name in given if name not in used]:
        warnings.warn(f"labels: nothing shown is called {' or '.join(unused)}.", AdmaWarning, stacklevel=3)


def given_labels() -> Mapping[str, str]:
    return (_labels.get() or ({}, None))[0]


def shown_as(text: str, *names: str) -> str:
    """The user's label for `text`, for `text` in words or for one of its other `names`, or else `text`."""
    given, used = _labels.get() or ({}, set())
    for name in (*names, text, _SETTING.sub(_spell, text)) if given else ():
        if name in given:
            used.add(name)
            return given[name]
    return text


class Described(Protocol):
    @property
    def settings(self) -> Settings: ...

    @property
    def changed(self) -> Sequence[str]:
        """The keys that are not at their defaults."""


class Names:
    """Names results that stand side by side.

    Attributes:
        varying: the keys that differ between them, the grouper's name apart.
        title: what they share.
    """

    def __init__(self, items: Sequence[Described], said: Collection[str] = ()) -> None:
        """`said` are keys for the title even at their defaults."""
        self._values = value_sets(item.settings for item in items)
        differing = (key for item in items for key in item.settings if self._differs(item, key))
        self.varying = [key for key in dict.fromkeys(differing) if key != GROUPER]
        keys = [*ALWAYS_SAID, *(key for item in items for key in departures(item)), *said, USERS]
        keys = [key for key in dict.fromkeys(keys) if not key.startswith("grouper.")]
        keys = [key for key in keys if key.startswith("time.") or all(key in one.settings for one in items)]
        held = {key: [item.settings[key] for item in items if key in item.settings] for key in keys}
        self._shared = {key: values[0] for key, values in held.items() if len(set(map(token, values))) == 1}
        self.title = ", ".join(describe({**items[0].settings, **self._shared}, self._shared))

    def own_keys(self, item: Described) -> list[str]:
        """What the title does not say of `item`. A user's label for a component stands for its options."""
        labelled = [g for g in PLUGIN_GROUPS if component_title(item.settings, g) in given_labels().values()]
        keys = [key for key in self.varying if self._differs(item, key)]
        keys += [key for key in departures(item) if key.partition(".")[0] not in labelled]
        return [key for key in dict.fromkeys(keys) if key not in self._shared]

    def label(self, item: Described, but: Collection[str] = ()) -> str:
        keys = [key for key in self.own_keys(item) if key not in but]
        return shown_as(with_details(component_title(item.settings), describe(item.settings, keys)))

    def _differs(self, item: Described, key: str) -> bool:
        return key in item.settings and len(self._values.get((key, owner(item.settings, key)), ())) > 1


def departures(item: Described) -> list[str]:
    """The keys worth saying of those that are not at their defaults."""
    keys = [k for k in item.changed if k not in (GROUPER, *ALWAYS_SAID) and not k.endswith(_UNSAID)]
    for group in (group for group in PLUGIN_GROUPS if component(item.settings, group)[1]):
        options = [key for key in keys if key.startswith(f"{group}.") and key != f"{group}.name"]
        unsaid = [key for key in options if item.settings[key] is None or len(options) > MOST_PLUGIN_OPTIONS]
        keys = [key for key in keys if key not in unsaid]
    return keys


def title(name: str) -> str:
    """A built-in grouper's or precoder's name as the literature writes it."""
    return shown_as((GROUPER_TITLES | _PRECODER_TITLES).get(name, name), name)


def component_title(settings: Settings, group: str = "grouper") -> str:
    """A plug-in's name stays as typed."""
    name, is_plugin = component(settings, group)
    return shown_as(name) if is_plugin else title(name)


def name_grouper(item: Described) -> str:
    """The grouper with its options that are not the defaults, such as `Refine (objective=min)`."""
    return Names([item]).label(item)


def name_condition(item: Described, keys: Sequence[str], is_scenario: bool) -> str:
    if is_scenario:
        keys = [key for key in keys if key in (*item.changed, *ALWAYS_SAID, USERS, INPUT, "direction")]
    return ", ".join(describe(item.settings, keys)) or ("the default setting" if is_scenario else "")


def with_details(name: str, details: list[str]) -> str:
    return f"{name} ({', '.join(details)})" if details else name


def with_options(text: str, points: Iterable[Point], metrics: Collection[str | None]) -> str:
    """A title, followed by the options of these metrics that the points share."""
    values = value_sets(run.metric_settings for point in points for run in point.curve.runs)
    shared = {key: value for (key, _), (value, *others) in values.items() if not others and value is not None}
    keys = [key for key in shared if key.split(".")[1] in metrics and not key.endswith((".name", *_UNSAID))]
    return ", ".join(filter(None, [text, *describe(shared, keys)]))


def describe(settings: Settings, keys: Iterable[str]) -> list[str]:
    """A phrase for each of `keys` that `settings` has."""
    keys = list(keys)
    if "channel.path" in keys and settings.get("channel.name") == "file":  # the file's name says as much
        keys = [key for key in keys if key != "channel.name"]
    return [_phrase(settings, key) for key in keys if key in settings]


def _phrase(settings: Settings, key: str) -> str:
    value = show(settings, key)
    is_named = key in (GROUPER, "precoder.name", "channel.path", CODE, INPUT)
    return value if is_named or value in given_labels().values() else f"{short_key(key)}={value}"


def in_words(text: str) -> str:
    """A title or label for print: "snr_db=10, n_antennas=64" becomes "SNR = 10 dB, N = 64"."""
    return text if text in given_labels().values() else shown_as(_SETTING.sub(_spell, text))


def _spell(found: re.Match[str]) -> str:
    key, value = found.groups()
    known = [full for full in (f"channel.{key}", f"time.{key}") if full in _QUANTITIES]
    label = without_maths(axis_label(known[0] if known else key))
    quantity, _, unit = label.removesuffix(")").partition(" (")
    last = quantity.rpartition(", ")[2]
    if last.isupper():  # a symbol
        quantity = last
    elif quantity not in given_labels().values():
        quantity = quantity[:1].lower() + quantity[1:] if quantity[1:2].islower() else quantity
    value = _NULL_WORDS.get(key, "not set") if value == "null" else value
    unit = re.sub(r"(?<=\w\w)s$", "", unit) if value == "1" else unit  # one slot, one degree
    if unit == "Hz" and re.fullmatch(r"\d+( to \d+)?", value):
        power = min(3, (len(value.split()[0]) - 1) // 3)
        value = " to ".join(f"{int(end) / 1000**power:.12g}" for end in value.split(" to "))
        unit = ("Hz", "kHz", "MHz", "GHz")[power]
    return f"{quantity} = {value} {unit if value[-1].isdigit() else ''}".rstrip()


def short_key(key: str) -> str:
    bare = key.removesuffix(".name")
    return {USERS: "K", "n_groups": "G"}.get(key, re.sub(r"^(grouper|precoder|channel|time)\.", "", bare))


def show(settings: Settings, key: str) -> str:
    """The value of `key`."""
    value: Any = settings.get(key)
    if key in (GROUPER, "precoder.name"):
        return component_title(settings, key.partition(".")[0])
    if key in (INPUT, CODE):
        return f"{key.removesuffix('_sha256')} {str(value)[:SHORT_HASH]}"
    if key == "channel.path" and value:
        return PureWindowsPath(value).name  # it splits at either slash
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"{value:.12g}" if isinstance(value, float) else shown_as(str(value))


def without_maths(label: str) -> str:
    """An axis label as plain text."""
    return re.sub(r"\\(\$)|\$", r"\1", label)


def axis_label(key: str, owners: Sequence[str] = ()) -> str:
    """A key's quantity and unit, for Matplotlib. `owners` are the components whose option it is.

    Most follow from the key alone: `time.speed_kmh` gives "Speed (km/h)".
    """
    option = short_key(key).removeprefix("metric.")
    stem, _, suffix = option.rpartition("_")
    unit = _UNITS.get(suffix) if stem else None
    words = re.sub(r"[_.]", " ", (stem if unit else option).removeprefix("n_")).replace("$", r"\$")
    words = _ACRONYMS.sub(lambda found: found[0].upper(), words[:1].upper() + words[1:])
    owners = [name if name in given_labels().values() else name.replace("$", r"\$") for name in owners]
    quantity = _QUANTITIES.get(key) or (f"{words} of {' and '.join(owners)}" if owners else words)
    return shown_as(f"{quantity} ({unit})" if unit else quantity, key, option)
