"""Refuses, before any work, a config that cannot run."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from adma.channels.estimation import estimate
from adma.core.arrays import N_ANTENNAS
from adma.core.drop import Drop
from adma.dynamics import check_simulation
from adma.dynamics.schedulers import SCHEDULERS, make_scheduler
from adma.dynamics.timing import Timing
from adma.errors import InputError, check_choice, check_count, check_number
from adma.grouping import check_request, make_grouper
from adma.link.optional_metrics import OPTIONAL_METRICS
from adma.link.service import Link

from ..common.metrics import QUEUE_METRICS
from .job import Component, Job
from .keys import METRIC, METRIC_LIST, METRIC_LOOKS, STILL, TARGET, TIME, flatten
from .metric_config import describe_metric, metric_sections
from .plugin_config import Plugins
from .plugin_loading import load_component
from .schema import COMPONENTS, Settings, Sweep, options_of, schemas_of
from .time_config import is_moving, needs_time, refuse_keys_of_moving, with_settled_time
from .typed_values import nearest_key_hint, typed_section

MAX_DROPS = 10_000_000  # their results, which are held in memory, take about 3 GB while being written
MAX_JOBS = 1024


def validate_config(
    config: Mapping[str, Any],
    *,
    trusted: bool = True,
    plugin_folders: Sequence[Path] = (),
    plugins: Plugins | None = None,
) -> Job:
    """Fills in the defaults and checks every value, or raises `InputError`. `${...}` stays text.

    Args:
        trusted: if False, a plug-in is refused before anything is imported.
        plugin_folders: the config folders in and beside which plug-ins are sought, besides the current one.
        plugins: in their place, those already found for other jobs of the command.
    """
    config = {TIME: {"name": STILL}, **config}
    sections = {group: _section(config, group) for group in (*COMPONENTS, "sweep")}
    time = sections[TIME] if is_moving(config) else None
    if time is None:
        refuse_keys_of_moving(sections)
    finder = plugins or Plugins(plugin_folders)

    def component(place: str, section: Mapping[str, Any], schemas: Mapping[str, Any]) -> Component:
        if TARGET not in section or place in ("backend", TIME):
            return _builtin(place, section, schemas)
        if not trusted:
            raise InputError(
                f"{place}.{TARGET} names code that is not adma's own, {section[TARGET]!r}. "
                "Pass --trust (in Python, trust=True) if you trust it."
            )
        return finder.check(place, section, TARGET in sections["channel"], time)

    checked: dict[str, Any] = {
        group: component(group, sections[group], schemas_of(group, bool(time))) for group in COMPONENTS
    }
    grouper = checked["grouper"]
    if time and not grouper.plugin:
        checked["grouper"] = replace(grouper, chooses_each_slot=grouper.name in SCHEDULERS)
    elif not time and grouper.chooses_each_slot:
        raise needs_time(f"grouper={grouper.name}, a class with choose(state),")
    has_queues = checked[TIME].options.get("arrival_rate") is not None
    metrics, described = {}, dict(QUEUE_METRICS) if has_queues else {}
    for name, section in metric_sections(config, has_queues).items():
        computing = {key: value for key, value in section.items() if key not in METRIC_LOOKS}
        metrics[name] = metric = component(f"{METRIC}.{name}", computing, OPTIONAL_METRICS)
        described[name] = describe_metric(name, section)
        if metric.plugin is None:
            with _naming_keys_of(f"{METRIC}.{name}", metric.options):
                OPTIONAL_METRICS[metric.name](**metric.options)
    others = (*sections, METRIC_LIST, METRIC)
    settings = _settings({key: value for key, value in config.items() if key not in others}, sections)
    job = Job(
        **checked, sweep=_sweep(sections["sweep"]), metrics=metrics, added_metrics=described, **settings
    )
    if job.backend.is_builtin("dask"):
        check_number("backend.timeout_s", job.backend.options["timeout_s"], positive=True)
    # As in a worker, since a file read here may be used for the drops.
    with threadpool_limits(1) if job.reads_channel_file else nullcontext():
        _check_science(job)
        with _naming_keys_of(TIME, job.time.options):
            return with_settled_time(job) if job.is_moving else job


def _section(config: Mapping[str, Any], group: str) -> Mapping[str, Any]:
    section = config.get(group)
    if not isinstance(section, Mapping):
        raise InputError(f"{group} must be chosen by name, as in {group}=NAME, not set to {section!r}.")
    return section


def _builtin(place: str, section: Mapping[str, Any], schemas: Mapping[str, Any]) -> Component:
    name: Any = section.get("name")
    group = place.partition(".")[0]
    try:
        check_choice(f"{place}.name", name, schemas)
    except InputError as error:
        mend = (
            "" if group in ("backend", TIME) else f" A {group} of your own needs `{TARGET}: module.function`."
        )
        raise InputError(f"{error}{mend}") from None
    given = {key: value for key, value in section.items() if key != "name"}
    return Component(name, typed_section(schemas[name], given, f"{place}.", f"{group}={name}"))


def _sweep(section: Mapping[str, Any]) -> Sweep:
    if type(section.get("n_users")) in (int, float) or str(section.get("n_users")).isdigit():
        section = {**section, "n_users": [section["n_users"]]}
    sweep = typed_section(Sweep, section, "sweep.", "the sweep")
    loads = sorted({check_count("sweep.n_users", n_users) for n_users in sweep["n_users"]})
    if not loads:
        raise InputError("sweep.n_users is empty. Give one or more numbers of users, as in [80,320].")
    total = check_count("sweep.drops", sweep["drops"]) * len(loads)
    if total > MAX_DROPS:
        raise InputError(
            f"sweep.drops={sweep['drops']} makes {total:,} drops, and a run holds at most {MAX_DROPS:,}. "
            "Split it into runs with different seeds."
        )
    return Sweep(loads, sweep["drops"])


def _settings(given: Mapping[str, Any], sections: Mapping[str, Any]) -> dict[str, Any]:
    for key in given:
        if key not in options_of(Settings):
            known = [*options_of(Settings), *sections, "experiment", METRIC_LIST, *flatten(sections)]
            hint = nearest_key_hint(str(key), [name for name in known if name != key])
            if isinstance(given[key], Mapping):
                hint += f" If it comes from a file in {key}/, start that file with `# @package _global_`."
            raise InputError(f"{key} is an unknown key.{hint} `adma run --cfg job` lists the keys.")
    settings = typed_section(Settings, given, "", "the config")
    check_count("seed", settings["seed"], least=0)
    if settings["n_jobs"] == 0 or abs(settings["n_jobs"]) > MAX_JOBS:
        raise InputError(
            f"n_jobs must be from 1 to {MAX_JOBS}, or -1 for all cores, not {settings['n_jobs']}."
        )
    for key in ("experiment_name", "output_dir", "run_root"):
        if settings[key] is not None and not settings[key].strip():
            raise InputError(f"{key} is empty. Give it a value, or leave it out.")
    for key in ("output_dir", "run_root"):
        if settings[key] is not None:
            _check_folder(key, Path(settings[key]).expanduser())
    return settings


def _check_folder(key: str, folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{key}: {nearest} is not a folder that you can write to. Set {key} to one that is.")


def _check_science(job: Job) -> None:
    """Leaves each rule to the library, which owns it."""
    link = {"precoder": load_component(job.precoder), "nmse_db": job.nmse_db, **job.link}
    with _naming_keys_of("precoder", {} if job.precoder.plugin else job.precoder.options):
        Link(**link)
    method = load_component(job.grouper)
    options = {} if job.grouper.plugin else job.grouper.options
    with _naming_keys_of("grouper", options):
        if job.grouper.chooses_each_slot:
            make_scheduler(method, job.n_groups, job.time_shares, dict(options))
        else:
            make_grouper(method, dict(options))
    with _naming_keys_of(TIME, job.timing):
        Timing(**job.timing)
    with _naming_keys_of("channel", job.channel.options), _naming_keys_of("sweep", ["n_users"]):
        channel = None if job.channel.plugin else job.builtin_channel()
        for n_users in reversed(job.sweep.n_users):
            n_antennas = channel.check(n_users) if channel else N_ANTENNAS
            sizes, keywords = (n_users, n_antennas), {**link, **job.timing, **options}
            if job.is_moving:
                check_simulation(*sizes, method, job.n_groups, job.time_shares, **keywords)
            else:
                check_request(*sizes, job.n_groups, method, job.time_shares, **keywords)

    rng, one_user = np.random.default_rng(0), Drop(np.ones((1, 1), dtype=complex), np.ones(1))
    if job.angle_error_deg and channel:  # not every channel comes with angles
        one_user = channel.draw(1, rng)
    estimate(one_user, rng, job.nmse_db, job.angle_error_deg)


def expected_crowding(job: Job) -> str | None:
    """The note that the job's groups will be too large for its precoder, where that is known in advance."""
    if any(one.plugin for one in (job.channel, job.precoder, job.grouper)) or isinstance(job.n_groups, str):
        return None
    if job.grouper.chooses_each_slot or not COMPONENTS["grouper"][job.grouper.name].is_balanced:
        return None
    n_users = max(job.sweep.n_users)
    largest = min(math.ceil(n_users / job.n_groups), job.max_group_size or math.inf)
    return Link(job.precoder.name, **job.link).crowding(largest, job.builtin_channel().check(n_users))


def repeated_channel(job: Job) -> str | None:
    """The note that the drops of a job on a channel file are all one channel, if that is so."""
    contents = job.builtin_channel().contents()
    has_random_motion = job.is_moving and contents.paths is not None and job.motion.speed_kmh
    takes_all = contents.n_users in job.sweep.n_users and len(contents.stack) == 1
    if not takes_all or has_random_motion or job.sweep.drops == 1:
        return None
    return (
        f"at K={contents.n_users}, each drop takes all of the file's users and differs only in their order. "
        "The intervals there show no variation of the channel. Use fewer users, or several realisations."
    )


@contextmanager
def _naming_keys_of(group: str, options: Iterable[str]) -> Iterator[None]:
    """The library starts a message with the argument's name; here that is a key within a group."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(tuple(name + end for name in options for end in " =:")):
            raise InputError(f"{group}.{error}") from None
        raise
