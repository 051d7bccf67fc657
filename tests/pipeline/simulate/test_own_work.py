"""A researcher's own metrics, classes, model files and side information."""

import operator
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import adma
from adma.errors import AdmaWarning, InputError
from adma_pipeline.actions.replay import replay
from adma_pipeline.analysis.tidy import TidyTable
from adma_pipeline.cli import main
from adma_pipeline.common.metrics import metrics_of
from adma_pipeline.config.describe import repeat_command
from adma_pipeline.store import find_runs
from adma_pipeline.store.metric_variants import differing_metric_settings
from tests.pipeline.running import SMALL, compose, logged_runs, make_job, result_bits, simulate, write

OWN = ("-cd", "conf")
EFFICIENCY = """
def efficiency(rates, tx_power_dbm, circuit_w=10.0):
    rates.sort()
    return rates.sum() / (10 ** (tx_power_dbm / 10 - 3) + circuit_w)
"""
MODEL = """
import numpy as np

class Dealer:
    def __init__(self, weights, n_init=1):
        with open("built.txt", "a") as log:
            print("built", file=log)
        self.step = int(open(weights).read())

    def __call__(self, h, n_groups):
        return np.arange(len(h)) // self.step % n_groups
"""
CACHED_MODEL = """
import functools
import numpy as np

@functools.cache
def load(path):
    return int(open(path).read())

def Dealer(h, n_groups, weights):
    return np.arange(len(h)) // load(weights) % n_groups
"""


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("energy.py", EFFICIENCY)
    write("conf/metric/ee.yaml", "_target_: energy.efficiency\nlabel: Energy efficiency\nunit: bit/J/Hz\n")
    write("conf/grouper/mine.yaml", "_target_: mine.Dealer\n")


@pytest.mark.slow
def test_a_users_metric_is_stored_logged_replayed_and_rerun(capsys):
    assert main(["run", *OWN, *SMALL, "metrics=[ee]", "metric.ee.circuit_w=25"]) == 0
    (run,), (logged,) = find_runs("outputs"), logged_runs("outputs")
    drops = run.drops()
    assert drops["ee"].to_numpy() == pytest.approx(drops["sum_rate"].to_numpy() / 125)
    assert metrics_of([run])["ee"].axis_label == "Energy efficiency (bit/J/Hz)"
    assert logged.data.metrics["ee"] == pytest.approx(drops["ee"][3:].mean())
    assert logged.data.params["metric.ee.circuit_w"] == "25"
    assert replay(run, 8, 1).sum_rate == drops["sum_rate"][1]
    assert main(["rerun", logged.info.run_id, *OWN]) != 0
    assert "--trust" in capsys.readouterr().err
    assert main(["rerun", logged.info.run_id, *OWN, "--trust"]) == 0


def test_the_built_in_metrics_follow_their_definitions():
    options = ("metric.outage.rate=2", "metric.ber.order=4", "snr_db=-10", "time_shares=[0.1,0.2,0.3,0.4]")
    run = simulate("metrics=[outage,ber,capacity]", *options)
    row, drop = run.drops().iloc[0], replay(run, 8, 0)
    shares = drop.schedule.shares[drop.labels]
    sinr = 2 ** (drop.rates / shares) - 1
    assert row["ber"] == pytest.approx(np.average(norm.sf(np.sqrt(sinr)), weights=shares))
    assert row["outage"] == np.mean(drop.rates < 2)
    assert row["capacity"] == pytest.approx(adma.capacity(drop.h, snr_db=-10))
    assert row["n_served"] == 8


def test_an_added_metric_changes_no_setting_and_its_variants_are_never_mixed():
    plain, first = simulate(), simulate(*OWN, "metrics=[ee]")
    assert (first.settings, first.provenance["code_sha256"]) == (
        plain.settings,
        plain.provenance["code_sha256"],
    )
    assert result_bits(first)[1] == result_bits(plain)[1]
    assert not any(differing_metric_settings([plain, first]).values())

    other = simulate(*OWN, "metrics=[ee]", "metric.ee.circuit_w=120")
    assert other.drops()["ee"].to_numpy() == pytest.approx(first.drops()["ee"].to_numpy() / 2)
    apart = differing_metric_settings([plain, first, other])
    assert [apart[run]["metric.ee.circuit_w"] for run in (plain, first, other)] == [120, 10, 120]

    write("energy.py", EFFICIENCY.replace("return ", "return 2 * "))
    edited = simulate(*OWN, "metrics=[ee]")
    assert edited.drops()["ee"].to_numpy() == pytest.approx(2 * first.drops()["ee"].to_numpy())
    assert operator.ne(*differing_metric_settings([first, edited]).values())


