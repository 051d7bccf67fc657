"""What users of Hydra expect: its flags, interpolations and callbacks, and their own app left alone."""

import logging
import re
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

import hydra
import pytest
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

import adma_pipeline
from adma.errors import InputError
from adma_pipeline.cli import main
from adma_pipeline.config import loading
from adma_pipeline.config.describe import repeat_command
from tests.pipeline.running import PROBE, SMALL, compose, make_job, write, write_probe

CALLBACK = """\
class Diary:
    def __getattr__(self, event):
        def note(config, job_return=None, **_):
            with open("diary.txt", "a") as diary:
                ending = [config.grouper.get("fault"), job_return.status.name] if job_return else []
                print(event, *ending, file=diary)

        return note
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def values(key, *arguments):
    return [job.checked().config[key] for job in compose(*arguments, multirun=True)]


@pytest.mark.slow
def test_a_users_hydra_app_is_left_as_it_was(monkeypatch):
    seen = []

    def state():
        now, node = OmegaConf.create({"now": "${now:}"}).now, HydraConfig.get()
        own = hydra.compose("config", return_hydra_config=True)
        return node.job.name, own.hydra.job.name, str(hydra.version.getbase()), own.size, now

    def app(_):
        OmegaConf.register_new_resolver("now", lambda *_: "mine", replace=True)
        before, stored = state(), set(ConfigStore.instance().repo)
        assert values("experiment_name", "experiment_name=${hydra:job.name}") == ["adma"]
        with pytest.raises(InputError):
            make_job("grouper=absent")
        assert (state(), set(ConfigStore.instance().repo)) == (before, stored)
        seen.append(before)

    write("app/config.yaml", "size: 1")
    quiet = ["hydra/job_logging=none", "hydra/hydra_logging=none"]
    monkeypatch.setattr("sys.argv", ["app", "-m", "size=1,2", *quiet])
    hydra.main(str(Path("app").absolute()), "config", version_base="1.2")(app)()
    assert seen == [("test_hydra_habits", "test_hydra_habits", "1.2", 1, "mine")] * 2


def test_now_has_one_value_in_a_command(monkeypatch):
    class Hurried(datetime):
        @classmethod
        def now(cls):
            return datetime(2020, 1, 1) + timedelta(seconds=next(ticks))

    ticks = count()
    monkeypatch.setattr(loading, "datetime", Hurried)
    assert (
        values("output_dir", "output_dir=o/${now:%Y-%S}", "grouper=aseg,sus", "seed=0,1") == ["o/2020-00"] * 4
    )


@pytest.mark.slow
def test_hydras_own_node_can_be_interpolated():
    both = "grouper=aseg,sus"
    assert values("experiment_name", both, "experiment_name=${hydra:runtime.choices.grouper}") == [
        "aseg",
        "sus",
    ]
    assert values("seed", both, "seed=${hydra:job.num}") == [0, 1]
    job = make_job("hydra.run.dir=there", "output_dir=${hydra:runtime.output_dir}")
    assert job.output_dir == str(Path("there").absolute())


def test_an_environment_variable_takes_the_type_of_its_key(monkeypatch):
    for name, value in {"G": "3", "K": "12", "P": "1e1", "F": "True"}.items():
        monkeypatch.setenv(name, value)
    keys = {"n_groups": "G", "sweep.n_users": "K", "snr_db": "P", "force": "F", "experiment_name": "P"}
    job = make_job(*(f"{key}=${{oc.env:{name}}}" for key, name in keys.items()))
    assert job == make_job(
        "n_groups=3", "sweep.n_users=12", "snr_db=10", "force=true", "experiment_name='1e1'"
    )
    with pytest.raises(InputError, match="n_groups must be a whole number"):
        make_job("n_groups=${oc.env:F}")


def test_a_sweep_can_be_shuffled_and_sorted():
    shuffled = values("snr_db", "snr_db=shuffle(range(0,2,0.1))")
    assert shuffled != sorted(shuffled) == [step / 10 for step in range(20)]
    assert values("seed", "seed=sort(3,1,2)") == [1, 2, 3]


def test_a_primary_config_of_the_users():
    write("mine/study.yaml", "defaults: [config, _self_, {override grouper: sus}]\nseed: 5\n")
    assert make_job("-cd", "mine", "-cn", "study") == make_job("grouper=sus", "seed=5")
    assert make_job("-cp", "mine", "-cn", "study", "channel=rayleigh").snr_db == 10
    stored = make_job("grouper=sus", "n_groups=2")
    write("stored/config.yaml", yaml.safe_dump(stored.config))
    assert make_job("-cp", "stored") == stored
    with pytest.raises(InputError, match="found no config 'study'"):
        make_job("-cn", "study")


def test_the_search_path_adds_choices_and_is_in_the_recorded_command():
    write("more/grouper/mine.yaml", "_target_: dealing.deal\n")
    write("dealing.py", "def deal(h, n_groups): ...")
    jobs = compose("hydra.searchpath=[file://more]", "grouper=glob(mi*)", multirun=True)
    assert [job.checked().grouper.name for job in jobs] == ["mine"]
    assert "file://more" in repeat_command(jobs[0].checked(), jobs[0].origin)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--cfg job --resolve", "alpha: 0.4"),
        ("--cfg job --package grouper", "# @package grouper\nname: sus"),
        ("--cfg hydra", "${now:"),
        ("--cfg all --resolve -p hydra.runtime.choices", "grouper: sus"),
        ("--info defaults", "grouper/sus"),
        ("--info", "Config search path"),
    ],
)
def test_hydras_flags_print_and_run_nothing(flags, expected, capsys, monkeypatch):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])  # --info prints through the root logger
    monkeypatch.setattr(logging.getLogger(), "level", logging.WARNING)
    assert main(["run", "grouper=sus", *flags.split()]) == 0
    logging.getLogger().setLevel(logging.WARNING)
    assert expected in capsys.readouterr().out
    assert not list(Path().iterdir())


def test_callbacks_are_called_around_each_job():
    write_probe()
    write("diaries.py", CALLBACK)
    job = ["run", *SMALL, *PROBE, "+hydra.callbacks.diary._target_=diaries.Diary"]
    assert main([*job, "-m", "grouper.fault=raise,null"]) == 1
    assert main(job) == 0
    assert Path("diary.txt").read_text().splitlines() == [
        *("on_multirun_start", "on_job_start", "on_job_end raise FAILED"),
        *("on_job_start", "on_job_end None COMPLETED", "on_multirun_end"),
        *("on_run_start", "on_job_start", "on_job_end None COMPLETED", "on_run_end None COMPLETED"),
    ]
    assert not Path("multirun").exists()


def test_one_module_alone_reaches_into_hydra():
    files = Path(adma_pipeline.__file__).parent.rglob("*.py")
    reaching = [file.name for file in files if re.search(r"hydra\._|\._resolvers\b", file.read_text())]
    assert reaching == ["hydra_private.py"]
