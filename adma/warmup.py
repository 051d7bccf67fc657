"""Compiles, or loads from the cache, what a timed loop will need."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .channels.drawing import draw_drop
from .grouping import METHOD, make_grouper, schedule, take_link
from .link.capacity import capacity
from .link.rates import evaluate
from .link.service import Link, PrecoderChoice

_SNR_DB = 55.0  # as in the paper's cell, since the caller's powers need not suit the tiny drop


def warm_up(
    method: str | Callable[..., Any] = METHOD,
    precoder: PrecoderChoice = Link.precoder,
    power: str = Link.power,
    **options: Any,
) -> None:
    """Compile and import what a method needs, so that a loop that you time does not pause for that.

    This groups and evaluates a tiny drop. A grouper or precoder of your own is not called, since it may
    expect particular sizes.

    Args:
        method: the grouper or scheduler, as for `schedule`.
        precoder: the precoder that you will use.
        power: the power rule that you will use.
        **options: the method's own options, and the link's keywords. With `nmse_db`, the code for rates on
            an estimated channel is prepared too.

    Example:
        >>> import adma
        >>> adma.warm_up("aseg", precoder="zf", power="equal")
    """
    options |= {"precoder": "mmse" if callable(precoder) else precoder, "power": power}
    link: dict[str, Any] = vars(take_link(method, options)) | {"snr_db": _SNR_DB}
    h = draw_drop(n_users=6, n_antennas=8).h
    if isinstance(method, str):
        for option in dataclasses.fields(make_grouper(method, options)):
            if option.metadata.get("library_only"):  # these fit the caller's own users
                options.pop(option.name, None)
            elif option.name in ("effort", "elites", "generations"):
                options[option.name] = 1
        # Under a cap a drop may have seats for all its users or not, and those are different searches.
        for n_groups, cap in [(2, None)] if link["max_group_size"] is None else [(2, 3), (1, 2)]:
            link["max_group_size"] = cap
            schedule(h, n_groups, method, **link, **options)
    link["max_group_size"] = None  # the groups below may be larger
    evaluate(h, np.arange(6) % 2, h_estimate=None if link["nmse_db"] is None else h, **link)
    capacity(h)
