"""Direct matrix computation, against which the closed forms are tested."""

import numpy as np


def steering(angles, n_antennas):
    return np.exp(1j * np.pi * np.outer(np.cos(angles), np.arange(n_antennas)))


def unit_zf_beams(h):
    beams = np.linalg.pinv(h)
    return beams / np.linalg.norm(beams, axis=0)


def angles_spaced(scaled_spacings, n_antennas):
    """Ascending angles about broadside whose cosines differ by `scaled_spacings / N`."""
    cosines = -np.cumsum([0, *scaled_spacings]) / n_antennas
    return np.arccos(cosines - cosines.mean())
