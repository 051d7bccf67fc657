"""Which axis is which: doubts are voiced, right files pass quietly, and advice is right when followed."""

import h5py
import numpy as np
import pytest
import scipy.io

import adma
from adma.channels.file import FileChannel
from adma.errors import AdmaWarning, InputError
from tests.channel_files import follow, random_channel, save_octave_hdf5, save_octave_text, save_v73


def rayleigh(n_users, n_antennas, seed=0):
    return random_channel(n_users, n_antennas, seed=seed, scale=0.5**0.5)


def with_path_loss(n_users, n_antennas, seed=0):
    loss_db = np.random.default_rng(seed).permutation(np.linspace(0, 30, n_users))
    return random_channel(n_users, n_antennas, seed=seed) * 10 ** (-loss_db[:, None] / 20)


def in_beams(n_users, n_antennas, seed=0):
    """Users of equal mean strength, each with a strong path and a weak one."""
    rng = np.random.default_rng(seed)
    waves = np.exp(1j * np.pi * rng.uniform(-1, 1, (2, n_users, 1)) * (np.arange(n_antennas) + 0.7))
    return waves[0] + 0.4 * waves[1]


def normalised(n_users, n_antennas, seed=0):
    h = rayleigh(n_users, n_antennas, seed)
    return h / np.linalg.norm(h, axis=1, keepdims=True)


TELLING = [with_path_loss, in_beams, normalised]


@pytest.fixture
def load(tmp_path):
    def save_and_load(array, suffix=".npy", **options):
        path = tmp_path / f"h{suffix}"
        np.save(path, array) if suffix == ".npy" else scipy.io.savemat(path, {"H": array})
        return adma.load_channels(path, **options)

    return save_and_load


@pytest.mark.parametrize("make", TELLING)
@pytest.mark.parametrize("shape", [(8, 64), (10, 100), (64, 32), (128, 16), (200, 24), (32, 32)])
def test_the_values_betray_a_turned_matrix(load, make, shape):
    h = make(*shape)
    option = "axes" if shape[0] == shape[1] else "antennas"
    with pytest.warns(AdmaWarning, match="If the rows are antennas") as caught:
        assert load(h.T).h.shape == h.T.shape
    np.testing.assert_array_equal(load(h.T, **{option: follow(caught[0].message, option)}).h, h)


@pytest.mark.parametrize("shape", [(64, 4), (128, 16), (32, 8), (256, 2)])
def test_the_shape_alone_speaks_where_the_values_are_silent(load, shape):
    h = rayleigh(*shape)
    with pytest.warns(AdmaWarning, match=f"--antennas {shape[0]} .*antennas={shape[1]} confirms"):
        np.testing.assert_array_equal(load(h).h, h)
    np.testing.assert_array_equal(load(h, antennas=shape[1]).h, h)


@pytest.mark.parametrize("make", [rayleigh, *TELLING])
@pytest.mark.parametrize(
    "shape", [(4, 64), (8, 32), (12, 4), (16, 16), (40, 16), (64, 32), (300, 64), (6, 100)]
)
def test_right_matrices_draw_no_warning(load, make, shape):
    for seed in range(5):
        assert load(make(*shape, seed)).h.shape == shape


@pytest.mark.parametrize("make", TELLING)
def test_the_values_clear_a_doubtful_shape(load, make):
    h = make(128, 16)
    h[3] = 0  # no coverage
    assert load(h).doubt is None


def test_ray_traced_users_are_told_from_antennas(load, reference_data):
    with np.load(reference_data / "etoile_28ghz_ula128.npz") as scene:
        h = scene["H"]
    for part in (h, h[:256, :32], h[:16]):
        assert load(part).doubt is None
    with pytest.warns(AdmaWarning, match="--antennas 128"):
        load(h[:64].T)


def test_a_refusal_suggests_first_what_the_values_say(load):
    h = in_beams(16, 100)
    for stored, expected in ((h, h), (in_beams(100, 16).T, in_beams(100, 16))):
        with pytest.raises(InputError) as refusal:
            load(stored)
        np.testing.assert_array_equal(load(stored, antennas=follow(refusal.value, "antennas")).h, expected)


def test_a_sweep_is_warned_too(tmp_path):
    np.save(tmp_path / "h.npy", with_path_loss(32, 16).T)
    with pytest.warns(AdmaWarning, match=r"channel\.antennas=16"):
        FileChannel(str(tmp_path / "h.npy")).check(4)
    with pytest.raises(InputError, match=r"more than the file has.*channel\.antennas=16"):
        FileChannel(str(tmp_path / "h.npy")).check(20)


