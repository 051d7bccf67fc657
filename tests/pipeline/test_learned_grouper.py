"""The whole loop of a learned scheduler: export, fit, run, retrain and plot."""

import joblib
import numpy as np
import pandas as pd
import pytest

import adma_pipeline
from adma_pipeline.cli import main
from tests.pipeline.running import write

SETTING = ("channel.n_antennas=16", "sweep.n_users=[24,32]", "sweep.drops=6", "n_jobs=1")
LEARNED = """
import joblib
import numpy as np

def features(h):
    spectrum = np.abs(np.fft.ifft(h, 256))
    return np.c_[spectrum.argmax(axis=-1).ravel()]

class Learned:
    def __init__(self, weights):
        self.model = joblib.load(weights)

    def __call__(self, h, n_groups):
        ranks = self.model.predict(features(h)).argsort(kind="stable").argsort()
        return ranks % n_groups
"""


@pytest.mark.slow
def test_a_retrained_model_takes_its_place_among_the_baselines(tmp_path, monkeypatch):
    from sklearn.tree import DecisionTreeRegressor

    monkeypatch.chdir(tmp_path)
    write("learned.py", LEARNED)
    write("conf/grouper/learned.yaml", "_target_: learned.Learned\nweights: model.joblib\n")
    assert main(["run", *SETTING, "seed=1", "output_dir=training"]) == 0
    assert main(["export", "training", "--where", "n_users=32", "--to", "set.npz"]) == 0
    data, source = np.load("set.npz"), {}
    exec(LEARNED, source)

    means = []
    for depth in (1, 8):
        model = DecisionTreeRegressor(max_depth=depth, random_state=0)
        joblib.dump(model.fit(source["features"](data["h"]), data["angles"].ravel()), "model.joblib")
        results = adma_pipeline.run("grouper=aseg,random,learned", *SETTING, config_dir="conf")
        means.append(results.summary.query("grouper == 'learned'")["sum_rate"].tolist())
    assert sum(means[1]) > sum(means[0])

    assert main(["plot"]) == 0
    drawn = pd.read_csv("outputs/figures/sum_rate.csv")
    assert drawn.query("grouper == 'learned'")["sum_rate"].tolist() == pytest.approx(means[1])
    assert sorted(set(drawn["grouper"].dropna())) == ["aseg", "learned", "random"]
    gains = pd.read_csv("outputs/figures/gain.csv")
    assert gains.query("grouper == 'learned'")["gain_ci95"].notna().tolist() == [True, True]
