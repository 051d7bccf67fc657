import shutil

import numpy as np
import pytest
from scipy import stats

from adma_pipeline.analysis.paired import is_ahead, paired_difference
from adma_pipeline.analysis.paired_table import paired_table
from adma_pipeline.analysis.run_set import RunSet
from adma_pipeline.analysis.summary import summarize_run
from adma_pipeline.analysis.tidy import TidyTable
from adma_pipeline.store import find_runs
from tests.pipeline.analysis.made_up_runs import store_run


def gather(runs):
    return TidyTable(runs).curves


def test_the_interval_is_students(tmp_path):
    rates = np.random.default_rng(0).normal(800, 30, 7)
    row = summarize_run(store_run(tmp_path, {80: rates})).iloc[0]
    low, high = stats.ttest_1samp(rates, 0).confidence_interval(0.95)
    assert (row.sum_rate - row.sum_rate_ci95, row.sum_rate + row.sum_rate_ci95) == pytest.approx((low, high))
    assert row.share_of_bound == pytest.approx(rates.mean() / 2000)


def test_the_tidy_table_has_a_column_for_each_setting(tmp_path):
    runs = [
        store_run(tmp_path, {8: [1, 3], 16: [5, 9]}, grouper="sus", options={"alpha": a}) for a in (0.2, 0.4)
    ]
    run_set = RunSet([*runs, store_run(tmp_path, {8: [7, 8]}, n_groups="auto")])
    means = run_set.drops.groupby(["label", "n_users"], sort=False)["sum_rate"].mean()
    assert means.tolist() == run_set.summary["sum_rate"].tolist() == [7.5, 2, 7, 2, 7]
    assert run_set.summary["grouper.alpha"].fillna(0).tolist() == [0, 0.2, 0.2, 0.4, 0.4]
    assert run_set.drops["n_groups"].tolist() == ["auto"] * 2 + [4] * 8


def test_one_drop_has_a_mean_and_no_interval(tmp_path):
    row = summarize_run(store_run(tmp_path, {80: [5.0]})).iloc[0]
    assert row.sum_rate == 5
    assert np.isnan(row.sum_rate_ci95)


def test_overlapping_and_copied_runs_count_each_drop_once(tmp_path):
    short = store_run(tmp_path, {8: [1, 2], 16: [7, 9]})
    store_run(tmp_path, {8: [1, 2, 6]})
    store_run(tmp_path, {8: [1, 2, 6]}, experiment="other")
    shutil.copytree(short.folder, tmp_path / "copy")
    (curve,) = gather(find_runs(tmp_path))
    assert len(curve.runs) == 4
    assert curve.summary["n_drops"].to_dict() == {8: 3, 16: 2}
    assert curve.summary["sum_rate"].to_dict() == {8: 3, 16: 8}
    assert len(curve.user_rates(8)) == 3 * 8


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"seed": 1}, "seed=1"),
        ({"power": "equal"}, "power=equal"),
        ({"n_groups": "auto"}, "G=auto"),
        ({"precoder": "mmse"}, "MMSE"),
        ({"time_shares": [0.4, 0.2, 0.2, 0.2]}, "time_shares=[0.4, 0.2, 0.2, 0.2]"),
        ({"nmse_db": 0.0}, "nmse_db=0"),
        ({"options": {"alpha": 0.3}}, "alpha=0.3"),
        ({"channel": {"path": "a.npy", "n_antennas": 64}}, "n_antennas=64"),
        ({"channel": {"path": "elsewhere/a.npy"}}, "#2"),
        ({"provenance": {"input_sha256": "f11e" * 16}}, "input f11ef11e"),
        ({"provenance": {"code_sha256": "beef" * 16}}, "code beefbeef"),
    ],
)
def test_runs_that_differ_are_never_pooled_and_their_labels_say_why(tmp_path, change, told):
    base = {"grouper": "sus", "options": {"alpha": 0.4}, "channel": {"path": "a.npy"}}
    runs = [store_run(tmp_path, {8: [1, 3]}, **base), store_run(tmp_path, {8: [11, 13]}, **base | change)]
    (comparison,) = RunSet(runs).comparisons(x="n_users")
    means = {row.label: row.point.means["sum_rate"] for row in comparison.layout.rows.itertuples()}
    assert sorted(means.values()) == [2, 12]
    assert any(told in label for label in means)


def test_groupers_are_compared_within_a_scenario(tmp_path):
    runs = [
        store_run(tmp_path, {8: [1, 3]}, grouper=grouper, precoder=precoder)
        for grouper in ("mine", "greedy", "aseg")
        for precoder in ("zf", "mrt")
    ]
    found = {title: list(labels.values()) for title, labels in RunSet(runs).comparisons()[0].scenarios}
    assert found == {"ZF, G=4": ["ASEG", "Greedy", "mine"], "MRT, G=4": ["ASEG", "Greedy", "mine"]}


def test_a_paired_difference_uses_the_common_drops_and_agrees_with_scipy(tmp_path):
    rng = np.random.default_rng(1)
    base = rng.normal(800, 100, 12)
    other = base[:9] + rng.normal(3, 1, 9)
    aseg, greedy = gather(
        [store_run(tmp_path, {8: base, 16: base}), store_run(tmp_path, {8: other}, grouper="greedy")]
    )
    paired = paired_difference(greedy, aseg)
    low, high = stats.ttest_rel(other, base[:9]).confidence_interval(0.95)
    assert paired["n_drops"].to_dict() == {8: 9}
    row = paired.loc[8]
    assert (row.difference - row.difference_ci95, row.difference + row.difference_ci95) == pytest.approx(
        (low, high)
    )
    assert row.percent == pytest.approx(100 * (other.mean() / base[:9].mean() - 1))
    assert is_ahead(paired)[8]
    assert not is_ahead(paired_difference(aseg, greedy))[8]


def test_a_higher_mean_within_its_interval_is_not_ahead(tmp_path):
    runs = [store_run(tmp_path, {8: [10, 10, 10]}), store_run(tmp_path, {8: [5, 11, 20]}, grouper="greedy")]
    aseg, greedy = gather(runs)
    assert not is_ahead(paired_difference(greedy, aseg))[8]


def test_other_seeds_are_not_paired(tmp_path):
    curves = gather([store_run(tmp_path, {8: [1, 2]}, seed=seed) for seed in (0, 1)])
    run_set = RunSet(run for curve in curves for run in curve.runs)
    assert paired_table(run_set.comparisons()).exact.empty
    with pytest.raises(ValueError, match="cannot be paired"):
        paired_difference(*curves)
