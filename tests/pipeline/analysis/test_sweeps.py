import pytest

from adma_pipeline.analysis.history import commands_of
from adma_pipeline.analysis.run_set import RunSet
from adma_pipeline.analysis.run_tables import summary_table
from adma_pipeline.store.journal import add_to_journal
from tests.pipeline.analysis.made_up_runs import store_sweep

LOADS = [80, 160, 320]
PAIR = ("aseg", "greedy")


def powers(*values, groupers=PAIR):
    return [{"grouper": grouper, "tx_power_dbm": float(value)} for grouper in groupers for value in values]


def alphas(*values, **more):
    return [{"grouper": "sus", "options": {"alpha": value}} | more for value in values]


def shape(layout):
    panels = layout.rows.groupby("panel")["label"]
    return layout.x, [list(labels.value_counts(sort=False).items()) for _, labels in panels]


def asked(folder, commands, **choice):
    runs = [run for when, jobs in enumerate(commands, 1) for run in store_sweep(folder, when, jobs)]
    return [shape(comparison.layout) for comparison in RunSet(runs).drawn_comparisons(**choice)]


@pytest.mark.parametrize(
    ("jobs", "x", "panels"),
    [
        (powers(10, 20), "tx_power_dbm", [[("ASEG", 2), ("Greedy", 2)]]),
        ([{"grouper": name, "loads": LOADS} for name in PAIR], "n_users", [[("ASEG", 3), ("Greedy", 3)]]),
        ([{"grouper": name} for name in PAIR], "grouper.name", [[("ASEG", 1), ("Greedy", 1)]]),
        ([{}, *alphas(0.2, 0.4)], "grouper.alpha", [[("ASEG", 1), ("SUS", 2)]]),
        (alphas(0.2, 0.4, loads=LOADS), "n_users", [[("SUS (alpha=0.2)", 3), ("SUS (alpha=0.4)", 3)]]),
        (alphas(0.2, 0.4, 0.6, loads=LOADS[:2]), "grouper.alpha", [[("SUS (K=80)", 3), ("SUS (K=160)", 3)]]),
        ([{"n_groups": n} for n in (2, 4, "auto")], "n_groups", [[("ASEG", 2), ("ASEG (G=auto)", 1)]]),
        ([{"precoder": name} for name in ("zf", "mrt")], "precoder.name", [[("ASEG", 2)]]),
        (
            [job | {"precoder": name} for job in powers(10, 20) for name in ("zf", "mrt")],
            "tx_power_dbm",
            [[("ASEG", 2), ("Greedy", 2)]] * 2,
        ),
    ],
)
def test_what_was_swept_goes_on_the_x_axis(tmp_path, jobs, x, panels):
    assert asked(tmp_path, [jobs]) == [(x, panels)]


def test_scenarios_get_a_panel_each_named_by_what_departs_from_the_defaults(tmp_path):
    scenarios = [{"mean": 200}, {"channel": {"n_antennas": 64}}, {"tx_power_dbm": 30.0, "power": "equal"}]
    scenarios.append({"channel": {"name": "rayleigh"}, "power": "equal"})
    jobs = [scenario | {"grouper": name} for scenario in scenarios for name in PAIR]
    jobs[1]["mean"] = 190
    (comparison,) = RunSet(store_sweep(tmp_path, 1, jobs)).comparisons()
    titles = [
        "the default setting",
        "n_antennas=64",
        "channel=rayleigh, power=equal",
        "power=equal, tx_power_dbm=30",
    ]
    assert comparison.layout.is_dots
    assert comparison.layout.panel_titles == titles
    assert comparison.answer()[0].startswith("Best sum-rate: ASEG at the default setting")


def test_unrelated_commands_stay_apart_newest_first_and_a_single_point_last(tmp_path):
    by_load = [{"grouper": name, "loads": LOADS} for name in PAIR]
    commands = [
        powers(10, 20),
        by_load,
        alphas(0.2, 0.3, 0.5, power="equal"),
        [{"precoder": "mrt", "n_groups": 8}],
    ]
    assert [x for x, _ in asked(tmp_path, commands)] == [
        "grouper.alpha",
        "n_users",
        "tx_power_dbm",
        "grouper.name",
    ]
    assert [x for x, _ in asked(tmp_path, commands, x="tx_power_dbm")] == ["tx_power_dbm"]


@pytest.mark.parametrize(
    "commands",
    [
        [powers(10, 20, 30, groupers=[name]) for name in PAIR],
        [powers(value) for value in (10, 20, 30)],
        [[job] for job in powers(10, 20, 30)],
        [powers(10, 20), powers(30)],
    ],
)
def test_a_sweep_made_by_several_commands_is_one_figure(tmp_path, commands):
    assert asked(tmp_path, commands) == [("tx_power_dbm", [[("ASEG", 3), ("Greedy", 3)]])]


def test_a_reused_run_belongs_to_the_command_that_reused_it(tmp_path):
    old, new = store_sweep(tmp_path, 1, powers(10, 20)), store_sweep(tmp_path, 2, alphas(0.3))
    add_to_journal(tmp_path, "later", [], [old[0].folder, new[0].folder])
    assert commands_of(old + new, [tmp_path])[0].runs == (old[0], new[0])


def test_figures_show_a_plugins_newest_code_and_tables_keep_all(tmp_path):
    def edit(code, *values):
        record = {"code_sha256": code * 64, "plugin_sha256": {"grouper": code}}
        mine = {"options": {"_target_": "my.mine"}, "provenance": record}
        return [job | mine for job in powers(*values, groupers=["mine"])]

    commands = [powers(10, 20, 30, groupers=["aseg"]) + edit("a", 10, 20, 30), edit("b", 10, 20)]
    assert asked(tmp_path, commands) == [("tx_power_dbm", [[("ASEG", 3), ("mine", 2)]])]
    ((_, [series]),) = asked(tmp_path, commands, all_versions=True)
    assert series == [("ASEG", 3), ("mine (code aaaaaaaa)", 3), ("mine (code bbbbbbbb)", 2)]
    run_set = RunSet(
        run for when, jobs in enumerate(commands, 1) for run in store_sweep(tmp_path, when, jobs)
    )
    assert len(summary_table(run_set.comparisons()).exact) == 8


TRIAL = {"provenance": {"tuning": {"role": "trial"}}}


@pytest.mark.parametrize(
    ("later", "x", "series"),
    [
        ([{}, *alphas(0.25)], None, [("ASEG", 1), ("SUS (alpha=0.25)", 1)]),
        (alphas(0.25, 0.75), "grouper.alpha", [("SUS", 2)]),
        (powers(10, 50), "tx_power_dbm", [("ASEG", 2), ("Greedy", 2)]),
    ],
)
def test_a_tunings_trials_stay_out_of_other_sweeps(tmp_path, later, x, series):
    figures = asked(tmp_path, [alphas(0.2, 0.4, 0.6, **TRIAL), later], x=x)
    assert figures[0][1] == [series]


def test_a_repeated_tuning_stays_apart_and_a_reused_winner_does_not(tmp_path):
    trials, others = store_sweep(tmp_path, 1, alphas(0.2, 0.4, 0.6, **TRIAL)), store_sweep(tmp_path, 2, [{}])
    for name, runs in (("sweep-1", trials), ("again", trials), ("winner", [trials[0], *others])):
        add_to_journal(tmp_path, name, [], [run.folder for run in runs])
    run_set = RunSet(trials + others, commands_of(trials + others, [tmp_path]))
    assert [set(one.runs) for one in run_set.comparisons()] == [{trials[0], *others}, set(trials)]
