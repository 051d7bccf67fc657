import re
import shlex
from pathlib import Path

import adma_conf
import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from adma.errors import AdmaWarning, InputError
from adma_pipeline.config import validate_config
from adma_pipeline.config.describe import override_value, repeat_command, run_name
from adma_pipeline.config.overrides import parse_override
from adma_pipeline.config.schema import COMPONENTS, Settings, defaults_of
from tests.pipeline.running import compose, make_job, write

CONF = Path(adma_conf.__file__).parent
SCHEMA_SUS = "defaults:\n  - /schema/grouper/sus@_here_\n  - _self_\n"
SCHEMA_CONFIG = """\
defaults: [schema/settings@_here_, _self_, {channel: saleh_valenzuela}, {precoder: zf}, {grouper: aseg},
  {sweep: default}, {backend: local}, {experiment: null}]
hydra: {output_subdir: null, sweep: {dir: "${output_dir}/launcher"}}
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("group", COMPONENTS)
@pytest.mark.slow
def test_every_component_has_a_config_that_composes(group):
    names = sorted(file.stem for file in (CONF / group).glob("*.yaml"))
    assert names == sorted(COMPONENTS[group])
    assert [job.config[group]["name"] for job in compose(f"{group}=glob(*)", multirun=True)] == names


@pytest.mark.parametrize(
    ("file", "schema"),
    [
        ("config", Settings),
        *((f"{g}/{n}", s) for g, schemas in COMPONENTS.items() for n, s in schemas.items()),
    ],
)
def test_a_yaml_file_shows_and_explains_every_option_with_the_librarys_default(file, schema):
    text = (CONF / f"{file}.yaml").read_text()
    shown = OmegaConf.to_container(OmegaConf.create(text))
    options = {key: value for key, value in shown.items() if key not in ("name", "defaults", "hydra")}
    assert repr(sorted(options.items())) == repr(sorted(defaults_of(schema).items()))
    assert options == {key: value for key, value in yaml.safe_load(text).items() if key in options}
    assert [key for key in options if not re.search(rf"^{key}: .* # \w", text, re.MULTILINE)] == []
    assert "${" not in text  # `dvc exp run -S` resolves the edited file alone


@pytest.mark.parametrize("name", ["sus", "tight"])
def test_a_copy_that_takes_its_defaults_from_the_schema_works(name, capsys):
    write("mine/config.yaml", SCHEMA_CONFIG)
    write(f"mine/grouper/{name}.yaml", SCHEMA_SUS)
    assert make_job("-cd", "mine", f"grouper={name}") == make_job("grouper=sus")
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("head", [SCHEMA_SUS, "name: sus\n", "defaults: [sus, _self_]\n"])
def test_a_variant_sets_an_option(head):
    write("mine/grouper/tight.yaml", head + "alpha: 0.25\n")
    assert make_job("-cd", "mine", "grouper=tight").config["grouper"] == {"name": "sus", "alpha": 0.25}


def test_equal_values_give_equal_configs_however_they_are_written():
    one = make_job("tx_power_dbm=40", "sweep.n_users=[80,40,80]", "channel.frequency_hz=3.5e9").config
    other = make_job("tx_power_dbm=40.0", "sweep.n_users=[40,80]", "+channel.frequency_hz=3500000000").config
    assert repr(one) == repr(other)


def test_a_multirun_is_the_product_of_its_axes():
    jobs = compose("grouper=sus", "grouper.alpha=0.2,0.3", "seed=range(2)", multirun=True)
    values = [(job.config["grouper"]["alpha"], job.config["seed"]) for job in jobs]
    assert values == [(0.2, 0), (0.2, 1), (0.3, 0), (0.3, 1)]
    assert jobs[1].label == "grouper.alpha=0.2 seed=1"


def test_a_preset_defines_a_multirun_that_the_command_line_narrows():
    sweep = "hydra: {mode: MULTIRUN, sweeper: {params: {grouper: 'aseg,sus', n_groups: '2,3'}}}"
    write("mine/experiment/both.yaml", f"# @package _global_\nseed: 7\n{sweep}\n")
    assert len(compose("-cd", "mine", "experiment=both")) == 4
    jobs = compose("-cd", "mine", "experiment=both", "grouper=sus", "grouper.alpha=0.1")
    assert [(job.config["n_groups"], job.config["seed"]) for job in jobs] == [(2, 7), (3, 7)]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("grouper=gredy", "grouper: 'gredy' is unknown. Did you mean 'greedy'?"),
        ("groupr=sus", "Did you mean 'grouper'?"),
        ("drops=3", "Did you mean 'sweep.drops'?"),
        ("grouper=sus grouper.alfa=0.3", "Did you mean 'grouper.alpha'?"),
        ("+channel.typo=3", "channel.typo is not an option"),
        ("grouper.alpha=0.3", "grouper.alpha is not an option of grouper=aseg"),
        ("grouper=sus grouper.alpha=7", "grouper.alpha"),
        ("grouper=refine grouper.deadline_s=1", "grouper.deadline_s is not an option"),
        ("experiment=nothing", "experiment: 'nothing' is unknown"),
        ("grouper=null", "grouper: None is unknown"),
        ("~grouper", "grouper must be chosen"),
        ("grouper=aseg,sus", "Add -m"),
        ("n_groups=0", "n_groups"),
        ("n_groups=many", "n_groups must be a whole number or 'auto'"),
        ("n_groups=true", "n_groups must be"),
        ("n_groups=50 sweep.n_users=[40,80]", "n_groups"),
        ("noise_dbm=nan", "noise_dbm must be a finite number"),
        ("channel.radius_m=-1", "channel.radius_m"),
        ("power=eqal", "Did you mean 'equal'?"),
        ("power=waterfilling precoder=mrt", "waterfilling"),
        ("time_shares=[0.5,0.5]", "time_shares"),
        ("angle_error_deg=-1", "angle_error_deg"),
        ("sweep.drops=1e3", "Write 1000."),
        ("sweep.drops=0", "sweep.drops"),
        ("sweep.drops=1000000000", "at most 10,000,000"),
        ("sweep.n_users=[]", "sweep.n_users is empty"),
        ("sweep.n_users=[80,", "cannot be read"),
        ("sweep.n_users=1000000000", "n_users"),
        ("grouper=exhaustive", "exhaustive"),
        ("seed=-1", "seed"),
        ("seed=${nothing}", "nothing"),
        ("n_jobs=0", "n_jobs"),
        ("sus", "key=value"),
        ("channel=file", "channel.path is required"),
        ("channel=file channel.path=absent.npz", "absent.npz"),
        ("backend=dask", "backend.address is required"),
        ("hydra.typo=1", "hydra.typo"),
        ("-cd absent", "-cd: absent is not a folder"),
    ],
)
def test_a_mistake_is_refused_in_one_line_with_nothing_written(arguments, expected):
    with pytest.raises(InputError) as refusal:
        make_job(*arguments.split())
    assert expected in str(refusal.value)
    assert "\n" not in str(refusal.value)
    assert not list(Path().iterdir())


def test_a_broken_yaml_file_is_named():
    write("mine/grouper/broken.yaml", "name: [sus\n")
    with pytest.raises(InputError, match=r"broken\.yaml"):
        make_job("-cd", "mine", "grouper=broken")


def test_a_users_file_comes_before_adma_s_own_and_that_is_said(capsys):
    write("mine/grouper/sus.yaml", "name: sus\nalpha: 0.1\n")
    assert make_job("-cd", "mine", "grouper=sus").grouper.options == {"alpha": 0.1}
    assert "is your mine/grouper/sus.yaml, not adma's own" in capsys.readouterr().err
    write("mine/config.yaml", "seed: 1\n")
    with pytest.warns(AdmaWarning, match="config.yaml is not used"):
        assert make_job("-cd", "mine").seed == 0


def test_a_forgotten_config_folder_is_pointed_out():
    write("conf/grouper/mine.yaml", "name: sus\n")
    with pytest.raises(InputError, match="add -cd conf"):
        make_job("grouper=mine")


@pytest.mark.parametrize("name", ["mesures (été), v=2.npy", "a,b.npy", "${seed}.npy", "it's.npy"])
def test_any_existing_file_name_needs_no_quotes_of_hydras(name):
    np.save(name, np.full((12, 4), 1e-6j))
    job = make_job("channel=file", f"channel.path={name}", "sweep.n_users=12")
    assert job.config["channel"]["path"] == name
    with pytest.raises(InputError, match="more than the file has"):
        make_job("channel=file", f"channel.path={name}", "sweep.n_users=13")


def test_an_untrusted_config_runs_no_code_and_resolves_nothing():
    config = make_job().config | {"experiment_name": "${oc.env:HOME}"}
    assert validate_config(config, trusted=False).config["experiment_name"] == "${oc.env:HOME}"
    write("visitor.py", "open('imported', 'w').close()\ndef group(h, n_groups): ...\n")
    with pytest.raises(InputError, match="--trust"):
        validate_config(config | {"grouper": {"_target_": "visitor.group"}}, trusted=False)
    assert not Path("imported").exists()


def test_the_recorded_command_composes_the_same_config():
    arguments = (
        "grouper=sega",
        "grouper.generations=n_users",
        "time_shares=[0.4,0.6]",
        "n_groups=2",
        "nmse_db=-10",
    )
    (first,) = compose(*arguments, "channel.n_nlos_paths=0", "experiment_name=lab's study (2)")
    job = validate_config(first.config)
    assert make_job(*shlex.split(repeat_command(job, first.origin))[2:]) == job
    assert run_name(job).startswith("sega zf joint G=2 saleh_valenzuela n_nlos_paths=0 generations=n_users")


def test_the_recorded_command_names_the_component_that_a_preset_put_in_anothers_place():
    write("mine/experiment/swap.yaml", "# @package _global_\nprecoder: {name: mmse}\n")
    (composed,) = compose("-cd", "mine", "experiment=swap")
    job = validate_config(composed.config)
    assert make_job(*shlex.split(repeat_command(job, composed.origin))[2:]) == job


@given(st.text("ab1 .,=/\\'\"${}[]é", max_size=8))
def test_text_survives_hydras_grammar(text):
    value = parse_override(f"key={override_value(text)}").value()
    assert OmegaConf.create({"key": value}).key == text
