"""What an author needs to finish a figure."""

import shutil
import subprocess
import warnings
from types import SimpleNamespace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import imread
from scipy import stats

import adma_pipeline
from adma.errors import AdmaWarning, InputError
from adma_pipeline.actions.results import Results
from adma_pipeline.analysis.naming import Names, axis_label, in_words, relabelled
from adma_pipeline.cli import main
from adma_pipeline.figures.gallery import asked_pages
from adma_pipeline.figures.style import legend_text
from tests.pipeline.analysis.made_up_runs import store_run, store_sweep


def powers(groupers=("aseg", "sus")):
    return [
        {"grouper": name, "tx_power_dbm": power, "mean": (45 + 5 * n) * power}
        for n, name in enumerate(groupers)
        for power in (10.0, 20.0, 30.0)
    ]


def lines(axes):
    return {line.get_label(): line for line in axes.lines}


@pytest.fixture
def results(tmp_path):
    return Results(store_sweep(tmp_path, 1, powers()))


@pytest.mark.parametrize("is_used", [False, True])
def test_a_shell_loop_at_a_fixed_load_per_antenna_is_one_line(tmp_path, is_used):
    if is_used:
        store_sweep(tmp_path, 1, powers())
        store_sweep(tmp_path, 2, [{"channel": {"n_antennas": 256}}])
        store_sweep(tmp_path, 9, [{"channel": {"n_antennas": 64}, "loads": [8]}])
    for when, n in enumerate((16, 32, 64), 3):
        store_sweep(tmp_path, when, [{"channel": {"n_antennas": n}, "loads": [n // 2], "mean": n}])
    figure = asked_pages(adma_pipeline.load(tmp_path), "channel.n_antennas", "sum_rate")[0].draw()
    (axes,) = figure.axes
    assert lines(axes)["ASEG"].get_xydata().tolist() == [[16, 16], [32, 32], [64, 64]]
    assert "K = 8 to 32" in figure.get_suptitle()


@pytest.mark.parametrize("is_loop_newest", [False, True])
def test_a_sweep_along_x_is_not_swallowed_by_another_that_shares_a_point_with_it(tmp_path, is_loop_newest):
    shared = {"channel": {"n_antennas": 32}, "loads": [16]}
    store_sweep(tmp_path, 1, [{"loads": [8, 16, 32]}], channel={"n_antennas": 32}, tx_power_dbm=30.0)
    store_sweep(tmp_path, 2 if is_loop_newest else 9, powers(), **shared)
    for when, n in enumerate((16, 32, 64), 3):
        job = {"channel": {"n_antennas": n}, "loads": [n // 2], "tx_power_dbm": 30.0}
        store_sweep(tmp_path, when, [job])
    for x, values in (("channel.n_antennas", [16, 32, 64]), ("tx_power_dbm", [10, 20, 30])):
        (axes,) = asked_pages(adma_pipeline.load(tmp_path), x, "sum_rate")[0].draw().axes
        assert lines(axes)["ASEG"].get_xdata().tolist() == values


def test_a_stated_x_joins_commands_whose_other_numbers_move_with_it(tmp_path):
    for when, (n, power) in enumerate(((16, 30.0), (32, 27.0), (64, 24.0)), 1):
        store_sweep(tmp_path, when, [{"channel": {"n_antennas": n}, "tx_power_dbm": power, "mean": n}])
    (axes,) = adma_pipeline.plot(tmp_path, x="n_antennas").axes
    assert lines(axes)["ASEG"].get_ydata().tolist() == [16, 32, 64]


def test_labels_are_set_when_drawing(results):
    labels = {"sus": r"Proposed, $\alpha$", "tx_power_dbm": "P", "sum_rate": "R"}
    (axes,) = results.plot(labels=labels).axes
    assert list(lines(axes))[:2] == ["ASEG", r"Proposed, $\alpha$"]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("P", "R")
    with pytest.warns(AdmaWarning, match="nothing shown is called suss"):
        assert "SUS" in lines(results.plot(labels={"suss": "Proposed"}).axes[0])


def test_a_labelled_component_shows_only_the_options_that_tell_its_curves_apart(tmp_path):
    def tuned(alpha):
        return [job | {"options": {"alpha": alpha}} for job in powers(["sus"])]

    runs = store_sweep(tmp_path, 1, powers(["aseg"]) + tuned(0.14))
    assert list(lines(Results(runs).plot(labels={"sus": "Ours"}).axes[0]))[:2] == ["ASEG", "Ours"]
    results, labels = Results(runs + store_sweep(tmp_path, 2, tuned(0.9))), {"sus": "Ours"}
    with relabelled(labels | {"Ours (alpha = 0.14)": "Tuned"}):
        page = asked_pages(results, "tx_power_dbm", "sum_rate")[0]
        assert list(lines(page.draw().axes[0]))[:3] == ["ASEG", "Tuned", "Ours (alpha = 0.9)"]
        assert "Tuned" in set(page.charts[0].table()["label"])


def test_a_title_has_the_speed_of_the_moving_runs_and_not_how_a_file_was_read():
    def result(**settings):
        shared = {"grouper.name": "aseg", "precoder.name": "zf", "channel.name": "file", "channel.axes": "ua"}
        return SimpleNamespace(settings=shared | settings, changed=["channel.axes", *settings])

    still, moving = result(**{"time.name": "still"}), result(**{"time.name": "moving", "time.speed_kmh": 3})
    names = Names([still, moving])
    assert (names.title, names.label(moving)) == ("ZF, speed_kmh=3", "ASEG (time=moving)")
    assert Names([result(), result(**{"channel.axes": "au"})]).varying == ["channel.axes"]


def test_a_baseline_may_be_a_bare_value_unless_several_curves_have_it(tmp_path):
    jobs = [job | {"power": rule} for job in powers() for rule in ("equal", "maxmin")]
    runs = store_sweep(tmp_path, 1, jobs)
    aseg = Results([run for run in runs if run.settings["grouper.name"] == "aseg"])
    assert "over power rule = equal" in asked_pages(aseg, None, "gain", baseline="equal")[0].charts[0].label
    with pytest.raises(InputError, match=r"SUS \(power=equal\)"):
        asked_pages(Results(runs), None, "gain", baseline="equal", col="")


def test_on_a_log_scale_an_interval_that_reaches_zero_is_a_bar_and_no_band(tmp_path):
    jobs = [{"tx_power_dbm": power, "rates": {160: [1, 1, 50]}} for power in (10.0, 20.0)]
    (axes,) = Results(store_sweep(tmp_path, 1, jobs)).plot(yscale="log").axes
    assert [type(drawn) for drawn in axes.collections] == [LineCollection]


def test_the_callers_settings_and_axes_hold(results):
    with matplotlib.rc_context({"font.family": "monospace", "font.size": 12, "lines.linewidth": 3}):
        figure = results.plot(title="", size=(4, 3), ylim=(0, 5000), bands=False)
    (axes,) = figure.axes
    assert (axes.xaxis.label.get_fontfamily(), axes.xaxis.label.get_size()) == (["monospace"], 12)
    assert (axes.lines[0].get_linewidth(), axes.get_ylim(), len(axes.collections)) == (3, (0, 5000), 0)
    assert (figure.get_suptitle(), figure.get_size_inches().tolist()) == ("", [4, 3])
    own = Figure().subplots()
    assert results.plot(ax=own) is own.figure
    assert [text.get_text() for text in own.get_legend().texts] == ["ASEG", "SUS", "Grouping bound"]


def test_hue_and_col_are_obeyed_and_nothing_is_pooled(tmp_path):
    jobs = [job | {"precoder": name} for job in powers() for name in ("zf", "mmse")]
    results = Results(store_sweep(tmp_path, 1, jobs))
    panels = results.plot(hue="precoder").axes
    assert [(axes.get_title(), list(lines(axes))[:2]) for axes in panels] == [
        ("ASEG", ["MMSE", "ZF"]),
        ("SUS", ["MMSE", "ZF"]),
    ]
    assert [axes.get_title() for axes in results.plot(col="precoder").axes] == ["MMSE", "ZF"]
    own = Figure().subplots()
    results.plot(ax=own, hue="precoder")
    assert len({(line.get_color(), line.get_fillstyle()) for line in own.lines[:4]}) == 4
    assert [len(line.get_xdata()) for line in own.lines[:4]] == [3] * 4


def test_precoders_are_named_alone_and_keep_their_colours(tmp_path):
    colours = []
    for n, names in enumerate((("zf", "mmse"), ("mrt", "wmmse", "zf"))):
        jobs = [job | {"precoder": name} for job in powers(["random"]) for name in names]
        figure = Results(store_sweep(tmp_path / str(n), 1, jobs)).plot()
        colours.append(lines(figure.axes[0])["ZF"].get_color())
        assert figure.get_suptitle().startswith("Random")
    assert colours[0] == colours[1]


def test_a_legend_and_a_share_say_which_bound(tmp_path):
    for name, bound in (("aseg", "Grouping bound"), ("pf", "Capacity")):
        results = Results(store_sweep(tmp_path / name, 1, powers([name])))
        assert bound in lines(results.plot(x="tx_power_dbm").axes[0])
        assert results.plot(y="share_of_bound").axes[0].get_ylabel() == f"Share of the {bound.lower()}"


def test_a_column_added_to_the_drops_is_a_metric_with_paired_intervals(tmp_path):
    ours, theirs = np.array([110.0, 240, 320]), np.array([100.0, 200, 300])
    results = Results([store_run(tmp_path, {8: theirs}), store_run(tmp_path, {8: ours}, grouper="sus")])
    results.drops["square"] = results.drops["sum_rate"] ** 2
    results.drops = results.drops.sort_values("square")
    assert lines(results.plot(y="square").axes[0])["SUS"].get_xdata() == pytest.approx([np.mean(ours**2)])
    (page,) = asked_pages(results, None, "square", baseline="aseg")
    gain = page.charts[0].table().iloc[0]
    interval = 100 * np.array(stats.ttest_rel(ours**2, theirs**2).confidence_interval()) / np.mean(theirs**2)
    assert [gain["gain"] - gain["gain_ci95"], gain["gain"] + gain["gain_ci95"]] == pytest.approx(interval)


def test_user_rates_are_a_table_and_a_figure_and_where_takes_several_conditions(results, tmp_path):
    chosen = adma_pipeline.load(tmp_path, where="grouper=sus tx_power_dbm=10")
    assert chosen.user_rates.groupby("drop")["rate"].sum().tolist() == pytest.approx(
        [498.5, 499.5, 500.5, 501.5]
    )
    assert main(["plot", str(tmp_path), "--y", "user_rates", "--format", "svg"]) == 0
    assert set(pd.read_csv(tmp_path / "figures/user_rates.csv")["label"]) == {"ASEG", "SUS"}


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("time.speed_kmh", "Speed (km/h)"),
        ("power_range_db", "Power range (dB)"),
        ("precoder.phase_bits", "Phase bits"),
    ],
)
def test_an_axis_label_follows_from_its_key(key, label):
    assert axis_label(key) == label


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ASEG (phase_bits=null)", "ASEG (phase bits = unlimited)"),
        ("snr_db=null", "SNR = not set"),
        ("n_slots=10", "length of a track = 10 slots"),
        ("csi_delay=1", "delay of the channel knowledge = 1 slot"),
        ("frequency_hz=28000000000", "frequency = 28 GHz"),
        ("bandwidth_hz=1500000 to 20000000", "bandwidth = 1.5 to 20 MHz"),
    ],
)
def test_a_setting_reads_as_words(text, words):
    assert in_words(text) == words


def test_a_narrow_title_breaks_between_settings_and_not_within_a_word():
    text = legend_text("channel=local_scattering, power=equal, snr_db=10", 22)
    assert text.splitlines() == ["channel =", "local_scattering,", "power rule = equal,", "SNR = 10 dB"]


def test_a_marker_follows_its_line_when_that_is_recoloured(results):
    line = lines(results.plot().axes[0])["SUS"]
    line.set_color("red")
    assert line.get_markeredgecolor() == "red"


@pytest.mark.slow
def test_the_papers_figures_take_a_size_and_a_title_and_say_what_they_ignore(tmp_path):
    theory = ["plot", "--theory", "--to", str(tmp_path), "--format", "svg"]
    with pytest.warns(AdmaWarning, match="the paper's figures ignore --ylim"):
        assert main([*theory, "--size", "4,5", "--title", "Mine", "--ylim", "0,1"]) == 0
    drawn = [path.read_text() for path in tmp_path.glob("figures/*.svg")]
    assert ['width="288pt" height="360pt"' in text and "Mine" in text for text in drawn] == [True] * 5
    assert main([*theory, "--name", "mine"]) != 0


@pytest.mark.slow
def test_a_named_figure_is_left_alone_and_a_small_run_displaces_nothing(results, tmp_path):
    plot = ["plot", str(tmp_path), "--format", "svg"]
    assert main([*plot, "--name", "sum_rate_page2", "--label", "sus=Proposed"]) == 0
    named = {path: path.read_bytes() for path in tmp_path.glob("figures/s*")}
    assert sorted(path.suffix for path in named) == [".csv", ".svg"]
    store_sweep(tmp_path, 2, [{"loads": [8], "precoder": "mrt"}])
    with warnings.catch_warnings(action="ignore", category=AdmaWarning):
        assert main(plot) == 0
    assert {path: path.read_bytes() for path in named} == named
    assert [len(pd.read_csv(tmp_path / f"figures/{name}.csv")) for name in ("sum_rate", "gain")] == [6, 3]


@pytest.mark.slow
def test_any_name_is_drawn_or_warned_of_plainly_and_stands_once_in_the_csv(tmp_path):
    names = ["Scheme #1", "分组", "\U0010fffd"]
    (page,) = asked_pages(Results(store_sweep(tmp_path, 1, powers(names))), None, "sum_rate")
    with pytest.warns(AdmaWarning, match="no installed font") as caught:
        page.save(tmp_path, ["pdf"])
    assert all(warning.category is AdmaWarning for warning in caught)
    assert set(pd.read_csv(tmp_path / "sum_rate.csv")["label"]) == set(names)


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("gs")), reason="needs LaTeX and Ghostscript"
)
def test_eps_shows_its_curves_and_pgf_compiles(tmp_path):
    wide = [
        job | {"rates": {8: job["mean"] * np.array([0.5, 1, 1.5])}} for job in powers(["aseg", "a_#1 & 5%"])
    ]
    store_sweep(tmp_path, 1, wide)
    (tmp_path / "own.mplstyle").write_text("lines.linewidth: 3\n")
    options = [
        "--name",
        "f",
        "--format",
        "eps,pgf",
        "--yscale=log",
        "--size",
        "3,2",
        "--style",
        str(tmp_path / "own.mplstyle"),
    ]
    assert main(["plot", str(tmp_path), *options]) == 0
    folder = tmp_path / "figures"
    subprocess.run(
        ["gs", "-q", "-dEPSCrop", "-sDEVICE=png16m", "-r100", "-o", "f.png", "f.eps"], cwd=folder, check=True
    )
    image = imread(folder / "f.png")
    assert image.shape[:2] == (200, 300)
    assert (
        500 < (np.abs(image - (0, 0.447, 0.698)).max(axis=2) < 0.02).sum() < 2500
    )  # ASEG's line, not its band
    assert r"a\_\#1 \& 5\%" in (folder / "f.pgf").read_text()
    if subprocess.run(["kpsewhich", "pgf.sty"], capture_output=True, check=False).returncode:
        pytest.skip("LaTeX lacks pgf.sty")
    page = r"\documentclass{article}\usepackage{pgf}\begin{document}\input{f.pgf}\end{document}"
    (folder / "page.tex").write_text(page)
    subprocess.run(["pdflatex", "-interaction=batchmode", "-halt-on-error", "page"], cwd=folder, check=True)


@pytest.mark.slow
def test_added_metrics_join_the_runs_without_them_and_capacity_is_a_curve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sweep = ["channel=rayleigh", "channel.n_antennas=8", "grouper=random", "snr_db=0,20", "n_jobs=1"]
    sweep += ["sweep.n_users=8", "sweep.drops=3"]
    adma_pipeline.run(*sweep)
    adma_pipeline.run(*sweep, "metrics=[capacity,ber]")
    results = adma_pipeline.load()
    assert results.drops["capacity"].notna().tolist() == [True] * 6
    curve = lines(results.plot().axes[0])["Capacity"]
    assert curve.get_ydata() == pytest.approx(results.summary["capacity"].to_numpy())
    assert results.plot(y="ber").axes[0].get_yscale() == "log"
