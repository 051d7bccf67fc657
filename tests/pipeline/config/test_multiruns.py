"""Which jobs a command expands to, and what becomes of Hydra's own settings."""

import re

import hydra
import numpy as np
import pytest
from omegaconf import OmegaConf

from adma.errors import AdmaWarning, InputError
from adma_pipeline.config.compose import Composer
from adma_pipeline.simulate.launcher import _whole_config
from tests.pipeline.running import compose, make_job, write


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("grouper/mine.yaml", "_target_: widths.deal\n")
    write("widths.py", "def deal(h, n_groups, width=2, alpha=0.5): ...")


def preset(text, name="study"):
    write(f"experiment/{name}.yaml", f"# @package _global_\n{text}\n")
    return "-cd", ".", f"experiment={name}"


def sweeping(params):
    return f"hydra: {{mode: MULTIRUN, sweeper: {{params: {params}}}}}"


def groupers(*arguments):
    jobs = [job.checked() for job in compose(*arguments, multirun=True)]
    return [(job.grouper.name, *job.grouper.options.values()) for job in jobs]


def test_an_option_goes_to_the_components_that_have_it_and_the_others_run_once():
    assert groupers("-cd", ".", "grouper=aseg,sus,mine", "grouper.alpha=0.2,0.6", "grouper.width=3") == [
        ("aseg",),
        ("sus", 0.2),
        ("sus", 0.6),
        ("mine", 3, 0.2),
        ("mine", 3, 0.6),
    ]
    jobs = compose("seed=0,1", "n_groups=2", "grouper.alpha=0.2,0.6", "grouper=aseg,sus", multirun=True)
    assert {job.origin.swept for job in jobs} == {("seed", "grouper.alpha", "grouper")}
    assert [job.label for job in jobs[:2]] == ["seed=0 grouper=aseg", "seed=0 grouper.alpha=0.2 grouper=sus"]


def test_a_channels_option_is_routed_too():
    jobs = compose("channel=rayleigh,saleh_valenzuela", "channel.radius_m=100,200", multirun=True)
    assert [job.checked().channel.options.get("radius_m") for job in jobs] == [None, 100, 200]


def test_an_option_that_no_component_has_is_refused():
    for job in compose("grouper=aseg,sus", "grouper.alfa=0.2,0.6", multirun=True):
        with pytest.raises(InputError, match="alfa is not an option"):
            job.checked()


def test_a_mistake_in_a_components_own_file_is_not_taken_for_anothers_option():
    write("grouper/variant.yaml", "name: greedy\nalpha: 0.1\n")
    with pytest.raises(InputError, match="alpha is not an option of grouper=greedy"):
        groupers("-cd", ".", "grouper=sus,variant")


def test_a_presets_options_follow_its_components():
    study = preset("grouper: {alpha: 0.1}\n" + sweeping("{grouper: 'aseg,sus'}"))
    assert groupers(*study) == [("aseg",), ("sus", 0.1)]
    study = preset(sweeping("{grouper: 'sus', grouper.alpha: '0.1,0.2'}"))
    assert groupers(*study, "grouper=aseg") == [("aseg",)]


def test_a_plus_adds_to_a_presets_choices():
    study = preset(sweeping("{grouper: 'aseg,sus'}"))
    assert groupers(*study, "grouper=mine") == [("mine", 2, 0.5)]
    assert groupers(*study, "+grouper=mine") == [("aseg",), ("sus", 0.4), ("mine", 2, 0.5)]
    assert [name for name, *_ in groupers(*study, "+grouper=sus,random")] == ["aseg", "sus", "random"]


def test_each_scenario_of_a_preset_chooses_its_channel():
    preset("defaults: [{override /channel: rayleigh}]\nchannel: {n_antennas: 256}", "case/flat")
    preset("channel: {n_hotspots: 4}\ntx_power_dbm: 30", "case/crowd")
    study = preset(
        "defaults: [_self_, {/experiment/case: flat}]\n" + sweeping("{experiment/case: 'flat,crowd'}")
    )
    flat, crowd = (job.checked() for job in compose(*study))
    assert (flat.channel.name, flat.channel.options["n_antennas"], flat.snr_db) == ("rayleigh", 256, 10)
    assert (crowd.channel.options["n_hotspots"], crowd.channel.options["n_antennas"]) == (4, 128)
    assert crowd.snr_db is None


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ("range(0.1,0.5,0.1)", [0.1, 0.2, 0.3, 0.4]),
        ("range(0.02,0.82,0.02)", [step / 50 for step in range(1, 41)]),
        ("range(0.3,-0.1,-0.1)", [0.3, 0.2, 0.1, 0.0]),
        ("sort(range(0.1,0.4,0.1),reverse=true)", [0.3, 0.2, 0.1]),
        ("range(1e-5,3e-5,1e-5)", [1e-5, 2e-5]),
        ("range(1,6,2)", [1, 3, 5]),
    ],
)
def test_a_range_gives_the_numbers_that_were_meant(sweep, expected):
    assert repr([job.config["snr_db"] for job in compose(f"snr_db={sweep}", multirun=True)]) == repr(expected)


@pytest.mark.parametrize("sweep", ["range(0,1,0)", "range(3,1)", "range(1000000000000)"])
def test_an_empty_or_endless_range_is_refused(sweep):
    with pytest.raises(InputError, match=r"nothing|limit"):
        compose(f"seed={sweep}", multirun=True)


