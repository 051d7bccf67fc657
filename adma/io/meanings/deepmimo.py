"""DeepMIMO v4 scenario folders."""

import json
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.motion import horizontal
from ...core.paths import Paths
from ...errors import InputError, check_number
from ..containers.formats import opened
from ..containers.grid import Grid
from ..containers.variable import Variable
from ..contents import ChannelSet, PathList
from ..guards import check_table_bytes, check_values, damage_reported, show_shape, show_some
from ..options import BAND_OPTIONS, GEOMETRY_OPTIONS, ReadOptions, spell
from .paths import channel_from_paths
from .side_data import as_positions

_PARAMS_FILE = "params.json"
_KEYS = ("power", "phase", "aod_az", "aod_el")
_OLDER_VERSIONS = {"3": "BS*_UE_*.mat", "1 or 2": "*.CIR*.mat"}
_POWER_FILE = re.compile(r"power_(?P<transmitter>t\d+_tx\d+)_r(?P<receivers>\d+)\.(npz|mat|npy|npz\.npy)")


def is_part_of_a_scenario(file: Path, options: ReadOptions) -> bool:
    """Whether the file stands for its folder: version 4's parameters, or version 3's rays."""
    holds_rays = file.match(_OLDER_VERSIONS["3"]) and file.with_name("params.mat").exists()
    return file.name == _PARAMS_FILE or (holds_rays and options.variable is None)


def refuse_wireless_insite(path: Path) -> None:
    """Refuse the output of Wireless InSite, with an error that says how to convert it."""
    is_output = path.name.lower().endswith((".p2m", ".p2m.txt"))
    is_project = any(path.glob("*.p2m")) or any(path.glob("*/*.p2m"))
    if is_output or (is_project and not any(path.glob("power_t*"))):
        raise InputError(
            "this is output of Wireless InSite (.p2m), which is not read directly. Convert the project with "
            "the deepmimo package, deepmimo.convert(folder), and give the scenario folder that it writes. Or "
            "save a CSV with a row for each path and the header user,gain_re,gain_im,zenith_deg,azimuth_deg: "
            "the user is the receiver's number, the zenith and azimuth are theta and phi of the .dod file, "
            "and the gain is sqrt(received / transmitted power) exp(j phase), from the .cir file."
        )


def read_deepmimo(folder: Path, options: ReadOptions) -> ChannelSet:
    """The channel of all stored paths, with isotropic elements and phases from antenna 0."""
    options.allow_only(
        GEOMETRY_OPTIONS | BAND_OPTIONS | {"broadside_deg", "transmitter", "receivers"}, "a DeepMIMO folder"
    )
    link = _choose_link(folder, options)
    keys = _KEYS if options.bandwidth_hz is None else (*_KEYS, "delay")
    files = [_file_of(folder, link, key) for key in keys]
    tables = [_read_table(file, key) for file, key in zip(files, keys, strict=True)]
    is_path = ~np.isnan(tables[0])  # NaN pads the users who have fewer paths
    for file, table in zip(files, tables, strict=True):
        _check_paths(file, table, is_path)
    power_dbw, phase_deg, azimuth_deg, zenith_deg, *delays = (
        table[is_path].astype(float) for table in tables
    )
    with np.errstate(over="ignore", invalid="ignore"):
        gains = 10 ** (power_dbw / 20) * np.exp(1j * np.radians(phase_deg))
    azimuth, zenith = np.radians(azimuth_deg - (options.broadside_deg or 0)), np.radians(zenith_deg)
    array, users = options.array(), np.nonzero(is_path)[0]
    u, v = np.sin(zenith) * np.sin(azimuth), np.cos(zenith)
    origin = f"DeepMIMO transmitter {link['transmitter']}, receivers {int(link['receivers'])}"
    origin += f", {len(gains)} paths"
    if n_uncovered := np.count_nonzero(~is_path.any(axis=1)):
        origin += f", {n_uncovered} users without any"
    cautions = []
    if (lacks_power := ~is_path & np.isfinite(tables[1]) & (tables[1] != 0)).any():
        user, path = np.argwhere(lacks_power)[0]
        cautions.append(f"paths with a phase but a NaN power are left out, first path {path} of user {user}.")
    arrival_files = {key: _file_of(folder, link, key) for key in ("aoa_az", "aoa_el")}
    position_file, arrivals, positions = _file_of(folder, link, "rx_pos"), None, None
    try:  # a still channel needs neither, so a scenario is read without them too
        if position_file.exists():
            positions = as_positions(_read_table(position_file, "rx_pos"), len(is_path))
        if all(file.exists() for file in arrival_files.values()):
            arrivals = horizontal(*(_radians(file, key, is_path) for key, file in arrival_files.items()))
    except InputError as error:
        cautions.append(f"a track will draw the angles of arrival at random, since {error}")
    # A dynamic scenario keeps its parameters above its scenes' folders.
    params = folder / _PARAMS_FILE
    if not params.is_file():
        params = folder.absolute().parent / _PARAMS_FILE
    paths = PathList(
        users, Paths(array, gains, u, v, delays[0] if delays else None, options.offsets_hz(), arrivals)
    )
    return ChannelSet(
        stack=channel_from_paths(len(is_path), paths),
        array=array,
        origin=origin,
        cautions=cautions,
        member_files=files,
        side_files=[file for file in (params, position_file, *arrival_files.values()) if file.is_file()],
        positions=positions,
        paths=paths,
        frequency_hz=_carrier_hz(params),
    )