def test_results_pool_a_run_with_an_added_metric_but_not_its_other_options():
    plain, low = simulate(), simulate("metrics=[outage]", "metric.outage.rate=0.001")
    assert TidyTable([plain, low]).summary["outage"].tolist() == [0, 0]
    high = simulate("metrics=[outage]", "metric.outage.rate=100")
    summary = TidyTable([plain, low, high]).summary
    assert summary.groupby("metric.outage.rate")["outage"].agg(list).to_dict() == {0.001: [0, 0], 100: [1, 1]}


@pytest.mark.slow
def test_a_metrics_options_come_from_presets_sweeps_and_variant_files():
    write("conf/metric/low.yaml", "name: outage\nrate: ${seed}\n")
    write("conf/experiment/own.yaml", "# @package _global_\nmetrics: [ber]\nmetric: {ber: {order: 64}}\n")
    assert make_job(*OWN, "experiment=own").metrics["ber"].options == {"order": 64}
    assert list(make_job(*OWN, "experiment=own", "metrics=[outage,sum_rate]").metrics) == ["outage"]
    jobs = compose("metrics=[outage],[ber]", "metric.outage.rate=1,2", multirun=True)
    options = [next(iter(job.checked().metrics.values())).options for job in jobs]
    assert options == [{"rate": 1}, {"rate": 2}, {"order": 16}]

    (composed,) = compose(*OWN, "metrics=[low,ee,ber]", "seed=3", "metric.ee.better=lower")
    job = composed.checked()
    assert (job.metrics["low"].options, job.added_metrics["low"].better) == ({"rate": 3}, "lower")
    assert make_job(*shlex.split(repeat_command(job, composed.origin))[2:]) == job


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("metrics=[capacty]", "Did you mean 'capacity'"),
        ("metric=ber", "choose metrics as in"),
        ("metrics=[ber] metrics.ber.order=4", "metric.outage.rate"),
        ("metric.ber.order=4", r"Add 'metrics=\[ber\]'"),
        ("metrics=[ber] metric.ber.order=8", "metric.ber.order must be one of"),
        ("metrics=[ee] metric.ee.circuit=1", "Did you mean 'metric.ee.circuit_w'"),
        ("metrics=[ee] metric.ee.better=big", "metric.ee.better must be"),
        ("metrics=[jain] metric.jain._target_=energy.efficiency", "already have a column named jain"),
        ("grouper._target_=sklearn.cluster.KMeans grouper=mine", "KMeans has no __call__"),
    ],
)
@pytest.mark.slow
def test_mistakes_are_refused_before_any_work(overrides, expected):
    with pytest.raises(InputError, match=expected):
        make_job(*OWN, *overrides.split())


def test_a_metric_must_give_one_number():
    write("energy.py", "def efficiency(rates): return rates")
    with pytest.raises(Exception, match="metric 'ee' must return one real number"):
        simulate(*OWN, "metrics=[ee]")


@pytest.mark.parametrize("source", [MODEL, CACHED_MODEL], ids=["class", "function"])
@pytest.mark.parametrize("declared", [(), ("grouper.input_files=[weights]",)])
def test_a_retrained_model_is_a_new_version_that_stays_paired(source, declared):
    write("mine.py", source)
    arguments = (*OWN, "grouper=mine", "grouper.weights=model.txt", *declared)
    write("model.txt", "1")
    old = simulate(*arguments)
    write("model.txt", "2")
    new = simulate(*arguments)
    assert replay(new, 8, 0).labels.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert old.provenance["plugin_sha256"] != new.provenance["plugin_sha256"]
    assert new.provenance["input_sha256"] is None
    with pytest.raises(InputError, match=r"changed since \(grouper.weights\)"):
        replay(old, 8, 0)
    write("kept.txt", "1")
    assert replay(old, 8, 0, input="kept.txt").labels.tolist() == [0, 1, 2, 3] * 2


