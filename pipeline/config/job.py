"""A checked config, ready to run."""

from dataclasses import dataclass, field
from typing import Any

from .plugin_sources import Plugin


@dataclass(frozen=True)
class Job:
    """One channel, precoder and grouper along a sweep.

    Attributes:
        config: plain values, with every default filled in.
        plugins: the user's own components, by group ("channel", "precoder" or "grouper").
    """

    config: dict[str, Any]
    plugins: dict[str, Plugin] = field(default_factory=dict)

    @property
    def reads_channel_file(self) -> bool:
        return self.config["channel"]["name"] == "file"
