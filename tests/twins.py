"""Plain NumPy versions of the library's computations, written from the definitions."""

import itertools

import numpy as np
import scipy.linalg

SNR = 10**15.4  # 50 dBm over -104 dBm
LINKS = [
    ("zf", "joint"),
    ("zf", "equal"),
    ("zf", "waterfilling"),
    ("mmse", "joint"),
    ("mmse", "equal"),
    ("mmse_printed", "joint"),
    ("mrt", "joint"),
    ("mrt", "equal"),
]


def rayleigh(n_users, n_antennas, seed, snr_db=20):
    """A channel with gains spread over 20 dB, about `snr_db` under the default powers."""
    rng = np.random.default_rng(seed)
    h = rng.normal(size=(n_users, n_antennas)) + 1j * rng.normal(size=(n_users, n_antennas))
    return h * 10 ** (rng.uniform(-10, 10, (n_users, 1)) / 20) * np.sqrt(10 ** (snr_db / 10) / SNR / 2)


def waterfill(floors, budget, max_rate=None):
    if max_rate is not None:  # by bisection on the level
        most, low, high = floors * (2**max_rate - 1), 0, floors.max() + budget
        for _ in range(200):
            level = (low + high) / 2
            low, high = (level, high) if np.clip(level - floors, 0, most).sum() < budget else (low, level)
        return np.clip(high - floors, 0, most)
    floors_up = np.sort(floors)
    levels = (budget + floors_up.cumsum()) / np.arange(1, len(floors) + 1)
    return np.maximum(levels[levels > floors_up][-1] - floors, 0)


def analog_beams(h, precoder, phase_bits=None):
    if precoder == "hybrid" and phase_bits is None:
        return (h.conj() / np.abs(h)).T
    if precoder == "hybrid":
        alphabet = np.exp(2j * np.pi * np.arange(2**phase_bits) / 2**phase_bits)
        return alphabet[(h.T[..., None] * alphabet).real.argmax(axis=-1)]
    free, columns = list(scipy.linalg.dft(h.shape[1])), {}
    for user in sorted(range(len(h)), key=lambda user: -np.float32(np.linalg.norm(h[user]))):
        columns[user] = free.pop(np.argmax([abs(h[user] @ column) for column in free]))
    return np.array([columns[user] for user in range(len(h))]).T


def plain_beams(h, precoder, alpha, phase_bits=None):
    """Before any scaling, or None for a singular group."""
    size = len(h)
    if precoder in ("hybrid", "hybrid_dft"):
        if size > h.shape[1]:
            return None
        analog = analog_beams(h, precoder, phase_bits)
        digital = plain_beams(h @ analog, "zf", 0)
        return None if digital is None else analog @ digital
    if callable(precoder):
        beams = precoder(h)
    elif precoder == "mrt":
        beams = h.conj().T
    elif precoder == "zf":
        norms = np.linalg.norm(h, axis=1)
        if np.linalg.matrix_rank(h / norms[:, None]) < size:
            return None
        beams = np.linalg.pinv(h / norms[:, None], rtol=0) / norms
    else:
        stacked = np.vstack([h, np.sqrt(alpha) * np.eye(h.shape[1])])  # ridge regression, by least squares
        beams = np.linalg.pinv(stacked, rtol=0)[:, :size]
    return beams


def perron(matrix):
    """The largest eigenvalue of a matrix without negative entries, and its eigenvector."""
    values, vectors = np.linalg.eig(matrix)
    return values.real.max(), np.abs(vectors[:, values.real.argmax()])


def precoder_matrix(h, precoder, power, snr=SNR, max_rate=None, phase_bits=None):
    size = len(h)
    beams = plain_beams(h, precoder, size / snr if precoder == "mmse" else 100 / snr, phase_bits)
    if beams is None:
        return None
    norms = np.linalg.norm(beams, axis=0)
    if power == "maxmin":
        gains = np.abs(h @ beams / norms) ** 2
        powers = perron((gains * (1 - np.eye(size)) + 1 / snr) / gains.diagonal()[:, None])[1]
        return beams / norms * np.sqrt(powers / powers.sum())
    if power == "joint":
        return beams / np.linalg.norm(beams)
    powers = np.full(size, 1 / size) if power == "equal" else waterfill(norms**2 / snr, 1, max_rate)
    return beams / norms * np.sqrt(powers)


