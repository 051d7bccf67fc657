from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import pytest

from adma.channels.tr38901 import MAX_USERS, Tr38901
from adma.core.motion import Motion
from adma.errors import InputError

HAS_SIONNA = find_spec("sionna") is not None
needs_sionna = pytest.mark.skipif(not HAS_SIONNA, reason='needs pip install ".[sionna]"')


def draw(channel, n_users=6, seed=0):
    return channel.draw(n_users, np.random.default_rng(seed))


def sionnas_own_channel(channel, n_users, seed, velocities=None, slot=0):
    """Sionna's whole model and array, on the same users and random stream, in our antenna order."""
    import torch
    from sionna.phy import config
    from sionna.phy.channel import tr38901

    rng = np.random.default_rng(seed)
    users = torch.from_numpy(channel._place_users(n_users, rng)[None])
    options = {"carrier_frequency": channel.frequency_hz, "precision": "double", "device": "cpu"}
    panel = tr38901.PanelArray(
        channel.n_rows,
        channel.n_antennas // channel.n_rows,
        "single",
        "V",
        {"sector": "38.901", "isotropic": "omni"}[channel.element],
        element_vertical_spacing=channel.spacing_wavelengths,
        element_horizontal_spacing=channel.spacing_wavelengths,
        **options,
    )
    model_type, height_m = {"umi": (tr38901.UMi, 10.0), "uma": (tr38901.UMa, 25.0)}[channel.scenario]
    handset = tr38901.PanelArray(1, 1, "single", "V", "omni", **options)
    model = model_type(o2i_model="low", ut_array=handset, bs_array=panel, direction="downlink", **options)
    config.seed = int(rng.integers(2**63))
    mast, still = torch.tensor([[[0.0, 0.0, height_m]]], dtype=torch.float64), torch.zeros_like(users)
    indoors = torch.zeros(1, n_users, dtype=torch.bool)
    moving = still if velocities is None else torch.from_numpy(velocities[None])
    model.set_topology(users, mast, still, still[:, :1], moving, indoors, channel.line_of_sight)
    paths, delays = model(slot + 1, 1e3)
    _, y, z = panel.ant_pos.numpy().T
    count = channel.n_subcarriers or 1
    offsets_hz = (np.arange(count) - (count - 1) / 2) * (channel.bandwidth_hz or 0) / count
    turns = np.exp(-2j * np.pi * offsets_hz[:, None, None] * delays.numpy()[0, :, 0])
    band = np.einsum("knl,skl->skn", paths.numpy()[0, :, 0, 0, :, :, slot], turns)[..., np.lexsort((y, z))]
    return band if channel.n_subcarriers else band[0]


@needs_sionna
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"scenario": "uma", "radius_m": 150.0},
        {"n_rows": 4, "spacing_wavelengths": 0.7, "element": "isotropic", "radius_m": 80.0},
        {"scenario": "uma", "n_rows": 2, "line_of_sight": True, "frequency_hz": 3.5e9},
        {"line_of_sight": False, "sector_deg": 180.0},
        {"bandwidth_hz": 100e6, "n_subcarriers": 4, "radius_m": 100.0},
        {"scenario": "uma", "n_rows": 2, "line_of_sight": True, "bandwidth_hz": 400e6, "n_subcarriers": 3},
    ],
)
def test_equals_sionnas_own_channel(fields):
    channel = Tr38901(n_antennas=24, **fields)
    h, expected = draw(channel, 30, seed=3).h, sionnas_own_channel(channel, 30, seed=3)
    assert (h.dtype, h.shape) == (np.complex128, expected.shape)
    assert (np.linalg.norm(h - expected, axis=-1) < 1e-6 * np.linalg.norm(expected, axis=-1)).all()


@needs_sionna
def test_the_carrier_of_a_band_is_the_narrowband_drop():
    band = draw(Tr38901(bandwidth_hz=100e6, n_subcarriers=3)).h
    np.testing.assert_array_equal(band[1], draw(Tr38901()).h)


@needs_sionna
def test_strongest_beam_points_at_a_user_in_sight():
    channel = Tr38901(line_of_sight=True, element="isotropic")
    x, y, z = channel._place_users(60, np.random.default_rng(1)).T
    grid = np.linspace(-1, 1, 2049)
    beams = np.exp(-1j * np.pi * np.outer(np.arange(128), grid))
    strongest = grid[np.abs(draw(channel, 60, seed=1).h @ beams).argmax(axis=1)]
    assert np.median(np.abs(strongest - y / np.sqrt(x**2 + y**2 + (z - 10) ** 2))) < 2e-3


@needs_sionna
def test_gain_follows_the_standards_path_loss():
    channel = Tr38901(line_of_sight=True, element="isotropic", min_distance_m=200.0, radius_m=200.0)
    gains_db = [10 * np.log10(np.mean(np.abs(draw(channel, 60, seed).h) ** 2, axis=1)) for seed in range(4)]
    assert -np.mean(gains_db) == pytest.approx(32.4 + 21 * np.log10(200) + 20 * np.log10(28), abs=1.5)


@needs_sionna
def test_a_drop_depends_on_its_seed_alone():
    channel = Tr38901(scenario="uma")
    first = draw(channel).h
    with ThreadPoolExecutor(3) as pool:
        others = list(pool.map(lambda case: draw(channel, *case).h, [(9, 1), (6, 0), (6, 2), (6, 0)]))
    assert first.tobytes() == others[1].tobytes() == others[3].tobytes()
    assert not np.isin(first, others[2]).any()


@needs_sionna
def test_leaves_the_callers_sionna_stream_alone():
    from sionna.phy import config

    before = config.torch_rng("cpu").get_state()
    draw(Tr38901())
    assert config.torch_rng("cpu").get_state().equal(before)


@needs_sionna
def test_size_is_checked_before_work():
    assert Tr38901(n_antennas=16).check(MAX_USERS) == 16
    assert draw(Tr38901(n_antennas=1), n_users=1).h.shape == (1, 1)
    with pytest.raises(InputError, match="n_users"):
        Tr38901().check(MAX_USERS + 1)


@pytest.mark.skipif(HAS_SIONNA, reason="Sionna is installed")
def test_says_what_to_install():
    with pytest.raises(InputError, match=r'pip install "\.\[sionna\]"'):
        Tr38901().check(10)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("scenario", "rma"),
        ("element", "dipole"),
        ("frequency_hz", 28.0),
        ("radius_m", 5.0),
        ("min_distance_m", 1.0),
        ("sector_deg", 0.0),
        ("n_rows", 3),
        ("bandwidth_hz", 1e8),
        ("n_subcarriers", 8),
        ("line_of_sight", "yes"),
    ],
)
def test_refuses_what_the_standard_does_not_cover(field, value):
    with pytest.raises(InputError, match=field):
        Tr38901(**{field: value})


@needs_sionna
@pytest.mark.parametrize("fields", [{"radius_m": 80.0}, {"bandwidth_hz": 100e6, "n_subcarriers": 2}])
def test_a_track_equals_sionnas_own_moving_users(fields):
    channel = Tr38901(n_antennas=8, **fields)
    track = channel.track(10, np.random.default_rng(3), Motion(n_slots=4, speed_kmh=30))
    velocities = (track.drop(1).positions - track.drop(0).positions) / track.slot_s
    expected = sionnas_own_channel(channel, 10, 3, velocities, slot=3)
    assert (np.linalg.norm(track[3] - expected, axis=-1) < 1e-6 * np.linalg.norm(expected, axis=-1)).all()
