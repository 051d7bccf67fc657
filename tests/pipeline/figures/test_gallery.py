import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from scipy import stats

import adma_pipeline
from adma_pipeline.actions.results import Results
from adma_pipeline.cli import main
from adma_pipeline.figures import style
from adma_pipeline.figures.gallery import asked_pages, experiment_pages, remove_stale
from adma_pipeline.figures.scales import is_logarithmic
from adma_pipeline.report.printed import describe_answer
from tests.pipeline.analysis.made_up_runs import about, store_run, store_sweep


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def page(runs, name):
    return next(page for page in asked_pages(Results(runs), None, None) if page.name == name)


def test_a_line_is_the_mean_along_the_swept_key_with_its_interval(tmp_path):
    rates = {10.0: [10, 14, 21], 20.0: [30, 31, 35]}
    (axes,) = Results([store_run(tmp_path, {8: r}, tx_power_dbm=p) for p, r in rates.items()]).plot().axes
    assert axes.lines[0].get_xydata().tolist() == [[10, 15], [20, 32]]
    band = axes.collections[0].get_paths()[0].vertices
    edges = np.unique(band[band[:, 0] == 10, 1])
    assert edges == pytest.approx(stats.ttest_1samp(rates[10], 0).confidence_interval(0.95))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Transmit power (dBm)", "Sum-rate (bit/s/Hz)")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 2, 4, 8], True),
        ([0.001, 0.01, 0.1, 1], True),
        ([1, 2, 5, 10, 20, 50], True),
        ([40, 80, 160, 240, 320, 400, 480], False),
        (np.arange(0.02, 0.82, 0.02), False),
        ([-10, 1, 100], False),
    ],
)
def test_the_scale_is_logarithmic_where_the_values_call_for_it(values, expected):
    assert is_logarithmic(values) == expected


def test_an_option_is_drawn_against_flat_lines_but_for_a_collapsed_one(tmp_path):
    jobs = [
        {"grouper": "sus", "options": {"alpha": a}, "mean": m}
        for a, m in ((0.2, 900), (0.4, 910), (0.6, 950))
    ]
    runs = store_sweep(tmp_path, 1, [*jobs, {"mean": 930}, {"grouper": "random", "mean": 2}])
    figure = Results(runs).plot()
    assert legend(figure) == ["ASEG", "SUS", "Default", "Best"]
    assert figure.axes[0].get_ylim()[0] > 850
    assert any("collapsed: Random" in text.get_text() for text in figure.texts)
    points = page(runs, "sum_rate").charts[0].table()
    assert points.pivot(index="grouper.alpha", columns="label", values="sum_rate").to_dict("list") == {
        "ASEG": [930] * 3,
        "SUS": [900, 910, 950],
    }


@pytest.mark.parametrize("n_values", [4, 12])
def test_a_family_of_curves_has_an_ordered_palette(tmp_path, n_values):
    jobs = [{"grouper": "sus", "options": {"alpha": n / 20}} for n in range(1, n_values + 1)]
    figure = Results(store_sweep(tmp_path, 1, jobs, loads=[80, 160])).plot(x="n_users")
    greens = [to_rgb(line.get_color())[1] for line in figure.axes[0].lines[:n_values]]
    assert np.all(np.diff(greens) > 0)
    assert len(legend(figure)) == min(n_values, 6)
    assert legend(figure)[0] == "SUS (alpha = 0.05)"


def test_a_collapsed_baseline_does_not_set_the_scale_of_the_gain(tmp_path):
    means = {"aseg": (400, 800, 60, 2), "greedy": (440, 1000, 900, 9)}
    runs = [store_run(tmp_path, about(found), grouper=name) for name, found in means.items()]
    (chart,) = page(runs, "gain").charts
    assert chart.table()["gain"].tolist() == pytest.approx([10, 25])
    assert chart.notes == [
        "Left out where ASEG has collapsed or is below a quarter of the best: K=320; K=400."
    ]


def test_a_baseline_that_never_stands_gives_way_to_the_next(tmp_path):
    jobs = [{"grouper": name, "mean": mean} for name, mean in (("aseg", 2), ("greedy", 500), ("refine", 600))]
    (chart,) = page(store_sweep(tmp_path, 1, jobs), "gain").charts
    assert chart.label == "Gain over Greedy (%)"


def test_a_figure_that_marks_a_best_says_if_it_starves_users(tmp_path):
    runs = store_sweep(tmp_path, 1, [{"n_groups": 2, "mean": 200, "starved": 0.25}, {"n_groups": 4}])
    assert "starves users: up to 25.0%" in page(runs, "sum_rate").charts[0].notes[0]


def test_one_metric_is_drawn_against_another(tmp_path):
    runs = store_sweep(tmp_path, 1, [{"mean": 160}, {"grouper": "greedy", "mean": 320}])
    (axes,) = Results(runs).plot(x="p5_rate").axes
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[0.6, 160]]))


def test_a_trade_off_names_each_end_of_its_lines_once_and_joins_no_words(tmp_path):
    means = {"aseg": 160, "greedy": 161, "refine": 170}
    jobs = [{"grouper": g, "mean": m + p, "tx_power_dbm": p} for g, m in means.items() for p in (10, 20, 30)]
    (axes,) = Results(store_sweep(tmp_path / "numbers", 1, jobs)).plot(x="p5_rate").axes
    assert sorted(text.xy[1] for text in axes.texts) == pytest.approx([170, 200])

    jobs = [{"grouper": g, "mean": m, "power": p} for g, m in means.items() for p in ("joint", "equal")]
    panels = Results(store_sweep(tmp_path / "words", 1, jobs)).plot(x="p5_rate").axes
    assert [[len(line.get_xdata()) for line in axes.lines] for axes in panels] == [[1] * 3] * 2


