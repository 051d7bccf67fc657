"""Work is reused when config, input and code are the same, and only then."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import adma
from adma.errors import AdmaWarning
from adma_pipeline.common.failures import JobError
from adma_pipeline.store import find_runs
from tests.pipeline.running import PROBE, result_bits, simulate, take_calls, write


def drops_computed(*arguments):
    take_calls()
    simulate(*PROBE, *arguments)
    return len(take_calls())


def test_a_repeat_says_so_and_force_computes_again(capsys):
    assert drops_computed() == 6
    assert drops_computed("n_jobs=2") == 0
    assert "already finished" in capsys.readouterr().err
    assert drops_computed("force=true") == 6
    assert drops_computed("force=true") == 6
    assert len(find_runs("outputs")) == 1


@pytest.mark.slow
def test_a_larger_sweep_computes_only_what_is_new():
    larger = ("sweep.drops=105", "sweep.n_users=[8,10,12]")
    assert drops_computed() == 6
    assert drops_computed(*larger) == 315 - 6
    assert result_bits(simulate(*PROBE, *larger)) == result_bits(
        simulate(*PROBE, *larger, "output_dir=fresh")
    )
    assert drops_computed("sweep.drops=2") == 0
    assert len(simulate(*PROBE, "sweep.drops=2").user_rates()) == 2 * (8 + 12)


def test_another_folder_or_experiment_gets_its_own_run_from_the_same_drops():
    drops_computed()
    assert drops_computed("run_root=outputs/stage") == drops_computed("experiment_name=other") == 0
    assert [run.provenance["experiment_name"] for run in find_runs("outputs")].count("adma") == 2
    assert len(find_runs("outputs/stage")) == 1


def test_a_files_content_counts_and_its_date_does_not():
    arguments = ("channel=file", "channel.path=h.npy")
    h = 1e-6 * np.random.default_rng(0).normal(size=(20, 16)).view(complex)
    np.save("h.npy", h)
    assert drops_computed(*arguments) == 6
    np.save("h.npy", h)
    assert drops_computed(*arguments) == 0
    before = os.stat("h.npy")
    np.save("h.npy", 2 * h)
    os.utime("h.npy", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert drops_computed(*arguments) == 6


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_edit_to_a_plugins_helper_or_input_file_takes_effect(n_jobs):
    write("channel/flat.yaml", "_target_: flat.draw\nscale: scale.txt\ninput_files: [scale]\n")
    source = (
        "def draw(n_users, rng, scale):\n    from lab.gains import gain\n    return gain(n_users, scale)\n"
    )
    write("flat.py", source)

    def sum_rate(gain, scale):
        write(
            "lab/gains.py", f"import numpy\ngain = lambda k, f: numpy.eye(k) * {gain}e-6 * numpy.loadtxt(f)\n"
        )
        write("scale.txt", str(scale))
        return simulate("-cd", ".", "channel=flat", f"n_jobs={n_jobs}").drops()["sum_rate"].iloc[0]

    snr = 10 ** (154 / 10) * 1e-12 / 2  # two orthogonal users a group
    expected = [2 * np.log2(1 + snr * amplitude**2) for amplitude in (1, 2, 6)]
    assert [sum_rate(1, 1), sum_rate(2, 1), sum_rate(2, 3)] == pytest.approx(expected)
    assert not list(Path().rglob("__pycache__"))


def test_an_input_file_that_changes_during_the_run_spoils_no_cache():
    write("channel/own.yaml", "_target_: spoiler.draw\nfile: gain.txt\ninput_files: [file]\n")
    write(
        "spoiler.py",
        "def draw(k, rng, file):\n    open(file, 'w').write('22')\n    return 1e-6 * rng.random((k, 8))",
    )
    write("gain.txt", "1")
    with pytest.raises(JobError, match="input file changed"):
        simulate("-cd", ".", "channel=own")
    assert not list(Path("outputs").rglob("*.drops"))


@pytest.mark.slow
def test_the_code_hash_follows_the_library_but_not_its_theory():
    shutil.copytree(Path(adma.__file__).parent, "adma", ignore=shutil.ignore_patterns("__pycache__"))

    def code_hash(edited):
        with open(edited, "a") as file:
            file.write("EDITED = True\n")
        script = "from adma_pipeline.simulate.fingerprint import own_code_sha256 as h; print(h())"
        return subprocess.check_output([sys.executable, "-c", script])

    assert (
        code_hash("adma/theory/beams.py") == code_hash("adma/theory/rate.py") != code_hash("adma/errors.py")
    )


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)


@pytest.mark.parametrize("damage", [flip_a_bit, lambda file: file.write_bytes(b"")])
def test_damage_is_noticed_and_mended(damage):
    run = simulate(*PROBE)
    sound = result_bits(run)
    damage(run.folder / "drops.parquet")
    damage(next(Path("outputs/cache/drops").glob("*/8-*")))
    with pytest.warns(AdmaWarning, match="damaged"):
        assert drops_computed() == 3
    assert result_bits(run) == sound


def test_a_piece_of_another_config_is_not_trusted():
    simulate(*PROBE, "seed=1")
    foreign = next(Path("outputs/cache/drops").glob("*/12-*"))
    simulate(*PROBE, "sweep.n_users=8")
    shutil.copy(foreign, next(f for f in Path("outputs/cache/drops").iterdir() if f != foreign.parent))
    with pytest.warns(AdmaWarning, match="damaged"):
        assert drops_computed() == 3


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("raise", r"drop 0 of 12 users: ZeroDivisionError: no luck \(probing.py, line \d+"),
        ("exit", "SystemExit"),
        ("labels", "grouper 'probe'"),
    ],
)
def test_a_plugins_fault_names_it_and_stores_no_run(fault, expected):
    with pytest.raises(JobError, match=expected):
        simulate(*PROBE, f"grouper.fault={fault}")
    assert find_runs("outputs") == []
