"""One look for every figure: IEEE sizes, and a style per grouper that survives greyscale.

Draw and save inside `with ieee_style():`, since Matplotlib reads some settings only when it saves.
"""

import hashlib
import io
import logging
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from adma.errors import AdmaWarning, InputError

from ..analysis import naming
from ..analysis.table import as_csv
from ..common.atomic import write_atomically
from ..common.latex import escape_latex
from ..common.metrics import METRICS
from .fonts import add_fallback_fonts

Look = dict[str, Any]
Style = str | Path | Mapping[str, Any] | None

COLUMN_INCHES = 3.5
PAGE_INCHES = 7.16  # both columns

AXIS_LABELS = {name: metric.axis_label for name, metric in METRICS.items()}
AXIS_LABELS |= {"rate": "User rate (bit/s/Hz)", "share_of_users": "Share of users at or below"}
SHARES = np.linspace(0, 1, 201)  # the points of a distribution's curve

# Okabe and Ito's colour-blind-safe palette, without its yellow, which is too pale for a line.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
BLACK, GREY = "#000000", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (3, 1, 1, 1, 1, 1)), (0, (8, 2)))
BOUND_STYLE: dict[str, Any] = {"color": BLACK, "linestyle": DASHES[2], "linewidth": 0.9}
ZERO_STYLE: dict[str, Any] = {"color": BLACK, "linestyle": "-", "linewidth": 0.5}

# The marker alone tells groupers apart, so colour is never needed.
_GROUPERS = {
    "aseg": (BLUE, "o"),
    "random": (GREY, "X"),
    "sus": (ORANGE, "v"),
    "greedy": (GREEN, "s"),
    "sega": (PURPLE, "^"),
    "refine": (VERMILION, "D"),
    "exhaustive": (BLACK, "*"),
    "threshold": ("#999933", "<"),  # the further colours are from Paul Tol's palettes
    "lofi": ("#44AA99", ">"),
    "zfs": ("#882255", "p"),
    "pf": (SKY, "h"),
    "fair": ("#332288", "P"),
    "max_weight": ("#CC6677", "8"),
    "round_robin": ("#DDAA33", "x"),
}
_SPARE_COLOURS = ("#661100", "#AA4499", "#117733", "#EE3377", "#225555")
_SPARE_MARKERS = ("d", (4, 1, 0), (6, 1, 0), (3, 1, 0), "H")
_FILLS = ("full", "none", "left", "bottom", "right")

_SETTINGS: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both ship with Matplotlib
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": "medium",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS, linestyle=DASHES),
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.4,
    "lines.markeredgewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.2,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    "ps.fonttype": 42,
    "pgf.texsystem": "pdflatex",
    "pgf.rcfonts": False,  # the document's own font
    "svg.hashsalt": "adma",  # equal figures are equal files
    "savefig.dpi": 300,
}
_SMALLER_TEXT: tuple[Any, ...] = ("legend.fontsize", "xtick.labelsize", "ytick.labelsize")
_SAVING = ("savefig.", "pdf.", "ps.", "svg.", "pgf.")
FORMATS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},  # the default takes twice as long to save a tenth
    "eps": {},
    "svg": {"metadata": {"Date": None}},
    "pgf": {},
}
DEFAULT_FORMATS = ("pdf", "png")


@contextmanager
def ieee_style(style: Style = None) -> Iterator[None]:
    """Our settings, then those that the caller has changed from Matplotlib's defaults, then `style`."""
    has_font = any(map(_is_changed, ("font.family", "font.serif", "font.sans-serif")))
    kept = ("font.family", "font.size", "mathtext.fontset") if has_font else ()  # 10 points may be meant
    ours = {key: value for key, value in _SETTINGS.items() if not _is_changed(key) and key not in kept}
    with matplotlib.rc_context(ours), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # fonts.py says it once, and plainly
        try:
            matplotlib.style.use(style or {})  # type: ignore[arg-type]
        except (OSError, KeyError) as error:
            raise InputError(f"style: {style} is no style file, and no style of Matplotlib's.") from error
        rcParams.update({key: rcParams["font.size"] * 7 / 8 for key in _SMALLER_TEXT if not _is_changed(key)})
        yield


def _is_changed(key: Any) -> bool:
    return rcParams[key] != rcParamsDefault[key]


def callers_size() -> Sequence[float] | None:
    """The size that the caller or a style has set. A notebook's own default of 6 by 4 inches is none."""
    is_set = _is_changed("figure.figsize") and list(rcParams["figure.figsize"]) != [6, 4]
    return rcParams["figure.figsize"] if is_set else None


def callers_colours() -> list[Any]:
    is_set = _is_changed("axes.prop_cycle") and rcParams["axes.prop_cycle"] != _SETTINGS["axes.prop_cycle"]
    return rcParams["axes.prop_cycle"].by_key().get("color", []) if is_set else []


