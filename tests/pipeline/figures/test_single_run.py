import io

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from adma_pipeline.analysis.summary import run_means
from adma_pipeline.figures.single_run import rates_png, shared_canvas
from tests.pipeline.analysis.made_up_runs import about, store_run


def test_a_runs_figure_shows_its_means_and_nothing_of_the_run_drawn_before(tmp_path):
    small = store_run(tmp_path, {8: [3.0]}, grouper=r"$\nonsense$")
    large = store_run(tmp_path, about((400, 700, 1200, 900)))
    shared_canvas.cache_clear()
    first = rates_png(small, run_means(small))
    image = imread(io.BytesIO(rates_png(large, run_means(large))))
    lines = {line.get_label(): line for axes in shared_canvas().figure.axes for line in axes.lines}
    mean = lines["Mean, with its 95% interval"]
    # The pixels themselves: on a mean, between two means, and on the distribution at K = 80.
    for line, place in (
        (mean, (320, 1200)),
        (mean, (240, 950)),
        (lines["K = 80"], (7.5, 0.75)),
    ):
        column, row = line.axes.transData.transform(place).round().astype(int)
        around = image[len(image) - row - 3 : len(image) - row + 3, column - 3 : column + 3]
        assert np.abs(around - to_rgb(line.get_color())).max(axis=2).min() < 0.2
    assert "Grouping bound" in lines
    assert rates_png(small, run_means(small)) == first
