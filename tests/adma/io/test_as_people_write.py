"""Tables and stacks in the forms that pandas, data sets and ray tracers give them."""

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

import adma
from adma.errors import AdmaWarning, InputError
from tests.channel_files import random_channel

H = random_channel(5, 12)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "h.csv"


@pytest.mark.parametrize("label", ["a{}", "{}", "H[{}]", "bs1 antenna {}"])
def test_antennas_sorted_as_text_are_put_in_order(path, label):
    table = pd.DataFrame(H, columns=[label.format(n) for n in range(12)]).rename_axis("user")
    table.to_csv(path)
    np.testing.assert_allclose(adma.load_channels(path).h, H)
    table.sort_index(axis=1).to_csv(path)
    with pytest.warns(AdmaWarning, match="order of their numbers"):
        np.testing.assert_allclose(adma.load_channels(path).h, H)
    table.sort_index(axis=1).T.to_csv(path)
    with pytest.warns(AdmaWarning, match="order of their numbers"):
        np.testing.assert_allclose(adma.load_channels(path, antennas=12).h, H)


@pytest.mark.parametrize("label", ["{part}_{n}", "h{n}_{part}"])
def test_parts_sorted_as_text_are_put_in_order(path, label):
    parts = {"re": H.real, "im": H.imag}
    columns = {label.format(part=part, n=n + 1): parts[part][:, n] for part in parts for n in range(12)}
    pd.DataFrame(columns).sort_index(axis=1).to_csv(path, index=False)
    with pytest.warns(AdmaWarning, match="order of their numbers"):
        np.testing.assert_allclose(adma.load_channels(path).h, H)


def test_a_planar_array_listed_by_columns_stays_so(path):
    pd.DataFrame(H, columns=[f"r{n % 3}c{n // 3}" for n in range(12)]).to_csv(path, index=False)
    np.testing.assert_allclose(adma.load_channels(path).h, H)


def entries(values, *names):
    index = pd.MultiIndex.from_product(map(range, values.shape), names=names)
    return pd.DataFrame({"re": values.real.ravel(), "im": values.imag.ravel()}, index).reset_index()


@pytest.mark.parametrize(
    "restyle",
    [
        lambda table: table,
        lambda table: table.set_axis(["UE ID", "Ant", "H_real", "H_imag"], axis=1),
        lambda table: table.set_axis(["rx", "tx", "I", "Q"], axis=1),
        lambda table: table.set_axis(["user", "antenna", "gain_re", "gain_im"], axis=1),
        lambda table: table.assign(antenna=table.antenna + 1, note="ok").iloc[:, ::-1],
        lambda table: table.assign(antenna="a" + table.antenna.astype(str)).sort_values(["antenna", "user"]),
        lambda table: table.assign(h=table.re + 1j * table.im).drop(columns=["re", "im"]),
    ],
)
@pytest.mark.parametrize("style", [{"index": False}, {"sep": "\t"}])
def test_a_row_for_each_entry(path, restyle, style):
    restyle(entries(H, "user", "antenna")).to_csv(path, **style)
    np.testing.assert_allclose(adma.load_channels(path).h, H)


def test_entries_in_any_order_with_slots_and_subcarriers(path):
    values = random_channel(3, 2, 4, 11)
    table = entries(values, "slot", "subcarrier", "user", "antenna").sample(frac=1, random_state=0)
    table.to_csv(path, index=False, sep=";", decimal=",")
    np.testing.assert_allclose(adma.load_track(path), values[:, :, table.user.unique()])


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [([*range(60), 7], "line 62 repeats"), (range(59), "no row for user '4' and antenna '11'")],
)
def test_each_entry_needs_exactly_one_row(path, rows, complaint):
    entries(H, "user", "antenna").iloc[list(rows)].to_csv(path, index=False)
    with pytest.raises(InputError, match=complaint):
        adma.load_channels(path)


@pytest.mark.parametrize("shape", [(20, 6, 2, 16), (100, 4, 4, 64), (9, 10, 2, 8)])
def test_samples_by_users_by_rx_by_tx_is_suggested(tmp_path, shape):
    scipy.io.savemat(tmp_path / "h.mat", {"Hs": random_channel(*shape)})
    with pytest.raises(InputError, match=f"ruea[^;]* gives {shape[1]} users x {shape[3]} antennas"):
        adma.load_channels(tmp_path / "h.mat")


def test_clusters_of_users_count_as_users(tmp_path):
    values = random_channel(2, 3, 8, 5, 4)
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["H_r"], file["H_i"] = values.real, values.imag
    h = adma.load_channels(tmp_path / "h.h5", axes="uuars", realisation=2).h
    np.testing.assert_array_equal(h, np.concatenate(values[:, :, :, 2]).transpose(2, 0, 1))


def test_wireless_insite_is_named_with_a_way_in(tmp_path, path):
    (tmp_path / "area").mkdir()
    output = tmp_path / "area/town.dod.t001_01.r002.p2m"
    output.write_text("# receivers\n 1\n 1 2\n 1 58.2 97.0 -90.7\n 2 2.8 96.0 -96.3\n")
    for given in (output, output.parent, tmp_path):
        with pytest.raises(InputError, match="Wireless InSite") as refusal:
            adma.load_channels(given)
    header = str(refusal.value).split("the header ")[1].split(":")[0]
    path.write_text(f"{header}\n1,1e-5,0,97.0,58.2\n1,0,1e-6,96.0,2.8\n")
    assert adma.load_channels(path).h.shape == (1, 128)


@pytest.mark.parametrize("header", ["ray, phi_rad, |g|", "|a|,|b|,|c|", "ray,phi;theta,g"])
def test_a_refusal_lists_the_header_as_typed(path, header):
    path.write_text(f"{header}\n1,0.3,0.5\n2,-0.2,0.25\n")
    with pytest.raises(InputError) as refusal:
        adma.load_channels(path)
    assert f"its columns are {header!r}" in str(refusal.value)


def test_bars_in_a_known_header_are_no_delimiter(path):
    path.write_text("azimuth_deg,|g|,|h|\n30,1,2\n-20,3,4\n")
    np.testing.assert_allclose(np.degrees(adma.load_channels(path).angles), [60, 110])


@pytest.mark.parametrize("values", [["re"], ["magnitude", "phase"]])
def test_entries_without_both_parts_are_refused(path, values):
    table = entries(H, "user", "antenna").iloc[:, : 2 + len(values)]
    table.set_axis(["user", "antenna", *values], axis=1).to_csv(path, index=False)
    with pytest.raises(InputError, match="re and im"):
        adma.load_channels(path)
