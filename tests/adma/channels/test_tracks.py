import json
import pickle
import tracemalloc
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import stats
from scipy.io import savemat
from scipy.special import j0

import adma
from adma.channels import CHANNELS
from adma.channels.estimation import estimate
from adma.channels.file import FileChannel
from adma.core.motion import Motion
from adma.core.track import as_track
from adma.errors import AdmaWarning
from tests.channel_files import save_deepmimo

C = 299_792_458.0
RNG = np.random.default_rng(0)
RECORDING = RNG.standard_normal((6, 3, 5, 8)).view(complex)  # slots, subcarriers, users, antennas
PATHS = """user,gain_re,gain_im,zenith_deg,azimuth_deg,delay_ns,ue_x_m,ue_y_m,frequency_ghz
a,1e-6,2e-6,95,20,100,10,1,3.5
b,3e-6,0,92,-40,250,20,2,3.5
a,2e-7,-1e-7,90,55,400,10,1,3.5
c,0,1e-6,99,5,50,30,3,3.5
"""
needs_sionna = pytest.mark.skipif(find_spec("sionna") is None, reason='needs pip install ".[sionna]"')


@pytest.fixture(
    params=[
        {},
        {"height_m": 20.0, "n_rows": 2, "n_hotspots": 2},
        {"channel": "rayleigh"},
        {"channel": "local_scattering"},
        {"channel": "file"},
        {"channel": "file", "bandwidth_hz": 20e6, "n_subcarriers": 3},
        pytest.param({"channel": "tr38901", "bandwidth_hz": 20e6, "n_subcarriers": 2}, marks=needs_sionna),
    ],
    ids=str,
)
def source(request, tmp_path):
    options = {"n_antennas": 8, "seed": 5, **request.param}
    if options.get("channel") == "file":
        (tmp_path / "paths.csv").write_text(PATHS)
        options["path"] = tmp_path / "paths.csv"
    return options


def test_slot_0_is_the_still_drop_and_at_rest_so_is_every_slot(source):
    drop, first = adma.draw_drop(3, **source), adma.draw_track(3, 4, speed_kmh=30, **source).drop(0)
    for name in ("h", "angles", "positions"):
        np.testing.assert_array_equal(getattr(first, name), getattr(drop, name))
    still = adma.draw_track(3, 4, speed_kmh=0, **source)
    still[1][:] = 0  # a caller's change must not reach the track
    assert [h.tobytes() for h in still] == 4 * [drop.h.tobytes()]


def test_motion_is_continuous_from_the_still_drop(source):
    track = adma.draw_track(3, 2, speed_kmh=1e-6, **source)
    assert 0 < np.abs(track[1] - track[0]).max() < 1e-5 * np.abs(track[0]).max()


def test_speeds_are_paired_and_slots_come_in_any_order(source):
    slow, fast = adma.draw_track(3, 50, speed_kmh=3, **source), adma.draw_track(3, 5, speed_kmh=30, **source)
    last = fast[-1]
    np.testing.assert_allclose(slow[40], last, atol=1e-9 * np.abs(last).max())
    np.testing.assert_array_equal(np.asarray(fast)[4], last)


@pytest.mark.parametrize("channel", ["saleh_valenzuela", "rayleigh", "local_scattering"])
def test_memory_does_not_grow_with_the_length(channel):
    adma.draw_track(8, 2, channel=channel, n_antennas=8)[1]
    tracemalloc.start()
    track = adma.draw_track(8, 10**12, channel=channel, n_antennas=8)
    assert all(np.isfinite(track[slot]).all() for slot in range(0, 10**12, 10**10))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**21
    with pytest.raises(ValueError, match="one slot at a time"):
        np.asarray(track)


@pytest.mark.parametrize("start", [0, 1234])
@pytest.mark.parametrize(("channel", "n_users"), [("rayleigh", 8000), ("local_scattering", 2000)])
def test_clarkes_correlation_is_j0_at_every_lag(channel, n_users, start):
    track = adma.draw_track(n_users, 5000, channel=channel, n_antennas=4, speed_kmh=30, frequency_hz=3.5e9)
    lags = np.array([0, 1, 2, 5, 9, 20, 53, 107, 1000])
    expected = j0(2 * np.pi * 30 / 3.6 * 3.5e9 / C * lags * 1e-3)
    np.testing.assert_allclose(expected[[1, 3]], [0.9087, -0.2786], atol=1e-4)
    measured = [np.mean(track[start + lag] * track[start].conj()) for lag in lags]
    np.testing.assert_allclose(measured, expected, atol=0.02 if channel == "rayleigh" else 0.06)


