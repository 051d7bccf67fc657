"""A method is written once: it works on a link that it has never heard of."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest

import adma
from adma.grouping import GROUPERS, methods
from adma.link.precoders import PRECODERS, Precoder
from tests import twins

H = twins.rayleigh(6, 4, 0)


class PhasesOnly(Precoder):
    def beams(self, h, budget):
        return np.exp(-1j * np.angle(h)).T


def rates_by_hand(members, shares):
    rates = np.zeros(len(H))
    for row, share in zip(members, shares, strict=True):
        if row.any():
            gains = np.abs(H[row] @ np.exp(-1j * np.angle(H[row])).T) ** 2 / H[row].size
            signal = gains.diagonal()
            rates[row] += share * np.log2(1 + signal / (gains.sum(axis=1) - signal + 1 / twins.SNR))
    return rates


@pytest.fixture(autouse=True)
def _new_precoder(monkeypatch):
    monkeypatch.setitem(PRECODERS, "phases", PhasesOnly())


@pytest.mark.parametrize("method", GROUPERS)
def test_a_link_without_a_kernel_is_searched_and_gets_its_true_rates(method):
    plan = adma.schedule(H, 2, method, precoder="phases")
    assert plan.members.any()
    np.testing.assert_allclose(adma.user_rates(H, plan, "phases"), rates_by_hand(plan.members, plan.shares))


def test_searches_are_judged_on_the_true_rate_of_such_a_link():
    def sum_rate(method):
        return adma.evaluate(H, adma.schedule(H, 2, method, precoder="phases"), "phases").sum_rate

    halves = [np.isin(np.arange(6), half) for half in itertools.combinations(range(6), 3)]
    best = max(rates_by_hand([half, ~half], [0.5, 0.5]).sum() for half in halves)
    assert sum_rate("exhaustive") == pytest.approx(best)
    assert sum_rate("refine") >= max(sum_rate("greedy"), sum_rate("aseg"))


def test_no_method_looks_into_the_link():
    inside = re.compile(r"\.service\b|max_rate|max_sinr|kernels\.sinr|link\.(power|precoders)")
    files = set(Path(methods.__file__).parent.glob("*.py"))
    # Only a user's function is told the link, since it has to rate users by itself.
    assert [file.name for file in files if inside.search(file.read_text("utf-8"))] == ["plugin.py"]
