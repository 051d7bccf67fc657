"""`adma group`: the groups of the users in one file."""

import argparse
import contextlib
import dataclasses
import sys
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any

from adma.errors import InputError, check_choice
from adma.grouping import GROUPERS, METHOD, N_GROUPS, make_grouper
from adma.io import load_channels
from adma.io.options import ReadOptions
from adma.link.service import Link

from ..actions.group import flag, group_drop
from ..actions.group_output import (
    PLOT_SUFFIXES,
    TABLE_SUFFIXES,
    check_destination,
    print_groups,
    save_groups,
    save_plot,
)

DESCRIPTION = """\
Group the users of one file, and print user,group as CSV, with each rate in bit/s/Hz where there is a
channel. Groups count from 0; a user without coverage, or left out, gets -1. A summary goes to stderr.
pf and fair serve a user in several slots, and print user,groups,rate and its share of the time in each.

FILE is a channel matrix or stack (.npy, .npz, .mat, Octave, HDF5, complex CSV), a table of paths, a DeepMIMO
v4 folder, or a list of users (CSV, TSV, xlsx) with angle_deg, azimuth_deg, their _rad forms, or x and y.
Three axes named --axes sua (subcarriers, users, antennas) are a band, and one grouping serves all of it.
A batch of separate drops is not a band: give --axes rua, and pick one drop with --realisation."""

EXAMPLES = """\
examples:
  adma group users.csv --groups 4 --method aseg
  adma group users.xlsx --bs-x 120 --bs-y 40 --output groups.xlsx --plot sector.png
  adma group channels.mat --variable H_dl --antennas 64 --snr-db 20
  adma group channels.npz --groups auto --method refine --objective min
  adma group stack.npy --axes rua --realisation 3
  adma group channels.npz --method fair --groups 16 --power equal --max-rate 7.41
  adma group channels.npz --method refine --max-group-size 16 --precoder hybrid --phase-bits 2
  adma group channels.npz --direction uplink --precoder mmse --power-range-db 6
  adma group paths.csv --bandwidth-hz 100e6 --n-subcarriers 8"""


def main(arguments: list[str]) -> int:
    request = build_parser().parse_args(arguments)
    link, options = _given(request, Link), _chosen_method_options(request)
    Link(**link)
    check_destination("--output", request.output, TABLE_SUFFIXES, request.file)
    check_destination("--plot", request.plot, PLOT_SUFFIXES, request.file)
    drop = load_channels(request.file, **_given(request, ReadOptions))
    print(drop.description, file=sys.stderr)
    grouped = group_drop(drop, request.groups, request.method, request.seed, link, options)
    print(*grouped.summary(), sep="\n", file=sys.stderr)
    for path, save in ((request.plot, save_plot), (request.output, save_groups)):
        if path:
            save(path, grouped)
            print(f"wrote {path}", file=sys.stderr)
    if not request.output:
        print_groups(grouped)
    return 0


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> typing.NoReturn:
        raise InputError(f"{message}. See `adma group --help`.")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="adma group",
        usage="%(prog)s FILE [options]",
        description=DESCRIPTION,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="the channels or the list of users, as described above")
    add(
        "--groups",
        metavar="G",
        type=_number_or_word,
        default=N_GROUPS,
        help="a number, or auto (default %(default)s)",
    )
    add("--method", metavar="NAME", default=METHOD, help=f"{', '.join(GROUPERS)} (default {METHOD})")
    add("--seed", type=int, default=0, help="for the method's random choices (default %(default)s)")
    add("--output", metavar="FILE", type=Path, help=f"write {', '.join(TABLE_SUFFIXES)} instead of printing")
    add("--plot", metavar="FILE", type=Path, help=f"draw the sector as {', '.join(PLOT_SUFFIXES)}")

    add = parser.add_argument_group("the link").add_argument
    for option in dataclasses.fields(Link):
        _add_field(add, option)

    add = parser.add_argument_group("the methods' own options").add_argument
    for name, defaults in _method_options().items():
        uses = "; ".join(f"for {method} (default {default})" for method, default in defaults.items())
        if all(isinstance(default, bool) for default in defaults.values()):
            add(flag(name), action="store_true", default=None, help=uses)
        else:
            add(flag(name), metavar="VALUE", type=_number_or_word, help=uses)

    add = parser.add_argument_group("reading the file").add_argument
    for option in dataclasses.fields(ReadOptions):
        _add_field(add, option)
    return parser


def _add_field(add: Callable[..., Any], option: dataclasses.Field) -> None:
    """The flag for a field whose metadata explain it. Of several types, the command line gives the first."""
    kind = (typing.get_args(option.type) or (option.type,))[0]
    meaning = option.metadata["help"].replace("%", "%%")
    if option.default is not None:
        meaning += f" (default {option.default})"
    if kind is bool:
        add(flag(option.name), action=argparse.BooleanOptionalAction, help=meaning)
    else:
        unit = option.name.rpartition("_")[2].upper()
        add(flag(option.name), type=kind, metavar=option.metadata.get("metavar", unit), help=meaning)


def _method_options() -> dict[str, dict[str, Any]]:
    """For each option, its default in each method that takes it."""
    found: dict[str, dict[str, Any]] = {}
    for method, grouper in GROUPERS.items():
        for option in dataclasses.fields(grouper):
            if not option.metadata.get("library_only"):
                found.setdefault(option.name, {})[method] = option.default
    return found


def _number_or_word(text: str) -> int | float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


def _given(request: argparse.Namespace, owner: Any) -> dict[str, Any]:
    """Those fields of the dataclass `owner` that the command line sets."""
    values = {option.name: getattr(request, option.name, None) for option in dataclasses.fields(owner)}
    return {name: value for name, value in values.items() if value is not None}


def _chosen_method_options(request: argparse.Namespace) -> dict[str, Any]:
    check_choice("--method", request.method, GROUPERS)
    options = _given(request, GROUPERS[request.method])
    for method, grouper in GROUPERS.items():
        for name in _given(request, grouper).keys() - options.keys():
            raise InputError(f"{flag(name)} belongs to --method {method}, not {request.method}.")
    make_grouper(request.method, options)
    return options
