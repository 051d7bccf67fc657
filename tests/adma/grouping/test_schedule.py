"""What `adma.schedule` promises whatever the method, and what a plug-in may take and return."""

from functools import partial

import numpy as np
import pytest

import adma
from adma.errors import AdmaWarning
from adma.grouping import GROUPERS, check_request
from tests import twins

H = twins.rayleigh(10, 6, 0)
BAND = np.array([twins.rayleigh(10, 6, seed) for seed in (1, 0, 2)])
SCHEDULERS = [name for name, grouper in GROUPERS.items() if not grouper.gives_labels]


@pytest.mark.parametrize("method", GROUPERS)
def test_group_gives_the_labels_of_the_schedule_or_points_to_it(method):
    plan = adma.schedule(H, 3, method)
    assert plan.members.shape == (3, 10)
    assert plan.shares.sum() == pytest.approx(1)
    if method in SCHEDULERS:
        with pytest.raises(ValueError, match=r"adma\.schedule"):
            adma.group(H, 3, method)
    else:
        np.testing.assert_array_equal(plan.labels, adma.group(H, 3, method))


@pytest.mark.parametrize("method", GROUPERS)
def test_a_band_is_searched_on_its_middle_subcarrier(method):
    band = np.array([H, H, H]) if method == "fair" else BAND  # fair also judges on the whole band
    np.testing.assert_array_equal(adma.schedule(band, 3, method).members, adma.schedule(H, 3, method).members)


def test_a_user_who_is_silent_only_on_the_middle_subcarrier_is_served():
    band = BAND.copy()
    band[1, 4] = 0
    for method in ("sus", "fair"):
        assert adma.user_rates(band, adma.schedule(band, 3, method)).all()


@pytest.mark.parametrize("method", SCHEDULERS)
def test_schedulers_take_any_number_of_slots_and_skip_users_without_coverage(method):
    with pytest.warns(AdmaWarning, match="coverage"):
        plan = adma.schedule(np.insert(H, 2, 0, axis=0), "auto", method)
    assert plan.n_groups == 16
    np.testing.assert_array_equal(
        np.delete(plan.members, 2, axis=1), adma.schedule(H, "auto", method).members
    )
    assert not plan.members[:, 2].any()
    assert adma.schedule(H[:1], 3, method).members.all()
    check_request(10, 6, 16, method)
    with pytest.raises(ValueError, match="above the limit of"):
        check_request(2_000_000, 128, 16, method)


