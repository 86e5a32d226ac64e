import os
import struct

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from segy_bytes import cube_traces, segy_bytes
from updip.datasets.survey import as_volume
from updip.formats.map_frame import MapFrame
from updip.formats.segy.survey import SegySettings, scan_segy
from updip.formats.segy.writing import write_segy
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice

CUBE = np.arange(5 * 6 * 10, dtype=np.float32).reshape(5, 6, 10) % 101 + 1
STEPS = np.array([[20.0, 15], [-7.5, 10]])


@pytest.fixture
def scan(write):
    def save_and_scan(traces, settings=None, **options):
        return scan_segy(write(segy_bytes(traces, **options), "a.sgy"), SegySettings(**settings or {}))

    return save_and_scan


def said(survey):
    return " ".join(survey.notes.assumed + survey.notes.warnings)


numbering = st.tuples(st.integers(-3000, 3000), st.sampled_from([1, 2, 5, -1, -4]))


@given(
    code=st.sampled_from([1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16]),
    order=st.sampled_from("<>"),
    lines=st.sampled_from([(189, 193), (9, 21), (5, 21), (17, 13), (221, 21)]),
    position=st.sampled_from([(181, 185), (73, 77)]),
    numbers=st.tuples(numbering, numbering),
    degrees=st.integers(0, 359),
    mirror=st.sampled_from([1, -1]),
    sequence=st.permutations(range(30)),
    holes=st.integers(0, 3),
    extended=st.integers(0, 2),
)
def test_any_ordinary_layout_gives_the_same_cube(
    scan, code, order, lines, position, numbers, degrees, mirror, sequence, holes, extended
):
    inlines, crosslines = (first + step * np.arange(n) for (first, step), n in zip(numbers, (5, 6), strict=True))
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    steps = np.array([[25 * cos, 25 * sin], [-12.5 * sin * mirror, 12.5 * cos * mirror]])
    traces, expected = cube_traces(CUBE, inlines, crosslines, lines, position, steps), CUBE.copy()
    expected.reshape(30, 10)[sequence[:holes]] = 0
    survey = scan([traces[n] for n in sequence[holes:]], code=code, order=order, extended=["More text"] * extended)
    i, j = np.argsort(inlines), np.argsort(crosslines)
    assert (survey.inlines.tolist(), survey.crosslines.tolist()) == (sorted(inlines), sorted(crosslines))
    assert np.array_equal(survey.read(), expected[i][:, j])
    corner = np.array([4e5, 6e6]) + np.array([i[-1], j[-1]]) @ steps
    np.testing.assert_allclose(survey.lattice.to_map(4, 5), corner, atol=0.02)


@given(st.lists(st.floats(-(2.0**90), 2.0**90, width=32).filter(lambda x: not 0 < abs(x) < 1e-30), min_size=4))
def test_ibm_floats_of_any_size_are_read_as_segyio_reads_them(scan, values):
    survey = scan(cube_traces(np.tile(values, (2, 2, 1))), {"sample_format": "ibm"}, code=1)
    assert np.array_equal(survey.read(), segyio.tools.cube(str(survey.path)))
    np.testing.assert_allclose(survey.read()[1, 1], values, rtol=2e-6)


def read_by_segyio(path):
    with segyio.open(str(path), ignore_geometry=True) as file:
        return file.trace.raw[:]


def test_ibm_floats_that_are_not_normalised_keep_their_values_which_segyio_loses(write):
    words = {0x40000000: 0, 0x42010000: 1, 0xC2028000: -2.5, 0x46000003: 3}
    headers = segy_bytes([({}, np.zeros(4))], code=1)[:3840]
    path = write(headers + struct.pack(">4I", *words), "a.sgy")
    assert scan_segy(path).read().ravel().tolist() == list(words.values())
    assert read_by_segyio(path)[0, 0] == 0.03125


@pytest.mark.filterwarnings("ignore:Unknown trace value format")
@pytest.mark.parametrize("order", "<>")
def test_integers_of_three_bytes_keep_their_sign_and_size_which_segyio_loses(scan, order):
    cube = 80_000 * (CUBE - 51)
    assert np.array_equal(scan(cube_traces(cube), code=7, order=order).read(), cube)
    assert not np.array_equal(read_by_segyio(scan(cube_traces(cube), code=7).path).ravel(), cube.ravel())