def test_a_class_is_built_once_for_all_jobs_of_a_process():
    write("mine.py", MODEL)
    write("once.txt", "1")
    for seed in range(2):
        simulate(*OWN, "grouper=mine", "grouper.weights=once.txt", "grouper.n_init=3", f"seed={seed}")
    assert Path("built.txt").read_text() == "built\n"


def test_classes_serve_as_channel_precoder_and_metric():
    write(
        "parts.py",
        "class Fading:\n    def __init__(self, size): self.size = size\n"
        "    def __call__(self, n_users, rng): return rng.normal(size=(n_users, self.size))\n"
        "class Matched:\n    def __call__(self, h): return h.conj().T\n"
        "class Width:\n    def __init__(self, power=1): self.power = power\n"
        "    def __call__(self, h): return h.shape[1] ** self.power\n",
    )
    write("conf/channel/own.yaml", "_target_: parts.Fading\nsize: 5\n")
    write("conf/precoder/own.yaml", "_target_: parts.Matched\n")
    write("conf/metric/width.yaml", "_target_: parts.Width\npower: 2\n")
    common = (*OWN, "channel=own", "snr_db=10", "metrics=[width]")
    own, mrt = (simulate(*common, f"precoder={name}").drops() for name in ("own", "mrt"))
    assert own["sum_rate"].to_numpy() == pytest.approx(mrt["sum_rate"].to_numpy())
    assert set(own["width"]) == {25}


@pytest.mark.parametrize(
    ("shift", "is_warned"), [("len(seen)", True), ("int(seen[-2:][0] != seen[-1])", True), ("0", False)]
)
def test_a_grouper_that_keeps_state_is_warned_of(shift, is_warned, capsys, recwarn):
    write(
        "mine.py",
        "import numpy as np\nseen = []\ndef Dealer(h, n_groups):\n    seen.append(h[0, 0])\n"
        f"    shift = {shift}\n"
        "    return np.roll(np.arange(len(h)) % n_groups, shift)\n",
    )
    simulate(*OWN, "grouper=mine")
    said = capsys.readouterr().err + " ".join(str(warning.message) for warning in recwarn)
    assert ("keeps state between drops" in said) == is_warned


@pytest.mark.filterwarnings("ignore:Some users have no coverage")
def test_side_information_reaches_groupers_and_metrics_by_name():
    write(
        "mine.py",
        """
import numpy as np, adma

def draw(n_users, rng):
    h = rng.normal(size=(n_users, 8))
    h[0] = 0
    places = np.arange(2.0 * n_users).reshape(-1, 2)
    return adma.Drop(h, positions=places, side_info={"kind": np.arange(n_users) % 4, "floor": 7, "scale": 9})

def Dealer(h, n_groups, positions, kind, floor=None, scale=2):
    assert (positions[0].tolist(), floor, scale) == ([2, 3], 7, 2)
    return kind

def farthest(positions, floor):
    return positions.max() + floor
""",
    )
    write("conf/channel/own.yaml", "_target_: mine.draw\n")
    write("conf/metric/far.yaml", "_target_: mine.farthest\n")
    run = simulate(*OWN, "channel=own", "grouper=mine", "metrics=[far]", "snr_db=10", "sweep.n_users=8")
    assert set(run.drops()["far"]) == {15 + 7}
    assert replay(run, 8, 0).labels[1:].tolist() == [1, 2, 3, 0, 1, 2, 3]
    with pytest.raises(Exception, match="without positions"):
        simulate(*OWN, "channel=rayleigh", "metrics=[far]", "metric.far.floor=1")


def test_a_plugin_may_write_to_a_file_that_its_option_names():
    write(
        "mine.py",
        "def Dealer(h, n_groups, log):\n    with open(log, 'a') as f: f.write('.')\n    return [0] * len(h)",
    )
    write("log.txt", "")
    with pytest.warns(AdmaWarning, match="log.txt changed while the job was running"):
        assert len(simulate(*OWN, "grouper=mine", "grouper.log=log.txt").drops()) == 6


def test_the_library_builds_a_class_from_its_options():
    class Dealer:
        def __init__(self, step):
            self.step = step

        def __call__(self, h, n_groups):
            return np.arange(len(h)) // self.step % n_groups

    assert adma.group(adma.draw_drop(4).h, 2, Dealer, step=2).tolist() == [0, 0, 1, 1]
