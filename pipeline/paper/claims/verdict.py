"""What the results say about one claim, from a function that checks the paper's runs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import wraps

from ..presets import Paper


class Outcome(StrEnum):
    HOLDS = "holds"
    HOLDS_IN_PART = "holds in part"
    NOT_REPRODUCED = "not reproduced"
    NOT_JUDGED = "not judged"  # the runs that would decide it are missing

    @classmethod
    def of(cls, checks: Iterable[bool]) -> "Outcome":
        """Holds if every check passes, in part if some do, not reproduced if none does."""
        passed = list(checks)
        if not passed:
            return cls.NOT_JUDGED
        if all(passed):
            return cls.HOLDS
        return cls.HOLDS_IN_PART if any(passed) else cls.NOT_REPRODUCED


@dataclass(frozen=True)
class Verdict:
    """A claim, its computed outcome, the numbers behind that, and the rule applied. All plain text."""

    claim: str
    outcome: Outcome
    evidence: str
    rule: str


Finding = tuple[Sequence[bool], str]  # the rule's checks, and the numbers behind them
Check = Callable[[Paper], Finding | None]
CLAIMS: list[Callable[[Paper], Verdict]] = []  # in the order of their definitions


def claim(
    text: str, rule: str, *, needs: str = "paper_groupers"
) -> Callable[[Check], Callable[[Paper], Verdict]]:
    """The claim is not judged where the runs of the presets in `needs` are missing or give no interval.

    A claim that needs `paper_groupers` needs all five of the paper's groupers.
    """

    def decorate(check: Check) -> Callable[[Paper], Verdict]:
        @wraps(check)
        def judge(paper: Paper) -> Verdict:
            has_intervals = all(
                curve.summary["n_drops"].min() > 1 for name in needs.split() for curve in paper.presets[name]
            )
            has_groupers = paper.five or "paper_groupers" not in needs
            finding = check(paper) if has_intervals and has_groupers else None
            if finding is None or not finding[0]:
                commands = listing(f"adma run experiment={name}" for name in needs.split())
                return Verdict(text, Outcome.NOT_JUDGED, f"Needs the whole sweep of: {commands}", rule)
            return Verdict(text, Outcome.of(finding[0]), finding[1], rule)

        CLAIMS.append(judge)
        return judge

    return decorate


def listing(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
