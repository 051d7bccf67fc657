from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import adma_pipeline
from adma_pipeline.analysis.curves import Point
from adma_pipeline.analysis.ranking import rank_points
from adma_pipeline.analysis.run_set import RunSet
from adma_pipeline.analysis.run_tables import best_table, summary_table, summary_view
from adma_pipeline.analysis.tidy import TidyTable
from adma_pipeline.cli import main
from adma_pipeline.common.metrics import METRICS
from adma_pipeline.report.printed import describe_answer
from tests.pipeline.analysis.made_up_runs import store_run
from tests.pipeline.running import write

TINY = ("sweep.n_users=8", "sweep.drops=3", "channel.n_antennas=8", "n_groups=2", "n_jobs=1")


def alpha_runs(folder, rates, **settings):
    return [
        store_run(folder, {8: r}, grouper="sus", options={"alpha": a}, **settings) for a, r in rates.items()
    ]


def ranking_of(runs, metric="sum_rate"):
    (ranking,) = rank_points(TidyTable(runs).points_of(runs), metric)
    return ranking


def test_ties_are_by_a_paired_interval_widened_for_every_pair(tmp_path):
    rng = np.random.default_rng(0)
    channel = rng.normal(800, 100, 12)
    rates = {
        a: channel + gap + rng.normal(0, 1, 12) for a, gap in {0.1: -9, 0.2: 0.3, 0.3: 0.5, 0.4: -6}.items()
    }
    runs = alpha_runs(tmp_path, rates)
    for point, (gap, ci95, _) in list(ranking_of(runs).standings.items())[1:]:
        test = stats.ttest_rel(rates[point.settings["grouper.alpha"]], rates[0.3])
        assert (gap - ci95, gap + ci95) == pytest.approx(test.confidence_interval(1 - 0.05 / 6))
    best, ties = describe_answer(runs).splitlines()
    assert best.startswith("Best sum-rate: SUS (alpha=0.3)")
    assert ties.endswith("allow for 4 settings: SUS (alpha=0.2).")


def test_among_equal_settings_a_loser_is_rarely_named():
    rng = np.random.default_rng(1)

    def point(n):
        settings = {"grouper.name": "sus", "precoder.name": "zf", "channel.name": "file", "grouper.alpha": n}
        values = {"drop": np.arange(10), "sum_rate": rng.normal(size=10)}
        curve = SimpleNamespace(settings=settings, changed=(), source=(), metrics=METRICS)
        return Point(curve, 8, {"sum_rate": values["sum_rate"].mean()}, values)

    rankings = [rank_points([point(n) for n in range(20)], "sum_rate")[0] for _ in range(200)]
    assert np.mean([len(ranking.ties) < 19 for ranking in rankings]) < 0.06


def test_settings_on_other_drops_are_compared_by_welchs_interval(tmp_path):
    rates = {64: [1.0, 2, 4, 5], 128: [6.0, 9, 15]}
    ranking = ranking_of([store_run(tmp_path, {8: r}, channel={"n_antennas": n}) for n, r in rates.items()])
    low, high = stats.ttest_ind(rates[64], rates[128], equal_var=False).confidence_interval()
    assert not ranking.is_paired
    assert list(ranking.standings.values())[1].minus_best_ci95 == pytest.approx((high - low) / 2)


def test_the_best_is_judged_on_the_drops_that_all_have(tmp_path):
    runs = alpha_runs(tmp_path, {0.1: [10, 11, 12], 0.2: [9, 10, 11, 90]})
    assert ranking_of(runs).best.settings["grouper.alpha"] == 0.1


def test_no_winner_is_named_among_equals(tmp_path):
    same, better = [100.0, 140.0, 210.0], [110.0, 151.0, 220.0]
    runs = [
        store_run(tmp_path, {8: same, 16: same}),
        store_run(tmp_path, {8: same, 16: better}, grouper="sus"),
    ]
    (equal,), (mixed,) = RunSet(runs, loads=[8]).comparisons(), RunSet(runs).comparisons()
    assert equal.answer()[0].startswith("No setting is best")
    assert "best" not in summary_view(equal).caption
    assert "none, as all are equal, at K=8" in mixed.answer()[-1]
    assert best_table([mixed]).exact["best"].tolist() == ["none", "SUS"]