def uplink_sinr(h, precoder, power, snr, estimate, phase_bits=None):
    """Under max-min, the member who limits the rest is the one whose own limit gives the lowest SINR."""
    size = len(h)
    powers, others = np.ones(size), 1 - np.eye(size)
    for _ in range(30 if (precoder, power) == ("mmse", "maxmin") else 1):
        combiners = plain_beams(estimate * np.sqrt(powers)[:, None], precoder, 1 / snr, phase_bits)
        if combiners is None:
            return np.zeros(size)
        combiners = combiners / np.linalg.norm(combiners, axis=0)
        if power == "maxmin":
            gains = np.abs(estimate @ combiners).T ** 2
            own = gains.diagonal()
            level = max(perron((gains * others + limit / snr) / own[:, None])[0] for limit in np.eye(size))
            powers = np.linalg.solve(np.diag(level * own) - gains * others, np.ones(size))
            powers = powers / powers.max()
    gains = np.abs(h @ combiners).T ** 2 * powers
    return gains.diagonal() / ((gains * others).sum(axis=1) + 1 / snr)


def group_sinr(
    h,
    precoder="zf",
    power="joint",
    snr=SNR,
    estimate=None,
    max_rate=None,
    direction="downlink",
    phase_bits=None,
):
    known = h if estimate is None else estimate
    if direction == "uplink":
        return uplink_sinr(h, precoder, power, snr, known, phase_bits)
    matrix = precoder_matrix(known, precoder, power, snr, max_rate, phase_bits)
    if matrix is None:
        return np.zeros(len(h))
    gains = np.abs(h @ matrix) ** 2
    return gains.diagonal() / ((gains * (1 - np.eye(len(h)))).sum(axis=1) + 1 / snr)


def group_rate(h, precoder="zf", power="joint"):
    return np.log2(1 + group_sinr(h, precoder, power)).sum()


def user_rates(h, labels, precoder="zf", power="joint", shares=None):
    n_groups = labels.max() + 1
    rates = np.zeros(len(h))
    for label, share in enumerate(np.full(n_groups, 1 / n_groups) if shares is None else shares):
        rates[labels == label] = share * np.log2(1 + group_sinr(h[labels == label], precoder, power))
    return rates


def schedule_rates(
    h,
    members,
    shares,
    precoder="zf",
    power="joint",
    snr=SNR,
    estimate=None,
    max_rate=None,
    power_range_db=None,
    **link,
):
    """Of a matrix or a band, in which a user may be silent. `link` has `direction` and `phase_bits`."""
    band = h.reshape(-1, *h.shape[-2:])
    known = band if estimate is None else estimate.reshape(band.shape)
    if power_range_db is not None:
        with np.errstate(divide="ignore"):
            levels_db = 10 * np.log10((np.abs(known) ** 2).mean(axis=(0, 2)))
        excess_db = np.maximum(levels_db - levels_db[np.isfinite(levels_db)].min() - power_range_db, 0)
        band, known = (each * 10 ** (-excess_db[:, None] / 20) for each in (band, known))
    rates = np.zeros(band.shape[1])
    for true, believed in zip(band, known, strict=True):
        for slot, share in zip(members & true.any(axis=1) & believed.any(axis=1), shares, strict=True):
            if slot.any():
                sinr = group_sinr(true[slot], precoder, power, snr, believed[slot], max_rate, **link)
                rates[slot] += share * np.minimum(np.log2(1 + sinr), max_rate or np.inf) / len(band)
    return rates


def wmmse(h, matrix, snr=SNR, n_steps=300):
    """Shi et al.'s three updates from the precoder `matrix`, with a bisection for the power's multiplier."""
    h = h * np.sqrt(snr)
    for _ in range(n_steps):
        gains = h @ matrix
        receivers = gains.diagonal() / ((np.abs(gains) ** 2).sum(axis=1) + 1)
        weights = 1 / (1 - (receivers.conj() * gains.diagonal()).real)
        values, vectors = np.linalg.eigh((h.conj().T * weights * np.abs(receivers) ** 2) @ h)
        targets = vectors.conj().T @ (h.conj().T * weights * receivers)
        energies, low, high = (np.abs(targets) ** 2).sum(axis=1), 0, np.linalg.norm(targets)
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if (energies / (values + middle) ** 2).sum() > 1 else (low, middle)
        matrix = vectors @ (targets / (values + high)[:, None])
    return matrix


def sizes(n_users, n_groups):
    return np.bincount(np.arange(n_users) % n_groups)


