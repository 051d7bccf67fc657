import json
import re
from html.parser import HTMLParser

import pandas as pd
import pytest

from adma_pipeline.cli import main
from adma_pipeline.paper.docs import refresh_docs
from tests.pipeline.analysis.made_up_runs import store_paper, store_run, store_sweep

PIXEL = bytes.fromhex("89504e470d0a1a0a0000000d49484452000000640000000108")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def outputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "outputs"


@pytest.mark.parametrize("verb", ["aggregate", "plot", "report"])
def test_without_runs_a_command_says_how_to_make_one(outputs, capsys, verb):
    assert main([verb]) == 2
    assert "adma run" in capsys.readouterr().err
    assert not outputs.exists()


def test_aggregate_prints_and_writes_the_means_and_differences(outputs, capsys):
    store_run(outputs, {8: [10, 12, 14]})
    store_run(outputs, {8: [11, 14, 17]}, grouper="greedy")
    assert main(["aggregate"]) == 0
    assert re.search(r"8 +ASEG +3 +12\.0 ± 5\.0", capsys.readouterr().out)
    summary = pd.read_csv(outputs / "tables/summary.csv")
    assert summary[["grouper", "sum_rate", "seed"]].to_numpy().tolist() == [
        ["aseg", 12, 0],
        ["greedy", 14, 0],
    ]
    paired = pd.read_csv(outputs / "tables/paired.csv").set_index("metric").loc["sum_rate"]
    assert (paired["curve"], paired["minus"], paired["difference"]) == ("Greedy", "ASEG", 2)
    assert r"Greedy & +2.0 $\pm$ 2.5 \\" in (outputs / "tables/paired.tex").read_text()


def test_tables_follow_the_swept_key_and_name_the_best(outputs, capsys):
    jobs = [
        {"tx_power_dbm": p, "grouper": g, "mean": p * f}
        for p in (10.0, 20.0)
        for g, f in (("aseg", 9), ("sus", 8))
    ]
    store_sweep(outputs, 1, jobs)
    assert main(["aggregate"]) == 0
    assert "Best sum-rate: ASEG at tx_power_dbm=20" in capsys.readouterr().out
    latex = (outputs / "tables/sum_rate.tex").read_text()
    assert r"Transmit power (dBm) & ASEG & SUS \\" in latex
    assert r"20 & 180.0 $\pm$ 2.1 & 160.0 $\pm$ 2.1 \\" in latex
    assert pd.read_csv(outputs / "tables/best.csv")[["tx_power_dbm", "best"]].to_numpy().tolist() == [
        [10, "ASEG"],
        [20, "ASEG"],
    ]


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ("--where grouper=sus", [2, 3]),
        ("--where grouper.alpha=0.30", [3]),
        ("--where grouper=aseg,greedy", [1, 4, 4]),
        ("--where grouper!=sus n_users=80", [4]),
        ("--where grouper=aseg --where grouper=greedy --where sweep.n_users=160", [1, 4]),
        ("--last", [4, 4]),
        ("--where grouper=aseg outputs other", [1, 5]),
    ],
)
def test_runs_are_chosen_by_their_settings(outputs, options, kept):
    alphas = [{"grouper": "sus", "options": {"alpha": mean / 10}, "mean": mean} for mean in (2, 3)]
    store_sweep(outputs, 1, [{"mean": 1}, *alphas])
    store_sweep(outputs, 2, [{"grouper": "greedy", "mean": 4, "loads": [80, 160]}])
    store_sweep(outputs.parent / "other", 3, [{"mean": 5, "seed": 1}])
    assert main(["aggregate", *options.split()]) == 0
    assert sorted(pd.read_csv(outputs / "tables/summary.csv")["sum_rate"]) == kept


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ("--where groupr=sus", "Did you mean 'grouper"),
        ("--where grouper=sus", "grouper.name is aseg"),
        ("--where aseg", "not KEY=VALUE"),
        ("--x tx_power", "Did you mean 'tx_power_dbm'"),
        ("--y sumrate", "Did you mean 'sum_rate'"),
    ],
)
def test_a_wrong_choice_is_refused_with_the_right_ones(outputs, capsys, options, told):
    store_sweep(outputs, 1, [{}])
    assert main(["plot", *options.split()]) == 2
    assert told in capsys.readouterr().err


def test_the_report_is_self_contained_and_shows_a_users_text_as_text(outputs):
    name = "<script>alert(1)</script>"
    command = f"adma run 'grouper={name}'"
    store_run(outputs, {8: [10, 12]})
    store_run(outputs, {8: [11, 14]}, grouper=name, provenance={"command": command})
    assert main(["report", "--to", "shared"]) == 0
    page = Page(outputs.parent / "shared/report.html")
    assert "script" not in page.tags
    assert page.tags.count("img") == 6
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert command in page.text
    assert (
        page.text.index(f"Best sum-rate: {name}") < page.text.index("Contents") < page.text.index("Mean sum")
    )
    assert "Sum-rate minus that of ASEG" in page.text
    assert "The paper's claims" not in page.text


@pytest.mark.slow
def test_the_papers_runs_get_metrics_verdicts_and_fresh_docs(outputs):
    chain = outputs / "paper"
    store_paper(chain, sus_g1=0.9)
    (chain / "figures").mkdir()
    (chain / "figures/fig7_groupers.png").write_bytes(PIXEL)
    assert main(["aggregate", str(chain)]) == 0
    assert json.loads((chain / "metrics.json").read_text())["aseg"] == {
        "peak_sum_rate": 1200,
        "at_n_users": 320,
    }
    assert main(["report", str(chain), "--figures", str(chain / "figures")]) == 0
    assert "raises its users' rate.not reproduced" in Page(chain / "report.html").text

    readme = outputs.parent / "README.md"
    names = ("verdicts", "groupers_table", "fig7_groupers")
    readme.write_text(
        "".join(f"kept\n<!-- generated: {name} -->\nstale\n<!-- end generated -->\n" for name in names)
    )
    assert refresh_docs(outputs.parent) == [readme]
    text = readme.read_text(encoding="utf-8")
    assert (text.count("kept"), text.count("stale")) == (3, 0)
    assert "raises its users' rate. | not reproduced |" in text
    assert "| 320 | 1200.0 ± 2.1 |" in text
    assert "](docs/figures/fig7_groupers.png)" in text
    assert (outputs.parent / "docs/figures/fig7_groupers.png").read_bytes() == PIXEL
    assert refresh_docs(outputs.parent) == []
