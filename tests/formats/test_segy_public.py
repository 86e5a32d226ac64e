"""The files of segyio's test suite, and a line through F3's wells."""

import numpy as np
import pytest
import segyio

from updip.formats.segy.survey import SegySettings, scan_segy
from updip.numerics.errors import InputError

TURNED = ("acute", "inv-acute", "left", "normal", "obtuse", "reflex", "right", "straight")


@pytest.mark.parametrize(
    "name", ["f3", "f3-lsb", *(f"multiformats/Format{n}{order}" for n in (1, 2, 3, 5) for order in ("lsb", "msb"))]
)
def test_each_byte_order_and_sample_format_gives_the_same_f3_cube(public_data, name):
    survey = scan_segy(public_data / "segy" / f"{name}.sgy")
    # The original has 23 by 18 traces of 75 short integers, each after a header as long as 120 of them.
    stored = np.fromfile(public_data / "segy/f3.sgy", ">i2", offset=3600).reshape(23, 18, 120 + 75)
    assert np.array_equal(survey.read(), stored[:, :, 120:])
    assert (survey.z[0], survey.z_step, survey.notes.warnings) == (4, 4, [])


@pytest.mark.parametrize(
    "name",
    [
        *(f"multiformats/Format{n}{order}" for n in (8, 16) for order in ("lsb", "msb")),
        *(f"{each}-small" for each in TURNED),
        *("small", "small-lsb", "小文件"),
    ],
)
def test_a_cube_is_arranged_as_segyio_arranges_it(public_data, name):
    path = public_data / "segy" / f"{name}.sgy"
    with segyio.open(str(path), endian="little" if "lsb" in name else "big") as file:
        assert np.array_equal(scan_segy(path).read(), segyio.tools.cube(file))


@pytest.mark.parametrize(
    "name",
    [
        *("stanzas-known-count", "stanzas-unknown-count", "rotated-small-rev2"),
        *("trace-header-extension1", "trace-header-extensions", "mapping-default", "mapping-minimal"),
    ],
)
def test_the_last_trace_of_a_revision_2_file_is_its_last_bytes(public_data, name):
    path = public_data / "segy" / f"{name}.sgy"
    survey, raw = scan_segy(path), path.read_bytes()
    words = np.frombuffer(raw[-4 * survey.shape[2] :], ">u4").astype(np.int64)
    ibm = (1 - 2 * (words >> 31)) * (words & 0xFFFFFF) / 2**24 * 16.0 ** ((words >> 24 & 127) - 64)
    assert (raw[3225], survey.traces.min()) == (1, 0)
    assert np.array_equal(survey.read()[survey.traces == survey.traces.max()][0], ibm.astype(np.float32))


@pytest.mark.parametrize("name", ["small-ps", "shot-gather"])
def test_prestack_files_are_refused_as_such(public_data, name):
    with pytest.raises(InputError, match="is prestack"):
        scan_segy(public_data / "segy" / f"{name}.sgy")


def test_a_negative_interval_yields_to_a_positive_one(public_data):
    paths = [public_data / f"segy/interval-{a}-bin-{b}-trace.sgy" for a, b in (("neg", "pos"), ("pos", "neg"))]
    for path in paths:
        with segyio.open(str(path), ignore_geometry=True) as file:
            assert 1000 * scan_segy(path).z_step == max(file.bin[3217], file.header[0][117])
    neither = public_data / "segy/interval-neg-bin-neg-trace.sgy"
    with pytest.raises(InputError, match="Set sample_interval"):
        scan_segy(neither)
    assert scan_segy(neither, SegySettings(sample_interval=3)).z_step == 3


def test_coordinates_come_from_the_extra_trace_header(public_data):
    lattice = scan_segy(public_data / "segy/rotated-small-rev2.sgy").lattice
    np.testing.assert_allclose([lattice.origin, *lattice.steps], [[2100, 0], [0, 21], [-21, 0]], atol=1e-6)


def test_the_crooked_line_passes_its_well(public_data):
    survey = scan_segy(public_data / "f3/well_line.sgy")
    with segyio.open(str(survey.path), ignore_geometry=True) as file:
        assert np.array_equal(survey.read()[0], file.trace.raw[:])
    assert np.hypot(*(survey.line_positions[0, 36] - (606554, 6080126))) < 25
