import csv
import io
import os
import re
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.escape import unescape

import adma
from adma.errors import AdmaWarning
from adma_pipeline.cli import main
from adma_pipeline.figures.sector import draw_sector
from tests.channel_files import delimited, random_channel

H = random_channel(12, 8)
NAMES = ["007", "=1+1", "Süd, 屋上", "a;=2+2", " padded ", "two\r\nlines", "bell\a", "_x0041_", "#N/A", "1e3"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("h.npy", H)
    rows = [["user", "angle_deg"], *((name, 150 - 10 * row) for row, name in enumerate(NAMES))]
    (tmp_path / "users.csv").write_bytes(delimited(rows, line_end="\r\n").encode())


@pytest.fixture
def run(capsys):
    def run_group(arguments):
        status = main(["group", *arguments.split()])
        out, err = capsys.readouterr()
        return status, list(csv.reader(io.StringIO(out, newline=""))), err

    return run_group


def test_a_list_is_dealt_by_angle_and_printed_in_the_files_order(run):
    status, rows, err = run("users.csv --groups 3 --method aseg")
    assert (status, rows[0]) == (0, ["user", "group"])
    assert rows[1:] == [
        ["'=1+1" if name == "=1+1" else name, str((9 - row) % 3)] for row, name in enumerate(NAMES)
    ]
    assert "10 users without channels" in err
    assert "3 groups of 3 to 4 users" in err


def test_rates_are_those_of_zero_forcing(run):
    _, rows, err = run("h.npy --groups 3")
    users, labels, rates = np.array(rows[1:], float).T
    assert (rows[0], users.tolist()) == (["user", "group", "rate"], list(range(12)))
    for label in range(3):
        sinr = 10**15.4 / np.linalg.norm(np.linalg.pinv(H[labels == label])) ** 2
        np.testing.assert_allclose(rates[labels == label], np.log2(1 + sinr) / 3)
    assert "12 users x 8 antennas" in err
    assert f"sum-rate {rates.sum():.2f}" in err


@pytest.mark.parametrize(
    ("arguments", "request_", "link"),
    [
        ("--method random --seed 5", {"method": "random", "seed": 5}, {}),
        ("--method sus --alpha 0.9 --noise-dbm -70", {"method": "sus", "alpha": 0.9}, {"noise_dbm": -70}),
        ("--method greedy --order round_robin --literal", {"method": "greedy", "order": "round_robin"}, {}),
        ("--method threshold --threshold 0.3", {"method": "threshold", "threshold": 0.3}, {}),
        ("--method zfs --groups 1 --max-rate 7.41", {"method": "zfs", "n_groups": 1}, {"max_rate": 7.41}),
        ("--groups auto --tx-power-dbm 20", {"n_groups": "auto"}, {"tx_power_dbm": 20}),
        ("--precoder mmse --power equal --snr-db 3", {}, {"precoder": "mmse", "power": "equal", "snr_db": 3}),
        ("--direction uplink --power-range-db 6", {}, {"direction": "uplink", "power_range_db": 6}),
        ("--precoder hybrid --phase-bits 2", {}, {"precoder": "hybrid", "phase_bits": 2}),
        ("--max-group-size 2 --power maxmin", {}, {"max_group_size": 2, "power": "maxmin"}),
    ],
)
def test_options_reach_the_library(run, arguments, request_, link):
    _, labels, rates = np.array(run(f"h.npy {arguments}")[1][1:], float).T
    expected = adma.group(H, **request_, **link)
    np.testing.assert_array_equal(labels, expected)
    np.testing.assert_array_equal(rates, adma.user_rates(H, expected, **link))


def test_reading_options_reach_the_reader(run):
    np.save("turned.npy", H.T)
    status, rows, err = run("turned.npy")
    assert (status, rows) == (2, [])
    assert "--antennas 8" in err
    assert run("turned.npy --antennas 8")[1] == run("h.npy")[1]


def test_each_warning_comes_once(run):
    np.save("unit.npy", np.vstack([1e5 * H, np.zeros(8)]))
    with pytest.warns(AdmaWarning) as caught:
        _, rows, err = run("unit.npy --plot sector.svg")
    assert len(caught) == 2
    assert any("--snr-db" in str(warning.message) for warning in caught)
    assert rows[-1] == ["12", "-1", "0.0"]
    assert "1 without coverage" in err


def test_a_stated_error_reaches_the_search_and_the_rates_are_of_the_file(run):
    _, rows, err = run("h.npy --method refine --nmse-db -10")
    _, labels, rates = np.array(rows[1:], float).T
    np.testing.assert_array_equal(labels, adma.group(H, 4, "refine", nmse_db=-10))
    np.testing.assert_allclose(rates, adma.user_rates(H, labels))
    assert "as if the channel were exact" in err


def test_singular_groups_are_explained(run):
    advice = re.search(r"1 of 1 groups are singular.*(--max-group-size 8)", run("h.npy --groups 1")[2])
    err = run(f"h.npy --groups 1 {advice[1]}")[2]
    assert "6 of 12 users are served" in err  # ASEG serves one of two even groups
    assert "warning" not in err


def test_advice_on_singular_groups_starts_with_a_matrix_that_may_be_turned(run):
    np.save("tall.npy", random_channel(48, 4))
    advice = re.search(
        r"singular.*rows.*are antennas, give (--antennas 48).*mmse", run("tall.npy --groups 2")[2]
    )
    assert "singular" not in run(f"tall.npy --groups 2 {advice[1]}")[2]
    assert "rows" not in run("tall.npy --groups 2 --antennas 4")[2]


def test_starved_users_get_a_word_and_a_mend(run):
    _, rows, err = run("h.npy --method zfs --groups 1")
    n_left_out = sum(label == "-1" for _, label, _ in rows)
    assert f"and {n_left_out} left out" in err
    assert f"{n_left_out} of 12 users are starved" in err
    _, rows, err = run("h.npy " + re.search(r"try (.*)\.", err)[1])
    rates = np.array([row[2] for row in rows[1:]], float)
    assert f"geometric mean {np.exp(np.log(rates).mean()):.3g} bit/s/Hz, starved share 0.0%" in err
    assert "warning" not in err


@pytest.mark.parametrize(("method", "options"), [("pf", {"discount": 0.9}), ("fair", {"effort": 2})])
def test_a_schedule_of_a_band_is_written_whole(run, method, options):
    band = random_channel(3, 12, 8)
    np.save("band.npy", band)
    flags = "".join(f" --{name} {value}" for name, value in options.items())
    command = f"band.npy --axes sua --method {method} --groups 5 --power equal{flags}"
    _, (header, *rows), err = run(command)
    plan = adma.schedule(band, 5, method, power="equal", **options)
    assert header == ["user", "groups", "rate", *(f"share_{slot}" for slot in range(5))]
    assert [list(map(int, row[1].split())) for row in rows] == [
        list(np.flatnonzero(each)) for each in plan.members.T
    ]
    numbers = np.array([row[2:] for row in rows], float)
    np.testing.assert_array_equal(
        numbers, np.c_[adma.user_rates(band, plan, power="equal"), plan.members.T * plan.shares]
    )
    assert f"{method}: 5 slots of" in err
    run(f"{command} --output slots.xlsx")
    saved = list(openpyxl.load_workbook("slots.xlsx").active.values)
    assert [list(row[:2]) for row in saved[1:]] == [row[:2] for row in rows]


def test_the_plot_shows_a_schedules_time_and_who_is_left_out():
    plan = adma.Schedule([np.arange(12) < 6, np.arange(12) % 2 == 0], [0.25, 0.75])
    sector, frame, _ = draw_sector(adma.load_channels("h.npy"), plan, "fair").axes
    served, left_out = sector.collections
    assert served.get_array().tolist() == [100, 25, 100, 25, 100, 25, 75, 75, 75]
    assert len(left_out.get_offsets()) == 3
    assert (
        sorted(np.ptp(stroke[:, 1]) for stroke in frame.collections[0].get_segments()) == [19] * 6 + [57] * 6
    )


def test_a_workbook_keeps_every_name_as_text(run):
    assert run("users.csv --output groups.xlsx")[:2] == (0, [])
    header, *rows = openpyxl.load_workbook("groups.xlsx").active.iter_rows()
    assert [cell.value for cell in header] == ["user", "group"]
    assert [unescape(name.value) for name, _ in rows] == NAMES
    assert {name.data_type for name, _ in rows} == {"s"}
    assert [label.value for _, label in rows] == [(9 - row) % 4 for row in range(10)]


@pytest.mark.parametrize(("name", "delimiter"), [("groups.csv", ","), ("groups.tsv", "\t")])
def test_a_saved_table_is_the_printed_one(run, tmp_path, name, delimiter):
    run(f"users.csv --output {name}")
    text = (tmp_path / name).read_bytes().decode()
    assert list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)) == run("users.csv")[1]
    assert '"a;=2+2"' in text


