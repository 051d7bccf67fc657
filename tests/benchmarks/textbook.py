"""What a researcher's vectorised NumPy script does. Every ratio is taken against this."""

import numpy as np

from tests.twins import SNR

N_USERS, N_ANTENNAS, N_GROUPS = 320, 128, 4


def draw(seed):
    rng = np.random.default_rng(seed)
    distance = np.sqrt(rng.uniform(10**2, 300**2, (N_USERS, 1)))
    angles = rng.uniform(np.pi / 6, 5 * np.pi / 6, (N_USERS, 3))
    shadowing = np.array([2.29, 9.33, 9.33]) * rng.standard_normal((N_USERS, 3))
    loss_db = [-30.18, -34.53, -34.53] + [21, 34, 34] * np.log10(distance) + 20 * np.log10(28000) + shadowing
    gains = 10 ** (-loss_db / 20) * np.exp(2j * np.pi * rng.random((N_USERS, 3)))
    steering = np.exp(1j * (np.pi * np.cos(angles)[..., None] * np.arange(N_ANTENNAS)))
    return (gains[:, None] @ steering)[:, 0], angles[:, 0]


def user_rates(h, labels, precoder):
    rates = np.empty(len(h))
    for label in range(N_GROUPS):
        members = labels == label
        rows = h[members]
        beams = rows.conj().T
        if precoder != "mrt":
            gram = rows @ beams
            beams = beams @ np.linalg.inv(
                gram if precoder == "zf" else gram + len(rows) / SNR * np.eye(len(rows))
            )
        gains = np.abs(rows @ (beams / np.linalg.norm(beams))) ** 2
        signal = gains.diagonal()
        rates[members] = np.log2(1 + signal / (gains.sum(axis=1) - signal + 1 / SNR)) / N_GROUPS
    return rates


def whole_drop(seed):
    h, angles = draw(seed)
    labels = np.empty(N_USERS, int)
    labels[angles.argsort()] = np.arange(N_USERS) % N_GROUPS
    return user_rates(h, labels, "zf")
