import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adma import theory
from tests.adma.theory.direct import steering

TINY = np.array([0, 5e-324, 1e-200, 1e-15, 1e-12, 1e-9, 1e-6, 1e-4])
SPACINGS = np.concatenate(
    [lobe + sign * TINY for lobe in (0, 2, -2, 4) for sign in (1, -1)] + [np.linspace(-3, 3, 301)]
)


def omega_by_lags(t, n_antennas, order):
    """Ω = Σ_m (N - |m|) cos(πmt), differentiated term by term. It has no quotient, so no special point."""
    lags = np.arange(1 - n_antennas, n_antennas)
    terms = (1j * np.pi * lags) ** order * np.exp(1j * np.pi * np.multiply.outer(t, lags))
    return (terms @ (n_antennas - np.abs(lags))).real


@pytest.mark.parametrize("n_antennas", [1, 2, 7, 16, 128])
def test_omega_is_the_squared_overlap_of_steering_vectors(n_antennas):
    overlaps = np.exp(1j * np.pi * np.outer(SPACINGS, np.arange(n_antennas))).sum(axis=1)
    np.testing.assert_allclose(
        theory.omega(SPACINGS, n_antennas), np.abs(overlaps) ** 2, rtol=0, atol=1e-13 * n_antennas**2
    )


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("n_antennas", [1, 2, 7, 16, 128])
def test_derivatives_match_the_sum_over_lags(n_antennas, order):
    np.testing.assert_allclose(
        theory.omega_derivative(SPACINGS, n_antennas, order),
        omega_by_lags(SPACINGS, n_antennas, order),
        rtol=0,
        atol=1e-12 * n_antennas ** (2 + order),
    )


@pytest.mark.parametrize("lobe", [0, 2, -4])
def test_slope_keeps_its_digits_beside_a_lobe(lobe):
    offset, n = 2.0**-40, 128
    curvature = -(np.pi**2) * n**2 * (n**2 - 1) / 6
    assert theory.omega(lobe, n) == n**2
    assert theory.omega_derivative(lobe, n) == 0
    assert theory.omega_derivative(lobe + offset, n) == pytest.approx(curvature * offset, rel=1e-12, abs=0)
    assert theory.omega_derivative(lobe + offset, n, 2) == pytest.approx(curvature, rel=1e-12)


@given(st.floats(-1e6, 1e6), st.integers(1, 4096))
def test_omega_is_even_and_at_most_its_peak(t, n_antennas):
    assert 0 <= theory.omega(t, n_antennas) <= n_antennas**2 * (1 + 1e-14)
    assert theory.omega(-t, n_antennas) == pytest.approx(theory.omega(t, n_antennas))


@pytest.mark.parametrize("n_antennas", [2, 3, 4, 5, 16, 128])
def test_convex_interval_is_the_first_stretch_of_positive_curvature(n_antennas):
    start, end = theory.convex_interval(n_antennas)
    t = np.linspace(0, end + 0.1 / n_antennas, 1000)
    assert np.array_equal(omega_by_lags(t, n_antennas, 2) > 0, (start < t) & (t < end))


def test_convex_interval_of_a_large_array():
    assert 128 * np.array(theory.convex_interval(128)) == pytest.approx([0.83, 2.36], abs=0.005)


def test_mrt_pattern_is_what_the_mrt_beam_delivers():
    angles = np.append(np.linspace(0, np.pi, 181), [1.1, 1.1 + 1e-10])
    beam = steering([1.1], 32)[0].conj() / np.sqrt(32)
    np.testing.assert_allclose(theory.mrt_pattern(angles, 1.1, 32), steering(angles, 32) @ beam, atol=1e-12)
    np.testing.assert_allclose(theory.steering_vectors(angles, 32), steering(angles, 32), atol=1e-12)


def test_results_have_the_shape_of_the_argument():
    assert isinstance(theory.omega(0.1, 8), float)
    assert isinstance(theory.omega_derivative(0.1, 8, 2), float)
    assert theory.omega([[0, 1, 2]], 8).shape == (1, 3)
    assert theory.steering_vectors(1.0, 8).shape == (8,)


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: theory.omega(np.nan, 8), "t"),
        (lambda: theory.omega(1j, 8), "t"),
        (lambda: theory.omega([[1], [1, 2]], 8), "t"),
        (lambda: theory.omega(0.1, 0), "n_antennas"),
        (lambda: theory.omega(8, 0.1), "n_antennas"),
        (lambda: theory.omega_derivative(0.1, 8, 3), "order"),
        (lambda: theory.convex_interval(1), "n_antennas"),
        (lambda: theory.mrt_pattern(1.0, 90, 8), "beam_angle"),
    ],
)
def test_bad_arguments_are_named(call, argument):
    with pytest.raises(ValueError, match=f"^{argument} "):
        call()
