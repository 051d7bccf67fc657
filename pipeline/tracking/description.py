"""A run's description in Markdown: the command that repeats it, and its table."""

import math
import re
from collections.abc import Mapping, Sequence

from ..common.metrics import METRICS, Metric, is_overloaded

SHOWN = ("sum_rate", "geometric_mean_rate", "starved_share", "min_rate", "jain", "grouping_seconds")
MOST_ROWS = 30
LONGEST_COMMAND = 2000

Row = Mapping[str, float]


def describe_run(
    rows: Sequence[Row], peak: Row, command: object, added: Sequence[str] = (), is_moving: bool = False
) -> str:
    """The description of a run that has these `rows` of means, one for each number of users.

    The columns of `added` metrics are headed by their names, since a user's label could contain markup.
    """
    metrics = [
        *(METRICS[name] for name in SHOWN),
        *(Metric(name, f"`{name}`", decimals=None) for name in added if re.fullmatch(r"[\w-]+", name)),
    ]
    metrics = [metric for metric in metrics if math.isfinite(peak.get(metric.name, math.nan))]
    stride = math.ceil(len(rows) / MOST_ROWS)
    samples = "tracks" if is_moving else "drops"
    headings = ["Users", samples.title(), *(metric.axis_label for metric in metrics)]
    lines = [[f"{heading}&emsp;" for heading in headings], ["---"] * len(headings)]  # the UI pads no cell
    for row in (row for number, row in enumerate(rows) if number % stride == 0 or row is peak):
        cells = [f"{row['n_users']:.0f}", f"{row['n_drops']:.0f}", *(_cell(row, m) for m in metrics)]
        lines.append([f"**{cell}**" for cell in cells] if row is peak and len(rows) > 1 else cells)
    table = "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
    note = f"Means over {samples}, ± their 95% interval." + (" The peak is in bold." if len(rows) > 1 else "")
    note += " summary.csv has the rows left out here." if stride > 1 else ""
    if loads := [f"{row['n_users']:.0f}" for row in rows if is_overloaded(row)]:
        note += f" **Overloaded** at {', '.join(loads)} users, so delays only grow with the track's length."
    return "\n\n".join(filter(None, [_verbatim(str(command)) if command else "", table, note]))


def _cell(row: Row, metric: Metric) -> str:
    name = metric.name
    form = ".3g" if metric.kind == "time" or metric.decimals is None else f".{metric.decimals}f"
    text = format(row[name], form) if math.isfinite(row[name]) else "-"
    if name == "sum_rate" and math.isfinite(row["sum_rate_ci95"]):
        text += f" ± {row['sum_rate_ci95']:{form}}"
    return text


def _verbatim(command: str) -> str:
    """The command as Markdown code.

    Plain text is set inline, where it wraps. Text that may contain markup goes in a fence too long for it to
    close.
    """
    if len(command) > LONGEST_COMMAND or not command.isprintable():
        return "provenance.json has the command."
    if re.fullmatch(r"[\w =.,/'\[\]+-]+", command):
        return f"`{command}`"
    fence = "`" * max([3, *(len(ticks) + 1 for ticks in re.findall("`+", command))])
    return f"{fence}\n{command}\n{fence}"
