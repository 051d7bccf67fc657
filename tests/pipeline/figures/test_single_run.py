import io

import numpy as np
from adma_pipeline.analysis.summary import run_means
from adma_pipeline.figures.single_run import blank_sheet, rates_png
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from tests.pipeline.analysis.made_up_runs import about, store_run


def test_a_runs_figure_shows_its_means_and_nothing_of_the_run_drawn_before(tmp_path):
    small = store_run(tmp_path, {8: [3.0]}, grouper=r"$\nonsense$")
    large = store_run(tmp_path, about((400, 700, 1200, 900)))
    blank_sheet.cache_clear()
    first = rates_png(small, run_means(small))
    image, sheet = imread(io.BytesIO(rates_png(large, run_means(large)))), blank_sheet()
    # The pixels themselves: on a mean, between two means, and on the distribution at K = 80.
    for line, place in (
        (sheet.mean, (320, 1200)),
        (sheet.mean, (240, 950)),
        (sheet.distributions[0], (7.5, 0.75)),
    ):
        column, row = line.axes.transData.transform(place).round().astype(int)
        around = image[len(image) - row - 3 : len(image) - row + 3, column - 3 : column + 3]
        assert np.abs(around - to_rgb(line.get_color())).max(axis=2).min() < 0.2
    assert sheet.bound.get_label() == "Grouping bound"
    assert rates_png(small, run_means(small)) == first
