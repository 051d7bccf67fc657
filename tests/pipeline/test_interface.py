import io
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import adma
import adma_pipeline
from adma_pipeline.cli import main
from tests.pipeline.running import ADMA, logged_runs, write

TINY = ("channel.n_antennas=8", "sweep.n_users=12", "sweep.drops=3", "n_jobs=1")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_sweep_is_run_loaded_drawn_and_replayed_from_python():
    results = adma_pipeline.run("grouper=aseg,sus", "snr_db=0,10", *TINY)
    assert len(results.drops) == 12
    pd.testing.assert_frame_equal(adma_pipeline.load("outputs").summary, results.summary)
    assert set(adma_pipeline.load(where={"grouper": "sus", "snr_db": 10}).drops["label"]) == {"SUS"}
    assert results.plot().axes[0].get_xlabel() == "SNR (dB)"
    row = results.drops.iloc[-1]
    again = results.replay(row)
    assert adma.evaluate(again.h, again.labels, snr_db=10).sum_rate == pytest.approx(row["sum_rate"])

    adma_pipeline.run("grouper=aseg,random", "snr_db=10", *TINY)
    assert adma_pipeline.load(last=True).summary["grouper"].tolist() == ["aseg", "random"]
    with pytest.raises(ValueError, match="Did you mean 'greedy'"):
        adma_pipeline.run("grouper=gredy")


@pytest.mark.slow
def test_runs_are_listed_and_removed_only_once_that_is_confirmed(capsys, monkeypatch):
    results = adma_pipeline.run("grouper=aseg,sus", "grouper.alpha=0.2,0.4", *TINY)
    capsys.readouterr()
    assert main(["runs"]) == 0
    lines = capsys.readouterr().out.splitlines()[1:]
    (line,) = (line for line in lines if line.endswith("sus alpha=0.4"))
    assert len(lines) == 3
    assert f" {results.summary['sum_rate'].iloc[-1]:.1f} " in line

    for answer, exit_code, n_left in (("", 1, 3), ("no\n", 1, 3), ("y\n", 0, 1)):
        monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
        assert main(["runs", "--where", "grouper=sus", "--remove"]) == exit_code
        assert "This removes 2 run folders" in capsys.readouterr().err
        assert len(list(Path("outputs/runs").iterdir())) == len(logged_runs("outputs")) == n_left


@pytest.mark.slow
def test_the_tutorial_ends_with_the_users_grouper_in_the_benchmark():
    text = (Path(__file__).parents[2] / "docs/tutorial.md").read_text(encoding="utf-8")
    text = (
        text.replace("drops=20", "drops=2").replace("trials 12", "trials 4").replace("trials=12", "trials=4")
    )
    text = text.replace("run experiment=benchmark", "run experiment=benchmark sweep.drops=2 sweep.n_users=24")
    for prose, language, code in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", text, re.DOTALL):
        if name := re.search(r"`(\S+\.(?:py|yaml))`:$", prose):
            write(name[1], code)
        elif language == "python":
            write("script.py", code)
            subprocess.run([sys.executable, "script.py"], check=True)
        else:
            for line in code.splitlines():
                subprocess.run([*ADMA, *shlex.split(line)[1:]], check=True)
    assert Path("rate_against_power.pdf").read_bytes().startswith(b"%PDF")
    assert r"Transmit power (dBm) & ASEG & Greedy & mine" in Path("manuscript/sum_rate.tex").read_text()
    table = pd.read_csv("outputs/tables/benchmark.csv")
    assert set(table["grouper"]) == {"mine", *adma.grouping.GROUPERS} - {"exhaustive"}
    assert table.groupby("scenario").size().tolist() == [12] * 5
    assert table["minus_best_ci95"].notna().all()
    assert Path("outputs/tables/benchmark.tex").read_text().count("\nmine (exponent=4) &") == 5
