import math

import numpy as np
import pytest
from scipy.stats import norm

from adma.link.bit_errors import QAM_ORDERS, qam_bit_error_rate


def test_the_textbook_forms_of_bpsk_qpsk_and_16_qam():
    sinr = 10 ** np.linspace(-2, 2.5, 10)
    a = np.sqrt(sinr / 5)
    assert qam_bit_error_rate(sinr, 2) == pytest.approx(norm.sf(np.sqrt(2 * sinr)), rel=1e-9, abs=0)
    assert qam_bit_error_rate(sinr, 4) == pytest.approx(norm.sf(np.sqrt(sinr)), rel=1e-9, abs=0)
    sixteen = (3 * norm.sf(a) + 2 * norm.sf(3 * a) - norm.sf(5 * a)) / 4
    assert qam_bit_error_rate(sinr, 16) == pytest.approx(sixteen, rel=1e-9, abs=0)


@pytest.mark.parametrize("order", QAM_ORDERS[1:])
@pytest.mark.parametrize("sinr", [0.5, 30.0])
def test_it_matches_bits_that_are_sent_and_decided(order, sinr):
    rng, n_levels = np.random.default_rng(0), math.isqrt(order)
    levels = 2.0 * np.arange(n_levels) - n_levels + 1
    sent = rng.integers(n_levels, size=200_000)
    received = levels[sent] + rng.normal(0, np.sqrt(np.mean(levels**2) / sinr), sent.size)
    decided = np.clip(np.round((received + n_levels - 1) / 2), 0, n_levels - 1).astype(int)
    wrong = (sent ^ sent >> 1) ^ (decided ^ decided >> 1)
    counted = np.unpackbits(wrong.astype(np.uint8)).sum() / (sent.size * math.log2(n_levels))
    assert qam_bit_error_rate(np.array(sinr), order) == pytest.approx(counted, abs=3e-3)
    assert qam_bit_error_rate(np.array(0.0), order) == pytest.approx(0.5)
