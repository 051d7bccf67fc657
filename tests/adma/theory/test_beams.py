import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from adma import theory
from tests.adma.theory.direct import angles_spaced, steering, unit_zf_beams

N = 32
gains = st.complex_numbers(min_magnitude=1e-2, max_magnitude=1e2)


@given(st.floats(0.01, 50), gains, gains)
def test_two_parts_add_up_to_the_joint_zf_beam(scaled_spacing, own_gain, other_gain):
    angles, pair = angles_spaced([scaled_spacing], N), np.array([own_gain, other_gain])
    a = steering(angles, N)
    precoder = np.linalg.pinv(a) / pair
    precoder /= np.linalg.norm(precoder)

    signal, cancellation = theory.zf_pair_beam(angles, N, pair)

    np.testing.assert_allclose(
        signal + cancellation, precoder[:, 0], atol=1e-9 * np.abs(precoder[:, 0]).max()
    )
    assert abs(a[0] @ signal) == pytest.approx(np.sqrt(N) * np.linalg.norm(signal))
    assert abs(a[1] @ cancellation) == pytest.approx(np.sqrt(N) * np.linalg.norm(cancellation))
    received = np.diag(pair[:, None] * a @ precoder)
    np.testing.assert_allclose(received, theory.zf_pair_amplitude(scaled_spacing / N, N, pair), rtol=1e-8)


@pytest.mark.parametrize("t", [0, 1e-12, 1e-8])
def test_pair_amplitude_falls_in_proportion_to_a_tiny_spacing(t):
    expected = np.pi * t * np.sqrt(N * (N**2 - 1) / 24)
    assert theory.zf_pair_amplitude(t, N) == pytest.approx(expected, rel=1e-9, abs=0)


@given(st.lists(st.floats(1, 6), max_size=9), st.integers(0, 99))
def test_weighted_mrt_beams_are_the_exact_zf_beams(scaled_spacings, seed):
    rng = np.random.default_rng(seed)
    angles = rng.permutation(angles_spaced(scaled_spacings, N))
    a = steering(angles, N)
    beams = a.conj().T @ theory.zf_weights(angles, N)
    np.testing.assert_allclose(beams, unit_zf_beams(a), atol=1e-8)
    with_path_gains = rng.uniform(0.1, 10, (len(a), 1)) * a
    np.testing.assert_allclose(beams, unit_zf_beams(with_path_gains), atol=1e-8)


def test_three_beams_remove_each_neighbours_projection():
    shuffle = [3, 0, 4, 2, 1]
    angles = angles_spaced([1.3, 2.7, 0.9, 5.1], N)
    a = steering(angles, N)
    beams = a[shuffle].conj().T @ theory.three_beam_weights(angles[shuffle], N)
    for column, user in enumerate(shuffle):
        neighbours = a[[other for other in (user - 1, user + 1) if 0 <= other < 5]]
        expected = a[user].conj() - neighbours.conj().T @ (neighbours @ a[user].conj()) / N
        np.testing.assert_allclose(beams[:, column], expected / np.linalg.norm(expected), atol=1e-12)


def test_three_beams_are_exact_when_the_neighbours_are_orthogonal():
    angles = angles_spaced([1.3, 2.7], N)  # the outer two are 4/N apart
    np.testing.assert_allclose(
        theory.three_beam_weights(angles, N)[:, 1], theory.zf_weights(angles, N)[:, 1], atol=1e-12
    )


@pytest.mark.parametrize("function", [theory.zf_pair_beam, theory.zf_weights, theory.three_beam_weights])
@pytest.mark.parametrize("angles", [[1.0, 1.0], [0.0, np.pi], [60.0, 90.0], [[1.0, 2.0]]])
def test_refuses_users_without_a_zf_beam(function, angles):
    with pytest.raises(ValueError, match=r"^angles"):
        function(angles, N)


def test_refuses_a_user_without_gain():
    with pytest.raises(ValueError, match=r"^gains"):
        theory.zf_pair_amplitude(0.1, N, (1, 0))
