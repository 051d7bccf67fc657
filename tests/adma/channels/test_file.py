import hashlib
import pickle
import shutil

import numpy as np
import pytest

from adma.channels.file import FileChannel
from adma.errors import AdmaWarning, InputError
from tests.channel_files import random_channel, save_deepmimo

STACK = random_channel(3, 10, 4)


@pytest.fixture
def path(tmp_path):
    np.save(tmp_path / "stack.npy", STACK.astype(np.complex64))
    return tmp_path / "stack.npy"


def origins(drop):
    """The (realisation, user) of each row."""
    return [tuple(np.argwhere((row == STACK).all(axis=2))[0]) for row in drop.h]


def test_a_drop_is_different_users_of_one_realisation(path):
    channel, seen = FileChannel(str(path), axes="rua", n_rows=2), set()
    for seed in range(60):
        drop = channel.draw(6, np.random.default_rng(seed))
        realisations, users = zip(*origins(drop), strict=True)
        assert (len(set(realisations)), len(set(users))) == (1, 6)
        seen.update(origins(drop))
    assert len(seen) == 30
    assert (drop.h.dtype, drop.angles, drop.array.n_rows) == (np.complex128, None, 2)
    assert "10 users x 4 antennas in 2 rows, 3 realisations" in channel.describe()


def test_a_realisation_can_be_fixed(path):
    drop = FileChannel(str(path), axes="rua", realisation=1).draw(10, np.random.default_rng(0))
    assert sorted(origins(drop)) == [(1, user) for user in range(10)]


def test_the_contents_draw_the_same_drops_without_the_file(path):
    channel = FileChannel(str(path), axes="rua")
    expected, shipped = channel.draw(5, np.random.default_rng(4)), pickle.dumps(channel.contents())
    path.unlink()
    np.testing.assert_array_equal(pickle.loads(shipped).draw(5, np.random.default_rng(4)).h, expected.h)
    with pytest.raises(InputError, match="no such file"):
        channel.check(5)


def test_check_refuses_what_cannot_be_drawn(path, tmp_path):
    assert FileChannel(str(path), axes="rua").check(10) == 4
    with pytest.raises(InputError, match=r"n_users=11 is more than the file has.*10 users"):
        FileChannel(str(path), axes="rua").check(11)
    with pytest.raises(InputError, match=r"channel\.axes=rua"):
        FileChannel(str(path)).check(2)
    (tmp_path / "users.csv").write_text("angle_deg\n30\n40\n")
    with pytest.raises(InputError, match=r"without channels.*adma group"):
        FileChannel(str(tmp_path / "users.csv")).check(2)


def test_the_file_is_read_once_and_again_when_it_changes(path):
    channel = FileChannel(str(path), axes="rua")
    assert channel.contents() is FileChannel(str(path), axes="rua").contents()
    assert channel.sha256() == hashlib.sha256(path.read_bytes()).hexdigest()
    np.save(path, 2 * STACK)
    np.testing.assert_array_equal(channel.contents().stack, 2 * STACK)
    assert channel.sha256() == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_warning_comes_once_and_from_the_check(path):
    np.save(path, STACK[0].real)
    channel = FileChannel(str(path))
    channel.draw(2, np.random.default_rng(0))
    with pytest.warns(AdmaWarning, match="no imaginary part"):
        channel.check(2)
    assert channel.check(3) == 4


def test_a_folders_hash_follows_the_files_read(tmp_path):
    tables = dict.fromkeys(("power", "phase", "aod_az", "aod_el"), np.ones((3, 2)))
    folder = save_deepmimo(tmp_path / "scene", tables)
    original = FileChannel(str(folder)).sha256()
    shutil.copytree(folder, tmp_path / "copy")
    (tmp_path / "copy/notes.txt").write_text("moved")
    assert FileChannel(str(tmp_path / "copy")).sha256() == original
    save_deepmimo(tmp_path / "copy", {"phase": np.arange(6).reshape(3, 2)})
    assert FileChannel(str(tmp_path / "copy")).sha256() != original


def test_a_folders_side_files_have_a_hash_of_their_own(tmp_path):
    tables = dict.fromkeys(("power", "phase", "aod_az", "aod_el", "rx_pos"), np.ones((3, 2)))
    channel = FileChannel(str(save_deepmimo(tmp_path / "scene", tables)))
    of_channel, of_side = channel.sha256(), channel.side_sha256()
    save_deepmimo(tmp_path / "scene", {"rx_pos": np.zeros((3, 3))})
    assert channel.sha256() == of_channel
    assert channel.side_sha256() != of_side
    np.testing.assert_array_equal(channel.contents().positions, np.zeros((3, 3)))
