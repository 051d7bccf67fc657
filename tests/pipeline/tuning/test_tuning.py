"""Tunings of plug-ins whose best option is known."""

import math
import shlex
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
from scipy import stats

from adma_pipeline import tracking
from adma_pipeline.cli import main
from adma_pipeline.store import find_runs
from adma_pipeline.tuning.search import search
from adma_pipeline.tuning.space import split_overrides
from adma_pipeline.tuning.tuner import tune
from tests.pipeline.running import finish, logged_runs, start_run, take_calls, wait_until, write

TINY = ("sweep.n_users=8", "sweep.drops=3", "channel.n_antennas=8", "n_groups=2", "n_jobs=1")
PLUGINS = """\
import time

import numpy as np


def regularised(h, miss=0.9, broken_above=9.0, seconds=0.0):
    "ZF at miss = 0.3, and ever nearer to MRT away from it."
    with open("calls.txt", "a") as calls:
        print(miss, file=calls)
    time.sleep(seconds)
    if miss > broken_above:
        raise ArithmeticError("too large")
    gram = h @ h.conj().T
    return h.conj().T @ np.linalg.inv(gram + (miss - 0.3) ** 2 * np.diag(np.diag(gram)))


def idle(h, n_groups, rng, knob=0.5):
    return rng.permutation(len(h)) % n_groups


def lucky(h, n_groups, rng, knob=0.5):
    "The option only picks another random grouping."
    return np.random.default_rng([rng.integers(2**32), int(knob * 1e6)]).permutation(len(h)) % n_groups


def nearly_zf(h, miss=1e-4):
    gram = h @ h.conj().T
    return h.conj().T @ np.linalg.inv(gram) + miss * h.conj().T / np.trace(gram) ** 2 * np.linalg.norm(gram)


def shortfall(rates):
    return 1e-9 / rates.sum()


def needy(h, n_groups, shift):
    return (np.arange(len(h)) // shift) % n_groups
"""


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("own.py", PLUGINS)
    write("precoder/regularised.yaml", "_target_: own.regularised\n")
    write("precoder/nearly_zf.yaml", "_target_: own.nearly_zf\n")
    write("metric/shortfall.yaml", "_target_: own.shortfall\nbetter: lower\n")
    for name in ("idle", "lucky", "needy"):
        write(f"grouper/{name}.yaml", f"_target_: own.{name}\n")


@pytest.fixture
def _unlogged(monkeypatch):
    """Logging would be most of these tests' time."""
    monkeypatch.setattr(tracking, "log_run", lambda *_, **__: True)


def tuned(*overrides, trials=4, check_drops=10, **options):
    return tune(*TINY, *overrides, trials=trials, check_drops=check_drops, config_dir=".", **options)


@pytest.mark.usefixtures("_unlogged")
def test_the_known_optimum_is_found_and_its_gain_is_measured_on_other_drops():
    tuning = tuned("precoder=regularised", "precoder.miss=interval(0,1)", "snr_db=40", trials=25)
    assert tuning.best["precoder.miss"] == pytest.approx(0.3, abs=0.04)
    assert tuning.is_gain

    checks = [run for run in find_runs("outputs") if run.provenance["tuning"]["role"] == "check"]
    winner, default = sorted(checks, key=lambda run: run.settings["precoder.miss"])
    assert {run.config["seed"] for run in tuning.runs} == {0} != {run.config["seed"] for run in checks}
    interval = stats.ttest_rel(winner.drops()["sum_rate"], default.drops()["sum_rate"]).confidence_interval()
    assert (tuning.gain - tuning.gain_ci95, tuning.gain + tuning.gain_ci95) == pytest.approx(interval)

    points = pd.read_csv("outputs/figures/search.csv")
    assert list(points["label"].value_counts().sort_index().items()) == [
        ("Defaults", 1),
        ("Trial", 24),
        ("Winner", 1),
    ]
    assert points["sum_rate"][:-1].tolist() == pytest.approx(
        [run.drops()["sum_rate"].mean() for run in tuning.runs]
    )


@pytest.mark.usefixtures("_unlogged")
@pytest.mark.parametrize("grouper", ["idle", "lucky"])
@pytest.mark.slow
def test_an_option_that_does_nothing_gives_no_gain(grouper):
    tuning = tuned(f"grouper={grouper}", "grouper.knob=interval(0,1)", trials=10, check_drops=40)
    assert not tuning.is_gain
    assert "No gain" in str(tuning)
    # On the search's own drops, the lucky winner did seem better.
    assert (tuning.winner.score > tuning.default.drops()["sum_rate"].mean() + 1e-9) == (grouper == "lucky")


