"""Every channel, precoder, power rule, method and option together: right, or refused by name."""

import numpy as np
import pytest

import adma
from adma.channels import CHANNELS
from adma.channels.estimation import estimate
from adma.grouping import GROUPERS
from adma.link.capacity import schedule_bound
from adma.link.service import POWERS, PRECODERS
from tests import twins

DRAWN_CHANNELS = sorted(CHANNELS.keys() - {"file", "tr38901"})
CASES_A_METHOD = 30
QUICK = {"sega": {"elites": 3, "generations": 4}, "refine": {"effort": 1}, "fair": {"effort": 1}}


def own(h):
    return h.conj().T / np.linalg.norm(h, axis=1) ** 1.5


def draw_case(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    n_users, source = int(rng.integers(3, 8)), CHANNELS[pick(*DRAWN_CHANNELS)](n_antennas=pick(1, 2, 4, 9))
    band = np.stack([source.draw(n_users, rng).h for _ in range(3)])
    band[pick(0, 1, slice(None)), 0] *= pick(0, 1, 1)  # a notch, or no coverage
    h = pick(band, band[0], band[0])
    link = {
        "power": pick("joint", *POWERS),
        "tx_power_dbm": 50,
        "noise_dbm": 50 - pick(-10, 10, 40) + 10 * np.log10(np.mean(np.abs(h) ** 2)),
        "max_rate": pick(None, None, 1.0, 7.41),
        "nmse_db": pick(None, None, -25, -5),
        "max_group_size": pick(None, None, 1, 2, 3),
        "direction": pick("downlink", "uplink"),
    }
    name = pick("zf", "zf", "mmse", "own", *PRECODERS)
    link["power_range_db"] = pick(None, 0, 6) if link["direction"] == "uplink" else pick(*[None] * 9, 6)
    link["phase_bits"] = pick(None, 3, 5) if name == "hybrid" else pick(*[None] * 19, 2)
    return h, pick(1, 2, 3, "auto"), name, link


def refusals(name, link):
    """A pattern for each reason to refuse this link."""
    power, is_uplink = link["power"], link["direction"] == "uplink"
    can_fill = name in ("zf", "hybrid", "hybrid_dft")
    reasons = {
        f"power={power}.*precoder={name}": (power == "waterfilling" and not can_fill)
        or (name == "wmmse" and power != "joint"),
        "power=waterfilling.*direction=uplink": is_uplink and power == "waterfilling",
        f"precoder={name}.*direction=uplink": is_uplink and name in ("wmmse", "mmse_printed"),
        "power_range_db.*direction=uplink": not is_uplink and link["power_range_db"] is not None,
        f"phase_bits.*precoder={name}": name != "hybrid" and link["phase_bits"] is not None,
    }
    return [pattern for pattern, applies in reasons.items() if applies]


def plain_rates(h, known, plan, precoder, link):
    snr = 10 ** ((link["tx_power_dbm"] - link["noise_dbm"]) / 10)
    if precoder == "wmmse":  # it has no formula, so its own matrices are rated

        def precoder(rows):
            return adma.precode(rows, "wmmse", **link)

    rest = {key: link[key] for key in ("max_rate", "power_range_db", "direction", "phase_bits")}
    return twins.schedule_rates(h, plan.members, plan.shares, precoder, link["power"], snr, known, **rest)


@pytest.mark.filterwarnings("ignore:Some users have no coverage")
@pytest.mark.parametrize("method", GROUPERS)
def test_rates_are_the_plain_ones_and_below_the_bounds(method):
    rng, n_rated = np.random.default_rng(list(method.encode())), 0
    while n_rated < CASES_A_METHOD:
        h, n_groups, name, link = draw_case(rng)
        precoder, known = own if name == "own" else name, estimate(adma.Drop(h), rng, link["nmse_db"]).h
        if reasons := refusals(name, link):
            with pytest.raises(ValueError, match="|".join(reasons)):
                adma.schedule(known, n_groups, method, precoder=precoder, **link)
            continue
        case, n_rated = f"{h.shape}, n_groups={n_groups}, {name}, {link}", n_rated + 1
        plan = adma.schedule(known, n_groups, method, precoder=precoder, **link, **QUICK.get(method, {}))
        assert plan.members.sum(axis=1).max() <= (link["max_group_size"] or np.inf), case
        rates = adma.user_rates(h, plan, precoder, h_estimate=None if known is h else known, **link)
        np.testing.assert_allclose(
            rates, plain_rates(h, known, plan, precoder, link), 1e-6, 1e-6, err_msg=case
        )
        link["precoder"] = precoder
        assert rates.sum() <= min(adma.capacity(h, **link), schedule_bound(h, plan, **link)), case
