"""A checked config, ready to run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ..common.metrics import METRICS, Metric
from .keys import INPUT_FILES, PLUGIN_GROUPS, TARGET
from .plugin_sources import Plugin
from .schema import COMPONENTS, LINK_KEYS, Settings, Sweep, options_of


@dataclass(frozen=True)
class Component:
    """`options` has every default filled in. `input_files` names those that hold a plug-in's files."""

    name: str
    options: Mapping[str, Any]
    plugin: Plugin | None = None
    input_files: tuple[str, ...] = ()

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


@dataclass(frozen=True, kw_only=True)
class Job(Settings):
    """One channel, precoder and grouper along a sweep."""

    channel: Component
    precoder: Component
    grouper: Component
    backend: Component
    sweep: Sweep
    added_metrics: Mapping[str, Metric] = field(default_factory=dict)

    @property
    def config(self) -> dict[str, Any]:
        """As it is stored: plain values."""
        sections = {group: getattr(self, group).section for group in COMPONENTS}
        return (
            sections
            | {"sweep": asdict(self.sweep)}
            | {key: getattr(self, key) for key in options_of(Settings)}
        )

    @property
    def plugins(self) -> dict[str, Component]:
        """The user's own components, by group."""
        return {group: getattr(self, group) for group in PLUGIN_GROUPS if getattr(self, group).plugin}

    @property
    def all_metrics(self) -> dict[str, Metric]:
        """The standard metrics, and then those that the job adds."""
        return {**METRICS, **self.added_metrics}

    @property
    def link(self) -> dict[str, Any]:
        """The link's keywords, but for the precoder and `nmse_db`, which goes only with an estimate."""
        return {key: getattr(self, key) for key in LINK_KEYS if key != "nmse_db"}

    @property
    def reads_channel_file(self) -> bool:
        return self.channel.is_builtin("file")

    def builtin_channel(self) -> Any:
        return COMPONENTS["channel"][self.channel.name](**self.channel.options)
