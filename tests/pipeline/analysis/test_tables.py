import io

import pandas as pd
import pytest

from adma_pipeline.analysis.run_set import mixes_code
from adma_pipeline.analysis.table import Table, View, as_csv
from adma_pipeline.paper.presets import find_paper
from adma_pipeline.paper.tables import paper_tables
from adma_pipeline.report.latex_tables import as_latex
from adma_pipeline.report.printed import as_markdown
from adma_pipeline.report.table_files import save_table
from tests.pipeline.analysis.made_up_runs import about, store_paper, store_run


def test_a_users_text_stays_text_in_every_format(tmp_path):
    cells = pd.DataFrame({"name": ["=1+1", r"[a]_b & \input{c} 5% $x$ |"], "rate": [-1.5, 2.0]})
    view = View("50% #1", cells, {1: "a_b"})
    csv, _ = save_table(Table("names", cells, [view]), tmp_path)
    assert pd.read_csv(csv).iloc[0].tolist() == ["'=1+1", -1.5]
    assert r"{[}a]\_b \& \textbackslash{}input\{c\} 5\% \$x\$ \textbar{} & 2.0 \\" in as_latex([view], "t")
    assert r"\multicolumn{2}{l}{\textit{a\_b}}" in as_latex([view], "t")
    assert r"\caption{50\% \#1}" in as_latex([view], "t")
    assert r"| \[a]\_b & \\input{c} 5% \$x\$ \| | 2.0 |" in as_markdown(view)


def test_a_large_csv_reads_back_exactly():
    table = pd.DataFrame({"name": ["=x", 'a,"b"'] * 20_000, "rate": [0.1 + 0.2, float("nan")] * 20_000})
    back = pd.read_csv(io.BytesIO(as_csv(table)))
    pd.testing.assert_frame_equal(back, table.replace({"=x": "'=x"}))


def test_a_long_table_is_split_into_floats_and_keeps_every_row():
    latex = as_latex([View("Long", pd.DataFrame({"row": range(150)}))], "t")
    assert latex.count(r"\begin{table}") == latex.count(r"\end{table}") == 3
    assert all(f"\n{row} \\\\\n" in latex for row in range(150))


def test_a_wide_table_is_split_with_its_names_in_each_part():
    cells = pd.DataFrame({"K": [8], "name": ["mine"]} | {f"c{n}": [f"{n}.{'0' * 20}"] for n in range(8)})
    rows = [line.split(" & ") for line in as_latex([View("Wide", cells)], "t").splitlines() if "mine" in line]
    assert [row[:2] for row in rows] == [["8", "mine"]] * 2
    assert [cell[0] for row in rows for cell in row[2:]] == list("01234567")


def test_the_paper_is_the_setting_nearest_its_own_and_other_runs_are_shown_apart(tmp_path):
    own = store_paper(tmp_path, provenance={"created_at": "2020"})
    other = store_paper(tmp_path, channel={"radius_m": 100.0}, provenance={"created_at": "2021"})
    assert {run.key for run in find_paper(own + other).runs} == {run.key for run in own}
    assert find_paper(own + other).departures() == []
    assert find_paper(other).departures() == ["radius_m=100"]


def test_the_paper_never_mixes_versions_of_the_code(tmp_path):
    old = store_paper(tmp_path, provenance={"created_at": "2020"})
    newer = {"created_at": "2021", "code_sha256": "beef" * 16}
    new = store_run(tmp_path, about((1, 2, 3, 4)), experiment="paper_groupers", provenance=newer)
    assert find_paper([*old, new]).runs == [new]
    assert mixes_code([*old, new])


def test_a_plugin_stands_beside_the_papers_runs_without_displacing_them(tmp_path):
    own = store_paper(tmp_path, provenance={"created_at": "2020"})
    record = {"created_at": "2021", "code_sha256": "beef" * 16, "plugin_sha256": {"grouper": "f00d"}}
    plugin = store_run(tmp_path, {80: [1, 2]}, grouper="mine", experiment="paper_groupers", provenance=record)
    assert len(find_paper([*own, plugin]).runs) == len(own)
    assert not mixes_code([*own, plugin])


def test_a_preset_run_under_another_precoder_is_not_the_papers(tmp_path):
    assert find_paper([store_run(tmp_path, {8: [1, 2]}, experiment="paper_groupers", precoder="mrt")]) is None


def test_the_fitted_exponent_recovers_a_known_one(tmp_path):
    paper = find_paper(store_paper(tmp_path, exponent=3.3))
    assert paper.growth_exponent(paper.as_costed[0], "grouping_seconds") == pytest.approx(3.3)
    assert paper.growth_exponent(paper.five["sus"], "grouping_seconds") == pytest.approx(1)


def test_times_past_the_collapse_of_zf_stay_out_of_the_fit(tmp_path):
    rates, seconds = about((400, 700, 1200, 1)), lambda n_users: 1e6 if n_users == 400 else n_users**2
    paper = find_paper([store_run(tmp_path, rates, experiment="paper_groupers", seconds=seconds)])
    assert paper.growth_exponent(paper.groupers["aseg"], "grouping_seconds") == pytest.approx(2)


def test_each_open_choice_is_measured_against_ours(tmp_path):
    runs = [
        store_run(
            tmp_path, about([mean], loads=[320]), grouper=grouper, channel=channel, experiment="paper_choices"
        )
        for channel, means in (({"min_distance_m": 10.0}, (1000, 900)), ({"min_distance_m": 1.0}, (950, 990)))
        for grouper, mean in zip(("aseg", "greedy"), means, strict=True)
    ]
    (table,) = paper_tables(find_paper(runs))
    assert table.views[0].rows()[1:] == [
        ["ZF", "1000.0 ± 2.1", "900.0 ± 2.1", "+100 ± 0"],
        ["ZF, min_distance_m=1", "950.0 ± 2.1 (-5.0%)", "990.0 ± 2.1 (+10.0%)", "-40 ± 0"],
    ]
