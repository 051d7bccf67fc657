"""A field added to `Link`, with its line in config.yaml, reaches all that takes the link's settings."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from adma_pipeline.config.keys import BUILTIN_FOLDER
from adma_pipeline.config.schema import Settings, options_of

ROOT = Path(__file__).parents[3]

# The field is added to the source as it is imported, so the program needs a process of its own.
PROGRAM = '''
import contextlib, importlib.util, inspect, io, sys
from pathlib import Path
import numpy as np

spec = importlib.util.find_spec("adma.link.service")
module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
field = """    tilt: str = setting("none", "tilts 100% of the array", summary="tilted {}")\\n"""
hook = "    def __post_init__(self) -> None:\\n"
noting = "        SEEN.append(self.tilt)\\n        check_choice('tilt', self.tilt, ('none', 'down'))\\n"
module.SEEN = seen = []
exec(Path(spec.origin).read_text("utf-8").replace(hook, field + hook + noting), vars(module))

import adma
from adma_pipeline.cli.group import main
from adma_pipeline.config.keys import with_added_keys
from adma_pipeline.simulate.drop import DropSimulator
from tests.pipeline.running import make_job, write

def tilts(work):
    seen.clear()
    work()
    return set(seen)

for function in (adma.schedule, adma.evaluate, adma.capacity):
    assert "tilt" in inspect.signature(function).parameters and "tilts 100%" in function.__doc__

job = make_job("tilt=down", "sweep.n_users=8")
keys = list(job.config)
assert job.config["tilt"] == "down" and keys[keys.index("tilt") + 1] == "angle_error_deg"
assert tilts(lambda: DropSimulator(job).outcome(8, 0)) == {"down"}
assert "down" in tilts(DropSimulator(job).warm_up)
assert with_added_keys({"power": "equal"})["tilt"] == "none"

h = adma.draw_drop(8).h
np.save("h.npy", h)
with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
    assert tilts(lambda: main(["h.npy", "--tilt", "down"])) >= {"down"}
    with contextlib.suppress(SystemExit):
        main(["--help"])
assert "tilted down" in err.getvalue() and "tilts 100% of the array (default none)" in out.getvalue()

for number, (parameter, overrides, expected) in enumerate([
    ("tilt", "seed=0", "none"),
    ("tilt", "tilt=down", "down"),
    ("tilt='none'", "tilt=down", "down"),
    ("tilt", "tilt=down grouper.tilt=3", 3),
    ("tilt=5", "tilt=down", 5),
    ("tilt=None", "seed=0", None),
    ("tilt=(1, 2)", "tilt=down", (1, 2)),
    ("**rest", "seed=0", "absent"),
    ("**rest", "tilt=down", "down"),
    ("**rest", "grouper.tilt=3", 3),
]):
    told = "rest.get('tilt', 'absent')" if parameter == "**rest" else "tilt"
    body = f"    assert {told} == {expected!r}\\n    return [0] * len(h)"
    write(f"mine{number}.py", f"def deal(h, n_groups, {parameter}):\\n{body}")
    job = make_job(f"+grouper._target_=mine{number}.deal", "sweep.n_users=8", *overrides.split())
    assert tilts(lambda: DropSimulator(job).outcome(8, 0)) == {job.tilt}, parameter

def own(h, n_groups, tilt=5):
    return np.arange(len(h)) // tilt

assert adma.group(h, 2, own, tilt=4).tolist() == [0] * 4 + [1] * 4
adma.warm_up(own, tilt=4)
'''


@pytest.mark.slow
def test_a_new_field_reaches_the_config_the_drop_warm_up_plug_ins_and_the_flags(tmp_path):
    conf = shutil.copytree(BUILTIN_FOLDER, tmp_path / "site" / "adma_conf")
    with (conf / "config.yaml").open("a") as file:
        file.write("tilt: none\n")
    environment = os.environ | {"PYTHONPATH": f"{conf.parent}{os.pathsep}{ROOT}", "COLUMNS": "200"}
    finished = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stderr


def test_the_released_keys_are_stored_in_their_released_order():
    released = ["power", "n_groups", "time_shares", "tx_power_dbm", "noise_dbm", "snr_db", "max_rate"]
    released += ["nmse_db", "angle_error_deg", "seed", "n_jobs"]
    assert [key for key in options_of(Settings) if key in released] == released
