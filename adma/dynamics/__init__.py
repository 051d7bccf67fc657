"""Time: one loop over a track's slots, with old channel knowledge, queues and schedulers."""

import inspect
import time
import warnings
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from numpy.typing import ArrayLike

from ..core.inputs import Seed
from ..core.threads import one_thread
from ..core.track import Track, as_track
from ..errors import AdmaWarning
from ..grouping import N_GROUPS, check_request, take_link
from ..link.service import Link, shows_link
from .loop import SlotLoop
from .result import Simulation
from .schedulers import SlotScheduler, Turns, is_scheduler, make_scheduler
from .state import State
from .timing import Timing, take_timing

__all__ = ["Simulation", "State", "simulate"]


@shows_link
def simulate(
    track: Track | ArrayLike,
    method: Any = "fair",
    *,
    n_groups: int | str = N_GROUPS,
    time_shares: Sequence[float] | None = None,
    angle_error_deg: float = 0.0,
    seed: Seed = 0,
    keep_slots: bool = True,
    **options: Any,
) -> Simulation:
    """Serve a track slot by slot, and return the users' rates, the metrics and the queues' delays.

    Each slot's users and its downlink beams come from what the base station knows, and the rates from the
    true channel. Here `nmse_db` does add an error, a fresh one to each sounding. `snr_db` sets the noise from
    slot 0.

    Args:
        track: a `Track`, or an array of slots, (T, K, N) or (T, S, K, N).
        method: "fair", "pf", "max_weight" or "round_robin", which choose slot by slot; any grouper of `group`
            or a function `(h, n_groups) -> labels`, whose groups take turns; or an object or a class whose
            `choose(state)` takes a `State` and returns the slot's users, by their numbers or as a mask.
        n_groups: a grouper's G, or "auto". The methods that choose slot by slot have no frame, and ignore it.
        time_shares: (G,) each group's share of the slots, for a grouper.
        angle_error_deg: the standard deviation of the error on each sounding's angles.
        seed: for the errors, the arrivals and the method's random choices. Every method meets the same
            errors and arrivals.
        keep_slots: False leaves out the result's `members`, `slot_rates` and `sinr`, whose memory grows with
            the track's length.
        options: the method's own, the time's keywords and the link's.
    """
    track = as_track(track)
    link, timing, scheduler = _take_settings(method, n_groups, time_shares, options)
    with one_thread():
        loop = SlotLoop(track, link, timing, seed, angle_error_deg, keep_slots)
        choose, seconds = scheduler.start(loop), 0.0
        while not loop.is_over:
            start = time.perf_counter()
            users = choose(loop.state)
            seconds += time.perf_counter() - start
            loop.serve(users)
    result = replace(loop.result(), choosing_seconds=seconds)
    if result.is_overloaded:
        warnings.warn(
            "The load is not carried: a queue was still growing when the track ended, so delays only grow "
            "with its length. Lower arrival_rate, or use more slots if the queues may yet settle.",
            AdmaWarning,
            stacklevel=2,
        )
    return result


def check_simulation(
    n_users: int,
    n_antennas: int,
    method: Any,
    n_groups: int | str = N_GROUPS,
    time_shares: Sequence[float] | None = None,
    **options: Any,
) -> None:
    """Refuse, without any work, what `simulate` would refuse at these sizes with these keywords."""
    grouping_options = dict(options)
    take_timing(grouping_options)
    _, timing, scheduler = _take_settings(method, n_groups, time_shares, options)
    timing.arrival_rates(n_users)
    if isinstance(scheduler, Turns):
        check_request(n_users, n_antennas, n_groups, method, time_shares, **grouping_options)


def _take_settings(
    method: Any, n_groups: int | str, time_shares: Sequence[float] | None, options: dict[str, Any]
) -> tuple[Link, Timing, SlotScheduler]:
    timing, link = take_timing(options), take_link("" if is_scheduler(method) else method, options)
    return link, timing, make_scheduler(method, n_groups, time_shares, options)


def _show_timing() -> None:
    """Let `help` list and explain the time's keywords too."""
    signature = inspect.signature(simulate)
    *named, rest = signature.parameters.values()
    named += [one.replace(kind=one.KEYWORD_ONLY) for one in inspect.signature(Timing).parameters.values()]
    simulate.__signature__ = signature.replace(parameters=[*named, rest])  # type: ignore[attr-defined]
    meanings = "\n".join(f"    {one.name}: {one.metadata['help']}." for one in fields(Timing))
    simulate.__doc__ = f"{simulate.__doc__}\n\nThe time's keywords:\n{meanings}"


_show_timing()
