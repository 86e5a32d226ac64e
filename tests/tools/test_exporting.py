"""Every export, through a reader that is not Updip's."""

import meshio
import numpy as np
import pandas as pd
import pytest
import resfo
import segyio
import xtgeo
from scipy.spatial import KDTree
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOLegacy import vtkStructuredGridReader
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLUnstructuredGridReader

from updip.datasets.survey import map_lattice
from updip.formats.notes import Notes
from updip.formats.surfaces.faults import read_faults
from updip.numerics.errors import InputError
from updip.numerics.structure.fault_mesh import sample_table
from updip.tasks.imports.import_faults import FaultFile
from updip.tools.exporting import export


@pytest.fixture(scope="module")
def out(computed, tmp_path_factory):
    results = tmp_path_factory.mktemp("exported") / "results"
    results.mkdir()
    (results / "run.json").write_text("{}")
    for name, source in {
        name: each for entry in computed.entries.values() for name, each in entry.sources().items()
    }.items():
        (results / f"{name}.zarr").symlink_to(source.path)
    return results.parent


@pytest.fixture
def written(out, tmp_path):
    return lambda result, name, **choice: export(out, result, tmp_path / name, choice)[0]


def through(reader, path):
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


@pytest.mark.parametrize(
    ("result", "dataset", "variable"), [("chaos", "attributes", "chaos"), ("faults", "faults", "fault_id")]
)
def test_a_volume_as_segy(written, computed, result, dataset, variable):
    volume = computed.data[dataset][variable]
    with segyio.open(str(written(result, "a.sgy"))) as file:
        assert np.array_equal(segyio.tools.cube(file), volume)
        assert (file.xlines.tolist(), file.samples.tolist()) == (
            volume.crossline.values.tolist(),
            volume.z.values.tolist(),
        )
        assert file.header[-1][185] / 100 == pytest.approx(volume["y"].values[-1, -1], abs=0.01)


@pytest.mark.parametrize(("name", "reader"), [("a.vti", vtkXMLImageDataReader), ("a.vtk", vtkStructuredGridReader)])
def test_a_volume_for_paraview(written, computed, name, reader):
    volume, image = computed.data["seismic"]["amplitude"], through(reader(), written("seismic", name))
    assert np.array_equal(vtk_to_numpy(image.GetPointData().GetArray("amplitude")), volume.values.ravel())
    sample = volume[3, 5, 7]
    place = image.GetPoint(int(np.ravel_multi_index((3, 5, 7), volume.shape)))
    np.testing.assert_allclose(place, [sample["x"], sample["y"], -sample["z"]], rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("name", "form"), [("a.irap", "irap_ascii"), ("a.gri", "irap_binary"), ("a.zmap", "zmap_ascii")]
)
def test_a_horizon_as_a_grid(written, computed, name, form):
    horizons = computed.data["horizons"]
    horizon = horizons["position"][int(horizons["coverage"].values.argmax())]
    x, y, z = xtgeo.surface_from_file(
        written("horizons", name, horizon=str(int(horizon.horizon))), form
    ).get_xyz_values1d()
    i, j = np.rint(map_lattice(horizons).to_index(x, y)).astype(int)
    assert z.size > 0.85 * horizon.count()
    assert np.percentile(np.abs(np.asarray(z) - horizon.values[i, j]), 90) < (1 if form == "zmap_ascii" else 1e-3)


def test_each_horizon_gets_a_table_of_its_own_and_all_share_a_mesh(out, written, computed, tmp_path):
    position = computed.data["horizons"]["position"]
    paths = export(out, "horizons", tmp_path / "h.csv", {})
    table = pd.read_csv(tmp_path / "h_2.csv").set_index(["inline", "crossline"])["twt_ms"]
    assert len(paths) == len(position)
    np.testing.assert_allclose(table, position[2].to_series().dropna()[table.index], rtol=0, atol=1e-3)
    mesh = meshio.read(written("horizons", "h.vtu"))
    times = -mesh.points[mesh.cells[0].data[mesh.cell_data["horizon"][0] == 2], 2]
    assert np.isin(times, position[2]).all()
    assert np.unique(mesh.cell_data["horizon"][0]).size == len(position)


@pytest.mark.parametrize("name", ["a.ts", "a.sticks"])
def test_faults_come_back_where_they_were(written, computed, name):
    path, data = written("faults", name), computed.data
    own = np.argwhere(data["faults"]["fault_id"].values)
    again = [fault.mesh for fault in FaultFile(path=path).on_survey(data["seismic"], Notes())]
    again = sample_table(dict(enumerate(again)), data["seismic"]["live"].values, data["seismic"].sizes["z"])[:, :3]
    assert (KDTree(again).query(own)[0] < 2).mean() > 0.97
    assert (KDTree(own).query(again)[0] < 2).mean() > 0.97