@pytest.mark.slow
def test_the_command_logs_its_trials_and_ends_in_the_winners_command(capsys):
    arguments = [
        "--trials",
        "3",
        "--check-drops",
        "3",
        *TINY,
        "grouper=sus",
        "grouper.alpha=interval(0.05,0.9)",
    ]
    assert main(["tune", *arguments]) == 0
    last_line = capsys.readouterr().out.splitlines()[-1]
    runs = find_runs("outputs")
    assert (
        sorted(run.provenance["tuning"]["role"] for run in runs)
        == ["check"] * 2 + ["default"] + ["trial"] * 3
    )
    assert len(logged_runs("outputs")) == 6
    assert {run.provenance["versions"]["optuna"] for run in runs} == {optuna.__version__}

    assert main(shlex.split(last_line)[1:]) == 0
    printed = capsys.readouterr()
    trials = [run for run in runs if run.provenance["tuning"]["role"] == "trial"]
    named = next(run for run in trials if str(run.folder) in printed.out)
    assert named.drops()["sum_rate"].mean() == max(run.drops()["sum_rate"].mean() for run in trials)
    assert "already finished" in printed.err


def count_settings():
    """The values that `regularised` was called with. Its calls also count warm-ups and repeated drops."""
    log = Path("calls.txt")
    return len(set(log.read_text().split())) if log.exists() else 0


@pytest.mark.slow
def test_a_killed_search_goes_on_and_ends_like_an_unbroken_one():
    space = ("precoder=regularised", "precoder.miss=interval(0,1)", "precoder.seconds=0.02")
    arguments = ("--trials", "16", "--check-drops", "3", "-cd", ".", *TINY, *space, "n_jobs=2")
    process = start_run(*arguments, verb="tune")
    wait_until(lambda: count_settings() >= 13 or process.poll() is not None, "the guided trials have begun")
    process.kill()
    process.communicate()
    take_calls()
    stdout, _ = finish(start_run(*arguments, verb="tune"))
    assert 0 < count_settings() <= 8
    assert [run.info.status for run in logged_runs("outputs")] == ["FINISHED"] * 19

    unbroken = tuned(*space, "output_dir=unbroken", trials=16, check_drops=3)
    assert Path("unbroken/figures/search.csv").read_text() == Path("outputs/figures/search.csv").read_text()
    assert stdout.split()[-1] == unbroken.command.split()[-1]


@pytest.mark.usefixtures("_unlogged")
@pytest.mark.slow
def test_a_failed_trial_is_left_out_and_a_lower_metric_can_be_better():
    tuning = tuned(
        "precoder=regularised",
        "precoder.miss=choice(0.3,0.9,5)",
        "precoder.broken_above=1",
        "precoder.seconds=choice(0,0.02)",
        trials=6,
        metric="drop_seconds",
    )
    assert tuning.best["precoder.seconds"] == 0
    assert tuning.trials["drop_seconds"].isna().tolist() == [False] * 4 + [True] * 2
    assert "2 failed" in str(tuning)


@pytest.mark.usefixtures("_unlogged")
def test_an_option_with_no_default_is_measured_against_the_middle_of_its_range():
    assert "the middle of the range" in str(tuned("grouper=needy", "grouper.shift=range(1,4)"))


@pytest.mark.usefixtures("_unlogged")
def test_with_no_load_given_the_search_is_at_the_peak_and_an_interval_of_counts_is_whole():
    tuning = tune(
        "n_groups=interval(3,4)", "channel.n_antennas=32", "sweep.drops=2", "n_jobs=1", check_drops=2
    )
    (pilot,) = [run for run in find_runs("outputs") if run.provenance["tuning"]["role"] == "pilot"]
    peak = pilot.drops().groupby("n_users")["sum_rate"].mean().idxmax()
    assert peak < 128  # from there on ZF has nothing
    assert f"at {peak} users" in str(tuning)
    assert f"sweep.n_users={peak}" in tuning.command
    assert tuning.trials["n_groups"].tolist() == [3, 4]


