"""SINRs that Sionna 2.2.0 computed in double precision, for the channel of `seeded_channel` and unit noise.

The downlink has one transmitter with four streams of power 10/4 each. Its effective channel came from
`RZFPrecodedChannel` (alpha 0 for ZF, and 4/10 for MMSE) or `CBFPrecodedChannel` (MRT), and its SINRs from
`LMMSEPostEqualizationSINR` without interference whitening, as in tests/benchmarks/sionna_zf.py.

The uplink has four transmitters of power 10 each. Its SINRs are the reciprocals of the effective noise that
`zf_equalizer`, `lmmse_equalizer` and `mf_equalizer` return for the channel √10 hᵀ and white noise.
"""

import numpy as np
import pytest

import adma

SIONNA_SINR = {
    ("downlink", "zf"): [43.98871965, 4.261526504, 2.356749577, 0.9512540372],
    ("downlink", "mmse"): [66.39441871, 4.309343908, 2.478468296, 0.9169940973],
    ("downlink", "mrt"): [1.219984561, 1.360920757, 1.761772367, 0.9304917154],
    ("uplink", "zf"): [175.9548786, 17.04610602, 9.426998308, 3.805016149],
    ("uplink", "mmse"): [192.1731605, 17.57284093, 9.65577473, 3.859350437],
    ("uplink", "mrt"): [21.00410874, 0.1566414922, 0.3301934247, 0.04588594803],
}


def seeded_channel():
    """Rayleigh fading to 6 antennas, for 4 users who are 6 dB apart."""
    rng = np.random.RandomState(0)  # NumPy promises that this generator's stream will never change
    fading = (rng.standard_normal((4, 6)) + 1j * rng.standard_normal((4, 6))) / np.sqrt(2)
    return fading * np.array([[2], [1], [0.5], [0.25]])


@pytest.mark.parametrize(("direction", "precoder"), SIONNA_SINR)
def test_the_sinrs_are_sionnas(direction, precoder):
    link = {"direction": direction, "tx_power_dbm": 10, "noise_dbm": 0}
    if direction == "downlink":
        link["power"] = "equal"
    result = adma.evaluate(seeded_channel(), [0] * 4, precoder, **link)
    assert result.sinr[0] == pytest.approx(SIONNA_SINR[direction, precoder], rel=1e-8)
