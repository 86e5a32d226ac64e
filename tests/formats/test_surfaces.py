import numpy as np
import pytest
import xtgeo
from hypothesis import given
from hypothesis import strategies as st

from updip.datasets.faults import FaultsDataset
from updip.datasets.survey import as_volume
from updip.formats.map_frame import MapFrame
from updip.formats.notes import Notes
from updip.formats.surfaces.exporting import write_faults
from updip.formats.surfaces.faults import FaultSurface, read_faults, write_charisma, write_gocad
from updip.formats.surfaces.gridded import GriddedSurface, write_irap, write_zmap
from updip.formats.surfaces.picks import read_horizon
from updip.formats.surfaces.placing import Placer
from updip.formats.tables.table import TableSettings
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice
from updip.numerics.structure.fault_mesh import FaultMesh

LATTICE = Lattice(np.array([4e5, 6e6]), np.array([[20.0, 15], [15, -20]]))
SEISMIC = as_volume(
    np.zeros((12, 10, 100)), 100 + 2 * np.arange(12), 300 + np.arange(10), 1000 + 4.0 * np.arange(100), LATTICE
).to_dataset()
X, Y = SEISMIC["x"].values, SEISMIC["y"].values
INLINE, CROSSLINE = np.meshgrid(SEISMIC["inline"], SEISMIC["crossline"], indexing="ij")


def plane(x, y):
    return 1200 + 0.1 * (x - 4e5) - 0.05 * (y - 6e6)


def placed(path, notes, seismic=SEISMIC, columns=(), **settings):
    return Placer(seismic, path, notes, **settings).horizon(read_horizon(path, notes, TableSettings(), columns))


def their_surface(rotation=0, yflip=1):
    origin = np.array([4e5, 6e6]) - 600 * np.array([1, yflip]) @ turn(rotation)
    surface = xtgeo.RegularSurface(31, 41, 40, 30, *origin, yflip=yflip, rotation=rotation, values=0.0)
    surface.values = plane(*surface.get_xy_values())
    return surface


def turn(degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, sin], [-sin, cos]])


@given(st.sampled_from(["irap_ascii", "irap_binary", "zmap_ascii"]), st.integers(0, 359), st.sampled_from([1, -1]))
def test_a_grid_that_xtgeo_wrote_lands_on_the_traces(tmp_path, form, rotation, yflip):
    surface = their_surface() if form == "zmap_ascii" else their_surface(rotation, yflip)
    surface.to_file(tmp_path / "top", form)
    np.testing.assert_allclose(placed(tmp_path / "top", Notes()), plane(X, Y), rtol=0, atol=0.03)


@given(
    form=st.sampled_from(["irap_ascii", "irap_binary", "zmap_ascii"]),
    shape=st.tuples(st.integers(2, 13), st.integers(2, 13)),
    rotation=st.integers(0, 359),
    mirror=st.sampled_from([1, -1]),
)
def test_a_written_grid_has_its_values_in_their_places_for_xtgeo_and_for_updip(tmp_path, form, shape, rotation, mirror):
    steps = np.diag([25.0, -10]) if form == "zmap_ascii" else np.diag([25, 10 * mirror]) @ turn(rotation)
    lattice = Lattice(np.array([4e5, 6e6]), steps)
    values = plane(*lattice.to_map(*np.indices(shape)))
    values[0, 1] = np.nan
    surface, path = GriddedSurface(lattice, values), tmp_path / "top"
    write_zmap(path, surface) if form == "zmap_ascii" else write_irap(path, surface, form == "irap_binary")
    x, y, z = xtgeo.surface_from_file(path, form).get_xyz_values1d()
    assert z.size == values.size - 1
    np.testing.assert_allclose(z, plane(x, y), rtol=0, atol=0.03)
    own = read_horizon(path, Notes(), TableSettings())
    x, y = own.lattice.to_map(*np.nonzero(np.isfinite(own.values)))
    np.testing.assert_allclose(np.sort(plane(x, y)), np.sort(z), rtol=0, atol=0.03)


