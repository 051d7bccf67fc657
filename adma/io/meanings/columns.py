"""What the cells of a header mean."""

import re
import unicodedata
from collections.abc import Sequence

from ..options import ReadOptions
from .parts import paired_parts

NAME_COLUMNS = ("user", "user_id", "user_name", "userid", "username", "users", "ue", "ue_id", "name", "id")
GAIN_COLUMNS = ("gain_re", "gain_im")
_ANGLE = re.compile(r"(angle|azimuth|zenith|elevation)(?:_(deg|rad))?")
_COORDINATE = re.compile(r"([xy])(?:_(m|km|cm|mm|ft))?")
_PLACE_WORDS = "ue|user|rx|ms|ut|mobile|pos|position|loc|location|coord|coords|coordinate|utm"
_OTHER_COORDINATE = re.compile(
    rf"(?:(?:{_PLACE_WORDS})_?){{0,3}}(x|y|east(?:ing)?|north(?:ing)?)(?:_?(?:{_PLACE_WORDS})){{0,2}}"
    r"(?:_(m|km|cm|mm|ft))?"
)
# The columns that place an entry of the channel, by the letter of their axis.
_ENTRY_AXES = {
    "u": "users?|ue|k|user_?name",
    "a": "((bs|tx)_?)?(ant|antenna)|element|n|m|tx",
    "e": "(user|ue|rx)_?(ant|antenna)|rx",
    "s": "subcarrier|sc|freq|frequency",
    "t": "t|slot|time|time_?slot",
    "r": "reali[sz]ation|drop|sample|snapshot|trial",
}
_ENTRY_VALUES = ("h", "value", "channel", "coefficient", "coeff", "csi", "gain")
_SYNONYMS = {
    **dict.fromkeys(("degree", "degrees", "degs"), "deg"),
    **dict.fromkeys(("radian", "radians", "rads"), "rad"),
    **dict.fromkeys(("meter", "meters", "metre", "metres"), "m"),
    "real": "re",
    "imag": "im",
}


def column_key(cell: object) -> str:
    """` Angle (°) `, `AngleDeg` and `ANGLE_DEG` all give `angle_deg`."""
    text = unicodedata.normalize("NFKC", re.sub("[°º]", " deg ", str(cell))).casefold()
    key = "_".join(_SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", text))
    return re.sub(r"^(angle|azimuth|zenith|elevation|gain)(deg|rad|re|im)$", r"\1_\2", key)


def quantity_and_unit(key: str) -> tuple[str, str | None]:
    found = _ANGLE.fullmatch(key) or _COORDINATE.fullmatch(key)
    return (found[1], found[2]) if found else (key, None)


def position_columns(keys: Sequence[str], options: ReadOptions) -> list[tuple[int, int]]:
    """The columns that the options name, or else each pair such as `ue_x_m` and `ue_y_m`."""
    if options.x_column and options.y_column:
        wanted = column_key(options.x_column), column_key(options.y_column)
        return [(keys.index(wanted[0]), keys.index(wanted[1]))] if set(wanted) <= set(keys) else []
    pairs = []
    for column, key in enumerate(keys):
        if (found := _OTHER_COORDINATE.fullmatch(key)) and found[1][0] in "xe":
            partner = (
                key[: found.start(1)]
                + found[1].replace("x", "y").replace("east", "north")
                + key[found.end(1) :]
            )
            pairs += [(column, keys.index(partner))] if partner in keys else []
    return pairs


def numbers_in(label: str) -> list[int]:
    """The key that puts `a2` before `a10`."""
    return [int(digits) for digits in re.findall(r"\d{1,18}", label)]


def entry_columns(keys: Sequence[str]) -> tuple[dict[int, str], list[int]]:
    """For a header such as `user,antenna,re,im`, each index column's axis and the value's one or two columns.

    Both are empty for any other header.
    """
    axes = {
        column: letter
        for column, key in enumerate(keys)
        for letter, names in _ENTRY_AXES.items()
        if re.fullmatch(rf"({names})(_?(id|idx|index|no|number|hz|s|ms))?", key)
    }
    if "u" not in axes.values():  # in `rx,tx,re,im` the receivers are the users
        axes = {column: letter.replace("e", "u") for column, letter in axes.items()}
    letters = list(axes.values())
    has_directions = any(quantity_and_unit(key)[0] in ("angle", "azimuth") for key in keys)
    if has_directions or not set("ua") <= set(letters) or any(letters.count(each) > 1 for each in "uaest"):
        return {}, []
    if pairs := list(paired_parts(keys)):
        return (axes, list(pairs[0][:2])) if len(pairs) == 1 else ({}, [])
    others = [column for column, key in enumerate(keys) if key and column not in axes]
    values = others if len(others) == 1 else [column for column in others if keys[column] in _ENTRY_VALUES]
    return (axes, values) if len(values) == 1 and not position_columns(keys, ReadOptions()) else ({}, [])


def number_columns(cells: Sequence[object], options: ReadOptions) -> list[int]:
    """The columns that make a row the header of a list of users, or of a table of paths or of entries."""
    keys = [column_key(cell) for cell in cells]
    quantities = [quantity_and_unit(key)[0] for key in keys]
    wanted = {"angle", "azimuth", *GAIN_COLUMNS}
    if {"x", "y"} <= set(quantities):
        wanted |= {"x", "y"}
    known = [column for column, quantity in enumerate(quantities) if quantity in wanted]
    known = known or [column for pair in position_columns(keys, options) for column in pair]
    return known or [column for columns in entry_columns(keys) for column in columns]
