import numpy as np
import pytest

from adma_pipeline.paper.claims import theory_claims
from adma_pipeline.paper.claims.verdict import Outcome


@pytest.mark.slow
def test_the_papers_claims():
    outcomes = [verdict.outcome for verdict in theory_claims.judge()]
    assert outcomes == [Outcome.HOLDS, Outcome.HOLDS, Outcome.HOLDS_IN_PART]


def test_aseg_is_not_optimal_for_a_convex_g():
    assert theory_claims.judge_aseg_optimality({"t²": np.square}, n_drops=5).outcome == Outcome.NOT_REPRODUCED


def test_half_the_spacing_is_not_enough():
    assert theory_claims.judge_sufficient_spacing(1.0).outcome == Outcome.NOT_REPRODUCED


def test_the_approximate_rate_is_judged_by_the_load():
    assert theory_claims.judge_approximate_rate([80], n_drops=3).outcome == Outcome.HOLDS
    assert theory_claims.judge_approximate_rate([400], n_drops=3).outcome == Outcome.NOT_REPRODUCED
