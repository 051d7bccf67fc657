"""Whatever a file holds, it is read correctly or refused with an `InputError`."""

import csv
import functools
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import adma
from adma.errors import AdmaWarning, InputError
from tests.channel_files import MATRIX_WRITERS, delimited, random_channel

H = random_channel(3, 2)
TEXT_FORMS = [name for name in MATRIX_WRITERS if name.endswith((".csv", ".tsv", ".txt"))]
BINARY_FORMS = ["plain.npy", "v6.mat", "v7_sparse.mat", "v73.mat", "plain.h5"]
CHECKSUMMED_FORMS = ["only_complex.npz", "v7.mat", "v7_struct.mat", "sheet.xlsx"]
TOKENS = [
    *',,;\t\n\n\r "#()+-.ij0123456789e',
    "user",
    "angle_deg",
    "azimuth",
    "x",
    "y",
    "gain_re",
    "gain_im",
    "nan",
    "é",
]
HEADERS = [
    "",
    "user,angle_deg\n",
    "x;y\n",
    "azimuth_rad\n",
    "user,gain_re,gain_im,angle_deg\n",
    "1+2i,3-4i\n",
]


@functools.cache
def content_of(name):
    with tempfile.TemporaryDirectory() as folder:
        MATRIX_WRITERS[name](Path(folder, name), H)
        return Path(folder, name).read_bytes()


def read_or_refuse(name, content, **options):
    """The drop, or None if it is refused. Any other error, or a warning that is not ours, fails the test."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", AdmaWarning)
        Path(folder, name).write_bytes(content)
        try:
            drop = adma.load_channels(Path(folder, name), **options)
        except InputError as error:
            message = str(error)
        else:
            values = drop.angles if drop.h is None else drop.h
            assert np.isfinite(values).all()
            assert len(values) == len(drop.users) > 0
            return drop
    assert name in message
    assert message.isprintable()
    return None


@pytest.mark.parametrize("name", BINARY_FORMS + CHECKSUMMED_FORMS)
def test_a_cut_off_binary_file_never_gives_other_values(name):
    content = content_of(name)
    for length in range(0, len(content), len(content) // 150 + 1):
        drop = read_or_refuse(name, content[:length])
        assert drop is None or np.array_equal(drop.h, H)  # a .mat can end between two variables


@pytest.mark.parametrize("name", TEXT_FORMS)
def test_cut_off_text_gives_whole_rows_or_nothing(name):
    content = content_of(name)
    for length in range(len(content) * 3 // 4, len(content)):
        drop = read_or_refuse(name, content[:length])
        assert drop is None or np.array_equal(drop.h, H[: len(drop.h)])


@pytest.mark.parametrize(
    "name", ["plain.npy", "v6.mat", "v7_sparse.mat", *CHECKSUMMED_FORMS, *TEXT_FORMS[:3]]
)
@given(changes=st.lists(st.tuples(st.floats(0, 0.999), st.integers(0, 255)), min_size=1, max_size=3))
def test_changed_bytes_never_crash_and_never_pass_a_checksum(name, changes):
    content = bytearray(content_of(name))
    for share, byte in changes:
        content[int(share * len(content))] = byte
    drop = read_or_refuse(name, content)
    assert drop is None or name not in CHECKSUMMED_FORMS or np.array_equal(drop.h, H)


def test_a_wrong_type_byte_is_refused():
    content = bytearray(content_of("big_endian.mat"))
    content[content.index(H.real.astype(">f8").tobytes("F")) - 5] = 99
    assert read_or_refuse("h.mat", content) is None


@settings(max_examples=400)
@given(
    header=st.sampled_from(HEADERS),
    body=st.lists(st.sampled_from(TOKENS), max_size=25),
    tail=st.binary(max_size=2),
)
def test_any_text_is_read_or_refused(header, body, tail):
    drop = read_or_refuse("any.csv", (header + "".join(body)).encode() + tail)
    assert drop is None or drop.h is not None or ((drop.angles >= 0) & (drop.angles <= np.pi)).all()


@settings(max_examples=200)
@given(
    name=st.sampled_from(TEXT_FORMS),
    h=arrays(
        complex,
        st.tuples(st.integers(2, 4), st.integers(2, 4)),
        elements=st.complex_numbers(max_magnitude=1e30),
    ),
)
def test_any_matrix_comes_back_from_any_text_form(name, h):
    with tempfile.TemporaryDirectory() as folder:
        MATRIX_WRITERS[name](Path(folder, name), h)
        np.testing.assert_array_equal(adma.load_channels(Path(folder, name), antennas=h.shape[1]).h, h)


@settings(max_examples=300)
@given(
    users=st.lists(
        st.tuples(
            st.text(st.characters(codec="utf-8", exclude_characters="\0")) | st.sampled_from(TOKENS),
            st.floats(0, 180),
        ),
        min_size=1,
        max_size=5,
    ),
    delimiter=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.sampled_from([1, -1]),
)
def test_any_names_and_angles_come_back(users, delimiter, mark, encoding, quoting, order):
    rows = [("user", "angle_deg"), *((name, str(angle).replace(".", mark)) for name, angle in users)]
    text = delimited([row[::order] for row in rows], delimiter, "\r\n", quoting=quoting)
    drop = read_or_refuse("users.csv", text.encode(encoding))
    assert drop.users == [name for name, _ in users]
    np.testing.assert_allclose(np.degrees(drop.angles), [angle for _, angle in users], atol=1e-12)