def _save_plain(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


@pytest.mark.parametrize("suffix", [".mat", ".h5", ".dat"])
@pytest.mark.parametrize("save", [_save_plain, save_v73, save_octave_hdf5, save_octave_text])
def test_the_writer_decides_the_order_and_not_the_suffix(tmp_path, save, suffix):
    save(tmp_path / f"h{suffix}", {"H": rayleigh(8, 32), "stack": random_channel(3, 5, 4)})
    np.testing.assert_array_equal(adma.load_channels(tmp_path / f"h{suffix}").h, rayleigh(8, 32))
    band = adma.load_channels(tmp_path / f"h{suffix}", variable="stack", axes="sua")
    np.testing.assert_array_equal(band.h, random_channel(3, 5, 4))


@pytest.mark.parametrize(("save", "name"), [(_save_plain, "h.mat"), (save_octave_hdf5, "h.h5")])
def test_these_are_warned_of_and_never_refused_for_their_shape(tmp_path, save, name):
    save(tmp_path / name, {"H": rayleigh(8, 20)})
    with pytest.warns(AdmaWarning, match="--antennas 8"):
        np.testing.assert_array_equal(adma.load_channels(tmp_path / name).h, rayleigh(8, 20))


SIZES = {"u": 6, "a": 16, "r": 5, "s": 12, "e": 2, "1": 1}


@pytest.mark.parametrize(
    ("layout", "suffix", "tool"),
    [
        ("aur", ".mat", "MATLAB"),
        ("uar", ".mat", "MATLAB"),
        ("easu", ".mat", "QuaDRiGa"),
        ("1asu", ".mat", "QuaDRiGa"),
        ("rua", ".npy", "NumPy"),
        ("ueas", ".npy", "DeepMIMO"),
        ("u1as", ".npy", "DeepMIMO"),
        ("1ue1ars", ".npy", "Sionna's downlink"),
        ("11a1urs", ".npy", "Sionna's uplink"),
        ("r1au11s", ".npy", "Sionna's uplink"),
        ("u11a1s", ".npy", "Sionna's downlink"),
    ],
)
def test_the_first_reading_of_a_known_layout_is_right(load, layout, suffix, tool):
    stack = random_channel(*(SIZES[letter] for letter in layout))
    with pytest.raises(
        InputError, match=f"best first: [^;]* gives 6 users x 16 antennas[^;]*{tool};"
    ) as refusal:
        load(stack, suffix)
    first = stack[tuple(slice(None) if letter in "ua" else 0 for letter in layout)]
    drop = load(stack, suffix, axes=follow(refusal.value, "axes"), realisation=0, user_antenna=0)
    np.testing.assert_array_equal(drop.h, first if layout.index("u") < layout.index("a") else first.T)


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)])
def test_the_values_find_a_layout_that_no_tool_writes(load, order):
    fading = random_channel(20, 12, 1) * 10 ** -np.linspace(0, 1.5, 12)[:, None]
    stack = (fading * in_beams(12, 10)).transpose(order)
    with pytest.raises(InputError) as refusal:
        load(stack)
    assert follow(refusal.value, "axes") == "".join("rua"[axis] for axis in order)


def test_sionnas_uplink_on_one_subcarrier_is_warned_of(load):
    with pytest.warns(AdmaWarning, match="Sionna's uplink.*--antennas 16"):
        load(random_channel(1, 1, 16, 8, 1, 1, 1))
    assert load(random_channel(1, 8, 1, 1, 16, 1, 1)).h.shape == (8, 16)


def test_an_axis_of_parts_is_offered_for_real_arrays_alone(load):
    h = random_channel(6, 8)
    for axis in range(3):
        with pytest.raises(InputError) as refusal:
            load(np.stack([h.real, h.imag], axis))
        np.testing.assert_array_equal(
            load(np.stack([h.real, h.imag], axis), axes=follow(refusal.value, "axes")).h, h
        )
    with pytest.raises(InputError) as refusal:
        load(np.stack([h, h], 2))
    assert "imaginary" not in str(refusal.value)


def test_one_of_a_users_antennas_is_chosen(load):
    stack = random_channel(6, 2, 16, 3)
    with pytest.raises(InputError, match=r"a user has one antenna.*--user-antenna") as refusal:
        load(stack, axes="uaar")
    axes = follow(refusal.value, "axes")
    np.testing.assert_array_equal(load(stack, axes=axes, user_antenna=1, realisation=2).h, stack[:, 1, :, 2])
    with pytest.warns(AdmaWarning, match="first of each user's 2.*--user-antenna"):
        np.testing.assert_array_equal(load(stack, axes="ueas").h, stack[:, 0].transpose(2, 0, 1))
    with pytest.raises(InputError, match="user_antenna=2 is past the end"):
        load(stack, axes="ueas", user_antenna=2)
    with pytest.raises(InputError, match="Mark it with e"):
        load(stack[:, 0], axes="uas", user_antenna=1)


def test_a_band_keeps_its_subcarriers_and_draws_a_realisation(load, tmp_path):
    stack = random_channel(4, 6, 3, 5)
    np.testing.assert_array_equal(load(stack, axes="ausr", realisation=1).h, stack[..., 1].T)
    channel = FileChannel(str(tmp_path / "h.npy"), axes="ausr")
    assert "6 users x 4 antennas x 3 subcarriers, 5 realisations" in channel.describe()
    drop = channel.draw(2, np.random.default_rng(0))
    places = [np.argwhere(stack == first)[0] for first in drop.h[0, :, 0]]
    np.testing.assert_array_equal(
        drop.h, stack[:, [place[1] for place in places], :, places[0][3]].transpose(2, 0, 1)
    )
    with pytest.raises(InputError, match="at most one s"):
        load(stack, axes="auss")
    with pytest.raises(InputError, match=r"does not apply.*with s in axes"):
        load(stack, bandwidth_hz=1e6, n_subcarriers=3)


def test_positions_in_an_array_are_pointed_to_a_table(load, tmp_path, monkeypatch):
    positions = np.random.default_rng(0).uniform(10, 90, (8, 3))
    with pytest.raises(InputError, match="If these are positions"):
        load(positions)
    with pytest.warns(AdmaWarning, match="If these are positions") as caught:
        load(positions[:, :2])
    monkeypatch.chdir(tmp_path)
    exec(str(caught[0].message).split("as in ")[-1].rstrip("."))
    np.testing.assert_allclose(adma.load_channels("users.csv").distances, np.hypot(*positions.T[:2]))