def test_fault_surfaces_and_sticks_are_read_by_others(written, computed):
    path, mesh = written("faults", "a.ts"), meshio.read(written("faults", "a.vtk"))
    own = read_faults(path, Notes())
    assert len(mesh.cells[0].data) == sum(len(each.triangles) for each in own)
    path.write_text(path.read_text().partition("\nEND\n")[0] + "\nEND\n")
    theirs = xtgeo.triangulated_surface_from_file(path, "tsurf")
    assert np.array_equal(theirs.vertices, own[0].points)
    sticks, faults = pd.read_csv(written("faults", "a.sticks"), sep=r"\s+", header=None), computed.data["faults"]
    lines = np.column_stack(map_lattice(faults).to_index(sticks[3], sticks[4])) + np.array(
        [faults.inline[0], faults.crossline[0]]
    )
    assert np.abs(lines - sticks[[1, 2]].values).max() < 0.501
    assert sticks[6].unique().tolist() == faults["name"].values.tolist()
    assert (sticks.groupby([6, 7])[5].diff().dropna() > 0).all()


def test_the_table_of_faults_and_the_throw_on_their_triangles(written, computed):
    faults, table = computed.data["faults"], pd.read_csv(written("faults", "a.csv"))
    np.testing.assert_allclose(table[["dip_degrees", "throw_ms"]].T, [faults["dip"], faults["throw"]], rtol=1e-5)
    cells = meshio.read(written("faults", "a.vtu", fault="F2")).cell_data
    assert set(cells["fault"][0]) == {2}
    assert abs(np.nanmedian(cells["throw"][0]) - faults["throw"].sel(fault=2)) < 2


def test_a_members_rock_as_grdecl_and_its_grid_as_egrid(written, computed):
    path, data = written("matched_rock", "a.grdecl", member="3"), computed.data
    for grid in xtgeo.grid_from_file(path, "grdecl"), xtgeo.grid_from_file(written("coarse_grid", "a.EGRID")):
        np.testing.assert_allclose(
            grid.get_bulk_volume(precision=4).values, data["coarse_grid"]["bulk_volume"], rtol=0.01
        )
    values = xtgeo.gridproperty_from_file(path, "grdecl", name="PERMZ", grid=grid).values
    np.testing.assert_allclose(values, data["matched_rock"]["permeability_k"].sel(member=3), rtol=1e-6)


def test_cells_for_paraview_have_their_volumes_and_values(written, computed):
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(through(vtkXMLUnstructuredGridReader(), written("rock", "a.vtu", member="0")))
    sizes.Update()
    volumes = vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray("Volume"))
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(float(computed.data["grid"]["bulk_volume"].sum()), rel=1e-3)
    facies = meshio.read(written("facies", "a.vtk", member="1")).cell_data["FACIES"][0]
    assert np.array_equal(facies, computed.data["facies"]["facies"][1].values.ravel())


def test_a_member_and_the_low_case_as_summaries(out, written, computed, tmp_path):
    oil = computed.data["posterior"]["value"].sel(vector="WOPT:P1")
    export(out, "forecast", tmp_path / "f.SMSPEC", {})
    for path, expected in (
        (written("posterior", "a.SMSPEC", member="2"), oil.sel(member=2)),
        (tmp_path / "f_P90.SMSPEC", oil.quantile(0.1, "member", method="weibull")),
    ):
        spec = {name.strip(): values for name, values in resfo.read(path)}
        column = list(zip(spec["KEYWORDS"], spec["WGNAMES"], strict=True)).index((b"WOPT    ", b"P1      "))
        rows = np.array([values for name, values in resfo.read(path.with_suffix(".UNSMRY")) if name == "PARAMS  "])
        np.testing.assert_allclose(rows[:, column], expected, rtol=1e-6)
        assert rows[:3, 0].tolist() == [0, 31, 60]
    table = pd.read_csv(written("posterior", "all.csv"))
    np.testing.assert_allclose(table.query("member == 2")["WOPT:P1"], oil.sel(member=2), rtol=1e-6)


def test_a_training_image_is_written_north_up(written):
    path = written("training_image", "a.sgems", scenario="wide, east")
    image = np.loadtxt(path, skiprows=3).reshape(np.loadtxt(path, int, max_rows=1), order="F")
    assert np.abs(np.diff(image, axis=0)).mean() < 0.6 * np.abs(np.diff(image, axis=1)).mean()


@pytest.mark.parametrize(
    ("result", "name", "choice", "message"),
    [
        ("horizon", "a.irap", {}, "Did you mean horizons"),
        ("attributes", "a.sgy", {}, "several volumes"),
        ("horizons", "a.sgy", {}, "can be written as .irap"),
        ("rock", "a.grdecl", {"member": "99"}, "has only 0, 1"),
        ("chaos", "a.sgy", {"member": "1"}, "has no members"),
    ],
)
def test_what_cannot_be_exported_is_refused(written, tmp_path, result, name, choice, message):
    with pytest.raises(InputError, match=message):
        written(result, name, **choice)
    assert not list(tmp_path.iterdir())


def test_a_users_file_is_replaced_only_by_force(out, tmp_path):
    (tmp_path / "a.UNSMRY").write_text("mine")
    with pytest.raises(InputError, match=r"a\.UNSMRY: exists already"):
        export(out, "prior", tmp_path / "a.SMSPEC", {"member": "0"})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert len(export(out, "prior", tmp_path / "a.SMSPEC", {"member": "0"}, force=True)) == 2
