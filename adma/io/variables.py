"""Finds the channel among the named arrays of a NumPy, MATLAB or HDF5 file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from .contents import ChannelSet
from .guards import check_values, damage_reported, show_shape, show_some, show_text
from .matrix import arrange, choose_axes
from .options import MATRIX_OPTIONS, ReadOptions, spell

CHANNEL_NAME = "H"


@dataclass(frozen=True)
class Variable:
    """An array known from its header alone. `load` is None unless it holds numbers."""

    name: str
    shape: tuple[int, ...] = ()
    is_complex: bool = False
    load: Callable[[], np.ndarray] | None = None
    bytes_per_value: int = 16  # while loading

    def show(self) -> str:
        kind = "not numbers" if self.load is None else "complex" if self.is_complex else "real"
        return f"{show_text(self.name)} ({f'{show_shape(self.shape)}, ' if self.load else ''}{kind})"


def read_channel(variables: Sequence[Variable], options: ReadOptions, *, trust_name: bool) -> ChannelSet:
    """`trust_name` takes `H` even beside another complex array of its shape."""
    options.allow_only(MATRIX_OPTIONS | {"variable"}, "a channel matrix")
    chosen = _choose(variables, options.variable, trust_name)
    channels = read_variable(chosen, f"variable {show_text(chosen.name)}", options)
    others = [show_text(other.name) for other in _complex_matrices(variables) if other is not chosen]
    return replace(channels, origin=f"{channels.origin}; not {show_some(others, 3)}") if others else channels


def read_variable(variable: Variable, name: str, options: ReadOptions) -> ChannelSet:
    if variable.load is None:
        raise InputError(
            f"{name} is not an array of numbers, and objects are never unpickled. Save a plain complex array."
        )
    check_values(name, variable.shape, variable.bytes_per_value)
    axes = choose_axes(variable.shape, name, options)
    with damage_reported(name):
        values = variable.load()
    return arrange(values, axes, name, options)


def _choose(variables: Sequence[Variable], wanted: str | None, trust_name: bool) -> Variable:
    by_name = {variable.name: variable for variable in variables}
    holdings = show_some(variable.show() for variable in variables) or "nothing"
    if wanted is not None:
        if wanted not in by_name:
            raise InputError(f"there is no variable {wanted!r}. The file holds {holdings}.")
        return by_name[wanted]
    candidates = _complex_matrices(variables)
    named = by_name.get(CHANNEL_NAME)
    if named is not None:
        if not candidates:
            return named
        has_twin = any(other is not named and other.shape == named.shape for other in candidates)
        if named.is_complex and _is_matrix(named) and (trust_name or not has_twin):
            return named
        if not named.is_complex and _is_matrix(named):
            candidates.insert(0, named)
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        raise InputError(
            f"several variables could be the channel: {show_some(each.show() for each in candidates)}. "
            f"Choose one, as in {spell('variable', candidates[0].name)}."
        )
    raise InputError(
        f"there is no complex matrix; the file holds {holdings}. If one of them is the channel, name it with "
        f"{spell('variable', 'NAME')}."
    )


def _complex_matrices(variables: Sequence[Variable]) -> list[Variable]:
    return [variable for variable in variables if variable.is_complex and _is_matrix(variable)]


def _is_matrix(variable: Variable) -> bool:
    return sum(size > 1 for size in variable.shape) >= 2
