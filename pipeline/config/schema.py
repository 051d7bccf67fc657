"""The typed schema. A component's options and defaults are read from the library's own dataclass."""

import typing
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass, make_dataclass
from functools import cache
from typing import Any, Literal

from adma.channels import CHANNELS
from adma.core.motion import Motion
from adma.dynamics.schedulers import SCHEDULERS
from adma.dynamics.timing import Timing
from adma.grouping import GROUPERS, N_GROUPS
from adma.link.service import PRECODERS, Link

from .keys import INPUT_FILES, MOVING, STILL, TARGET, TIME

REQUIRED = "???"  # Hydra's mark for a value that the user must give
# The precoder is a config group, with its options. Each other setting of the link is a key.
LINK_KEYS = {
    one.name: one for one in fields(Link) if one.name != "precoder" and not one.metadata["of_precoder"]
}


@dataclass(frozen=True)
class _FirstKeys:
    """A stored config has these before the rest of the link's."""

    power: str = Link.power
    n_groups: int | Literal["auto"] = N_GROUPS
    time_shares: list[float] | None = None


_WithLink: Any = make_dataclass(
    "_WithLink", [(key, f.type, f.default) for key, f in LINK_KEYS.items()], bases=(_FirstKeys,), frozen=True
)


@dataclass(frozen=True)
class Settings(_WithLink):
    """The keys outside any group: the slots, the link's settings, and these."""

    tx_power_dbm: float = float(Link.tx_power_dbm)  # the downlink's; a composer sets the uplink's
    angle_error_deg: float = 0.0
    seed: int = 0
    n_jobs: int = -1
    force: bool = False
    output_dir: str = "outputs"
    run_root: str | None = None
    experiment_name: str = "adma"


@dataclass(frozen=True)
class Sweep:
    n_users: list[int]
    drops: int


@dataclass(frozen=True)
class NoOptions:
    pass


@dataclass(frozen=True)
class Moving(Timing, Motion):
    """The keys of `time=moving`. The CSI is one slot old by default, or else speed would cost nothing."""

    csi_delay: int = 1


@dataclass(frozen=True)
class DaskBackend:
    address: str
    timeout_s: float = 30.0


COMPONENTS: dict[str, Mapping[str, Any]] = {
    "channel": CHANNELS,
    "precoder": {name: type(one) if is_dataclass(one) else NoOptions for name, one in PRECODERS.items()},
    "grouper": GROUPERS | {name: one for name, one in SCHEDULERS.items() if name not in GROUPERS},
    TIME: {STILL: NoOptions, MOVING: Moving},
    "backend": {"local": NoOptions, "dask": DaskBackend},
}


def schemas_of(group: str, is_moving: bool = False) -> Mapping[str, Any]:
    """The group's components that a still or a moving job can use. In time some have other options."""
    if group != "grouper":
        return COMPONENTS[group]
    return GROUPERS | SCHEDULERS if is_moving else GROUPERS


@cache
def options_of(schema: Any) -> dict[str, Any]:
    """The type of each option that a config may set."""
    kinds = typing.get_type_hints(schema)
    return {f.name: kinds[f.name] for f in fields(schema) if f.init and not f.metadata.get("library_only")}


def defaults_of(schema: Any) -> dict[str, Any]:
    options = (field for field in fields(schema) if field.name in options_of(schema))
    return {field.name: REQUIRED if field.default is MISSING else field.default for field in options}


def component_options(component: Mapping[str, Any]) -> dict[str, Any]:
    """What a component's constructor, or a plug-in's function, is given."""
    return {key: value for key, value in component.items() if key not in ("name", TARGET, INPUT_FILES)}
