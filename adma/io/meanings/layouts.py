"""The likely readings of a stack: the layouts that well-known tools write, weighed against its values."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from .cues import Cues, cues_of

# The usual ones first. Those marked True come from MATLAB or Octave.
_LAYOUTS = (
    *((letters, "MATLAB", True) for letters in ("aur", "uar", "aru", "ausr", "uasr", "arur")),
    *((letters, "QuaDRiGa", True) for letters in ("easu", "asu", "easru", "eausr")),
    *((letters, "DeepMIMO", False) for letters in ("ueas", "rueas")),
    *((letters, "NumPy", False) for letters in ("rua", "rsua", "ruas", "rau")),
    *(("ruea", "a data set of samples by users by rx by tx", from_matlab) for from_matlab in (True, False)),
    ("uas", "DeepMIMO", False),
    ("sua", "NumPy", False),
    ("ua", "", False),
    # Batch, receivers, their antennas, transmitters, their antennas, time, frequency.
    # Sionna's ray tracer has no batch.
    *(
        (letters[start:], f"Sionna's {link}", False)
        for start in (0, 1)
        for letters, link in (
            ("ruerars", "downlink"),
            ("rrauers", "uplink"),
            ("rrarurs", "uplink"),
            ("rrurars", "downlink"),
        )
    ),
)
# Where the first axis counts cells or structs, which mostly stand for users.
_CELL_LAYOUTS = ("uas", "uea", "usa", "ueas", "ueasr", "uasr", "rua", "rau")
_MOST_USER_ANTENNAS = 4


class Reading(NamedTuple):
    letters: str  # one for each axis, those of length 1 too
    tool: str = ""


def likely_readings(
    values: np.ndarray, is_matlab: bool, is_cell: bool, antennas: int | None
) -> list[Reading]:
    """Best first, and one for each choice of the users' and the antennas' axis."""
    shape, cues = values.shape, cues_of(values)
    long_axes = [axis for axis, size in enumerate(shape) if size > 1]
    parts_axis = None if np.iscomplexobj(values) else _parts_axis(shape)
    if parts_axis is not None and len(long_axes) > 2:
        long_axes.remove(parts_axis)
    known = [(letters, "", True) for letters in _CELL_LAYOUTS] if is_cell else _LAYOUTS
    scores: dict[Reading, float] = {}
    for users, array in permutations(long_axes, 2):
        scores[Reading(on_all_axes("ua", [users, array], shape, "r"))] = 0
    # A layout may have gained axes of length 1, unless these are as many as only Sionna writes.
    forms = [(long_axes, 2)] * (len(shape) < 6)
    if parts_axis is None or parts_axis in long_axes:
        forms.append((list(range(len(shape))), 4 if len(shape) > 3 else 2))
    for rank, (letters, tool, from_matlab) in enumerate(known):
        for axes, bonus in forms:
            if len(letters) == len(axes) and {axes[letters.index(each)] for each in "ua"} <= set(long_axes):
                reading = Reading(on_all_axes(letters, axes, shape, "r"), tool)
                score = bonus + 1.5 * (from_matlab == is_matlab or is_cell) - 0.01 * rank
                scores[reading] = max(scores.get(reading, 0), score)
    best: dict[tuple[int, int], Reading] = {}
    for reading in sorted(scores, key=lambda each: -scores[each] - _fit(each.letters, shape, cues, is_cell)):
        letters = reading.letters
        if parts_axis is not None and parts_axis not in long_axes:
            letters = f"{letters[:parts_axis]}c{letters[parts_axis + 1 :]}"
        if antennas in (None, shape[letters.index("a")]):
            best.setdefault((letters.index("u"), letters.index("a")), Reading(letters, reading.tool))
    return list(best.values())


def on_all_axes(letters: str, named: list[int], shape: tuple[int, ...], others: str = "-") -> str:
    """The `letters` on the `named` axes, and `others` on the rest."""
    letter_of = dict(zip(named, letters, strict=True))
    return "".join(letter_of.get(axis, others) for axis in range(len(shape)))


def _parts_axis(shape: tuple[int, ...]) -> int | None:
    pairs = [axis for axis, size in enumerate(shape) if size == 2]
    return None if not pairs else pairs[-1] if pairs[-1] == len(shape) - 1 else pairs[0]


def _fit(letters: str, shape: tuple[int, ...], cues: list[Cues], is_cell: bool) -> float:
    users, array = letters.index("u"), letters.index("a")
    n_own = shape[letters.index("e")] if "e" in letters else 1
    return (
        5 * (cues[array].beams > 0)
        + 2 * cues[array].beams
        + 5 * (cues[users].spread_db > 0)
        - 4 * (cues[array].spread_db > cues[users].spread_db)
        - 3 * (cues[users].beams > 0)
        - 3 * sum(cues[axis].shared_step.real > 0.7 for axis in (users, array))
        + (shape[array] % 8 == 0 or shape[array] == 4)
        - 2 * (shape[array] < 4 or shape[array] > 1024)
        - 0.5 * (shape[users] < 3)
        - 3 * (n_own > _MOST_USER_ANTENNAS or n_own >= shape[array])
        + 0.3 * (shape[array] > shape[users])
        + 3 * (is_cell and users == 0)
    )
