import importlib
import operator
import random
import re
import shlex
import sys
from pathlib import Path

import pytest

from adma.errors import InputError
from adma_pipeline.cli import main
from adma_pipeline.config import validate_config
from adma_pipeline.config.describe import repeat_command, run_name
from adma_pipeline.store import find_runs
from tests.pipeline.running import compose, logged_runs, make_job, result_bits, simulate, write

GUIDE = Path(__file__).parents[3] / "docs/extending.md"
MINE = ("-cd", "conf", "grouper=mine")


@pytest.fixture(autouse=True)
def _in_a_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("conf/grouper/mine.yaml", "_target_: mine.deal\n")


def test_the_guides_examples_run_as_written():
    guide = GUIDE.read_text()
    for name, text in re.findall(r"^`(\S+)`:\n\n```\w+\n(.*?)```", guide, re.DOTALL | re.MULTILINE):
        write(name, text)
    for command in re.findall(r"```sh\n(.*?)\n```", guide):
        assert main(shlex.split(command)[1:]) == 0
    runs = find_runs("outputs")
    names = sorted(run.settings["grouper.name"] for run in runs)
    assert names == [*["aseg"] * 4, "least_served", "pf", "strength"]
    assert len(logged_runs("outputs")) == 7

    (own,) = (run for run in runs if run.settings.get("precoder.strength") == 1)
    ours = simulate("-cd", "conf", "channel=fading", "snr_db=10", "precoder=mmse", "sweep.n_users=80")
    assert own.drops()["sum_rate"].head(3).to_numpy() == pytest.approx(ours.drops()["sum_rate"].to_numpy())


@pytest.mark.parametrize(
    ("source", "override", "expected"),
    [
        ("def deal(h, n_groups, width=2): ...", "grouper.widht=3", "Did you mean 'grouper.width'"),
        ("def deal(h, n_groups, width): ...", "seed=0", "grouper.width is required"),
        ("def deal(h, n_groups, rng): ...", "grouper.rng=1", "adma passes rng itself"),
        ("def deal(h): ...", "seed=0", r"must take \(h, n_groups\)"),
        ("def dael(h, n_groups): ...", "seed=0", "Did you mean 'dael'"),
        ("def deal(h, n_groups): ...", "grouper._target_=__main__.deal", "Save it in a file"),
        ("def deal(h, n_groups): ...", "grouper._target_=absent.deal", "found no absent.py"),
        ("def deal(h, n_groups): ...", "grouper._target_=deal", "must be module.function"),
        ("def deal(:", "seed=0", r"SyntaxError.*mine.py, line 1"),
        ("\nimport not_installed", "seed=0", r"not_installed.*mine.py, line 2"),
    ],
)
def test_a_faulty_plugin_is_refused_before_any_work(source, override, expected):
    write("mine.py", source)
    with pytest.raises(InputError, match=expected):
        make_job(*MINE, override)


def test_a_file_named_like_an_installed_module_is_refused():
    write("select.py", "def deal(h, n_groups): ...")
    with pytest.raises(InputError, match="Rename the file"):
        make_job(*MINE, "grouper._target_=select.deal")


def test_a_package_with_relative_imports_and_global_randomness_is_repeatable():
    write("conf/mine/__init__.py", "from .methods import deal\n")
    write("conf/mine/shuffling.py", "from numpy.random import permutation\n")
    write(
        "conf/mine/methods.py",
        "from . import shuffling\ndef deal(h, n_groups, seed=3):\n"
        "    assert seed == 3\n    return shuffling.permutation(len(h)) % n_groups\n",
    )
    assert result_bits(simulate(*MINE)) == result_bits(simulate(*MINE, "n_jobs=2", "output_dir=other"))


TARGET = "_target_: mine.deal\n"
DEAL = "import numpy as np\ndef deal(h, n_groups):\n    return {} % n_groups\n"


def repeated(*arguments):
    """The job, and the one that its recorded command gives."""
    (composed,) = compose(*arguments)
    job = composed.checked()
    return job, make_job(*shlex.split(repeat_command(job, composed.origin))[2:])


@pytest.mark.parametrize(
    ("file", "text"),
    [("pf", TARGET), ("mine", f"{TARGET}name: pf"), ("pf", "defaults: [mine, _self_]\nname: pf")],
)
@pytest.mark.slow
def test_a_plugin_keeps_a_name_that_adma_has_too(file, text, capsys):
    write("mine.py", DEAL.format("np.arange(len(h))"))
    plain = simulate(*MINE)
    write(f"conf/grouper/{file}.yaml", text)
    capsys.readouterr()
    compose("-cd", "conf", f"grouper={file}", "seed=0,1", "precoder=zf,mrt", multirun=True)
    assert capsys.readouterr().err.count("not adma's own pf") == 1

    run = simulate("-cd", "conf", f"grouper={file}")
    assert run.drops()["sum_rate"].tolist() == plain.drops()["sum_rate"].tolist()
    assert run.config["grouper"] == {"name": "pf", "_target_": "mine.deal"}
    assert "grouper.discount" not in run.settings
    assert run.name != run_name(make_job("grouper=pf"))
    assert validate_config(run.config).grouper.plugin
    assert operator.eq(*repeated("-cd", "conf", f"grouper={file}"))


