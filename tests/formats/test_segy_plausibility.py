"""Each reading of a header is checked against the world."""

import struct

import numpy as np
import pytest

from segy_bytes import _ibm_word, cube_traces, segy_bytes
from updip.formats.segy.settings import SegySettings
from updip.formats.segy.survey import scan_segy
from updip.numerics.errors import InputError

CUBE = np.random.default_rng(0).integers(-99, 99, (4, 5, 20)).astype(float)
WORDS = {"IEEE": lambda value: struct.unpack(">i", struct.pack(">f", value))[0], "IBM": _ibm_word}


@pytest.fixture
def scan(write):
    return lambda content, **settings: scan_segy(write(content, "a.sgy"), SegySettings(**settings))


@pytest.mark.parametrize("kind", WORDS)
@pytest.mark.parametrize("scalar", [1, -100])
def test_floats_in_place_of_integers_are_read_as_floats(scan, kind, scalar):
    traces = cube_traces(CUBE, range(100, 104), steps=[[25, 0], [0, 25]], b71=scalar)
    for header, _ in traces:
        header |= {byte: WORDS[kind](header[byte] / 100) for byte in (181, 185)}
        header |= {byte: WORDS[kind](header[byte]) for byte in (189, 193)}
    survey = scan(segy_bytes(traces))
    assert (survey.inlines.tolist(), survey.crosslines[0]) == ([100, 101, 102, 103], 11)
    np.testing.assert_allclose([survey.lattice.origin, survey.lattice.spacing], [[4e5, 6e6], [25, 25]])


def test_line_numbers_are_not_taken_for_coordinates(scan):
    def with_lines_at_181(position):
        traces = cube_traces(CUBE, range(100, 140, 10), range(10, 60, 10), position=position)
        return segy_bytes([(header | {181: header[189], 185: header[193]}, values) for header, values in traces])

    np.testing.assert_allclose(scan(with_lines_at_181((73, 77))).lattice.spacing, [25, 12.5])
    survey = scan(with_lines_at_181(()))
    assert survey.lattice is None
    assert "Bytes 181 and 185 repeat its line numbers" in survey.notes.warnings[0]


def test_coordinates_that_are_not_on_earth_are_not_used(scan):
    survey = scan(segy_bytes(cube_traces(CUBE, b71=1)))
    assert survey.lattice is None
    assert "6e+08, which is not on Earth" in survey.notes.warnings[0]


def test_a_long_step_in_depth_has_no_sign(scan):
    content = segy_bytes(cube_traces(CUBE, b117=40_000 - 2**16), binary={3217: ("H", 40_000)})
    assert scan(content, domain="depth").z_step == 40


@pytest.mark.parametrize(("delay", "scalar", "start"), [(1000, 100, 1000), (1000, -10, 1000), (12_000, -10, 1200)])
def test_revision_0_has_no_scalar_for_times_unless_the_start_needs_one(scan, delay, scalar, start):
    survey = scan(segy_bytes(cube_traces(CUBE, b109=delay, b215=scalar), binary={3501: ("B", 0)}))
    assert survey.z[0] == start
    assert "set first_sample" in survey.notes.warnings[0]


@pytest.mark.parametrize("blank", [b"\x40", b" ", b"\xff"])
def test_unassigned_bytes_of_revision_0_may_hold_blanks(scan, blank):
    content = segy_bytes(cube_traces(CUBE))
    np.testing.assert_array_equal(scan(content[:3260] + blank * 340 + content[3600:]).read(), CUBE)


def test_uncounted_trailers_are_not_traces(scan):
    content = segy_bytes(cube_traces(CUBE), binary={3501: ("B", 2), 3529: ("i", -1)})
    np.testing.assert_array_equal(scan(content + b"((Notes))".ljust(6400)).read(), CUBE)


@pytest.mark.parametrize(("written", "named"), [(8, 6), (3, 5), (6, 5)])
def test_a_sample_format_that_does_not_fit_is_not_called_truncation(scan, written, named):
    with pytest.raises(InputError, match="sample format does not fit its size"):
        scan(segy_bytes(cube_traces(CUBE), written, binary={3225: ("h", named)}))
