import numpy as np
import pytest
import segyio

from updip.formats.segy import read_traces, scan_segy, write_segy
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice

CUBE = np.arange(3 * 4 * 10, dtype=np.float32).reshape(3, 4, 10) - 50
LATTICE = Lattice(np.array([4e5, 6e6]), np.array([[20.0, 15], [-7.5, 10]]))
TRACE_BYTES = 240 + 40


@pytest.fixture
def path(tmp_path):
    write_segy(tmp_path / "a.sgy", CUBE, np.array([10, 12, 14]), np.arange(5, 9), 100 + 2.5 * np.arange(10), LATTICE)
    return tmp_path / "a.sgy"


def read(path):
    survey = scan_segy(path)
    return survey, read_traces(path, survey.endian, survey.trace_numbers)


def keep_traces(path, numbers):
    raw = path.read_bytes()
    path.write_bytes(raw[:3600] + b"".join(raw[3600 + n * TRACE_BYTES :][:TRACE_BYTES] for n in numbers))


def test_what_is_written_is_read_back_here_and_by_segyio(path):
    survey, cube = read(path)
    assert np.array_equal(cube, CUBE)
    assert np.array_equal(segyio.tools.cube(str(path)), CUBE)
    assert (survey.inlines.tolist(), survey.z[0], survey.z[-1]) == ([10, 12, 14], 100, 122.5)
    np.testing.assert_allclose(survey.lattice.steps, LATTICE.steps, atol=0.01)


def test_unsorted_traces_with_a_hole_land_in_their_places(path):
    keep_traces(path, [11, 0, 3, 7, 1, 2, 10, 9, 8, 4, 6])
    expected = CUBE.copy()
    expected[1, 1] = 0
    assert np.array_equal(read(path)[1], expected)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-17]), "truncated. It ends 263 bytes into trace 12"),
        (lambda path: path.write_bytes(path.read_bytes()[:3600]), "truncated"),
        (lambda path: path.write_bytes(b"hello"), "truncated or not SEG-Y"),
        (lambda path: path.write_bytes(b"hello " * 1000), "no sample format"),
        (lambda path: keep_traces(path, [*range(12), 3]), "several traces lie at inline 10, crossline 8"),
        (lambda path: keep_traces(path, range(4)), "single line"),
    ],
)
def test_a_damaged_file_is_refused_by_name(path, damage, message):
    damage(path)
    with pytest.raises(InputError, match=f"a.sgy: .*{message}"):
        scan_segy(path)


def test_conflicting_sample_intervals_are_not_guessed(path):
    with segyio.open(str(path), "r+") as file:
        file.bin.update(hdt=4000)
    with pytest.raises(InputError, match="Set sample_interval"):
        scan_segy(path)
    assert scan_segy(path, sample_interval=2).z[1] == 102


def test_coordinates_in_feet_become_metres(path):
    with segyio.open(str(path), "r+") as file:
        file.bin.update(mfeet=2)
    np.testing.assert_allclose(scan_segy(path).lattice.spacing, [25 * 0.3048, 12.5 * 0.3048], atol=0.01)


@pytest.mark.parametrize(
    "name", ["f3-lsb", *(f"multiformats/Format{n}{order}" for n in "1235" for order in ("lsb", "msb"))]
)
def test_each_byte_order_and_sample_format_gives_the_same_f3_cube(public_data, name):
    assert np.array_equal(
        read(public_data / "segy" / f"{name}.sgy")[1], segyio.tools.cube(str(public_data / "segy/f3.sgy"))
    )
