from itertools import pairwise, product

import numpy as np
import pytest
from scipy.special import stirling2

import adma
from adma import theory
from adma.theory.problems import all_partitions
from tests.adma.theory.direct import steering


def neighbours(angles, labels):
    for label in set(labels):
        yield from pairwise(np.sort(angles[np.asarray(labels) == label]))


def direct_p0(h, labels):
    groups = [h[np.asarray(labels) == label] for label in set(labels)]
    snr = 10 ** ((50 + 104) / 10)
    return np.mean(
        [len(rows) * np.log2(1 + snr / np.linalg.norm(np.linalg.pinv(rows)) ** 2) for rows in groups]
    )


def direct_p1(angles, labels, n_antennas):
    overlaps = [np.vdot(*steering(pair, n_antennas)) for pair in neighbours(angles, labels)]
    return -np.sum(np.abs(overlaps) ** 2) / len(set(labels))


def direct_p2(angles, labels, g):
    return sum(g(upper - lower) for lower, upper in neighbours(angles, labels)) / len(set(labels))


def test_objectives_match_direct_computation():
    drop = adma.draw_drop(11, 16, seed=0)
    labels = np.array([2, 0, 1, 1, 0, 2, 0, 0, 1, 3, 2])
    assert theory.p0_objective(drop.h, labels) == pytest.approx(direct_p0(drop.h, labels))
    assert theory.p1_objective(drop.angles, labels, 16) == pytest.approx(direct_p1(drop.angles, labels, 16))
    assert theory.p2_objective(drop.angles, labels, np.log) == pytest.approx(
        direct_p2(drop.angles, labels, np.log)
    )


@pytest.mark.parametrize("seed", range(3))
def test_gaps_match_a_search_over_all_labels(seed):
    drop = adma.draw_drop(7, 8, seed=seed)
    angles = drop.angles
    balanced = [labels for labels in product(range(2), repeat=7) if sum(labels) == 3]
    aseg = np.argsort(np.argsort(angles)) % 2
    for gap, objective in [
        (theory.p0_gap(drop.h, angles, 2), lambda labels: direct_p0(drop.h, labels)),
        (theory.p1_gap(angles, 2, 8), lambda labels: direct_p1(angles, labels, 8)),
        (theory.p2_gap(angles, 2, np.square), lambda labels: direct_p2(angles, labels, np.square)),
    ]:
        assert gap.aseg == pytest.approx(objective(aseg))
        assert gap.optimum == pytest.approx(max(map(objective, balanced)))
        assert gap.is_closed == np.isclose(objective(aseg), gap.optimum, rtol=1e-10)


@pytest.mark.parametrize(("n_users", "n_groups"), [(1, 1), (5, 1), (5, 5), (7, 2), (9, 3), (8, 4)])
def test_every_partition_comes_once(n_users, n_groups):
    rows = all_partitions(n_users, n_groups)
    distinct = {(row[:, None] == row).tobytes() for row in rows}
    assert len(rows) == len(distinct) == stirling2(n_users, n_groups, exact=True)


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: theory.p1_gap(np.linspace(1, 2, 13), 2, 8), "angles"),
        (lambda: theory.p2_gap([1.0, 2.0], 3), "n_groups"),
        (lambda: theory.p1_objective([1.0, 2.0], [0], 8), "labels"),
        (lambda: theory.p2_objective([1.0, 2.0], [0, -1]), "labels"),
        (lambda: theory.p2_objective([1.0, 2.0], [0, 0], "sqrt"), "g"),
        (lambda: theory.p2_objective([1.0, 2.0], [0, 0], lambda t: t * np.nan), "g"),
    ],
)
def test_bad_arguments_are_named(call, argument):
    with pytest.raises(ValueError, match=rf"^{argument}\b"):
        call()
