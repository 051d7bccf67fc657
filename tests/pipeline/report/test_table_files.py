"""The tables as an author meets them: named, labelled and compiled."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import adma_pipeline
from adma_pipeline.analysis.run_tables import summary_table
from adma_pipeline.analysis.table import View
from adma_pipeline.cli import main
from adma_pipeline.common.latex import escape_latex
from adma_pipeline.report.latex_tables import as_latex
from tests.pipeline.analysis.made_up_runs import store_paper, store_run, store_sweep
from tests.pipeline.tracking.stores import required

OUTPUTS, TABLES = Path("outputs"), Path("outputs/tables")


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compiled(body):
    """The text of the PDF that pdflatex makes of `body`, with no package."""
    pdflatex = required(shutil.which("pdflatex"), "Debian's texlive-latex-base")
    pdftotext = required(shutil.which("pdftotext"), "Debian's poppler-utils")
    Path("paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    for _ in range(2):  # the second pass reads the labels
        done = subprocess.run(
            [pdflatex, "-interaction=nonstopmode", "paper"], capture_output=True, timeout=99
        )
        log = done.stdout.decode(errors="replace")
        assert done.returncode == 0, log
    assert not re.search("multiply|undefined", log)
    return subprocess.run([pdftotext, "paper.pdf", "-"], capture_output=True, check=True).stdout.decode()


def all_tables():
    return "".join(rf"\input{{{path.as_posix()}}}\clearpage " for path in TABLES.glob("*.tex"))


def power_sweep(when=1, **shared):
    jobs = [
        {"tx_power_dbm": power, "grouper": grouper, "mean": power * factor}
        for power in (10.0, 20.0)
        for grouper, factor in (("aseg", 8), ("sus", 9))
    ]
    return store_sweep(OUTPUTS, when, jobs, **shared)


def test_every_table_compiles_whatever_the_names_and_has_a_label_and_its_drops():
    names = [
        "α-fair",
        "分组",
        "Scheme #1",
        "50% a^b ~c_d",
        "Łódź ệ 🚀",
        "Привет",
        r"[x] $y$ \end{table}",
        "*ą",
    ]
    jobs = [{"grouper": name, "mean": 9 + n} for n, name in enumerate(names)]
    store_sweep(OUTPUTS, 1, jobs, experiment="β-test")
    assert main(["aggregate"]) == 0
    text = compiled(all_tables())
    assert all(shown in text for shown in ("α-fair", "FenZu", "Scheme #1", "Privet", "50%"))
    assert set(pd.read_csv(TABLES / "summary.csv")["grouper"]) == set(names)
    for latex in (path.read_text(encoding="ascii") for path in TABLES.glob("*.tex")):
        captions = re.findall(r"\\caption\{(.*)\}\n\\label\{tab:", latex)
        assert len(captions) == latex.count(r"\begin{table") > 0
        assert all("4 drops" in caption for caption in captions)


def test_any_character_compiles():
    codes = [*range(0x500), *range(0x1D00, 0x2300), *range(0xFF00, 0xFF60), *range(0x1F600, 0x1F610)]
    lines = ("".join(map(chr, codes[start : start + 30])) for start in range(0, len(codes), 30))
    assert "ABC" in compiled("\n\n".join(map(escape_latex, lines)))


def test_a_file_of_a_hundred_tables_compiles():
    views = [View(f"Number {n}", pd.DataFrame({"row": range(20)})) for n in range(100)]
    assert "Number 99" in compiled(as_latex(views, "many"))


def test_the_papers_tables_compile():
    store_paper(OUTPUTS)
    assert main(["aggregate"]) == 0
    assert "SEGA" in compiled(all_tables())


def test_a_named_table_is_one_float_in_words_that_later_commands_leave_alone():
    power_sweep(channel={"n_antennas": 64})
    assert main(["aggregate", "--name", "rates", "--label", "sus=Proposed"]) == 0
    written = {path.name: path.read_text() for path in TABLES.iterdir()}
    assert set(written) == {"rates.csv", "rates.tex"}
    assert written["rates.tex"].count(r"\begin{table") == 1
    assert r"Transmit power (dBm) & ASEG & Proposed \\" in written["rates.tex"]
    assert r"20 & 160.0 $\pm$ 2.1 & 180.0 $\pm$ 2.1 \\" in written["rates.tex"]
    assert r"\_" not in written["rates.tex"]
    assert "See Table 1" in compiled(r"\input{outputs/tables/rates} See Table~\ref{tab:rates}.")

    power_sweep(2, experiment="rates", seed=1)
    with pytest.warns(UserWarning, match="left alone"):
        assert main(["aggregate"]) == 0
    assert all((TABLES / name).read_text() == text for name, text in written.items())
    assert (TABLES / "summary.tex").is_file()


@pytest.mark.parametrize(("n_methods", "environment"), [(3, "{table}"), (4, "{table*}")])
def test_a_table_spans_the_page_only_if_a_column_cannot_hold_it(n_methods, environment):
    cells = {"Transmit power (dBm)": ["50"]} | {f"Method {n}": ["128.5 ± 1.4"] for n in range(n_methods)}
    assert as_latex([View("", pd.DataFrame(cells))], "rates").startswith(rf"\begin{environment}")


def test_a_name_cannot_lead_out_of_the_folder():
    power_sweep()
    with pytest.raises(ValueError, match="name"):
        adma_pipeline.load().aggregate("manuscript", name="../rates")


def test_labels_reach_the_answer_and_the_tables_and_simple_maths_is_set():
    power_sweep()
    results = adma_pipeline.load()
    labels = {
        "sus": r"$\alpha_{\mathrm{max}}^2$-fair",
        "aseg": r"$\nonsense$ $a^b^c$",
        "sum_rate": "Throughput",
    }
    assert results.answer(labels=labels).startswith(f"Best Throughput: {labels['sus']} at")
    results.aggregate(TABLES, labels=labels)
    assert labels["sus"] in (TABLES / "sum_rate.tex").read_text()
    text = compiled(all_tables())
    assert "nonsense" in text
    assert "SUS" not in text
    assert "SUS" in results.answer()


def test_cells_of_different_numbers_of_drops_each_say_theirs(capsys):
    rates = {"aseg": np.arange(30.0), "sus": np.arange(50.0), "greedy": np.arange(50.0) + 1}
    store_sweep(OUTPUTS, 1, [{"grouper": name, "rates": {8: own}} for name, own in rates.items()])
    assert main(["aggregate"]) == 0
    assert "30 to 50 drops, and are compared on those that they share" in capsys.readouterr().out
    means, paired = ((TABLES / f"{name}.tex").read_text() for name in ("sum_rate", "paired"))
    assert "30 to 50 drops" in means
    assert re.findall(r"\n(\w+) & .* \((\d+)\) ", means) == [("ASEG", "30"), ("SUS", "50"), ("Greedy", "50")]
    assert re.findall(r"over (\d+) drops", paired) == ["30", "50"]


def test_panels_are_sections_and_many_curves_become_rows():
    jobs = [
        {"grouper": f"g{n}", "seed": seed, "rates": {8: [n + 100 * seed] * 2, 16: [n + 50] * 2}}
        for n in range(9)
        for seed in (0, 1)
    ]
    store_sweep(OUTPUTS, 1, jobs)
    _, tex = adma_pipeline.load().aggregate(TABLES, name="many")
    first, second = tex.read_text().split(r"\multicolumn")[1:]
    assert r"g3 & 3.0 $\pm$ 0.0 & 53.0 $\pm$ 0.0 \\" in first
    assert r"g3 & 103.0 $\pm$ 0.0 & 53.0 $\pm$ 0.0 \\" in second


def test_an_added_column_of_tiny_values_keeps_its_digits_and_is_paired():
    rates = {"aseg": np.array([10.0, 14, 19]), "sus": np.array([12.0, 15, 22])}
    for name, own in rates.items():
        store_run(OUTPUTS, {8: own}, grouper=name)
    results = adma_pipeline.load()
    results.drops["tiny"] = results.drops["sum_rate"] * 1e-7
    assert "SUS, with 1.63e-06 ± 1.3e-06" in results.answer(y="tiny")
    results.aggregate(TABLES, y="tiny")
    assert r"1.63$\times10^{-6}$" in (TABLES / "tiny.tex").read_text()
    row = pd.read_csv(TABLES / "paired.csv").set_index("metric").loc["tiny"]
    low, high = stats.ttest_rel(rates["sus"], rates["aseg"]).confidence_interval()
    assert 1e7 * row["difference_ci95"] == pytest.approx((high - low) / 2)
    assert "1.63" in compiled(all_tables())


def test_a_share_stands_under_the_name_of_its_bound():
    store_sweep(OUTPUTS, 1, [{"grouper": "aseg", "mean": 1000}, {"grouper": "pf", "mean": 500}])
    (view,) = summary_table(adma_pipeline.load().comparisons()).views
    shares = view.cells[["of grouping bound", "of capacity"]].fillna("")
    assert shares.to_numpy().tolist() == [["50.0%", ""], ["", "25.0%"]]
    assert "of either bound" not in view.cells


def test_a_named_table_takes_its_caption_from_the_title():
    power_sweep()
    assert main(["aggregate", "--name", "rates", "--title", r"Rates for $\alpha$, 95%"]) == 0
    assert r"\caption{Rates for $\alpha$, 95\%}" in (TABLES / "rates.tex").read_text()
    assert main(["aggregate", "--title", "Rates"]) != 0


@pytest.mark.parametrize("y", ["min_rate", "p5_rate", "jain", "geometric_mean_rate"])
def test_the_ranked_metric_has_one_column(y):
    power_sweep()
    results = adma_pipeline.load()
    usual, ranked = (summary_table(results.comparisons(y=name)).views[0].cells for name in (None, y))
    assert len(ranked.columns.difference(["minus best"])) == len(usual.columns.difference(["minus best"]))


@pytest.mark.slow
def test_a_metrics_options_are_stated_only_where_it_is_shown():
    sizes = ["channel.n_antennas=4", "sweep.n_users=4", "sweep.drops=2", "n_jobs=1"]
    results = adma_pipeline.run("metrics=[outage]", "snr_db=0,10", *sizes)
    for y in ("outage", "sum_rate"):
        tex = results.aggregate(TABLES, y=y, name="one")[1].read_text()
        for text in (tex, " ".join(results.plot(y=y).get_suptitle().split())):
            assert ("outage threshold = 1 bit/s/Hz" in text) == (y == "outage")
