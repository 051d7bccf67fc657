"""Tables and the answer as text, for a terminal or in Markdown."""

import math
import re
from collections.abc import Sequence

from ..analysis.answer import OVERLOAD_NOTE, answer_lines, must_choose
from ..analysis.summary import run_means
from ..analysis.table import View, in_digits_of
from ..analysis.tidy import TidyTable
from ..common.metrics import METRICS, added_metrics, asked_metrics, metrics_of
from ..store import StoredRun

SHOWN = ("sum_rate", "sum_rate_ci95", "geometric_mean_rate", "starved_share", "min_rate", "jain")


def as_text(view: View) -> str:
    layout = list(zip(view.widths(), view.is_numeric(), strict=True))
    lines = [
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, (width, right) in zip(row, layout, strict=True)
        ).rstrip()
        for row in view.rows()
    ]
    body = view.with_sections(lines[1:], lambda heading: f"[{heading}]")
    return "\n".join([view.caption, lines[0], *body])


def as_markdown(view: View) -> str:
    header, *body = ([escape_markdown(cell) for cell in row] for row in view.rows())
    rule = ["--:" if right else "---" for right in view.is_numeric()]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *body)]
    lines[2:] = view.with_sections(lines[2:], lambda heading: f"| **{escape_markdown(heading)}** |")
    return "\n".join([escape_markdown(view.caption), "", *lines])


def escape_markdown(text: str) -> str:
    return re.sub(r"([\\`*|<\[$]|(?<!\w)_)", r"\\\1", text)


def describe_answer(runs: Sequence[StoredRun]) -> str:
    """The answer of one command's runs, or "" if they compare nothing.

    It is given for the sum-rate, for the mean delay if there are queues, and for each metric in
    `metrics=[...]` but the capacity, which is a bound.
    """
    points = TidyTable(runs).points_of(runs) if runs else []
    delay = {"mean_delay_slots"}.intersection(metrics_of(runs))
    metrics = dict.fromkeys(["sum_rate", *delay, *asked_metrics(runs)])
    return "\n\n".join("\n".join(lines) for name in metrics if (lines := answer_lines(points, name)))


def describe_run(run: StoredRun) -> str:
    """A row of means for each number of users, with the metrics that the run added."""
    means, added = run_means(run), added_metrics(run)
    is_choosing = must_choose(run.settings, means).any()
    cells = {name: list(map(str, means[name])) for name in ("n_users", "n_drops")}
    if is_choosing:
        cells["n_served"] = [f"{mean:.4g}" for mean in means["n_served"]]
    for name in (*SHOWN, *added):
        metric = added.get(name) or METRICS[name.removesuffix("_ci95")]
        cells[name] = ["-" if math.isnan(mean) else in_digits_of(metric, mean) for mean in means[name]]
    cells["n_singular"] = [f"{mean:.3g}" for mean in means["n_singular"]]
    cells["grouping_seconds"] = [f"{mean:.2e}" for mean in means["grouping_seconds"]]
    columns = [[c.rjust(max(map(len, [name, *own]))) for c in (name, *own)] for name, own in cells.items()]
    lines = [f"{run.name} (means; rates in bit/s/Hz)", *map("  ".join, zip(*columns, strict=True))]
    if is_choosing:
        lines.append("The slots cannot hold everyone, so starved_share counts only the users chosen.")
    if "overloaded" in added and (loads := means["n_users"][means["overloaded"] > 0]).size:
        lines.append(f"{OVERLOAD_NOTE}: some or all tracks of {', '.join(map(str, loads))} users.")
    return "\n".join([*lines, f"stored in {run.folder}", ""])