def test_a_users_rayleigh_and_wmmse_keep_their_own_meaning():
    write("mine.py", "def draw(k, rng): return 3 * rng.normal(size=(k, 8))\ndef beams(h): return h.conj().T")
    for name in ("channel/rayleigh", "channel/other"):
        write(f"conf/{name}.yaml", "_target_: mine.draw\n")
    for name in ("precoder/wmmse", "precoder/other"):
        write(f"conf/{name}.yaml", "_target_: mine.beams\n")
    assert make_job("-cd", "conf", "channel=rayleigh").snr_db is None
    same, other = (
        simulate("-cd", "conf", *names.split(), "snr_db=10", "power=equal").drops()["sum_rate"].tolist()
        for names in ("channel=rayleigh precoder=wmmse", "channel=other precoder=other")
    )
    assert same == other


def test_the_recorded_command_finds_a_built_in_whose_name_a_users_file_has():
    write("mine.py", "def draw(k, rng): ...\ndef deal(h, n_groups): ...")
    write("conf/channel/mine.yaml", "_target_: mine.draw\n")
    write("conf/grouper/pf.yaml", "_target_: mine.deal\n")
    write("conf/grouper/ours.yaml", "name: pf\n")
    assert operator.eq(*repeated("-cd", "conf", "channel=mine", "grouper=ours"))


@pytest.mark.slow
def test_adma_s_presets_mean_its_own_components_and_what_is_typed_the_users():
    write("mine.py", "def draw(k, rng): ...\ndef deal(h, n_groups): ...")
    write("conf/channel/rayleigh.yaml", "_target_: mine.draw\n")
    write("conf/grouper/pf.yaml", "_target_: mine.deal\n")
    benchmark = ("experiment=benchmark", "experiment/scenario=rayleigh")
    *ours, theirs = compose("-cd", "conf", *benchmark, "+grouper=pf")
    assert [job.config for job in ours] == [job.config for job in compose(*benchmark)]
    assert list(theirs.checked().plugins) == ["grouper"]
    assert operator.eq(*repeated("-cd", "conf", *benchmark, "grouper=pf"))
    assert make_job("-cd", "conf", "grouper=adma/pf") == make_job("grouper=pf")

    write("conf/experiment/benchmark.yaml", "# @package _global_\ndefaults: [{override /grouper: pf}]\n")
    assert make_job("-cd", "conf", "experiment=benchmark").grouper.plugin


def test_a_file_that_lacks_its_cd_is_pointed_out_though_adma_has_the_name(capsys):
    write("conf/grouper/pf.yaml", "_target_: mine.deal\n")
    assert make_job("grouper=pf").grouper.plugin is None
    assert "add -cd conf" in capsys.readouterr().err


def test_a_typed_target_does_not_pass_for_the_built_in_that_it_replaces():
    write("mine.py", DEAL.format(0))
    job, again = repeated("grouper._target_=mine.deal")
    assert (job.grouper.name, again) == ("deal", job)


@pytest.mark.parametrize(
    ("parameter", "override", "expected"),
    [
        ("max_rate", "seed=0", 3),
        ("max_rate=None", "seed=0", 3),
        ("max_rate=5", "seed=0", 5),
        ("max_rate=None", "grouper.max_rate=7", 7),
    ],
)
def test_a_grouper_is_told_the_cap_unless_it_has_an_option_of_that_name(parameter, override, expected):
    write(
        "mine.py",
        f"def deal(h, n_groups, {parameter}):\n    assert max_rate == {expected}\n    return [0] * len(h)",
    )
    assert simulate(*MINE, override, "max_rate=3").drops()["sum_rate"][0] == pytest.approx(8 * 3 / 4)


def test_only_a_change_to_a_plugins_code_makes_a_new_run():
    write("mine.py", DEAL.format("np.arange(len(h))"))
    first = simulate(*MINE)
    write("mine.py", '"""Mine."""\n' + DEAL.format("np.arange( len(h) )") + "# done\n")
    assert simulate(*MINE).folder == first.folder
    write("mine.py", DEAL.format("(np.arange(len(h)) // 2)"))
    edited = simulate(*MINE)
    assert edited.provenance["adma_sha256"] == first.provenance["adma_sha256"]
    assert edited.provenance["code_sha256"] != first.provenance["code_sha256"]
    assert edited.drops()["sum_rate"].tolist() != first.drops()["sum_rate"].tolist()


def test_a_notebook_keeps_its_own_module_and_random_numbers(monkeypatch):
    write("notebooks.py", DEAL.format("np.random.permutation(len(h))"))
    monkeypatch.syspath_prepend(".")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    module, state = importlib.import_module("notebooks"), random.getstate()
    simulate(*MINE, "grouper._target_=notebooks.deal")
    assert random.getstate() == state
    write("notebooks.py", "EDITED = True")
    assert importlib.reload(module).EDITED
    del sys.modules["notebooks"]


def test_an_installed_plugin_that_is_edited_is_imported_again(monkeypatch):
    write("site/lab_tools-1.dist-info/METADATA", "Name: lab_tools\nVersion: 1\n")
    monkeypatch.syspath_prepend(Path("site").absolute())
    rates = []
    for labels in ("np.arange(len(h))", "(np.arange(len(h)) // 2)"):
        write("site/lab_tools/__init__.py", DEAL.format(labels))
        rates.append(simulate(*MINE, "grouper._target_=lab_tools.deal").drops()["sum_rate"][0])
    assert rates[0] != rates[1]


def test_a_script_that_is_its_own_plugin_is_told_to_guard_its_run():
    write("mine.py", DEAL.format(0) + f"from tests.pipeline.running import make_job\nmake_job(*{MINE})")
    with pytest.raises(InputError, match="__main__"):
        make_job(*MINE)
