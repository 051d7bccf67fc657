"""Groups the users of one file, and says what came of it."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from adma.core.schedule import Schedule
from adma.errors import AdmaWarning, InputError
from adma.grouping import GROUPERS, schedule
from adma.io.contents import FileDrop
from adma.link.rates import Evaluation, evaluate
from adma.link.service import Link

_METHODS_WITHOUT_CHANNEL = ("aseg", "random")


@dataclass(frozen=True)
class Grouped:
    drop: FileDrop
    method: str
    link: Link
    plan: Schedule
    labels: np.ndarray | None  # None for a method that may serve a user in several slots
    result: Evaluation | None  # None for a list of users

    def summary(self) -> Iterator[str]:
        plan, link, result = self.plan, self.link, self.result
        n_uncovered = result.n_uncovered if result else 0
        n_left_out = np.count_nonzero(~plan.members.any(axis=0)) - n_uncovered
        yield (
            f"{self.method}: {plan.n_groups} {'slot' if self.labels is None else 'group'}"
            f"{'s' * (plan.n_groups != 1)} of {_span(plan.members.sum(axis=1))} users"
            + f", with {_span(100 * plan.shares, '.3g')}% of the time each" * (self.labels is None)
            + f", and {n_left_out} left out" * bool(n_left_out)
            + f", and {n_uncovered} without coverage" * bool(n_uncovered)
        )
        if result is None:
            return
        settings = [str(link.precoder), f"{link.power} power"]
        if link.direction == "uplink":
            rule = "maxmin power up to" if link.power == "maxmin" else "full power of"
            settings[1] = f"{rule} {link.tx_power_dbm:g} dBm a user"
        for one in fields(link):
            if one.metadata["summary"] and getattr(link, one.name) != one.default:
                settings.append(one.metadata["summary"].format(getattr(link, one.name)))
        yield (
            f"{', '.join(settings)}: sum-rate {result.sum_rate:.2f} bit/s/Hz, worst user "
            f"{result.min_rate:.3g} bit/s/Hz, Jain's index {result.jain:.3f}, geometric mean "
            f"{result.geometric_mean_rate:.3g} bit/s/Hz, starved share {result.starved_share:.1%}"
        )
        if result.must_choose:
            yield f"{result.n_served} of {len(result.rates)} users are served, as the slots cannot hold all"
        yield from (f"adma: warning: {advice}" for advice in self._advice(result))

    def _advice(self, result: Evaluation) -> Iterator[str]:
        n_judged = len(result.rates) - result.n_uncovered
        if result.must_choose:
            n_judged = int(self.plan.members.any(axis=0).sum())
        if result.n_singular:
            # More groups or another precoder would give a turned matrix a plausible rate.
            first = f"{self.drop.doubt} If not, try" if self.drop.doubt else "Try"
            n_antennas, cap = np.shape(self.drop.h)[-1], ""
            if self.link.crowding(self.plan.members.sum(axis=1).max(), n_antennas):
                cap = f"--max-group-size {n_antennas} to let the method choose whom to serve, or "
            yield (
                f"{result.n_singular} of {result.n_groups} groups are singular and get rate 0: ZF needs "
                f"independent channels, and no more users than antennas. {first} {cap}--groups auto or "
                "--precoder mmse."
            )
        elif n_starved := round(result.starved_share * n_judged):
            mend = "--method fair --groups auto" + " --power equal" * (self.link.precoder != "wmmse")
            if self.method == "fair":
                mend = "more --groups"
            yield (
                f"{n_starved} of {n_judged} users are starved: they get less than a tenth of the mean rate. "
                f"For fairer rates, try {mend}."
            )


def group_drop(
    drop: FileDrop, n_groups: Any, method: str, seed: int, link: dict[str, Any], options: dict[str, Any]
) -> Grouped:
    if drop.h is None:
        _check_without_channel(n_groups, method, link)
    with warnings.catch_warnings(record=True) as caught:
        geometry: dict[str, Any] = {"angles": drop.angles, "array": drop.array}
        plan = schedule(drop.h, n_groups, method, seed=seed, **geometry, **link, **options)
        exact = {key: value for key, value in link.items() if key != "nmse_db"}  # the file is all there is
        result = None if drop.h is None else evaluate(drop.h, plan, **exact)
    for warning in {str(each.message): each.message for each in caught}.values():
        warnings.warn(warning, stacklevel=2)  # once, though grouping and scoring check the same channel
    labels = plan.labels if GROUPERS[method].gives_labels else None
    return Grouped(drop, method, Link(**link), plan, labels, result)


def _span(values: np.ndarray, form: str = "") -> str:
    return " to ".join(dict.fromkeys(format(value, form) for value in (values.min(), values.max())))


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _check_without_channel(n_groups: object, method: str, link: dict[str, Any]) -> None:
    cause = "needs channels, and the file has only directions."
    if method not in _METHODS_WITHOUT_CHANNEL:
        raise InputError(f"--method {method} {cause} Use {' or '.join(_METHODS_WITHOUT_CHANNEL)}.")
    if n_groups == "auto":
        raise InputError(f"--groups auto {cause} Give a number.")
    if ignored := [flag(name) for name in link if name != "max_group_size"]:
        warnings.warn(f"ignored {', '.join(ignored)}: a rate {cause}", AdmaWarning, stacklevel=1)