@pytest.mark.parametrize("code", [1, 3])
def test_traces_that_start_at_a_free_byte_are_found_though_segyio_refuses_them(write, code):
    content = segy_bytes(cube_traces(CUBE), code=code, binary={3501: ("B", 2), 3521: ("Q", 3607)})
    path = write(content[:3600] + bytes(7) + content[3600:], "a.sgy")
    assert np.array_equal(scan_segy(path).read(levels=slice(2, 7)), CUBE[:, :, 2:7])
    with pytest.raises(RuntimeError, match="trace count inconsistent"):
        read_by_segyio(path)


@pytest.mark.parametrize("code", [5, 7])
def test_a_file_that_shrinks_after_its_headers_were_read_is_refused(scan, code):
    survey = scan(cube_traces(CUBE), code=code)
    os.truncate(survey.path, 5000)
    with pytest.raises(InputError, match=r"a\.sgy: became shorter"):
        survey.read()


@pytest.mark.parametrize(
    ("count", "binary"), [(40_000, {}), (70_000, {3501: ("B", 2), 3269: ("I", 70_000), 3221: ("H", 0)})]
)
def test_long_traces(scan, count, binary):
    cube = np.arange(4.0 * count).reshape(2, 2, count)
    assert np.array_equal(scan(cube_traces(cube), binary=binary).read(), cube)


def test_dead_traces_are_zero_whatever_they_hold(scan):
    traces = cube_traces(CUBE)
    traces[7][0][29] = 2
    survey = scan([*traces, ({29: 2}, CUBE[0, 0])])
    assert (survey.read() != CUBE).any(axis=2).sum() == 1
    assert not survey.read()[1, 1].any()


@pytest.mark.parametrize(("written", "stated"), [(1, 5), (5, 1)])
def test_floats_of_the_other_kind_are_not_read_as_distorted_seismic(scan, written, stated):
    noise = np.random.default_rng(0).standard_normal((4, 4, 220))
    cube = 3000 * np.apply_along_axis(np.convolve, 2, noise, np.hanning(15), "valid")
    np.testing.assert_allclose(scan(cube_traces(cube), code=written).read(), cube, rtol=1e-5)
    with pytest.raises(InputError, match="Set sample_format"):
        scan(cube_traces(cube), code=written, binary={3225: ("h", stated)})
    settled = {"sample_format": "ibm" if written == 1 else "ieee"}
    survey = scan(cube_traces(cube), settled, code=written, binary={3225: ("h", stated)})
    np.testing.assert_allclose(survey.read(), cube, rtol=1e-5)


def test_line_numbers_in_unusual_bytes_can_be_set(scan):
    traces = cube_traces(CUBE, lines=(205, 209))
    with pytest.raises(InputError, match="set inline_byte and crossline_byte"):
        scan(traces)
    assert np.array_equal(scan(traces, {"inline_byte": 205, "crossline_byte": 209}).read(), CUBE)


def test_two_numberings_that_disagree_are_not_guessed_between(scan):
    traces = [({**h, 17: h[21], 13: h[9]}, values) for h, values in cube_traces(CUBE, lines=(9, 21))]
    with pytest.raises(InputError, match=r"may be at bytes 9 and 21 .* or at bytes 17 and 13"):
        scan(traces)


@pytest.mark.parametrize(
    ("common", "binary", "settings", "first", "step"),
    [
        ({"b109": 100}, {}, {}, 100, 4),
        ({"b109": -1005, "b215": -10}, {}, {}, -100.5, 4),
        ({"b117": 0}, {}, {}, 0, 4),
        ({"b117": 2000}, {3217: ("h", -2000)}, {}, 0, 2),
        ({"b117": 2000}, {}, {"sample_interval": 1, "first_sample": 8}, 8, 1),
        ({"b117": 312}, {3501: ("B", 2), 3273: ("d", 312.5)}, {}, 0, 0.3125),
        ({"b109": 1000}, {3255: ("h", 2)}, {"domain": "depth"}, 304.8, 1.2192),
        ({"b109": 1000}, {3255: ("h", 2)}, {"domain": "depth", "depth_unit": "m"}, 1000, 4),
    ],
)
def test_the_vertical_axis(scan, common, binary, settings, first, step):
    survey = scan(cube_traces(CUBE, **common), settings, binary=binary)
    np.testing.assert_allclose(survey.z, first + step * np.arange(10))
    assert survey.z_unit == ("m" if settings.get("domain") else "ms")