def _file_of(folder: Path, link: re.Match[str], key: str) -> Path:
    return folder / link.string.replace("power", key)


def _radians(file: Path, key: str, is_path: np.ndarray) -> np.ndarray:
    degrees = _read_table(file, key)
    _check_paths(file, degrees, is_path)
    return np.radians(degrees[is_path].astype(float))


def _carrier_hz(params: Path) -> float | None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        check_table_bytes(params.stat().st_size, 12)
        return check_number("frequency", json.loads(params.read_bytes())["rt_params"]["frequency"], 1e3)
    return None


def _choose_link(folder: Path, options: ReadOptions) -> re.Match[str]:
    links = [link for file in sorted(folder.iterdir()) if (link := _POWER_FILE.fullmatch(file.name))]
    if not links:
        for version, pattern in _OLDER_VERSIONS.items():
            if any(folder.glob(pattern)):
                raise InputError(
                    f"this is a scenario of DeepMIMO {version}, and only version 4's folders are read. "
                    "Convert it to channels with DeepMIMO's own generator. In MATLAB, save the "
                    "DeepMIMO_dataset that it returns, and give that file. In Python, save "
                    "DeepMIMOv3.generate_data(parameters)[0]['user']['channel'] with np.save, and read that "
                    f"with {spell('axes', 'ueas')}."
                )
        inner = sorted({repr(file.parent.name) for file in folder.glob("*/power_t*_tx*_r*")})
        mend = f"Give one of its folders: {show_some(inner)}." if inner else "Give a scenario or a file."
        raise InputError(f"found no DeepMIMO v4 files like power_t000_tx000_r001.npz. {mend}")
    transmitter = _choose("transmitter", options.transmitter, sorted({link["transmitter"] for link in links}))
    links = [link for link in links if link["transmitter"] == transmitter]
    sets = sorted({int(link["receivers"]) for link in links})
    if options.receivers is None and len(sets) > 1:
        sets = sorted(set(sets) - _base_station_sets(folder)) or sets
    receivers = _choose("receivers", options.receivers, sets)
    return next(link for link in links if int(link["receivers"]) == receivers)


def _choose(option: str, wanted: object, offered: list) -> object:
    if wanted in offered or (wanted is None and len(offered) == 1):
        return offered[0] if wanted is None else wanted
    cause = f"has several choices of {option}" if wanted is None else f"has no {option} {wanted!r}, only"
    raise InputError(
        f"the scenario {cause}: {show_some(map(str, offered))}. "
        f"Choose one, as in {spell(option, offered[0])}."
    )


def _base_station_sets(folder: Path) -> set[int]:
    """Find the sets that are base stations. A scenario has links between those too, but they are no users."""
    params = folder / _PARAMS_FILE
    if not params.is_file():
        return set()
    check_table_bytes(params.stat().st_size, 12)
    with damage_reported(_PARAMS_FILE):
        sets = json.loads(params.read_bytes()).get("txrx_sets", {}).values()
        return {int(each["id"]) for each in sets if each["is_tx"]}


def _read_table(file: Path, key: str) -> np.ndarray:
    if not file.is_file():
        raise InputError(f"{file.name} is missing. Copy or unpack the scenario again.")
    try:
        with opened(file, ReadOptions(), lambda _: []) as found:
            listed = [] if isinstance(found, Grid) else found.variables
            table = next((each for each in listed if each.name in (key, file.stem)), Variable(key))
            if not table.load or table.is_complex or len(table.shape) != 2:
                raise InputError(f"there is no real array {key!r} of users by paths.")
            if not table.shape[0]:
                raise InputError("there are no users.")
            check_values(key, [max(size, 1) for size in table.shape], 64)
            with damage_reported(key):
                return table.load()
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from error


def _check_paths(file: Path, table: np.ndarray, is_path: np.ndarray) -> None:
    if table.shape != is_path.shape:
        raise InputError(
            f"{file.name} is {show_shape(table.shape)}, but the powers are {show_shape(is_path.shape)}. "
            "Copy or unpack the scenario again."
        )
    usable = np.isfinite(table)
    if file.name.startswith("power"):
        usable |= np.isneginf(table)  # a path of no power
    if (is_path & ~usable).any():
        user, path = np.argwhere(is_path & ~usable)[0]
        raise InputError(
            f"{file.name} has {table[user, path]} for path {path} of user {user}, counted from 0."
        )
