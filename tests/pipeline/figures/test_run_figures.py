import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats

from adma.grouping import GROUPERS
from adma_pipeline.figures import style
from adma_pipeline.figures.drawing import FigureOptions
from adma_pipeline.paper.figures import draw_paper
from adma_pipeline.paper.presets import find_paper
from tests.pipeline.analysis.made_up_runs import about, store_paper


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


@pytest.mark.slow
def test_the_papers_figures_take_the_authors_style_size_and_title(tmp_path, drawn):
    options = FigureOptions(title="Mine", size=(5, 4), style={"lines.linewidth": 3})
    draw_paper(find_paper(store_paper(tmp_path)), tmp_path, options=options)
    figure = drawn["fig7_groupers"]
    assert (figure.get_suptitle(), figure.get_size_inches().tolist()) == ("Mine", [5, 4])
    aseg = figure.axes[0].lines[0]
    assert (aseg.get_linewidth(), aseg.get_ydata().tolist()) == (3, [400, 700, 1200, 900])
    band = figure.axes[0].collections[0].get_paths()[0].vertices
    interval = stats.ttest_1samp(about([400], [80])[80], 0).confidence_interval(0.95)
    assert np.unique(band[band[:, 0] == 80, 1]) == pytest.approx(interval)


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


@pytest.mark.slow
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
