import numpy as np
import pytest
from adma_pipeline.analysis.tidy import gather
from adma_pipeline.figures import marks, style
from adma_pipeline.paper.figures import draw_paper
from adma_pipeline.paper.presets import find_paper
from matplotlib.image import imread
from scipy import stats

from adma.grouping import GROUPERS
from tests.pipeline.analysis.made_up_runs import store_paper, store_run


@pytest.fixture
def drawn(monkeypatch):
    """The figures by name, laid out as for saving; writing them as files takes most of the time."""
    figures = {}

    def keep(figure, folder, name, formats):
        figure.draw_without_rendering()
        figures[name] = figure
        return []

    monkeypatch.setattr(style, "save_figure", keep)
    return figures


def test_the_line_is_the_mean_and_the_band_its_interval(tmp_path):
    rates = {8: [10, 14, 21], 16: [30, 31, 35]}
    (curve,) = gather([store_run(tmp_path, rates)])
    _, (axes,) = style.new_figure()
    marks.draw_mean(axes, curve.summary, "sum_rate", "ASEG", style.grouper_style("aseg"))
    assert axes.lines[0].get_xydata().tolist() == [[8, 15], [16, 32]]
    band = axes.collections[0].get_paths()[0].vertices
    edges = np.unique(band[band[:, 0] == 8, 1])
    assert edges == pytest.approx(stats.ttest_1samp(rates[8], 0).confidence_interval(0.95))
    assert axes.get_ylabel() == "Sum-rate (bit/s/Hz)"


def test_groupers_differ_without_colour():
    markers = [style.grouper_style(name)["marker"] for name in [*GROUPERS, "my_plugin"]]
    assert len(set(markers)) == len(markers)


def test_a_figure_fits_a_column_and_repeats_byte_for_byte(tmp_path):
    for folder in ("first", "second"):
        with style.ieee_style():
            figure, (axes,) = style.new_figure()
            axes.plot([1, 2], **style.grouper_style("my_plugin"))
            pdf, png = style.save_figure(figure, tmp_path / folder, "line")
    assert imread(png).shape[1] == 3.5 * 300
    assert b"Type3" not in pdf.read_bytes()
    for path in (pdf, png):
        assert path.read_bytes() == (tmp_path / "first" / path.name).read_bytes()


def test_the_papers_figures_show_its_runs(tmp_path, drawn):
    draw_paper(find_paper(store_paper(tmp_path)), tmp_path)
    assert "rate_against_time" not in drawn
    assert drawn["fig8_sus_g1"].axes[0].lines[-1].get_ydata() == pytest.approx(
        1.3 * np.array([305, 505, 710, 610])
    )
    timing = drawn["fig9_time"].axes[0]
    assert timing.get_yscale() == "log"
    assert "Greedy (literal): $K^{4.0}$; paper: O(K$^4$N)" in [
        text.get_text() for text in timing.get_legend().texts
    ]
    gain_over_aseg = drawn["all_groupers"].axes[1].lines[0].get_ydata()
    assert gain_over_aseg[0] == pytest.approx(100 * (410 / 400 - 1))