def greedy(h, n_groups, precoder="zf", power="joint", order="sequential"):
    turns = np.arange(len(h)) % n_groups
    labels = np.full(len(h), -1)
    for label in np.sort(turns) if order == "sequential" else turns:
        members = list(np.flatnonzero(labels == label))
        waiting = np.flatnonzero(labels < 0)
        labels[max(waiting, key=lambda user: group_rate(h[[*members, user]], precoder, power))] = label
    return labels


def sus(h, n_groups, alpha=0.4):
    labels = np.full(len(h), -1)
    for label, size in enumerate(sizes(len(h), n_groups)):
        orthogonal, candidates = h.copy(), []
        for _ in range(size):
            candidates = candidates or list(np.flatnonzero(labels < 0))
            chosen = max(candidates, key=lambda user: np.linalg.norm(orthogonal[user]))
            labels[chosen] = label
            direction = orthogonal[chosen] / np.linalg.norm(orthogonal[chosen])
            correlation = np.abs(h @ direction.conj()) / np.linalg.norm(h, axis=1)
            candidates = [user for user in candidates if user != chosen and correlation[user] < alpha]
            orthogonal -= np.outer(orthogonal @ direction.conj(), direction)
    return labels


def sega(h, n_groups, elites, generations, seed, precoder="zf", power="joint", shares=None):
    """Takes its random numbers in the library's order, so that both walk the same way."""
    rng = np.random.default_rng(seed)
    shares = np.full(n_groups, 1 / n_groups) if shares is None else shares

    def scored(groups):
        return shares @ np.array([group_rate(h[members], precoder, power) for members in groups]), groups

    orders = [rng.permutation(len(h)) for _ in range(elites)]
    population = [scored([np.sort(order[g::n_groups]) for g in range(n_groups)]) for order in orders]
    for _ in range(generations):
        children = []
        for (_, parent), draw in zip(population, rng.random((4, elites)).T, strict=True):
            child = [members.copy() for members in parent]
            a = int(draw[0] * n_groups)
            b = (a + 1 + int(draw[1] * (n_groups - 1))) % n_groups
            i, j = int(draw[2] * len(child[a])), int(draw[3] * len(child[b]))
            child[a][i], child[b][j] = child[b][j], child[a][i]
            children.append(scored(child))
        population = sorted(population + children, key=lambda entry: -entry[0])[:elites]
    labels = np.empty(len(h), int)
    for label, members in enumerate(population[0][1]):
        labels[members] = label
    return labels


def best_sum_rate(h, n_groups, precoder="zf", power="joint", shares=None):
    """Over every labelling whose group sizes differ by one at most."""
    labellings = map(np.array, itertools.product(range(n_groups), repeat=len(h)))
    balanced = (labels for labels in labellings if np.ptp(np.bincount(labels, minlength=n_groups)) <= 1)
    return max(user_rates(h, labels, precoder, power, shares).sum() for labels in balanced)


def steepest_ascent(h, labels):
    """Under ZF with joint power, make the best of all swaps until none gains."""
    labels, gram = labels.copy(), h @ h.conj().T * SNR
    gains = np.zeros(gram.shape)  # [i, c]: what i's group gains when c replaces i

    def tabulate(label):
        members, others = np.flatnonzero(labels == label), np.flatnonzero(labels != label)
        inverse, cross = np.linalg.inv(gram[np.ix_(members, members)]), gram[np.ix_(members, others)]
        b, own, energy = (
            inverse @ cross,
            inverse.diagonal().real[:, None],
            (abs(inverse) ** 2).sum(1)[:, None],
        )
        s = (gram[others, others] - (cross.conj() * b).sum(0)).real + abs(b) ** 2 / own
        spread = (abs(b) ** 2).sum(0) - 2 * (b.conj() * (inverse @ b)).real / own + abs(b / own) ** 2 * energy
        trace = own.sum() - energy / own + (1 + spread) / s
        gains[members] = 0
        gains[np.ix_(members, others)] = len(members) * (np.log1p(1 / trace) - np.log1p(1 / own.sum()))

    changed = range(labels.max() + 1)
    while True:
        for label in changed:
            tabulate(label)
        both = gains + gains.T
        i, c = np.unravel_index(both.argmax(), both.shape)
        if both[i, c] < 1e-7:
            return labels
        changed = labels[i], labels[c] = labels[c], labels[i]
