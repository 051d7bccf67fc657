"""The figure that goes with one run into MLflow. It leaves out seaborn, whose import every run would pay."""

from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps

from ..analysis.summary import summarize_run
from . import style

if TYPE_CHECKING:
    from ..store import StoredRun

MOST_DISTRIBUTIONS = 5


def draw_run(run: "StoredRun", folder: Path) -> list[Path]:
    """One PNG: sum-rate against K, beside the distribution of user rates at a few K."""
    summary, user_rates = summarize_run(run), run.user_rates()
    with style.ieee_style():
        figure, (left, right) = style.new_figure(1, 2, width_inches=style.PAGE_INCHES)
        figure.suptitle(style.plain(fill(run.name, 130)), fontsize=8)
        left.errorbar(
            summary["n_users"],
            summary["sum_rate"],
            summary["sum_rate_ci95"].fillna(0),
            label="Mean, with its 95% interval",
            **style.grouper_style(run.settings["grouper.name"]),
        )
        if summary["bound"].notna().any():
            left.plot(
                summary["n_users"], summary["bound"], marker="_", label="Upper bound", **style.BOUND_STYLE
            )
        left.set(xlabel=style.USERS_LABEL, ylabel=style.AXIS_LABELS["sum_rate"], ylim=(0, None))
        left.legend()

        loads = summary["n_users"].to_numpy()
        shown = np.unique(loads[np.linspace(0, len(loads) - 1, MOST_DISTRIBUTIONS).round().astype(int)])
        shares = np.linspace(0, 1, 201)
        for n_users, shade in zip(shown, np.linspace(0, 0.8, len(shown)), strict=True):
            rates = user_rates.loc[user_rates["n_users"] == n_users, "rate"]
            right.plot(
                np.quantile(rates, shares),
                shares,
                color=colormaps["viridis"](shade),
                label=f"$K$ = {n_users}",
            )
        right.set(xlabel=style.AXIS_LABELS["rate"], ylabel=style.AXIS_LABELS["share_of_users"])
        right.legend()
        return style.save_figure(figure, folder, "rates", formats=("png",))
