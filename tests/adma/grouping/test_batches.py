"""Three axes are a band, and a batch of drops that is passed as one gets a warning."""

import numpy as np
import pytest

import adma
from adma.errors import AdmaWarning


def fading(n_drops):
    return np.random.default_rng(n_drops).standard_normal((n_drops, 12, 8, 2)) @ [1e-6, 1e-6j]


@pytest.mark.parametrize("n_drops", [8, 300])
def test_drops_of_a_cell_are_no_band(n_drops):
    batch = np.stack([adma.draw_drop(12, 8, seed=seed).h for seed in range(n_drops)])
    with pytest.warns(AdmaWarning, match="unrelated drops"):
        adma.group(batch, 3)


def test_many_fading_drops_are_no_band_but_a_few_may_be():
    batch = fading(300)
    assert adma.group(batch[:16], 3).shape == (12,)
    with pytest.warns(AdmaWarning, match="loop over the first axis"):
        adma.schedule(batch, 3)


@pytest.mark.parametrize("n_taps", [1, 4, 32])
@pytest.mark.parametrize("spread_db", [0, 10])
def test_a_frequency_selective_band_gets_no_warning(n_taps, spread_db):
    taps = fading(n_taps)
    gains = 10 ** (spread_db * np.random.default_rng(0).standard_normal((12, 1)) / 20)
    for n_subcarriers in (32, 128):
        assert adma.group(np.fft.fft(taps, n_subcarriers, axis=0) * gains, 3).shape == (12,)