@pytest.mark.parametrize("method", ["aseg", "pf", "fair"])
@pytest.mark.parametrize("n_covered", [0, 2])
@pytest.mark.filterwarnings("ignore:Some users have no coverage")
def test_too_few_covered_users_still_give_every_slot(method, n_covered):
    plan = adma.schedule(H * (np.arange(10) < n_covered)[:, None], 4, method)
    assert plan.members.shape == (4, 10)
    assert plan.members.any(axis=0).sum() == n_covered


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("pf", {"discount": 0}),
        ("pf", {"head_start": -1}),
        ("fair", {"effort": 1.5}),
        ("fair", {"weights": [1, 2]}),
        ("fair", {"weights": [1] * 9 + [np.nan]}),
        ("fair", {"n_groups": 10**9}),
        ("threshold", {"threshold": 1.5}),
        ("threshold", {"max_size": "even"}),
        ("threshold", {"max_size": 0}),
        ("lofi", {"restarts": 0}),
        ("zfs", {"n_groups": 11}),
    ],
)
def test_bad_options_are_named(method, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        adma.schedule(H, method=method, **options)


def returning(result):
    def mine(h, n_groups):
        return result

    return mine


def test_a_plug_in_may_give_unequal_groups_and_leave_users_out():
    labels = [0, 0, 0, 0, 0, 1, -1, -1, 0, 1]
    assert adma.group(H, 3, returning(labels)).tolist() == labels
    assert adma.schedule(H, 3, returning(labels)).members.sum(axis=1).tolist() == [6, 2, 0]
    assert adma.group(H, 1, returning([0] * 4 + [-1] * 6)).tolist() == [0] * 4 + [-1] * 6


def test_a_plug_in_may_give_a_schedule():
    members = np.array([np.arange(10) < 6, np.arange(10) > 3])
    mine = returning(adma.Schedule(members, [0.7, 0.3]))
    assert adma.schedule(H, 2, mine).shares.tolist() == [0.7, 0.3]
    assert adma.schedule(H, 2, mine, time_shares=[0.4, 0.6]).shares.tolist() == [0.4, 0.6]
    np.testing.assert_array_equal(adma.schedule(H, 2, returning(members)).members, members)
    with pytest.raises(ValueError, match=r"mine.*adma\.schedule"):
        adma.group(H, 2, mine)
    with pytest.raises(ValueError, match=r"mine.*\(3, 10\)"):
        adma.schedule(H, 3, mine)


@pytest.mark.parametrize("n_used", [2, 3])
def test_labels_counted_from_1_are_caught(n_used):
    with pytest.raises(ValueError, match=r"mine.*from 0"):
        adma.schedule(H, 3, returning(np.arange(10) % n_used + 1))


def test_a_plug_in_that_cannot_make_one_group_need_not():
    def pairs(h, n_groups):
        return np.arange(len(h)) % (2 // (n_groups - 1))

    with pytest.warns(AdmaWarning, match="pairs.*n_groups=1"):
        assert not adma.group(H, 1, pairs).any()


def misspelt(h, n_groups):
    return np.argsrot(h[:, 0]) % n_groups


def misspelt_for_one_group(h, n_groups):
    return np.arange(len(h)) % n_groups if n_groups > 1 else zeros(len(h))  # noqa: F821


@pytest.mark.parametrize(
    ("function", "error"),
    [
        (misspelt, AttributeError),
        (misspelt_for_one_group, NameError),
        (lambda h, n_groups: h.argsrot(), AttributeError),
        (lambda h, n_groups: np.zeros(len(h), dtpye=int), TypeError),
        (lambda h, n_groups: h[99], IndexError),
        (lambda h, n_groups: None, ValueError),
        (lambda h, n_groups: np.arange(len(h)) % n_groups + 1, ValueError),
    ],
)
@pytest.mark.parametrize("n_groups", [1, "auto"])
@pytest.mark.filterwarnings("ignore::adma.errors.AdmaWarning")
def test_a_broken_plug_in_fails_with_one_group_too(function, error, n_groups):
    with pytest.raises(error):
        adma.group(H[:3], n_groups, function)  # so few users that "auto" starts from one group


def test_trying_two_groups_leaves_the_callers_random_numbers_alone():
    def shuffled(h, n_groups, rng):
        assert n_groups > 1
        return rng.permutation(len(h)) % n_groups

    rng = np.random.default_rng(0)
    with pytest.warns(AdmaWarning, match="n_groups=1"):
        adma.group(H, 1, shuffled, seed=rng)
    assert rng.random() == np.random.default_rng(0).random()


@pytest.mark.parametrize("method", GROUPERS)
@pytest.mark.parametrize("n_groups", [1, 2, "auto"])
def test_no_method_hides_the_exception_of_a_precoder(method, n_groups):
    def broken(h):
        raise np.linalg.LinAlgError("mine")

    with pytest.raises(np.linalg.LinAlgError, match="mine"):
        adma.evaluate(H, adma.schedule(H, n_groups, method, precoder=broken), broken)


def test_new_keywords_reach_only_plug_ins_that_can_expect_them():
    seen = {}

    def takes_all(h, n_groups, **keywords):
        seen.update(keywords, h=h)
        return np.arange(len(h)) % n_groups

    def names_them(h, n_groups, band, max_rate=3.0, nmse_db=-20):
        return takes_all(h, n_groups, band=band, max_rate=max_rate, nmse_db=nmse_db)

    adma.group(BAND, 2, takes_all)
    np.testing.assert_array_equal(seen.pop("h"), H)
    assert set(seen) == {"angles", "rng", "precoder", "power", "tx_power_dbm", "noise_dbm"}
    adma.group(BAND, 2, names_them, nmse_db=-5)
    np.testing.assert_array_equal(seen["band"], BAND)
    assert (seen["max_rate"], seen["nmse_db"]) == (3.0, -5)
    adma.group(H, 2, partial(names_them, nmse_db=1), nmse_db=-5, max_rate=6)
    assert (seen["band"].shape, seen["max_rate"], seen["nmse_db"]) == ((1, 10, 6), 6, 1)
