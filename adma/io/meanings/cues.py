"""What a channel's values say about its axes: users differ in strength, and each is sparse in beams."""

from typing import NamedTuple

import numpy as np

_MOST_VALUES, _LEAST_VALUES = 2**18, 32
_SIGMAS = 8  # high, since both statistics have long tails in small arrays
_LEAST_SPREAD_DB, _LEAST_BEAMS = 2.0, 0.02


class Cues(NamedTuple):
    """What the values suggest about one axis. `spread_db` and `beams` are 0 unless they exceed chance."""

    spread_db: float = 0.0  # how much its entries differ in strength
    beams: float = 0.0  # up to 1: each line along it has a steady phase step of its own, as a plane wave does
    shared_step: complex = 0j  # the step that all lines have, as neighbouring subcarriers or instants do


def cues_of(values: np.ndarray) -> list[Cues]:
    sample = _sample(values)
    amplitudes = np.abs(sample)
    if sample.size < _LEAST_VALUES or np.mean(amplitudes == 0) > 0.1 or not np.isfinite(amplitudes).all():
        return [Cues()] * values.ndim
    level_db = 20 * np.log10(np.where(amplitudes > 0, amplitudes, np.median(amplitudes)))
    phases = np.exp(1j * np.angle(sample)) if np.iscomplexobj(values) else np.zeros(sample.shape)
    return [
        Cues(_spread_db(level_db, axis), *_steps(phases, axis)) if 1 < size < sample.size else Cues()
        for axis, size in enumerate(sample.shape)
    ]


def antenna_axis(matrix: np.ndarray) -> tuple[int, str] | None:
    """The axis of a matrix that its values take for the antennas, and why. None if they do not tell."""
    cues = cues_of(matrix)
    lines = ("column", "row")  # that run along each axis
    for axis in (1, 0):
        if cues[axis].beams > 2 * cues[1 - axis].beams:
            return axis, f"each {lines[axis]} is sparse in beams"
    for axis in (1, 0):
        # Users side by side share their fading, so that their antennas differ in strength and they do not.
        if cues[1 - axis].spread_db > 2 * cues[axis].spread_db and (axis or abs(cues[0].shared_step) < 0.5):
            return axis, f"its {lines[axis]}s differ in strength and its {lines[1 - axis]}s hardly do"
    with np.errstate(all="ignore"):
        norms = [np.linalg.norm(matrix, axis=axis) for axis in (0, 1)]
        is_level = [bool(each[each > 0].min(initial=np.inf) > 0.999 * each.max()) for each in norms]
    if matrix.size >= _LEAST_VALUES and is_level[0] != is_level[1]:
        return int(is_level[1]), f"each {lines[is_level[1]]} is normalised"
    return None


def _sample(values: np.ndarray) -> np.ndarray:
    """A block of neighbours from the middle, less the users without coverage and the dead antennas."""
    most = round(_MOST_VALUES ** (1 / max(1, sum(size > 1 for size in values.shape))))
    kept = [np.flatnonzero(values.any(_other_axes(values, axis))) for axis in range(values.ndim)]
    block = values[np.ix_(*(index[max(0, len(index) - most) // 2 :][:most] for index in kept))]
    return block.astype(np.complex128)


def _other_axes(values: np.ndarray, *axes: int) -> tuple[int, ...]:
    return tuple(other for other in range(values.ndim) if other not in axes)


def _spread_db(level_db: np.ndarray, axis: int) -> float:
    """Measure by an analysis of variance how much the entries along `axis` differ in strength.

    Differences count only if they persist along every other axis.
    """
    own = level_db.mean(_other_axes(level_db, axis), keepdims=True)
    by_chance = 0.0
    for other in _other_axes(level_db, axis):
        if (size := level_db.shape[other]) > 1:
            table = level_db.mean(_other_axes(level_db, axis, other), keepdims=True) - own
            by_chance = max(by_chance, table.var(axis, ddof=1).sum() / (size - 1) / size)
    excess = float(own.var(ddof=1) - by_chance)
    is_clear = excess > max(_SIGMAS * by_chance * (2 / (own.size - 1)) ** 0.5, _LEAST_SPREAD_DB**2)
    return excess**0.5 if is_clear else 0.0


def _steps(phases: np.ndarray, axis: int) -> tuple[float, complex]:
    """The variance and the mean, over the lines along this axis, of each line's mean phase step."""
    lines = np.moveaxis(phases, axis, -1)
    steps = np.mean(lines[..., 1:] * lines[..., :-1].conj(), axis=-1)
    by_chance = 1 / (lines.shape[-1] - 1)
    excess = float(steps.var()) - by_chance
    is_clear = excess > max(_SIGMAS * by_chance / steps.size**0.5, _LEAST_BEAMS)
    return excess if is_clear else 0.0, complex(steps.mean())
