"""Meshes of the small demonstration field, the floods on them, and the high-order flood of its model."""

import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from drawings import Drawn
from updip.flows.running.preflight import check_study
from updip.flows.study.file import load_study
from updip.flows.workflow import plan_jobs
from updip.numerics.errors import InputError
from updip.tasks.runtime.store.entries import Store
from updip.tools.export_formats import exports_of

VORONOI = "mesh.cells='voronoi'", "mesh.velocity_m_per_s=2500"
EVEN_ROCK = "mesh_flow={volume='amplitude', rock=[[0, 0.2, 500], [1, 0.2, 500]], pore_volumes=0.1}"


@pytest.mark.parametrize("cells", ["delaunay", "voronoi"])
@pytest.mark.parametrize("section", [True, False])
def test_vtk_reads_cells_that_fill_the_window(rerun, tmp_path, cells, section):
    place = "mesh.inline=120" if section else "mesh.window.inline_range=[110, 135]"
    data = rerun(place, f"mesh.cells='{cells}'", "mesh.spacing_pixels=8", until="mesh").data
    mesh, export = data["mesh"], exports_of(data)["mesh"]
    assert mesh.attrs["alignment"] > max(0.85, mesh.attrs["first_alignment"])
    for suffix, reader in ((".vtu", vtkXMLUnstructuredGridReader()), (".vtk", vtkUnstructuredGridReader())):
        export.writers[suffix](path := tmp_path / f"mesh{suffix}", export.dataset)
        reader.SetFileName(str(path))
        (sizes := vtkCellSizeFilter()).SetInputConnection(reader.GetOutputPort())
        sizes.Update()
        found = sizes.GetOutput().GetCellData()
        size = vtk_to_numpy(found.GetArray("Area" if section else "Volume"))
        assert size.sum() == pytest.approx(47 * 25 * 95 * 4 * (1 if section else 25 * 25), rel=2e-3)
        np.testing.assert_array_equal(vtk_to_numpy(found.GetArray("region")), mesh["region"])
    assert Drawn("mesh", data).shows(data["mesh"]["energy"])


@pytest.mark.parametrize("place", ["mesh.crossline=520", "mesh.window.inline_range=[110, 135]"])
def test_a_flood_of_even_rock_has_the_windows_pores_and_produces_what_it_injects(rerun, tmp_path, place):
    stretched = "mesh.vertical_permeability_ratio=0.1"
    data = rerun(
        place, *VORONOI, stretched, "mesh.features='sobel'", "mesh.sobel.least_pixels=8", EVEN_ROCK, until="meshing"
    ).data
    flow, is_section = data["mesh_flow"], "crossline" in place
    assert flow["pore_volume"].sum() == pytest.approx(0.2 * 47 * 25 * 95 * 5 * 25 * (1 if is_section else 25), rel=1e-3)
    assert flow.attrs["vertical_permeability_ratio"] == pytest.approx(0.1)
    assert flow["recovery"][-1] == pytest.approx(0.1 / 0.8, rel=0.05)
    assert Drawn("mesh_flow", data).shows(100 * data["mesh_flow"]["recovery"])
    if is_section:
        (export := exports_of(data)["mesh"]).writers[".vtu"](tmp_path / "a.vtu", export.dataset)
        read = np.concatenate(meshio.read(tmp_path / "a.vtu").cell_data["water_saturation"])
        np.testing.assert_allclose(read, flow["water_saturation"], 1e-6)


def test_the_predicted_rock_flows_only_in_the_reservoir_and_sealing_faults_hold_it_back(rerun):
    tables = "mesh.inline=120", "mesh.spacing_pixels=5", *VORONOI, "impedance={}"
    flow = rerun(*tables, "mesh_flow={}", until="meshing").data["mesh_flow"]
    assert 0.1 < (flow["porosity"] > 0).mean() < 0.5
    with pytest.raises(InputError, match="reservoir between them"):
        rerun(*tables, "mesh_flow.fault_multiplier=0", until="meshing")


@pytest.mark.parametrize(
    ("stage", "tables"),
    [
        ("mesh", ["mesh.features='sobel'", "mesh.sobel.volume='rms'"]),
        ("mesh_flow", ["mesh.features='sobel'", EVEN_ROCK, "mesh_flow.volume='rms'"]),
    ],
)
def test_a_stage_runs_again_when_its_attribute_is_measured_otherwise(small_demo, tmp_path, stage, tables):
    def key(window):
        rms = "attributes.include=['rms']", f"attributes.window_samples={window}"
        wanted = "import_seismic", "precondition", "attributes", "mesh", "mesh_flow"
        return plan_jobs(load_study(small_demo, [*VORONOI, *tables, *rms]), Store(tmp_path), wanted)[stage].entry.key

    assert key(7) != key(21)


def test_the_first_order_smears_the_front_of_the_model_and_brings_water_early(rerun):
    data = rerun("ader_flood.pressure_steps=20", until="ader_flood").data
    plain, sharp = (data["ader_flood"].isel(scheme=n) for n in (0, 1))
    assert plain["smeared"].max() > 2 * sharp["smeared"].max()
    assert (plain["water_cut"] > 0.02).sum() > (sharp["water_cut"] > 0.02).sum() > 0
    assert 0 < sharp["recovery"][-1] - plain["recovery"][-1] < 0.05
    assert Drawn("ader_flood", data).shows(data["ader_flood"]["triangle_saturation"])
    with pytest.raises(InputError, match="the simulation grid has layers 0 to 3"):
        rerun("ader_flood.layer=4", until="ader_flood")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["mesh.inline=99"], "spans 100 to 147"),
        (["mesh.spacing_pixels=30"], "two spacings each way"),
        (["mesh={}", EVEN_ROCK], 'cells = "voronoi"'),
        ([VORONOI[0], EVEN_ROCK], "needs velocity_m_per_s"),
        ([*VORONOI, "mesh_flow={}"], r"needs \[impedance\]"),
        ([*VORONOI, EVEN_ROCK, "mesh_flow.injector=[1, 500]"], "a well on inline 1"),
        (["mesh.horizons=['top']"], "names the horizon 'top'"),
    ],
)
def test_bad_tables_are_refused_before_anything_runs(small_demo, tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        check_study(load_study(small_demo, overrides), tmp_path)