def test_a_time_is_best_when_least(tmp_path):
    runs = [
        store_run(tmp_path, {8: [1, 2]}, grouper=g, seconds=lambda _, s=s: s)
        for g, s in (("aseg", 2), ("sus", 1))
    ]
    assert ranking_of(runs, "grouping_seconds").best.curve.grouper == "sus"


def test_a_winner_that_starves_users_is_said_to(tmp_path):
    runs = [
        store_run(tmp_path, {8: [1, 2]}),
        store_run(tmp_path, {8: [5, 6]}, grouper="refine", starved=0.25),
    ]
    assert "It starves users: 25%" in describe_answer(runs)
    assert "The best that starves none is ASEG" in describe_answer(runs)


def test_one_drop_proves_nothing_and_one_setting_compares_nothing(tmp_path):
    runs = alpha_runs(tmp_path, {0.1: [1], 0.2: [9]})
    assert "may be chance" in describe_answer(runs)
    assert describe_answer(runs[:1]) == ""


@pytest.mark.slow
def test_added_metrics_are_ranked_in_their_own_direction_and_printed_with_their_digits(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    write("own.py", "def cost(rates):\n    return 1e-9 * rates.sum()\n")
    write("metric/cost.yaml", "_target_: own.cost\nbetter: lower\nunit: J\n")
    assert main(["run", "-cd", ".", "-m", *TINY, "snr_db=0,10", "metrics=[cost,ber,capacity]"]) == 0
    results = adma_pipeline.load()
    means = results.summary.set_index("snr_db")
    assert f"{means['cost'][0]:.2e}" in capsys.readouterr().out
    assert f"with {means['cost'].min():.2e}" in results.answer(y="cost")
    assert "snr_db=10" in results.answer(y="ber").splitlines()[0]

    (view,) = summary_table(results.comparisons()).views
    shares = (results.drops["sum_rate"] / results.drops["capacity"]).groupby(results.drops["snr_db"]).mean()
    assert view.cells["of capacity"].tolist() == [f"{share:.1%}" for share in shares]


@pytest.mark.slow
def test_a_retrained_model_is_ranked_with_the_baselines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(
        "own.py",
        "import numpy as np\n\ndef learned(h, n_groups, weights):\n    return np.loadtxt(weights, int)\n",
    )
    write("grouper/learned.yaml", "_target_: own.learned\nweights: model.txt\n")
    for groupers, model in (("aseg,random,learned", "0 0 0 0 1 1 1 1"), ("learned", "0 1 0 1 0 1 0 1")):
        write("model.txt", model)
        newest = adma_pipeline.run(*TINY, f"grouper={groupers}", config_dir=".")
    (ranking,) = adma_pipeline.load().comparisons()[0].rankings
    ranked = {point.curve.grouper: point.means["sum_rate"] for point in ranking.standings}
    assert ranking.is_paired
    assert len(ranking.standings) == 3
    assert ranked["learned"] == newest.summary["sum_rate"].item()


@pytest.mark.slow
def test_users_for_whom_the_slots_have_no_place_are_not_called_starved(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["run", "-m", *TINY, "grouper=sus,random", "max_group_size=2", "snr_db=30"]) == 0
    printed = capsys.readouterr().out
    assert "it serves 4 of 8 users" in printed
    assert "starves" not in printed
    assert "n_served" in printed
    (view,) = summary_table(adma_pipeline.load().comparisons()).views
    assert view.cells["users served"].astype(float).tolist() == [4, 4]


def test_no_winner_is_named_where_all_score_zero(tmp_path):
    crowded = ("channel=rayleigh", "channel.n_antennas=2", "n_groups=1", "grouper=sus,random")
    shared = (*crowded, "sweep.n_users=6", "sweep.drops=3", "n_jobs=1")
    answer = adma_pipeline.run(*shared, f"output_dir={tmp_path / 'all'}").answer()
    assert answer.startswith("No setting is best")
    assert "set max_group_size" in answer

    chosen = adma_pipeline.run(*shared, "max_group_size=2", f"output_dir={tmp_path / 'two'}")
    assert chosen.answer().startswith("Best sum-rate: SUS")
    answer = chosen.answer("min_rate")
    assert answer.startswith("No setting is best")
    assert "counts the users left out" in answer
