"""A checked config, ready to run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from adma.core.motion import Motion
from adma.dynamics.timing import Timing

from ..common.metrics import METRICS, Metric
from .keys import (
    FRAME_KEYS,
    INPUT_FILES,
    METRIC,
    METRIC_LIST,
    METRIC_LOOKS,
    MOVING,
    PLUGIN_GROUPS,
    STILL,
    TARGET,
    TIME,
)
from .plugin_files import with_texts
from .plugin_sources import Plugin
from .schema import COMPONENTS, LINK_KEYS, Settings, Sweep, options_of


@dataclass(frozen=True)
class Component:
    """A channel, precoder, grouper or other component of a job. `options` has every default filled in.

    Attributes:
        input_files: the options that the user has declared to hold a plug-in's files.
        files: the path of every file that a plug-in's options name, declared or not, by the option's key.
        chooses_each_slot: whether it is a scheduler, which chooses one slot's users at a time.
    """

    name: str
    options: Mapping[str, Any]
    plugin: Plugin | None = None
    input_files: tuple[str, ...] = ()
    files: Mapping[str, str] = field(default_factory=dict)
    chooses_each_slot: bool = False

    def is_builtin(self, name: str) -> bool:
        return self.plugin is None and self.name == name

    @property
    def unit_gain_snr_db(self) -> float | None:
        """Of a textbook channel, the SNR at which it runs unless a power is set."""
        return (
            None if self.plugin else getattr(COMPONENTS["channel"].get(self.name), "unit_gain_snr_db", None)
        )

    @property
    def section(self) -> dict[str, Any]:
        target = {TARGET: self.plugin.target} if self.plugin else {}
        files = {INPUT_FILES: list(self.input_files)} if self.input_files else {}
        return {"name": self.name, **target, **self.options, **files}

    def with_files(self, paths: Mapping[str, str]) -> "Component":
        """This plug-in, reading these copies of its files."""
        return replace(self, options=with_texts(self.options, paths), files={**self.files, **paths})


@dataclass(frozen=True, kw_only=True)
class Job(Settings):
    """One channel, precoder and grouper, to be simulated at each number of users in `sweep`.

    Attributes:
        metrics: what computes each added metric, by the name of its column.
        added_metrics: how each of those columns, and each of the queues', is shown.
    """

    channel: Component
    precoder: Component
    grouper: Component
    backend: Component
    sweep: Sweep
    time: Component = field(default_factory=lambda: Component(STILL, {}))
    metrics: Mapping[str, Component] = field(default_factory=dict)
    added_metrics: Mapping[str, Metric] = field(default_factory=dict)

    @property
    def config(self) -> dict[str, Any]:
        """As it is stored: plain values, without the keys that its kind of job has no use for."""
        unused = FRAME_KEYS if self.grouper.chooses_each_slot else () if self.is_moving else (TIME,)
        sections = {group: getattr(self, group).section for group in COMPONENTS if group not in unused}
        metrics = {
            name: metric.section | {key: getattr(self.added_metrics[name], key) for key in METRIC_LOOKS}
            for name, metric in self.metrics.items()
        }
        return (
            sections
            | {"sweep": asdict(self.sweep)}
            | {key: getattr(self, key) for key in options_of(Settings) if key not in unused}
            | ({METRIC_LIST: list(metrics), METRIC: metrics} if metrics else {})
        )

    @property
    def plugins(self) -> dict[str, Component]:
        """The user's own components, by group."""
        return {group: getattr(self, group) for group in PLUGIN_GROUPS if getattr(self, group).plugin}

    @property
    def all_plugins(self) -> dict[str, Component]:
        """`plugins` and the user's metrics, by their place in the config, such as `metric.mine`."""
        return self.plugins | {f"{METRIC}.{name}": one for name, one in self.metrics.items() if one.plugin}

    @property
    def plugin_files(self) -> dict[str, str]:
        """The path of each file that a plug-in reads, by dotted key."""
        plugins = self.all_plugins.items()
        return {f"{place}.{key}": path for place, own in plugins for key, path in own.files.items()}

    def with_files(self, paths: Mapping[str, str]) -> "Job":
        """This job, reading these copies of its `plugin_files`."""

        def moved(place: str, own: Component) -> Component:
            return own.with_files({key: paths[f"{place}.{key}"] for key in own.files})

        components: dict[str, Any] = {group: moved(group, own) for group, own in self.plugins.items()}
        metrics = {name: moved(f"{METRIC}.{name}", own) for name, own in self.metrics.items()}
        return replace(self, **components, metrics=metrics)

    @property
    def all_metrics(self) -> dict[str, Metric]:
        """The standard metrics, and then those that the job adds."""
        return {**METRICS, **self.added_metrics}

    @property
    def link(self) -> dict[str, Any]:
        """The link's keywords, without the precoder and `nmse_db`, which goes only with an estimate."""
        options = {} if self.precoder.plugin else self.precoder.options
        return {**{key: getattr(self, key) for key in LINK_KEYS if key != "nmse_db"}, **options}

    @property
    def is_moving(self) -> bool:
        return self.time.name == MOVING

    @property
    def motion(self) -> Motion:
        return Motion(**{key: x for key, x in self.time.options.items() if key in options_of(Motion)})

    @property
    def timing(self) -> dict[str, Any]:
        """The time's keywords of `adma.simulate`."""
        return {key: x for key, x in self.time.options.items() if key in options_of(Timing)}

    @property
    def has_queues(self) -> bool:
        return self.time.options.get("arrival_rate") is not None

    @property
    def frame_words(self) -> list[str]:
        """For the job's name: its number of groups if it has any, and whether its users move."""
        return [f"G={self.n_groups}"] * (not self.grouper.chooses_each_slot) + [MOVING] * self.is_moving

    @property
    def reads_channel_file(self) -> bool:
        return self.channel.is_builtin("file")

    def builtin_channel(self) -> Any:
        return COMPONENTS["channel"][self.channel.name](**self.channel.options)
