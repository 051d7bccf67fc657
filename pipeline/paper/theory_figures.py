"""Figures 1 to 5: the paper's closed forms. They need no stored runs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adma import theory
from adma.core.arrays import N_ANTENNAS

from ..figures import style
from ..figures.drawing import FigureOptions, add_text
from . import radiation_figure as theory_radiation

OMEGA_ANTENNAS = 16
CLOSE_SPACING, DISTANT_SPACING = 0.6, 7.0  # in 1/N; an even one would need no cancellation at all
BROADSIDE = np.pi / 2
SHADE = "#E8E8E8"

CAPTIONS = {
    "fig1_mrt_pattern": "Amplitude against direction of a unit-norm MRT beam aimed at a user at 90°, "
    f"N = {N_ANTENNAS}: over the sector, and close up. The shaded main lobe spans ±2/N in cos θ.",
    "fig2_zf_beam_parts": f"User 1's ZF beam is its signal beam plus a beam that cancels it at user 2, "
    f"N = {N_ANTENNAS}. For close users, cancelling takes most of the signal and moves the peak off the "
    "user; for distant ones it costs almost nothing. Amplitudes are relative to the signal beam's peak.",
    "fig3_zf_amplitude": f"Amplitude that a user at 90° receives under ZF as a second user of equal gain "
    f"moves, N = {N_ANTENNAS}: over the sector, and close up. It collapses only in the shaded range, where "
    "their cos θ differ by less than 2/N.",
    "fig4_radiation": theory_radiation.CAPTION,
    "fig5_omega": f"Ω and its two derivatives at N = {OMEGA_ANTENNAS}. Ω is convex in the shaded range, "
    "which contains the paper's 1/N < t < 2/N (dotted).",
}


def draw_all(
    folder: Path, formats: Sequence[str] = style.DEFAULT_FORMATS, options: FigureOptions | None = None
) -> list[Path]:
    drawings = (_mrt_pattern, _zf_beam_parts, _zf_amplitude, theory_radiation.draw, _omega)
    options, paths = options or FigureOptions(), []
    with style.ieee_style(options.style):
        for name, draw in zip(CAPTIONS, drawings, strict=True):
            add_text(figure := draw(), options, has_legend=False)
            paths += style.save_figure(figure, folder, name, formats)
    return paths


def _mrt_pattern() -> Figure:
    angles = _sector_angles()
    amplitudes = np.abs(theory.mrt_pattern(angles, BROADSIDE, N_ANTENNAS))
    return _wide_and_close(
        angles,
        amplitudes,
        r"Direction, $\theta_j$ (degrees)",
        r"Amplitude, $|\Phi|$",
        N_ANTENNAS,
        r"$\sqrt{N}$",
    )


def _zf_amplitude() -> Figure:
    angles = _sector_angles()
    amplitudes = theory.zf_pair_amplitude(np.cos(angles), N_ANTENNAS)
    return _wide_and_close(
        angles,
        amplitudes,
        r"Direction of the other user, $\theta_k$ (degrees)",
        r"Amplitude, $|\mathbf{h}_j\mathbf{p}_j|$",
        N_ANTENNAS / 2,
        r"$\sqrt{N/2}$",
    )


def _sector_angles() -> np.ndarray:
    """The whole sector, sampled more finely where the close-up looks."""
    return np.radians(np.union1d(np.linspace(30, 150, 3001), np.linspace(85, 95, 1001)))


def _wide_and_close(
    angles: np.ndarray, amplitudes: np.ndarray, x_label: str, y_label: str, peak_power: float, peak_label: str
) -> Figure:
    figure, (wide, close) = style.new_figure(2, height_inches=3.0, sharey=True)
    peak = np.sqrt(peak_power)
    for axes, width in ((wide, 0.6), (close, 1.0)):
        axes.plot(np.degrees(angles), amplitudes, linewidth=width)
        axes.set(ylabel=y_label, ylim=(0, 1.18 * peak))
    wide.set(xlim=(30, 150), xticks=range(30, 151, 20))
    close.set(xlim=(85, 95), xticks=range(85, 96), xlabel=x_label)
    close.axvspan(
        *np.degrees(np.arccos([2 / N_ANTENNAS, -2 / N_ANTENNAS])), color=SHADE, linewidth=0, zorder=0
    )
    close.axhline(peak, **style.BOUND_STYLE)
    close.annotate(
        peak_label, (95, peak), xytext=(-2, 2), textcoords="offset points", ha="right", va="bottom"
    )
    return figure


def _zf_beam_parts() -> Figure:
    figure, panels = style.new_figure(2, height_inches=3.5, sharex=True, sharey=True)
    _draw_beam_parts(panels[0], CLOSE_SPACING, "(a) Close users")
    _draw_beam_parts(panels[1], DISTANT_SPACING, "(b) Distant users")
    panels[1].set_xlabel(r"Direction, $\theta$ (degrees)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _draw_beam_parts(axes: Axes, scaled_spacing: float, title: str) -> None:
    users = np.arccos([0, -scaled_spacing / N_ANTENNAS])
    degrees = np.union1d(np.linspace(87, 95, 1201), np.degrees(users))
    signal, cancellation = theory.zf_pair_beam(users, N_ANTENNAS)
    probes = (
        theory.steering_vectors(np.radians(degrees), N_ANTENNAS)
        / np.linalg.norm(signal)
        / np.sqrt(N_ANTENNAS)
    )
    axes.plot(
        degrees, np.abs(probes @ (signal + cancellation)), label="ZF beam", color=style.SKY, linewidth=1.8
    )
    for beam, label, colour, dashes in (
        (signal, "Signal", style.BLACK, style.DASHES[1]),
        (cancellation, "Cancellation", style.VERMILION, style.DASHES[2]),
    ):
        axes.plot(degrees, np.abs(probes @ beam), label=label, color=colour, linestyle=dashes, linewidth=0.9)
    for number, (user, side, shift) in enumerate(
        zip(np.degrees(users), ("right", "left"), (-2, 2), strict=True), 1
    ):
        axes.axvline(user, color=style.GREY, linewidth=0.5, linestyle="-", zorder=1)
        axes.annotate(
            f"User {number}", (user, 1.08), xytext=(shift, 0), textcoords="offset points", ha=side, size=7
        )
    axes.set(xlim=(87, 95), ylim=(0, 1.2), ylabel="Relative amplitude")
    axes.set_title(f"{title}, $t = {scaled_spacing:g}/N$")


def _omega() -> Figure:
    n = OMEGA_ANTENNAS
    t = np.linspace(-0.5, 0.5, 2001)
    curves = {
        r"$\Omega(t)$": theory.omega(t, n),
        r"$\mathrm{d}\Omega/\mathrm{d}t$": theory.omega_derivative(t, n),
        r"$\mathrm{d}^2\Omega/\mathrm{d}t^2$": theory.omega_derivative(t, n, order=2),
    }
    figure, panels = style.new_figure(3, height_inches=3.9, sharex=True)
    for axes, (label, values) in zip(panels, curves.items(), strict=True):
        axes.axvspan(*theory.convex_interval(n), color=SHADE, linewidth=0, zorder=0)
        axes.axhline(0, color=style.GREY, linewidth=0.5, linestyle="-")
        for edge in (1 / n, 2 / n):
            axes.axvline(edge, color=style.BLACK, linewidth=0.6, linestyle=style.DASHES[2])
        axes.plot(t, values)
        axes.set(ylabel=label, xlim=(t[0], t[-1]))
    marks = panels[0].secondary_xaxis("top")
    marks.set_xticks([1 / n, 2 / n], [r"$\frac{1}{N}$", r"$\frac{2}{N}$"], fontsize=9)
    marks.spines["top"].set_visible(False)
    panels[-1].set_xlabel(r"Spacing, $t = \cos\theta_j - \cos\theta_k$")
    figure.align_ylabels()
    return figure
