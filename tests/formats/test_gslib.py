import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from updip.formats.gslib import read_gslib, write_gslib
from updip.formats.notes import Notes
from updip.numerics.errors import InputError


@given(
    arrays(np.int8, array_shapes(min_dims=3, max_dims=3, max_side=4)), st.sampled_from(["{} {} {}", "ti ({}x{}x{})"])
)
def test_x_runs_fastest_in_and_out(write, tmp_path, image, title):
    ni, nj, nk = image.shape
    rows = [f"{i} {image[i, j, k]}" for k in range(nk) for j in range(nj) for i in range(ni)]
    name, values = read_gslib(write("\r\n".join([title.format(ni, nj, nk), "2", "X", "my facies", *rows])), Notes())
    assert (name, values.tolist()) == ("my facies", image.tolist())
    write_gslib(tmp_path / "again", "a\nname", values)
    assert np.loadtxt(tmp_path / "again", skiprows=3, ndmin=1).tolist() == [int(row.split()[1]) for row in rows]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2 1\n1\nfacies\n0\n1\n1", "3 values for 4 cells"),
        ("90000 90000 90\n1\nfacies\n0", "claims 729,000,000,000 cells"),
        ("An image\n1\nfacies\n0", "Start it with the cells"),
        ("1 1 1\n1\nfacies\nsand", "holds 'sand'"),
    ],
)
def test_a_doubtful_image_is_refused(write, notes, text, message):
    with pytest.raises(InputError, match=message):
        read_gslib(write(text), notes)


def test_a_public_image_is_read(public_data, notes):
    path = public_data / "training_images/TI1_3D.SGEMS"
    assert np.array_equal(read_gslib(path, notes)[1], np.loadtxt(path, skiprows=3).reshape(30, 60, 50).T)