def test_hydra_composes_once_for_each_choice_of_files(monkeypatch):
    calls, real = [], hydra.compose
    monkeypatch.setattr(hydra, "compose", lambda *given, **named: calls.append(1) or real(*given, **named))
    composer = Composer()
    for seed in range(3):
        assert (
            len(
                composer.jobs(
                    ["grouper=sus", "grouper.alpha=range(0.1,1,0.1)", f"seed={seed}"], multirun=True
                )
            )
            == 9
        )
    assert len(calls) == 1


@pytest.mark.slow
def test_the_shortcuts_give_what_hydra_itself_composes():
    write("grouper/linked.yaml", "name: sega\nelites: ${n_groups}\nextra: {a: 1}\n")
    write("grouper/nested.yaml", "_target_: widths.deal\nwidth: {a: 1}\n")
    preset("defaults: [{override /sweep: paper}]\nseed: 3\nchannel: {n_rows: 2}")
    lines = ["grouper=linked", "grouper=nested", "experiment=study", "channel=rayleigh", "++n_groups=8"]
    lines += ["++sweep.n_users=5", "++time_shares=[0.5,0.5]", "++grouper.width={b:2}", "++grouper.width.a=4"]
    lines += [
        "++seed=${sweep.drops}",
        "++run_root='7'",
        "++snr_db=1e1",
        "++new.key=null",
        "~channel.n_antennas",
    ]
    configs, rng = Composer(["."]).configs, np.random.default_rng(0)
    for _ in range(12):
        chosen = rng.choice(lines, 4, replace=False).tolist()
        with configs.initialized():
            expected = OmegaConf.to_container(hydra.compose("config", chosen), resolve=True)
            assert repr(configs.resolved(chosen)) == repr(expected)


@pytest.mark.parametrize(
    ("typed", "in_a_preset", "expected"),
    [
        ("hydra.job.chdir=true", "hydra: {job: {chdir: true}}", "hydra.job.chdir is not supported"),
        ("+hydra.job.env_set.LEVEL=1", "hydra: {job: {env_set: {LEVEL: 1}}}", "hydra.job.env_set needs"),
        ("hydra.job.env_copy=[NOT_SET]", "hydra: {job: {env_copy: [NOT_SET]}}", "NOT_SET is not set"),
        ("hydra.launcher.mem_gb=2", "hydra: {launcher: {mem_gb: 2}}", "mem_gb"),
        ("~hydra/launcher", "defaults: [{override /hydra/launcher: null}]", "hydra/launcher cannot"),
        ("hydra.mode=many", "hydra: {mode: many}", "many"),
        ("hydra.job.typo=1", "hydra: {job: {typo: 1}}", "typo"),
        ("hydra/sweeper=optuna", "defaults: [{override /hydra/sweeper: optuna}]", "adma tune"),
        ("snr_db=interval(0,9)", sweeping("{snr_db: 'interval(0,9)'}"), "adma tune"),
    ],
)
def test_a_hydra_setting_that_cannot_work_is_refused_by_name(typed, in_a_preset, expected):
    for arguments in ([typed], preset(in_a_preset)):
        with pytest.raises(InputError, match=re.escape(expected)):
            compose(*arguments, multirun=True)


@pytest.mark.parametrize("key", ["run.dir", "sweep.dir", "output_subdir", "job.name", "verbose"])
def test_a_setting_of_hydras_own_folders_and_logs_is_said_to_be_idle(key):
    as_yaml = OmegaConf.to_yaml(OmegaConf.from_dotlist([f"hydra.{key}=here"]))
    for arguments in ([f"hydra.{key}=here"], preset(as_yaml)):
        with pytest.warns(AdmaWarning, match=f"hydra.{key} is not used") as warned:
            compose(*arguments, "grouper=aseg,sus", multirun=True)
        assert len(warned) == 1


def test_settings_that_ask_for_what_adma_does_anyway_pass():
    off = ("hydra.job.chdir=false", "hydra.output_subdir=null", "hydra.job.env_copy=[PATH]", "hydra.mode=RUN")
    assert make_job(*off, "hydra/job_logging=disabled", "hydra/hydra_logging=none") == make_job()


def test_a_launcher_gets_its_settings_and_a_folder_below_the_outputs():
    pytest.importorskip("submitit")

    def hydra_node(*settings):
        (job,) = compose("hydra/launcher=submitit_local", "output_dir=there", *settings)
        with job.composer.configs.initialized() as loader:
            master = _whole_config(job, job.checked(), number=0)
            return loader.load_sweep_config(master, []).hydra  # as in the launched process

    node = hydra_node("hydra.launcher.mem_gb=2", "+hydra.job.env_set.LEVEL=1")
    assert (node.launcher.mem_gb, node.job.env_set) == (2, {"LEVEL": "1"})
    assert node.sweep.dir.startswith("there/launcher/")
    assert hydra_node("hydra.sweep.dir=logs").sweep.dir == "logs"
    with pytest.raises(InputError, match=r"hydra\.launcher\.typo"):
        hydra_node("hydra.launcher.typo=2")


def test_a_presets_sweep_may_hold_any_yaml_value():
    study = preset(sweeping("{sweep.n_users: [8, 12], n_groups: 2, max_rate: null, force: true}"))
    (job,) = (job.checked() for job in compose(*study))
    assert (job.sweep.n_users, job.n_groups, job.max_rate, job.force) == ([8, 12], 2, None, True)