@pytest.mark.slow
def test_any_mix_of_runs_is_drawn_and_names_stay_text(tmp_path):
    name = r"_my $\nonsense$"
    runs = store_sweep(
        tmp_path, 1, [{"grouper": g, "rates": {8: [0.0]}} for g in ("aseg", name)], precoder="mrt"
    )
    runs += store_sweep(tmp_path, 2, [{"seed": 1}, {"seed": 2, "loads": [16, 32]}])
    runs += store_sweep(
        tmp_path, 3, [{"grouper": name, "options": {"_target_": "m.f", "$a^$": a}} for a in (1, 2)]
    )
    figures = [page.draw() for page in asked_pages(Results(runs), None, None)]
    for figure in figures:
        figure.draw_without_rendering()
    assert style.plain(name) in [line.get_label() for line in figures[0].axes[0].lines]


def test_figures_of_runs_that_are_gone_are_removed(tmp_path):
    for name in ("sum_rate_page2.png", "gain.pdf", "gain.txt", "mine.png"):
        (tmp_path / name).touch()
    remove_stale([], tmp_path, ["sum_rate", "gain"])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gain.txt", "mine.png"]


def test_plot_writes_each_figure_with_its_points_and_one_for_a_named_experiment(tmp_path):
    jobs = [
        {"grouper": g, "nmse_db": db, "mean": 500 - f * db}
        for db in (-20.0, 0.0)
        for g, f in (("aseg", 1), ("=x", 2))
    ]
    store_sweep(tmp_path, 1, jobs, experiment="my: study")
    assert main(["plot", str(tmp_path)]) == 0
    assert {path.suffix for path in tmp_path.glob("figures/my_study.*")} == {".png", ".pdf", ".csv"}
    points = pd.read_csv(tmp_path / "figures/sum_rate.csv")
    assert points[["nmse_db", "label", "sum_rate", "bound"]].to_numpy().tolist() == [
        [-20, "ASEG", 520, 2000],
        [0, "ASEG", 500, 2000],
        [-20, "'=x", 540, 2000],
        [0, "'=x", 500, 2000],
    ]


def test_a_gain_whose_baseline_has_collapsed_everywhere_says_so(tmp_path):
    results = Results(store_sweep(tmp_path, 1, [{"mean": 2}, {"grouper": "greedy", "mean": 3}]))
    (gain,) = asked_pages(results, None, "gain")
    assert "every point" in gain.charts[0].notes[0]
    assert pd.read_csv(gain.save(tmp_path, ["svg"])[-1]).empty


def test_of_many_dots_only_the_best_are_drawn(tmp_path):
    runs = store_sweep(tmp_path, 1, [{"grouper": f"own{n}", "mean": 100 + n} for n in range(27)])
    (chart,) = asked_pages(Results(runs), None, "sum_rate")[0].charts
    assert sorted(chart.table()["sum_rate"]) == list(range(102, 127))


def test_a_plugins_bound_that_was_not_recorded_is_called_either(tmp_path):
    run = store_run(tmp_path, about((400, 900, 1500, 1600)), grouper="mine", options={"_target_": "my.mine"})
    assert legend(Results([run]).plot()) == ["mine", "Grouping bound or capacity"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The load is not carried")
def test_overloaded_delays_are_left_out_and_the_report_has_the_added_metrics(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sizes = ["channel.n_antennas=4", "sweep.n_users=6", "sweep.drops=2", "time.n_slots=200", "n_jobs=1"]
    results = adma_pipeline.run("time=moving", "grouper=round_robin", "time.arrival_rate=0.01,50", *sizes)
    (chart,) = asked_pages(results, None, "mean_delay_slots")[0].charts
    assert chart.table()["time.arrival_rate"].tolist() == [0.01]
    assert chart.notes == ["Left out where overloaded: Round robin at 50."]
    assert asked_pages(results, None, "sum_rate")[0].charts[0].table()["bound_name"].isna().all()
    by_rate, by_delay = describe_answer(results.runs).split("\n\n")
    assert "but it is overloaded" in by_rate.splitlines()[0]
    assert by_delay.startswith("Best mean delay: Round robin (arrival_rate=0.01)")
    text = results.report(tmp_path).read_text()
    assert "Means over 2 tracks" in text
    assert "Mean delay: the mean, with 95% intervals." in text
    assert not re.search(r"(over|same|one|a) drop", text)


@pytest.mark.slow
def test_an_added_metric_is_its_experiments_figure_and_keeps_its_own_after_later_sweeps(tmp_path):
    sizes = ["channel.n_antennas=4", "sweep.n_users=4", "sweep.drops=2", "n_jobs=1", f"output_dir={tmp_path}"]
    adma_pipeline.run("experiment_name=errors", "metrics=[capacity,ber]", "snr_db=0,10", *sizes)
    adma_pipeline.run("experiment_name=bounds", "metrics=[capacity]", "tx_power_dbm=0,10", *sizes)
    results = adma_pipeline.load(tmp_path)
    shown = {page.name: [chart.column for chart in page.charts] for page in experiment_pages(results)}
    assert shown == {"errors": ["ber"], "bounds": ["sum_rate"]}
    assert "ber" in [page.name for page in asked_pages(results, None, None)]