@pytest.mark.parametrize("slot", [1, 4, 999])
def test_clarkes_entries_stay_independent_and_gaussian(slot):
    h = adma.draw_track(5000, 1000, channel="rayleigh", n_antennas=4, speed_kmh=30, frequency_hz=3.5e9)[slot]
    assert stats.kstest(np.abs(h.ravel()) ** 2, "expon").pvalue > 0.01
    assert stats.kstest(np.sqrt(2) * h.real.ravel(), "norm").pvalue > 0.01
    np.testing.assert_allclose(h.conj().T @ h / len(h), np.eye(4), atol=0.05)


def test_a_beam_on_very_old_knowledge_gains_nothing():
    """Each user's own correlation must fall with J0, not only the mean over users."""
    track = adma.draw_track(500, 200, channel="rayleigh", n_antennas=64, speed_kmh=30)
    gains = np.abs((track[150] * track[0].conj()).sum(axis=1)) ** 2 / (np.abs(track[0]) ** 2).sum(axis=1)
    rho = j0(2 * np.pi * 30 / 3.6 * 28e9 / C * 0.15)
    assert gains.mean() == pytest.approx(64 * rho**2 + 1 - rho**2, abs=0.15)


def test_zero_forcing_on_old_rayleigh_knowledge():
    slot_s = 0.6406 * C / (2 * np.pi * 3.5e9 * 30 / 3.6)  # J0(0.6406) = 0.9
    options = {"n_antennas": 8, "speed_kmh": 30, "frequency_hz": 3.5e9, "slot_s": slot_s}
    old, new = np.asarray(adma.draw_track(4 * 2000, 2, channel="rayleigh", **options)).reshape(2, -1, 4, 8)
    beams = np.linalg.pinv(old)
    gains = np.abs(new @ (beams / np.linalg.norm(beams, axis=1, keepdims=True))) ** 2
    own = np.einsum("dkk->dk", gains)
    assert own.mean() == pytest.approx(4.24, rel=0.02)
    assert (gains.sum(axis=2) - own).mean() == pytest.approx(0.57, rel=0.03)


def test_the_papers_line_of_sight_follows_the_position():
    options = {"n_antennas": 8, "n_rows": 2, "height_m": 15.0, "n_nlos_paths": 0, "min_distance_m": 60.0}
    track = adma.draw_track(30, 1001, speed_kmh=36, frequency_hz=3.5e9, **options)
    first, last = track.drop(0), track.drop(1000)
    np.testing.assert_allclose(np.linalg.norm(last.positions - first.positions, axis=1), 10)

    def plane_wave(drop):
        x, y = drop.positions.T[..., None]
        distance = np.sqrt(x**2 + y**2 + 15**2)
        np.testing.assert_allclose(np.cos(drop.angles), (y / distance)[:, 0], atol=1e-12)
        row, column = np.divmod(np.arange(8), 4)
        phase = np.pi * (column * y - row * 15) / distance - 2 * np.pi * distance * 3.5e9 / C
        return np.maximum(distance, np.hypot(60, 15)) ** -1.05 * np.exp(1j * phase)

    assert (first.positions[:, 0] > 0).all()
    np.testing.assert_allclose(last.h / first.h, plane_wave(last) / plane_wave(first), rtol=1e-8)


def test_paths_with_drawn_arrivals_have_clarkes_correlation(tmp_path):
    rows = "".join(f"{user},1,0,90,10\n" for user in range(3000))
    (tmp_path / "p.csv").write_text("user,gain_re,gain_im,zenith_deg,azimuth_deg\n" + rows)
    track = adma.load_track(tmp_path / "p.csv", antennas=1, speed_kmh=30, frequency_hz=3.5e9)
    np.testing.assert_allclose([track[1].mean(), track[5].mean()], [0.9087, -0.2786], atol=0.04)