def test_traces_with_their_own_delays_are_aligned(scan):
    traces = cube_traces(CUBE, b109=100)
    traces[0][0][109] = 108
    survey = scan(traces)
    assert (survey.z[0], survey.z.size) == (100, 12)
    assert survey.read()[0, :2].tolist() == [[0, 0, *CUBE[0, 0]], [*CUBE[0, 1], 0, 0]]
    traces[0][0][109] = 101
    with pytest.raises(InputError, match="does not fit one axis"):
        scan(traces)


def test_a_text_header_that_speaks_of_depth_raises_a_warning(scan):
    assert "Set domain" in scan(cube_traces(CUBE), text="C 1 Final PSDM stack").notes.warnings[0]
    assert not scan(cube_traces(CUBE), text="C 1 Source depth 6 m").notes.warnings


@pytest.mark.parametrize(
    ("common", "binary", "settings", "scale"),
    [
        ({}, {3255: ("h", 2)}, {}, 0.3048),
        ({}, {3255: ("h", 2)}, {"map_unit": "m"}, 1),
        ({}, {}, {"crs": "EPSG:2277"}, 1200 / 3937),
        ({"b71": -10}, {}, {}, 10),
        ({"b71": 0}, {}, {"coordinate_scalar": -100}, 1),
    ],
)
def test_coordinates_become_metres(scan, common, binary, settings, scale):
    lattice = scan(cube_traces(CUBE, **common), settings, binary=binary).lattice
    np.testing.assert_allclose([*lattice.origin, *lattice.steps.flat], scale * np.r_[4e5, 6e6, STEPS.flat], atol=1e-3)


@pytest.mark.parametrize("options", [{"position": ()}, {"b89": 2}, {"steps": [[0, 10], [0, 25]]}])
def test_without_usable_coordinates_the_cube_is_read_and_says_so(scan, options):
    survey = scan(cube_traces(CUBE, **options))
    assert (survey.lattice, np.array_equal(survey.read(), CUBE)) == (None, True)
    assert "no map coordinates" in said(survey)


def test_a_window_keeps_its_place(scan):
    window = {"inline_range": (4, 2), "crossline_range": (13, 99), "z_range": (7, 20)}
    survey = scan(cube_traces(CUBE), window)
    assert np.array_equal(survey.read(), CUBE[1:4, 2:, 2:6])
    assert survey.z.tolist() == [8, 12, 16, 20]
    np.testing.assert_allclose(survey.lattice.origin, np.array([4e5, 6e6]) + np.array([1, 2]) @ STEPS)


def test_a_crooked_line_keeps_the_position_of_each_trace(scan):
    points = np.column_stack([1000 + 25 * np.arange(30), 5000 + np.rint(100 * np.sin(np.arange(30) / 5))])
    survey = scan([({21: 500 - n, 73: x, 77: y}, CUBE.reshape(30, 10)[n]) for n, (x, y) in enumerate(points)])
    assert survey.crosslines.tolist() == list(range(471, 501))
    assert np.array_equal(survey.read()[0], CUBE.reshape(30, 10)[::-1])
    assert np.array_equal(survey.line_positions[0], points[::-1])


