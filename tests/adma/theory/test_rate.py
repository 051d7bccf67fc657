import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adma import theory
from tests.adma.theory.direct import angles_spaced, steering, unit_zf_beams

N = 64
SNR_DB = 20.0


def rates_of(a, beams):
    return np.log2(1 + 10 ** (SNR_DB / 10) * np.abs(np.diag(a @ beams)) ** 2)


@given(st.lists(st.floats(0.1, 12), max_size=6))
def test_closed_form_is_the_rate_of_the_three_beam_precoder(scaled_spacings):
    angles = angles_spaced(scaled_spacings, N)
    a = steering(angles, N)
    t = np.array([np.inf, *scaled_spacings, np.inf]) / N
    expected = rates_of(a, a.conj().T @ theory.three_beam_weights(angles, N))
    np.testing.assert_allclose(theory.approximate_rate(t[:-1], t[1:], N, SNR_DB), expected, atol=1e-7)


def test_error_is_measured_against_the_pseudo_inverse():
    angles = angles_spaced([1.2, 1.1, 3.3, 2.5], N)[[2, 4, 0, 1, 3]]
    a = steering(angles, N)
    expected = rates_of(a, a.conj().T @ theory.three_beam_weights(angles, N)) - rates_of(a, unit_zf_beams(a))
    assert np.abs(expected).max() > 0.1
    np.testing.assert_allclose(theory.approximate_rate_error(angles, N, SNR_DB), expected, atol=1e-8)


@pytest.mark.parametrize("scaled_spacings", [[], [0.01], [0.7], [2] * 20])
def test_exact_for_a_pair_and_for_orthogonal_users(scaled_spacings):
    errors = theory.approximate_rate_error(angles_spaced(scaled_spacings, N), N, SNR_DB)
    np.testing.assert_allclose(errors, 0, atol=1e-7)


def test_linearized_form_is_right_to_first_order():
    t = 7 / N
    alone = np.log2(N * 1e6)
    loss = alone - theory.approximate_rate(t, t, N, 60)
    assert alone - theory.approximate_rate(t, t, N, 60, linearized=True) == pytest.approx(loss, rel=0.03)


def test_a_lone_neighbour_in_the_same_direction_leaves_no_rate():
    assert theory.approximate_rate(0, np.inf, N, SNR_DB) == 0


def test_shapes_that_do_not_fit_are_named():
    with pytest.raises(ValueError, match=r"t_below \(2,\), t_above \(3,\)"):
        theory.approximate_rate([1, 2], [1, 2, 3], N, SNR_DB)