@pytest.mark.parametrize("kind", ["table", "deepmimo"])
def test_a_path_turns_by_its_own_arrival(tmp_path, kind):
    azimuths, zeniths, places = np.array([30.0, -110.0]), np.array([80.0, 120.0]), np.eye(2, 3)
    if kind == "table":
        path = tmp_path / "p.csv"
        path.write_text(
            "user,gain_re,gain_im,zenith_deg,azimuth_deg,aoa_deg,zoa_deg,x,y,z,frequency_hz\n"
            "a,1,0,90,10,30,80,1,0,0,3.5e9\nb,1,0,90,40,-110,120,0,1,0,3.5e9\n"
        )
    else:
        tables = dict.fromkeys(("power", "phase", "aod_az", "aod_el"), np.ones((2, 1)))
        tables |= {"aoa_az": azimuths[:, None], "aoa_el": zeniths[:, None], "rx_pos": places}
        path = save_deepmimo(tmp_path / "scene", tables)
        (path / "params.json").write_text(json.dumps({"rt_params": {"frequency": 3.5e9}}))
    track = adma.load_track(path, antennas=4, speed_kmh=50)
    np.testing.assert_array_equal(track[0], adma.load_channels(path, antennas=4).h)
    np.testing.assert_array_equal(track.drop(0).positions, places)
    step = track.drop(7).positions - places
    np.testing.assert_allclose(np.linalg.norm(step, axis=1), 50 / 3.6 * 7e-3)
    azimuths, zeniths = np.radians(azimuths), np.radians(zeniths)
    nearer = np.sin(zeniths) * (step[:, 0] * np.cos(azimuths) + step[:, 1] * np.sin(azimuths))
    np.testing.assert_allclose(track[7], track[0] * np.exp(2j * np.pi * nearer * 3.5e9 / C)[:, None])
    with pytest.raises(ValueError, match="own carrier"):
        adma.load_track(path, frequency_hz=28e9)


def test_a_file_without_a_carrier_says_which_was_taken(tmp_path):
    (tmp_path / "p.csv").write_text(PATHS.replace("frequency_ghz", "note"))
    with pytest.warns(AdmaWarning, match="28 GHz"):
        assert adma.load_track(tmp_path / "p.csv").frequency_hz == 28e9
    with pytest.warns(AdmaWarning, match="28 GHz"):
        assert adma.draw_track(2, channel="file", path=tmp_path / "p.csv").frequency_hz == 28e9
    assert adma.load_track(tmp_path / "p.csv", frequency_hz=6e9).frequency_hz == 6e9


def test_a_file_gives_its_recorded_slots(tmp_path):
    path = tmp_path / "h.npy"
    np.save(path, RECORDING[:, 0].transpose(0, 2, 1))
    np.testing.assert_array_equal(adma.load_track(path, axes="tau"), RECORDING[:, 0])
    with pytest.warns(AdmaWarning, match="first of 6 slots"):
        assert "6 slots of 5 users x 4 antennas" in adma.load_channels(path, axes="tau").description
    np.save(path, np.stack([RECORDING, 2 * RECORDING]).transpose(3, 0, 4, 2, 1))
    band = adma.load_track(path, axes="urast", realisation=1, n_slots=4)
    np.testing.assert_array_equal(band, 2 * RECORDING[:4])
    options = {"channel": "file", "path": path, "axes": "urast", "realisation": 0, "seed": 3}
    track, drop = adma.draw_track(2, **options), adma.draw_drop(2, **options)
    users = [list(RECORDING[0, 0, :, 0]).index(entry) for entry in drop.h[0, :, 0]]
    np.testing.assert_array_equal(track, RECORDING[:, :, users])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"axes": "tua", "n_slots": 7}, "at most n_slots=6"),
        ({"axes": "tua", "speed_kmh": 30}, "no effect"),
        ({"axes": "rua", "realisation": 0}, "mark it with t"),
        ({}, "write t"),
    ],
)
def test_a_file_refuses_motion_that_it_cannot_give(tmp_path, options, complaint):
    np.save(tmp_path / "h.npy", RECORDING[:, 0])
    with pytest.raises(ValueError, match=complaint):
        adma.load_track(tmp_path / "h.npy", **options)


def test_a_files_contents_give_the_same_track_in_another_process(tmp_path):
    (tmp_path / "p.csv").write_text(PATHS)
    channel = FileChannel(str(tmp_path / "p.csv"))
    sources = channel, pickle.loads(pickle.dumps(channel.contents()))
    np.testing.assert_array_equal(*(each.track(2, np.random.default_rng(1), Motion(3)) for each in sources))