WHOLE = segy_bytes(cube_traces(CUBE))
GATHERS = [({**h, 37: offset}, values) for h, values in cube_traces(CUBE) for offset in (100, 200)]
SHOTS = [({9: 1 + n // 6, 13: 1 + n % 6, 21: n // 6 + n % 6, 37: 50 * (n % 6)}, CUBE[0, 0]) for n in range(30)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WHOLE[:-17], "truncated. It ends 263 bytes into trace 30"),
        (WHOLE[:3600], "truncated"),
        (b"hello", "truncated or not SEG-Y"),
        (b"hello " * 1000, "no sample format"),
        (WHOLE + WHOLE[-280:], "several traces lie at inline 5, crossline 16"),
        (segy_bytes(GATHERS), "is prestack"),
        (segy_bytes(SHOTS), "is prestack"),
        (segy_bytes(SHOTS[:6]), "is prestack"),
        (segy_bytes(cube_traces(CUBE, b117=2000)), "4000 in the file header and 2000 in the traces. Set sample_int"),
        (segy_bytes(cube_traces(CUBE), binary={3501: ("B", 2), 3513: ("Q", 10**15)}), "truncated. It has 30 of its"),
        (segy_bytes(cube_traces(CUBE), binary={3505: ("h", -1)}), "none ends them"),
        (segy_bytes(cube_traces(CUBE, [1, 2, 3, 4, 2 * 10**9])), "neither as a cube nor as a line"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_as_what_it_is(write, content, message):
    with pytest.raises(InputError, match=f"a.sgy: .*{message}"):
        scan_segy(write(content, "a.sgy"))


def test_a_file_cut_between_two_traces_raises_a_warning(scan):
    assert "may be truncated" in scan(cube_traces(CUBE)[:-2]).notes.warnings[0]


def volume_of(cube, z):
    inlines = 10 + 2 * np.arange(cube.shape[0])
    crosslines = 5 + np.arange(cube.shape[1])
    return as_volume(cube, inlines, crosslines, z, Lattice(np.array([4e5, 6e6]), STEPS))


@pytest.mark.parametrize("ibm", [False, True])
@pytest.mark.parametrize("metres", [1.0, 0.3048])
def test_what_is_written_has_the_bytes_that_the_standard_gives_it(tmp_path, ibm, metres):
    z = 100.5 + 2.5 * np.arange(10)
    volume = volume_of(CUBE - 50.25, z)
    live = CUBE[:, :, 0] != 11
    write_segy(tmp_path / "a.sgy", volume, MapFrame(None, metres), live, ibm)
    traces = []
    for number, (i, j) in enumerate(np.ndindex(5, 6), start=1):
        x, y = (round(100 * float(volume[axis][i, j]) / metres) for axis in "xy")
        header = {5: number, 21: number, 29: 1 if live[i, j] else 2, 189: 10 + 2 * i, 193: 5 + j}
        header |= {71: -100, 89: 1, 73: x, 77: y, 181: x, 185: y, 109: 1005, 215: -10, 117: 2500}
        traces.append((header, volume.values[i, j]))
    binary = {3217: ("h", 2500), 3229: ("h", 4), 3255: ("h", 1 if metres == 1 else 2), 3503: ("h", 1)}
    written = (tmp_path / "a.sgy").read_bytes()
    assert written[3200:] == segy_bytes(traces, code=1 if ibm else 5, binary=binary)[3200:]
    assert written[:3200].decode("cp037").endswith("C40 END TEXTUAL HEADER".ljust(80))
    survey = scan_segy(tmp_path / "a.sgy")
    np.testing.assert_allclose(survey.coordinates()["y"][1], volume["y"], atol=0.01)
    assert (survey.z.tolist(), survey.notes.warnings) == (z.tolist(), [])


@pytest.mark.parametrize(("samples", "step"), [(70_000, 1), (10, 0.3125), (10, 40)])
def test_sampling_that_revision_1_cannot_hold_is_written_as_revision_2(tmp_path, samples, step):
    cube = np.arange(4.0 * samples).reshape(2, 2, samples)
    write_segy(tmp_path / "a.sgy", volume_of(cube, step * np.arange(samples)))
    written = (tmp_path / "a.sgy").read_bytes()
    assert written[3500:3502] == b"\2\0"
    assert struct.unpack_from(">Id16xI", written, 3268) == (samples, 1000 * step, 0x01020304)
    survey = scan_segy(tmp_path / "a.sgy")
    assert survey.z_step == step
    assert np.array_equal(survey.read(), cube)


def test_writing_ibm_floats_leaves_the_volume_as_it_was(tmp_path):
    volume = volume_of(CUBE / 7, 4.0 * np.arange(10))
    write_segy(tmp_path / "a.sgy", volume, ibm=True)
    assert np.array_equal(volume, CUBE / 7)


def test_a_file_whose_name_is_not_utf_8_is_written_and_read(tmp_path):
    path = tmp_path / os.fsdecode("Åsgard.sgy".encode("latin-1"))
    write_segy(path, volume_of(CUBE, 4.0 * np.arange(10)))
    assert np.array_equal(scan_segy(path).read(), CUBE)


@pytest.mark.parametrize(("code", "other", "warned"), [(3, 4, True), (3, 2, False), (5, 4, False)])
def test_integers_with_unequal_weighting_factors_raise_a_warning(scan, code, other, warned):
    traces = cube_traces(CUBE, b169=2)
    traces[7][0][169] = other
    assert ("weighting factors from 2 to 4" in said(scan(traces, code=code))) == warned