@given(
    columns=st.sampled_from(["ijz", "xyz", "ijxyz", "xyijz"]),
    gap=st.sampled_from([" ", "\t", ",", ";"]),
    has_headings=st.booleans(),
    factor=st.sampled_from([1, -1, 0.001]),
    null=st.sampled_from(["1e30", "-999.25", "-9999", "-999.99", "-999999"]),
)
def test_picks_in_any_ordinary_table_keep_their_holes(write, columns, gap, has_headings, factor, null):
    expected = plane(X, Y)
    expected[3, 4] = np.nan
    values = {"i": INLINE, "j": CROSSLINE, "x": X + 0.01, "y": Y, "z": factor * expected}
    rows = [gap.join(f"{values[each][at]:.10g}" for each in columns).replace("nan", null) for at in np.ndindex(X.shape)]
    headings = gap.join({"i": "Inline", "j": "XL", "x": "Easting", "y": "Northing", "z": "TWT"}[n] for n in columns)
    path = write("\n".join([headings * has_headings, *rows]))
    np.testing.assert_allclose(placed(path, Notes()), expected, rtol=0, atol=0.01)


def test_picks_on_every_third_line_are_joined(write, notes):
    rows = [
        f"INLINE : {INLINE[at]} XLINE : {CROSSLINE[at]} {X[at]} {Y[at]} {plane(X, Y)[at]}" for at in np.ndindex(X.shape)
    ]
    position = placed(write("\n".join(row for n, row in enumerate(rows) if n // 10 % 3 == 0)), notes)
    np.testing.assert_allclose(position[:10], plane(X, Y)[:10])
    assert np.isnan(position[10:]).all()


def test_picks_on_a_2d_line_are_those_with_its_number(write, notes):
    path = write("inline crossline time\n102 301 1100\n102 305 1140\n104 303 1300\n104 304 1300\n")
    found = placed(path, notes, SEISMIC.sel(inline=[102]))
    np.testing.assert_allclose(found[0], [np.nan, 1100, 1110, 1120, 1130, 1140, *[np.nan] * 4])


def test_a_grid_in_another_system_is_brought_onto_the_survey(tmp_path, notes):
    surface = their_surface()
    # UTM's southern zones differ from the northern only by 10,000 km of false northing.
    xtgeo.RegularSurface(31, 41, 40, 30, surface.xori, surface.yori + 1e7, values=surface.values).to_file(
        tmp_path / "top", "irap_ascii"
    )
    position = placed(tmp_path / "top", notes, SEISMIC.assign_attrs(crs="EPSG:32631"), crs="EPSG:32731")
    np.testing.assert_allclose(position, plane(X, Y), rtol=0, atol=0.01)


IRAP = "-996 2 500 500\n399900 400400 5999750 6000250\n2 0 399900 5999750\n0 0 0 0 0 0 0\n1100 1100 1200 1200\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (IRAP.replace(" 1200\n", ""), "has 3 values for 2 x 2 nodes"),
        (IRAP.replace("-996 2", "-996 2000000000"), "claims 4,000,000,000 nodes"),
        (IRAP.replace("1100", "3100").replace("1200", "3200"), "lie outside the seismic's 1000 to 1396 ms"),
        (IRAP.replace("399900", "99900"), "lies outside the survey"),
        ("inline crossline depth_m\n100 300 1100\n102 301 1100", "is in m, and the seismic in time"),
        ("100 300 400100 6000000 1100\n102 300 400120 6000015 1100", "disagree by 4 traces"),
        ("100 300 5 1100\n102 300 5 1100", "set columns"),
    ],
)
def test_a_doubtful_horizon_is_refused(write, notes, text, message):
    with pytest.raises(InputError, match=message):
        placed(write(text), notes)


TSURF = """GOCAD TSurf 1
HEADER {
name: Main fault
}
GOCAD_ORIGINAL_COORDINATE_SYSTEM
AXIS_UNIT "m" "m" "s"
ZPOSITIVE Elevation
END_ORIGINAL_COORDINATE_SYSTEM
TFACE
PVRTX 7 400020 6000015 -1.0 0.5
PVRTX 8 400155 5999835 -1.0 0.5
PVRTX 9 400060 6000045 -1.2 0.5
ATOM 10 9
TRGL 7 8 10
END
"""


def test_a_tsurf_in_seconds_of_elevation_is_placed_on_the_samples(write, notes):
    [fault] = read_faults(path := write(TSURF), notes)
    [(points, triangles)] = Placer(SEISMIC, path, notes).faults([fault])
    np.testing.assert_allclose(points, [[1, 0, 0], [1, 9, 0], [3, 0, 50]], atol=1e-6)
    assert (fault.name, triangles.tolist()) == ("Main fault", [[0, 1, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TSURF.replace("END\n", ""), "is truncated"),
        (TSURF.replace("7 8 10", "7 8 11"), "line 14: uses the vertex 11"),
        (TSURF.replace("TSurf", "PLine"), "not a TSurf"),
        ("INLINE- 100 300 400000 6000000 F1 1", "line 1: needs INLINE-"),
        ("1 2 3", "neither the fault sticks"),
    ],
)
def test_doubtful_faults_are_refused(write, notes, text, message):
    with pytest.raises(InputError, match=message):
        read_faults(write(text), notes)


@given(st.lists(st.text(min_size=1, max_size=9), min_size=1, max_size=3), st.integers(0, 99), st.booleans())
def test_faults_of_any_name_come_back_one_by_one(tmp_path, names, seed, as_sticks):
    points = np.random.default_rng(seed).uniform(-1e6, 1e7, (len(names), 4, 3))
    links = np.array([[0, 1, 2], [1, 2, 3]]), np.full((4, 2), 2**31 - 1), np.array([1, 1, 2, 2]), "ms", 1.0
    faults = [FaultSurface(name, each, *links) for name, each in zip(names, points, strict=True)]
    (write_charisma if as_sticks else write_gocad)(tmp_path / "faults", faults)
    np.testing.assert_allclose([each.points for each in read_faults(tmp_path / "faults", Notes())], points, 0, 1e-3)


def test_a_faults_name_stays_text_in_their_table(tmp_path):
    faults = FaultsDataset.of_meshes({1: FaultMesh(np.eye(3), np.array([[0, 1, 2]]), np.ones(3))}).data
    write_faults(tmp_path / "a.csv", faults.assign(name=("fault", ["=A1"])), MapFrame())
    assert "1,'=A1," in (tmp_path / "a.csv").read_text()


PICKS = [(500 + 25 * i, 900 + 25 * j, -1500 - 4 * i * j, i + 1, j + 1) for i in range(3) for j in range(3)]


def test_earthvision_names_its_fields_in_comments(write, notes):
    fields = "".join(f"# Field: {n} {name}\n" for n, name in enumerate(["x", "y", "z feet", "column", "row"], start=1))
    rows = "".join("{} {} {} {} {}\n".format(*pick) for pick in PICKS)
    picks = read_horizon(write(f"# Type: scattered data\n{fields}# End:\n{rows}"), notes, TableSettings())
    assert (picks.z.min(), picks.z_unit, picks.lines) == (-1516, "feet", None)
    with pytest.raises(InputError, match="no headings that Updip knows"):
        read_horizon(write(rows), notes, TableSettings())


@pytest.mark.parametrize(("domain", "unit"), [("DEPTH", "meters"), ("TIME", "time")])
def test_an_openworks_header_gives_the_domain(write, notes, domain, unit):
    header = f"@File_Version: 4\n#Export_Z_Unit___-> meters\n#Horizon_data_domain__-> {domain}\nMade 1 2 3\n"
    rows = "".join(f"{x}.5 {y}.5 {-z}\n" for x, y, z, _, _ in PICKS)
    picks = read_horizon(write(f"{header}#End_of_Horizon_ASCII_Header_\n{rows}EOD\n"), notes, TableSettings())
    assert (picks.z.size, picks.z.max(), picks.z_unit) == (9, 1516, unit)


def test_a_gocad_property_does_not_name_the_fault(write, notes):
    head = "GOCAD TSurf 1\nHEADER {\nname: East\n}\nPROPERTY_CLASS_HEADER throw {\nname: throw\n}\n"
    [fault] = read_faults(write(head + "VRTX 1 0 0 0\nVRTX 2 1 0 0\nVRTX 3 0 1 1\nTRGL 1 2 3\nEND\n"), notes)
    assert fault.name == "East"
