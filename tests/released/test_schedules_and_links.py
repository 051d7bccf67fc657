"""What the library gained in the second release: schedules, baselines, bands, caps and estimates."""

import inspect

import numpy as np
import pytest

import adma
import adma_pipeline

METRICS = ["sum_rate", "min_rate", "p5_rate", "jain", "geometric_mean_rate", "starved_share", "n_singular"]
LINKS = [
    {"power": "equal", "max_rate": 7.41},
    {"power": "waterfilling", "snr_db": 5, "max_rate": 3},
    {"precoder": "mmse", "snr_db": 10, "nmse_db": -10},
    {"precoder": "mrt", "power": "equal"},
]


@pytest.fixture
def h():
    return adma.draw_drop(n_users=12, n_antennas=8, seed=0).h


def estimate_for(h, link):
    return h + 0.1 * np.roll(h, 1, axis=1) if "nmse_db" in link else None


def arguments_of(owner, names):
    """Each argument with its default and, if it may be given by position, its place."""
    found = set(names)
    for name in names:
        member = getattr(owner, name)
        arguments = inspect.signature(member).parameters.values() if callable(member) else ()
        for place, argument in enumerate(arguments):
            if argument.kind is argument.POSITIONAL_OR_KEYWORD:
                found.add(f"{name} {place} {argument.name}")
            if argument.kind is not argument.VAR_KEYWORD:
                default = "" if argument.default is argument.empty else f"={argument.default!r}"
                found.add(f"{name} {argument.name}{default}")
    return found


def test_arguments_of_the_second_release(released):
    released.kept("adma", arguments_of(adma, adma.__all__))
    released.kept("adma_pipeline", arguments_of(adma_pipeline, ["load", "plot", "replay", "run", "tune"]))
    methods = ["plot", "answer", "aggregate", "report", "replay"]
    released.kept("Results", arguments_of(adma_pipeline.Results, methods))


def test_a_schedule_and_its_metrics(h, released):
    members = np.arange(12) % np.array([[2], [3], [4]]) == 1
    members[0, ::4] = True
    plan = adma.Schedule(members, np.array([0.5, 0.3, 0.2]))
    assert (plan.labels, plan.n_groups) == (None, 3)
    assert adma.Schedule.from_labels(np.arange(12) % 3).labels.tolist() == [0, 1, 2] * 4
    for link in LINKS:
        result = adma.evaluate(h, plan, h_estimate=estimate_for(h, link), **link)
        released.close(f"rates {link}", [*result.rates, *result.group_rates])
        released.close(f"metrics {link}", [getattr(result, name) for name in METRICS])
    released.close("bounds", [adma.capacity(h, snr_db=10), adma.upper_bound(h, 3, max_rate=4)])
    released.as_good("wmmse", adma.user_rates(h, np.arange(12) % 2, "wmmse", snr_db=10).sum())


def test_the_baselines_under_each_link(h, released):
    for link in LINKS:
        for method, options in (
            ("greedy", {}),
            ("zfs", {}),
            ("threshold", {"threshold": 0.3, "max_size": "equal"}),
            ("lofi", {"restarts": 2, "seed": 3}),
        ):
            released.same(f"{method} {link}", adma.group(h, 3, method, **options, **link).tolist())
        plan = adma.schedule(h, 5, "pf", discount=0.98, head_start=1, **link)
        released.same(f"pf {link}", [np.flatnonzero(slot).tolist() for slot in plan.members])


def test_the_searches_for_fairness(h, released):
    for link in LINKS:
        plan = adma.schedule(h, 6, "fair", effort=3, weights=np.ones(12), **link)
        released.as_good(
            f"fair {link}",
            adma.evaluate(h, plan, h_estimate=estimate_for(h, link), **link).geometric_mean_rate,
        )
    labels = adma.group(h, 3, "refine", objective="fair")
    released.as_good("refine", adma.evaluate(h, labels).geometric_mean_rate)
    assert adma.schedule(h, "auto", "pf").n_groups == 16


def test_a_band(released):
    band = np.stack([adma.draw_drop(12, 8, seed=seed).h for seed in range(3)])
    labels = adma.group(band, 3, "greedy")
    released.same("labels", labels.tolist())
    released.close("rates", adma.user_rates(band, labels, "mmse", snr_db=10))
    released.close("bounds", [adma.upper_bound(band, 3), adma.capacity(band)])


def test_a_function_that_returns_a_schedule(h):
    given = {}

    def overlapping(h, n_groups, band, max_rate, nmse_db):
        given.update(shape=band.shape, max_rate=max_rate, nmse_db=nmse_db)
        return np.arange(len(h)) % 4 <= np.arange(n_groups)[:, None]

    plan = adma.schedule(np.stack([h, h]), 2, overlapping, max_rate=5, nmse_db=-20)
    assert plan.members.sum(axis=1).tolist() == [3, 6]
    assert given == {"shape": (2, 12, 8), "max_rate": 5, "nmse_db": -20}


def test_a_function_keeps_its_options_whatever_adma_adds(h):
    def mine(h, n_groups, direction="east", max_group_size=3, positions=None, max_rate=9, **rest):
        assert (direction, max_group_size, positions, max_rate) == ("east", 3, None, 9)
        return np.arange(len(h)) % n_groups

    assert adma.group(h, 2, mine).tolist() == [0, 1] * 6
