import pytest

from adma_pipeline.paper.claims import rate_claims, verdict
from adma_pipeline.paper.claims.judging import describe_evidence
from adma_pipeline.paper.claims.verdict import Outcome
from adma_pipeline.paper.presets import find_paper
from tests.pipeline.analysis.made_up_runs import store_paper, store_run

CLAIMS = {judge.__name__: judge for judge in verdict.CLAIMS}
IN_PART, FALSE = Outcome.HOLDS_IN_PART, Outcome.NOT_REPRODUCED

CONTRARY_DATA = [
    ("more_groups_raise_the_peak", {"peaks": (900, 901)}, FALSE),
    ("zf_collapses", {"left_at_n": 0.3}, IN_PART),
    ("zf_collapses", {"left_at_n": 0.8}, FALSE),
    ("aseg_leads_before_its_peak", {"rates": {"greedy": (410, 650, 1000, 1100)}}, IN_PART),
    ("aseg_leads_before_its_peak", {"as_costed": (410, 710)}, FALSE),
    ("aseg_is_overtaken", {"rates": {"aseg": (400, 700, 1200, 1150)}}, FALSE),
    ("aseg_has_the_highest_peak", {"rates": {"greedy": (380, 650, 1000, 1250)}}, IN_PART),
    ("sus_gains_nothing", {"rates": {"sus": (305, 505, 800, 610)}}, IN_PART),
    ("sus_gains_nothing", {"rates": {"sus": (380, 650, 1000, 1100)}}, FALSE),
    ("first_sus_group_gains", {"sus_g1": 0.99}, FALSE),
    ("none_wins_everywhere", {"rates": {"aseg": (400, 700, 1200, 1150)}}, FALSE),
    ("more_can_be_gained", {"rates": {"refine": (410, 720, 1210, 1100)}}, IN_PART),
    ("aseg_is_orders_cheaper", {"seconds": {"sus": 1e-5}}, IN_PART),
    ("cost_falls_in_order", {"seconds": {"sus": 5e-3}}, IN_PART),
    ("aseg_costs_like_random", {"seconds": {"aseg": 1e-5}}, FALSE),
    ("cost_grows_as_stated", {"exponent": 2}, IN_PART),
]


@pytest.mark.slow
def test_every_claim_holds_on_data_made_to_agree_with_the_paper(tmp_path):
    paper = find_paper(store_paper(tmp_path))
    assert {name: judge(paper).outcome for name, judge in CLAIMS.items()} == dict.fromkeys(
        CLAIMS, Outcome.HOLDS
    )
    assert {name for name, *_ in CONTRARY_DATA} == set(CLAIMS)


@pytest.mark.parametrize(("name", "change", "outcome"), CONTRARY_DATA)
def test_a_verdict_changes_when_the_data_says_otherwise(tmp_path, name, change, outcome):
    assert CLAIMS[name](find_paper(store_paper(tmp_path, **change))).outcome == outcome


def test_the_evidence_quotes_the_data(tmp_path):
    paper = find_paper(store_paper(tmp_path, channel={"radius_m": 100.0}))
    assert "Greedy has 1100 bit/s/Hz against 900" in rate_claims.aseg_is_overtaken(paper).evidence
    assert "not at the paper's setting: radius_m=100" in describe_evidence(paper)


@pytest.mark.parametrize(
    ("groupers", "drops"), [(["aseg"], [1, 2]), (["aseg", "random", "sus", "greedy", "sega"], [1])]
)
def test_without_all_runs_or_without_intervals_nothing_is_judged(tmp_path, groupers, drops):
    runs = [
        store_run(tmp_path, {8: drops, 16: drops}, grouper=name, experiment="paper_groupers")
        for name in groupers
    ]
    for judge in CLAIMS.values():
        found = judge(find_paper(runs))
        assert found.outcome == Outcome.NOT_JUDGED
        assert "adma run experiment=paper_" in found.evidence
