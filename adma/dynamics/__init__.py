"""Time: one loop over a track's slots, with old channel knowledge, queues and schedulers."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..core.inputs import Seed
from ..core.threads import one_thread
from ..core.track import Track, as_track
from ..errors import AdmaWarning
from ..grouping import N_GROUPS, check_request, take_link
from ..link.service import Link, show_keywords, shows_link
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
    """Serve moving users slot by slot, with outdated channel knowledge and, if asked, with queues.

    The base station chooses each slot's users and downlink beams from its latest measurement of the channel,
    which is called a sounding. The rates come from the true channel, by the equations of `evaluate`.
    Unlike in `group`, `nmse_db` here adds an error, and a fresh one to each sounding. `snr_db` sets the noise
    from the mean gain of slot 0.

    Args:
        track: a `Track`, or an array of slots, (T, K, N) or (T, S, K, N).
        method: "fair", "pf", "max_weight" or "round_robin", which choose the users anew in each slot. It may
            also be any method of `group`, whose groups then take turns. A scheduler of your own is a class
            or an object whose `choose(state)` takes a `State`, and returns users' numbers or a (K,) mask.
        n_groups: a grouper's number of groups G, or "auto". The methods that choose in each slot ignore it.
        time_shares: (G,) each group's share of the slots, for a grouper.
        angle_error_deg: the standard deviation of the error on each sounding's angles.
        seed: the seed of the errors, the packets' arrivals and the method's random choices. With the same
            seed, every method meets the same errors and arrivals.
        keep_slots: whether the result has the (T, K) tables `members`, `slot_rates` and `sinr`. Turn it off
            to save memory on a long track.
        **options: the method's own options, and the keywords below.

    Returns:
        A `Simulation`. Its (K,) `rates` are means over all the slots, in bit/s/Hz. It has every metric of
        `evaluate`, and with `arrival_rate` also the delays and the backlog.

    Example:
        Beams that are five slots old cost fast users much of their rate.

        >>> import adma
        >>> track = adma.draw_track(4, n_slots=20, channel="rayleigh", n_antennas=8, speed_kmh=30)
        >>> fresh = adma.simulate(track, "round_robin", snr_db=20)
        >>> old = adma.simulate(track, "round_robin", snr_db=20, csi_delay=5)
        >>> old.sum_rate < fresh.sum_rate / 2
        True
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


show_keywords(simulate, Timing)
