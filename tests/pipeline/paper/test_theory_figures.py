import numpy as np
import pytest
from matplotlib.image import imread

from adma_pipeline.figures import style
from adma_pipeline.paper import theory_figures as theory


@pytest.mark.slow
def test_every_figure_fits_a_column_as_pdf_and_png(tmp_path):
    paths = theory.draw_all(tmp_path)

    assert [path.name for path in paths] == [
        f"{name}.{kind}" for name in theory.CAPTIONS for kind in ("pdf", "png")
    ]
    for pdf, png in zip(paths[::2], paths[1::2], strict=True):
        assert b"/Type3" not in pdf.read_bytes()
        assert imread(png).shape[1] == style.COLUMN_INCHES * 300


def test_the_drawn_zf_beam_vanishes_at_the_second_user():
    for axes in theory._zf_beam_parts().axes:
        zf, signal, cancellation, _, second_user = axes.lines
        place = np.searchsorted(zf.get_xdata(), second_user.get_xdata()[0])
        assert zf.get_ydata()[place] < 1e-9
        assert signal.get_ydata()[place] > 0.05
        assert np.isclose(signal.get_ydata()[place], cancellation.get_ydata()[place])