@pytest.mark.usefixtures("_unlogged")
def test_a_winner_that_starves_users_is_said_to():
    tuning = tuned("power=choice(equal,waterfilling)", "snr_db=-5")
    assert tuning.best == {"power": "waterfilling"}
    assert "The winner starves" in str(tuning)


@pytest.mark.usefixtures("_unlogged")
@pytest.mark.slow
def test_a_sure_but_tiny_gain_is_not_worth_naming():
    tuning = tuned("precoder=nearly_zf", "precoder.miss=choice(0,1e-4,2e-4)", "snr_db=0", check_drops=40)
    assert 0 < tuning.gain_ci95 < tuning.gain < 1e-4
    assert not tuning.is_gain
    assert "No gain worth naming" in str(tuning)


@pytest.mark.usefixtures("_unlogged")
@pytest.mark.slow
def test_a_users_metric_is_added_and_made_lowest_however_small_it_is():
    space = ("precoder=regularised", "precoder.miss=choice(0.3,5)", "snr_db=40")
    tuning = tuned(*space, "metrics=[outage]", metric="shortfall")
    assert tuning.best == {"precoder.miss": 0.3}
    assert tuning.is_gain
    assert tuning.winner.score == pytest.approx((1e-9 / tuning.winner.run.drops()["sum_rate"]).mean(), abs=0)
    assert f"beats the defaults by {tuning.gain:.3e}" in str(tuning)
    assert "metrics=[outage,shortfall]" in tuning.command


@pytest.mark.usefixtures("_unlogged")
def test_a_built_in_metric_takes_its_options():
    tuning = tuned("snr_db=choice(0,20)", "metric.ber.order=4", metric="ber")
    assert tuning.best == {"snr_db": 20}
    assert tuning.winner.run.config["metric"]["ber"]["order"] == 4


@pytest.mark.usefixtures("_unlogged")
def test_users_for_whom_the_slots_have_no_place_are_not_called_starved():
    said = str(tuned("grouper=greedy", "max_group_size=interval(1,2)", "snr_db=20", "power=equal"))
    assert "the winner serves 4 of 8 users" in said
    assert "starve" not in said


def draws_of(override, n_trials, seed=0, loss=lambda value: 0.0):
    ((dimension,), values) = split_overrides([override], None)[1], []

    def score(points):
        values.extend(dimension.value(draw) for (draw,) in points)
        return [loss(value) for value in values[-len(points) :]]

    search([dimension], n_trials, seed, score)
    return values


def test_ranges_mean_what_they_do_in_hydra():
    assert draws_of("x=range(0.1,0.5,0.1)", 9) == [0.1, 0.2, 0.3, 0.4]
    assert draws_of("x=int(interval(2,4))", 9) == [2, 3, 4]
    assert draws_of("x=a,null,true", 9) == ["a", None, True]
    for override in ("x=tag(log,interval(1,1e4))", "x=tag(log,range(1,3000))"):
        assert np.median([value for seed in range(3) for value in draws_of(override, 10, seed)]) < 500


def test_a_search_repeats_for_its_seed_tries_nothing_twice_and_avoids_what_fails():
    def loss(value):
        return math.inf if value > 60 else abs(value - 17)

    values = draws_of("x=range(100)", 30, loss=loss)
    assert 17 in values
    assert len(set(values)) == 30
    assert draws_of("x=range(100)", 15, loss=loss) == values[:15] != draws_of("x=range(100)", 15, 1, loss)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("grouper=sus", "nothing to tune"),
        ("grouper=sus grouper.alhpa=interval(0.1,0.9)", "alpha"),
        ("grouper=sus grouper.alpha=interval(-3,0.5)", "alpha"),
        ("grouper=sus grouper.alpha=interval(0.9,0.1)", "the lower first"),
        ("grouper=sus grouper.alpha=tag(log,interval(0,1))", "above 0"),
        ("seed=range(5)", "cannot be tuned"),
        ("n_groups=2,3 --metric sumrate", "sum_rate"),
        ("n_groups=2,3 --metric outgae", "Did you mean 'outage'"),
        ("n_groups=2,3 --metric bound", "cannot be tuned"),
        ("metric.outage.rate=1,2 --metric outage", "cannot be tuned"),
        ("n_groups=2,3 --trials 0", "trials"),
        ("n_groups=2,3 --trails 5", "--trials"),
    ],
)
def test_a_mistake_is_one_line_and_starts_nothing(arguments, said, capsys):
    assert main(["tune", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert said in line
    assert not Path("outputs").exists()
