"""The `time` group: which of its keys a job uses, and the checks that only a moving job needs."""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from adma.channels.plugin import OwnChannel
from adma.core.motion import Motion
from adma.errors import InputError

from .job import Component, Job
from .keys import FRAME_KEYS, MOVING, TARGET, TIME
from .plugin_loading import load_component
from .schema import COMPONENTS, Moving, options_of, schemas_of


def is_moving(config: Mapping[str, Any]) -> bool:
    return isinstance(time := config.get(TIME), Mapping) and time.get("name") == MOVING


def refuse_keys_of_moving(config: Mapping[str, Any]) -> None:
    """Refuses a key that needs `time=moving` in a job without it, and says what to add."""
    time, grouper = config[TIME], config["grouper"]
    keys = [f"{TIME}.{key}" for key in time if key in options_of(Moving)]
    name = None if TARGET in grouper else str(grouper.get("name"))
    if name and (in_time := schemas_of("grouper", is_moving=True).get(name)):
        if (still := schemas_of("grouper").get(name)) is None:
            keys.append(f"grouper={name}")
        else:
            only_in_time = options_of(in_time).keys() - options_of(still).keys()
            keys += [f"grouper.{key}" for key in grouper if key in only_in_time]
    if keys:
        raise needs_time(keys[0])


def needs_time(subject: str) -> InputError:
    return InputError(f"{subject} needs time to pass, and this run's drops are still. Add {TIME}={MOVING}.")


def unused_keys(time: Mapping[str, Any], chooses_each_slot: bool) -> dict[str, str]:
    """The dotted keys that change nothing in a moving job with this `time` section, each with the reason."""
    unused: dict[str, str] = {}
    if chooses_each_slot:
        reason = "a method that chooses slot by slot has no groups"
        unused |= dict.fromkeys((*FRAME_KEYS, f"{TIME}.regroup_period"), reason)
    if time.get("arrival_rate") is None:
        unused[f"{TIME}.packet_size"] = f"without {TIME}.arrival_rate there are no packets"
    return unused


def track_source(job: Job) -> Any:
    """What has the `check_track` and the `track` of the job's channel."""
    if job.channel.plugin:
        return OwnChannel(load_component(job.channel), job.channel.name)  # type: ignore[arg-type]
    return job.builtin_channel()


def with_settled_time(job: Job) -> Job:
    """The moving job as it is stored: with the length and the carrier taken, and with no unused key."""
    source = track_source(job)
    motion = source.check_track(max(job.sweep.n_users), job.motion)
    options = {**job.time.options, "n_slots": motion.n_slots, "frequency_hz": motion.frequency_hz}
    unused = {key.removeprefix(f"{TIME}.") for key in unused_keys(options, job.grouper.chooses_each_slot)}
    unused |= _unused_by_channel(job, source, motion)
    return replace(job, time=Component(MOVING, {key: x for key, x in options.items() if key not in unused}))


def _unused_by_channel(job: Job, source: Any, motion: Motion) -> set[str]:
    taken: Collection[str] = options_of(COMPONENTS[TIME][MOVING])
    if job.channel.plugin and "n_slots" in (arguments := inspect.signature(source.function).parameters):
        taken = arguments
    elif job.reads_channel_file and source.contents().recording is not None:
        taken = ()
    if job.motion.frequency_hz and "frequency_hz" not in taken:
        raise InputError(
            f"{TIME}.frequency_hz would have no effect, since channel {job.channel.name} gives its own "
            "slots and takes no carrier. Leave it out."
        )
    unused = set() if "speed_kmh" in taken else {"speed_kmh"}
    # A carrier that the channel's own key states is not stored twice, so that sweeping it varies one key.
    is_told = motion.frequency_hz in (None, job.channel.options.get("frequency_hz"))
    return unused | {"frequency_hz"} if is_told else unused