def test_a_users_function_gives_a_track():
    def spinning(n_users, rng, n_slots, slot_s, speed_kmh, n_antennas, frequency_hz=2e9):
        h = rng.standard_normal((n_users, n_antennas))
        return adma.Track(lambda slot: h * slot * slot_s * speed_kmh * frequency_hz, n_slots)

    track = adma.draw_track(3, 5, channel=spinning, n_antennas=2, speed_kmh=7, slot_s=0.5, seed=1)
    np.testing.assert_allclose(track[4], np.random.default_rng(1).standard_normal((3, 2)) * 4 * 0.5 * 7 * 2e9)
    assert (track.shape, track.slot_s) == ((5, 3, 2), 0.5)
    np.testing.assert_array_equal(adma.draw_track(5, 4, channel=recorded), RECORDING[:4])


def recorded(n_users, rng, n_slots):
    return RECORDING


def still(n_users, rng):
    return adma.Drop(RECORDING[0], side_info={"floor": 3})


def test_a_users_still_drop_is_held_at_rest():
    drop = adma.draw_track(5, 9, channel=still, speed_kmh=0).drop(8)
    np.testing.assert_array_equal(drop.h, RECORDING[0])
    assert drop.side_info == {"floor": 3}


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"channel": still}, "still drops"),
        ({"channel": recorded, "speed_kmh": 30}, "no argument speed_kmh"),
        ({"channel": recorded, "n_slots": 7}, "7 slots of 5 users"),
        ({"channel": "raleigh"}, "Did you mean 'rayleigh'"),
        ({"channel": "rayleigh", "radius_m": 1}, "radius_m"),
        ({"channel": "file"}, "path="),
        ({"speed_kmh": -1}, "speed_kmh"),
        ({"n_slots": 0}, "n_slots"),
        ({"slot_s": 0}, "slot_s"),
        ({"frequency_hz": 3.5}, "in hertz"),
    ],
)
def test_a_wrong_request_names_its_cause(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        adma.draw_track(5, **options)


def test_an_array_serves_as_a_track():
    np.testing.assert_array_equal(as_track(RECORDING.real)[-2], RECORDING[4].real)
    with pytest.raises(ValueError, match=r"\(T, K, N\)"):
        as_track(RECORDING[0, 0])
    with pytest.raises(IndexError):
        as_track(RECORDING)[6]
    with pytest.raises(ValueError, match="same shape"):
        adma.Track(lambda slot: np.ones((slot + 1, 2)), 3)[1]


@pytest.mark.parametrize("channel", ["saleh_valenzuela", "rayleigh", "local_scattering"])
def test_draw_drop_gives_what_a_run_draws(channel):
    expected = CHANNELS[channel](n_antennas=4).draw(20, np.random.default_rng(2))
    np.testing.assert_array_equal(adma.draw_drop(20, channel=channel, n_antennas=4, seed=2).h, expected.h)


def test_a_drop_has_the_positions_of_the_users_that_it_took(tmp_path):
    h, path = RECORDING[0, 0], tmp_path / "h.mat"
    savemat(path, {"H": h, "ue_pos": h.real[:, :3].T, "bs_position": np.ones(3)})
    drop = adma.draw_drop(3, channel="file", path=path)
    np.testing.assert_array_equal(drop.positions, drop.h.real[:, :3])
    with pytest.raises(ValueError, match="antennas=128"):
        adma.draw_drop(3, channel="file", path=path, n_antennas=128)


def test_an_estimate_keeps_the_side_information():
    drop = adma.Drop(RECORDING[0, 0], positions=np.ones((5, 2)), side_info={"floor": 3})
    known = estimate(drop, np.random.default_rng(0), nmse_db=-10)
    np.testing.assert_array_equal(known.positions, drop.positions)
    assert known.side_info == {"floor": 3}


@pytest.mark.parametrize(
    "side", [{"positions": np.ones((2, 5))}, {"side_info": {"h": 1}}, {"side_info": [1]}]
)
def test_wrong_side_information_is_refused(side):
    with pytest.raises(ValueError, match=next(iter(side))):
        adma.Drop(RECORDING[0, 0], **side)
