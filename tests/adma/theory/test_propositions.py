import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from adma import theory
from adma.theory.problems import all_partitions
from adma.theory.propositions import SHAPES

concave_revenues = st.sampled_from([np.sqrt, np.log, np.tanh, lambda t: -1 / t, lambda t: 5 + t - t**2 / 8])


def sorted_angles(least, most):
    steps = st.lists(st.integers(1, 300), min_size=least, max_size=most, unique=True)
    return steps.map(lambda values: np.sort(values) / 100)


def swap_tails(labels, first, second, cut):
    """Exchange two groups' users from `cut` on: the move in the proof of Proposition 1."""
    swapped = labels.copy()
    swapped[cut:][labels[cut:] == first] = second
    swapped[cut:][labels[cut:] == second] = first
    return swapped


@given(sorted_angles(4, 8), st.integers(2, 4), concave_revenues)
def test_all_five_hold_for_an_increasing_concave_g(angles, n_groups, g):
    assert theory.check_propositions(angles[::-1], n_groups, g) == dict.fromkeys(range(1, 6), True)


@given(sorted_angles(6, 60), st.integers(2, 5), concave_revenues, st.integers(0, 999))
def test_two_users_in_a_row_can_always_be_bettered(angles, n_groups, g, seed):
    """Propositions 1 to 3 at sizes beyond enumeration."""
    labels = np.random.default_rng(seed).permutation(np.arange(len(angles)) % n_groups)
    both = np.flatnonzero(labels < 2)
    repeats = both[1:][np.diff(labels[both]) == 0]
    assume(len(repeats))
    for cut in repeats:
        assert theory.p2_objective(angles, swap_tails(labels, 0, 1, cut), g) > theory.p2_objective(
            angles, labels, g
        )


@given(sorted_angles(6, 60), st.integers(2, 5), concave_revenues, st.integers(0, 999))
def test_no_swap_improves_the_round_robin(angles, n_groups, g, seed):
    """Proposition 5 at sizes beyond enumeration."""
    aseg = np.arange(len(angles)) % n_groups
    rng = np.random.default_rng(seed)
    for pair in rng.integers(len(angles), size=(10, 2)):
        rival = aseg.copy()
        rival[pair] = aseg[pair[::-1]]
        assert theory.p2_objective(angles, rival, g) <= theory.p2_objective(angles, aseg, g) + 1e-12


@pytest.mark.parametrize(("n_users", "n_groups"), [(7, 2), (7, 3), (8, 4)])
def test_the_shapes_leave_the_round_robin_alone(n_users, n_groups):
    for labels in all_partitions(n_users, n_groups):
        is_aseg = np.array_equal(labels, np.arange(n_users) % n_groups)
        assert (SHAPES[1](labels) and SHAPES[2](labels)) == SHAPES[3](labels) == SHAPES[4](labels) == is_aseg


def test_proposition_2_is_needed_on_both_sides():
    """The paper states it for the upper end only, which with Proposition 1 would let this grouping pass."""
    labels = np.array([0, 0, 1, 0, 1, 0, 1])
    assert SHAPES[1](labels)
    assert not SHAPES[2](labels)


def test_each_proposition_can_fail_with_minus_omega():
    rng = np.random.default_rng(0)
    drops = rng.uniform(np.pi / 6, 5 * np.pi / 6, (10, 9))
    results = [theory.check_propositions(angles, 3, lambda t: -theory.omega(t, 16)) for angles in drops]
    assert not any(all(result[number] for result in results) for number in range(1, 6))


def test_equal_angles_are_refused():
    with pytest.raises(ValueError, match="angles"):
        theory.check_propositions([1.0, 1.0, 2.0], 2)