class PrintFigure(Figure):
    """Keeps the settings that it was drawn with when a user saves it, and shows itself in a notebook."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._settings: dict[Any, Any] = {key: rcParams[key] for key in rcParams if "backend" not in key}

    def savefig(self, *arguments: Any, **options: Any) -> None:
        later = {key: rcParams[key] for key in self._settings if key.startswith(_SAVING) and _is_changed(key)}
        with matplotlib.rc_context(self._settings | later), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            add_fallback_fonts(self.findobj(Text))
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=160)
        return content.getvalue()


def new_figure(
    n_rows: int = 1,
    n_columns: int = 1,
    *,
    width_inches: float = COLUMN_INCHES,
    height_inches: float = 2.6,
    **subplot_options: Any,
) -> tuple[Figure, np.ndarray]:
    """A figure that needs no display, and its axes as a flat array."""
    figure = PrintFigure(figsize=(width_inches, height_inches), layout="constrained")
    return figure, figure.subplots(n_rows, n_columns, squeeze=False, **subplot_options).ravel()


def grouper_style(grouper: str, variant: int = 0, *, is_plugin: bool = False) -> Look:
    """Keywords for `Axes.plot`. Variants of one grouper keep its colour and marker, and change dash and fill.

    A plug-in's style follows from its name, so it is the same in every figure.
    """
    digest = hashlib.sha256(grouper.encode()).digest()
    spare = _SPARE_COLOURS[digest[0] % len(_SPARE_COLOURS)], _SPARE_MARKERS[digest[1] % len(_SPARE_MARKERS)]
    colour, marker = spare if is_plugin else _GROUPERS.get(grouper, spare)
    return as_variant({"marker": marker, "color": colour}, variant)


def as_variant(look: Look, variant: int) -> Look:
    return look | {"linestyle": DASHES[variant % len(DASHES)], "fillstyle": _FILLS[variant % len(_FILLS)]}


def draw_band(axes: Axes, x: Any, means: Any, widths: Any, colour: Any) -> None:
    """An interval around a line, which hides nothing even in EPS, where there is no transparency.

    So its colour is pale in itself, it lies beneath the grid, and its edges lie above all other bands.
    """
    fill_colour, edge = (1 - strength * (1 - np.array(to_rgb(colour))) for strength in (0.3, 0.4))
    ends = (x, means - widths, means + widths)
    axes.fill_between(*ends, facecolor=fill_colour, alpha=0.55, linewidth=0, zorder=0.3)
    axes.fill_between(*ends, facecolor="none", edgecolor=edge, linewidth=0.2, zorder=0.4)


def plain(text: str) -> str:
    """Text as it stands, though Matplotlib reads `$...$` as mathematics. A label given for drawing may."""
    text = text.replace("$", r"\$")
    for label in naming.given_labels().values():
        text = text.replace(label.replace("$", r"\$"), label)
    return text


def legend_text(label: str, characters: int = 64) -> str:
    """A series' label or a title, in words, and in lines of at most so many characters."""
    text = naming.in_words(label)
    unbroken = [part.replace(" ", "\0") if len(part) < characters else part for part in text.split(", ")]
    return plain(text if "$" in text else fill(", ".join(unbroken), characters).replace("\0", " "))


def is_kept(folder: Path, name: str) -> bool:
    """Whether `--name` wrote this figure, as a hidden file beside it says."""
    return (folder / f".{name}.named").exists() and (folder / f"{name}.csv").exists()


def save_figure(
    figure: Figure,
    folder: Path,
    name: str,
    formats: Sequence[str] = DEFAULT_FORMATS,
    points: pd.DataFrame | None = None,
    *,
    is_named: bool = False,
) -> list[Path]:
    """Write `<name>.pdf` and so on, undated, and `points` as CSV. Only a named figure replaces another."""
    if is_kept(folder, name) and not is_named:
        message = f"{folder / name} was written with --name, so it is left alone. Delete its CSV to free it."
        warnings.warn(message, AdmaWarning, stacklevel=2)
        return []
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{name}.{suffix}" for suffix in sorted(formats, key=lambda suffix: suffix == "pgf")]
    for path in paths:
        content = _as_pgf(figure) if path.suffix == ".pgf" else _as_bytes(figure, path.suffix[1:])
        write_atomically(path, content)
        figure.set_layout_engine(None)  # the first format has settled the layout
    if points is not None:
        paths.append(folder / f"{name}.csv")
        write_atomically(paths[-1], as_csv(points))
    if is_named:
        (folder / f".{name}.named").touch()
    return paths


def _as_bytes(figure: Figure, suffix: str) -> bytes:
    content = io.BytesIO()
    postscript = logging.getLogger("matplotlib.backends.backend_ps")
    level = postscript.level
    postscript.setLevel(logging.ERROR)  # it warns of transparency, which our bands can do without
    try:
        figure.savefig(content, format=suffix, **FORMATS[suffix])
    finally:
        postscript.setLevel(level)
    return content.getvalue()


def _as_pgf(figure: Figure) -> bytes:
    """LaTeX will set this figure's text, so all but its mathematics is escaped. That changes the figure."""
    from matplotlib.backends.backend_pgf import LatexError

    def for_latex(line: str) -> str:
        parts = re.split(r"((?<!\\)\$.*?(?<!\\)\$)", line)
        parts[::2] = [escape_latex(text.replace(r"\$", "$")) for text in parts[::2]]
        return "".join(parts)

    for text in set(figure.findobj(Text)):
        text.set_text("\n".join(map(for_latex, text.get_text().splitlines())))
    try:
        # Matplotlib's logarithmic ticks use this command, which LaTeX does not know.
        return b"\\providecommand{\\mathdefault}[1]{#1}%\n" + _as_bytes(figure, "pgf")
    except (RuntimeError, ValueError, LatexError) as error:
        raise InputError(f"format: pgf needs a working LaTeX. {str(error).splitlines()[0]}") from error