@pytest.mark.parametrize(("name", "mark"), [("sector.png", b"\x89PNG"), ("sector.PDF", b"%PDF")])
def test_the_plot_is_written_beside_the_table(run, tmp_path, name, mark):
    assert len(run(f"users.csv --groups 10 --plot {name}")[1]) == 11
    assert (tmp_path / name).read_bytes().startswith(mark)


def test_the_plot_puts_users_where_they_are(tmp_path):
    azimuths, labels = np.radians([-50, 10, 35]), np.array([0, 1, 0])
    np.save("los.npy", [[1e-4], [1e-5], [1e-6]] * np.exp(1j * np.pi * np.outer(np.sin(azimuths), range(16))))
    radii = np.array([80, 100, 120])
    positions = np.transpose([radii * np.cos(azimuths), radii * np.sin(azimuths)])
    np.savetxt("xy.csv", positions, header="x,y", delimiter=",")
    for name in ("los.npy", "xy.csv"):
        groups = draw_sector(adma.load_channels(name), labels, "aseg").axes[0].collections
        assert len({tuple(dots.get_facecolor()[0]) for dots in groups}) == 2
        for label, dots in enumerate(groups):
            np.testing.assert_allclose(dots.get_offsets(), np.c_[azimuths, radii][labels == label], atol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "FILE"),
        ("absent.csv", "absent.csv: no such file"),
        ("h.npy --method gredy", "Did you mean 'greedy'"),
        ("h.npy --alpha 0.3", "--alpha belongs to --method sus"),
        ("h.npy --method sus --alpha 7", "alpha must lie between"),
        ("h.npy --groups 0", "groups must be"),
        ("h.npy --groups 13", "more than the 12 users"),
        ("h.npy --snr-db nan", "snr_db must be a finite number"),
        ("h.npy --antennas many", "--antennas"),
        ("h.npy --seed -1", "seed"),
        ("h.npy --output groups.json", "must end in"),
        ("h.npy --plot absent/sector.png", "folder that exists"),
        ("users.csv --output ./users.csv", "overwrite the input"),
        ("users.csv --method greedy", "needs channels.*aseg"),
        ("users.csv --groups auto", "needs channels"),
    ],
)
def test_mistakes_get_one_line(run, arguments, message):
    status, rows, err = run(arguments)
    assert (status, rows) == (2, [])
    assert re.match(f"adma: error: .*{message}", err.splitlines()[-1])


def test_it_starts_nothing_heavy_and_prints_utf8_in_any_locale():
    script = (
        "import sys; from adma_pipeline.cli import main; main(['group', 'users.csv']); "
        "sys.exit(sorted({'hydra', 'mlflow', 'pandas', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert done.returncode == 0, done.stderr
    assert "Süd, 屋上" in done.stdout.decode()


def test_help_shows_examples_and_every_kind_of_option(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["group", "--help"])
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("adma group users.csv", "--objective", "--snr-db", "--transmitter"))
