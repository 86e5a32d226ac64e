"""A known salt body: found, measured, exported, and given its velocity."""

import meshio
import numpy as np
import pandas as pd
import pytest
import segyio
from textured_surveys import LATTICE, centre_of, pick, run, study_of, survey

from drawings import Drawn
from updip.flows.running.preflight import check_study
from updip.numerics.errors import InputError
from updip.numerics.synthetic.textures import TexturedCube
from updip.tools.export_formats import exports_of

CUBE = TexturedCube.salt(50, (72, 72, 80))
TRUE, SEEDS = CUBE.facies > 0, [centre_of(CUBE)]
BODIES = [
    {"name": "picked", "method": "hierarchy", "seeds": SEEDS},
    {"name": "grown", "method": "marching", "seeds": SEEDS, "window": {"z_range": [1020, 2000]}},
    *({"name": f"level_{n}", "method": "hierarchy", "regions": n, "least_samples": 1} for n in (3, 9)),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("salt")


@pytest.fixture(scope="module")
def tables(folder):
    return survey(CUBE, folder) | {"geobodies": BODIES}


@pytest.fixture(scope="module")
def data(tables, folder):
    return run(tables, folder, "geobodies")


@pytest.mark.parametrize("name", ["picked", "grown"])
def test_each_method_finds_the_salt_and_its_place(data, name):
    bodies = data["geobodies"]
    found, own = bodies[name].values > 0, bodies.isel(body=bodies["body_set"].values == name).squeeze("body")
    assert (found & TRUE).sum() / (found | TRUE).sum() > 0.7
    assert own["body_volume"] == pytest.approx(found.sum() * 25 * 25 * 5)
    centre = np.argwhere(found).mean(axis=0)
    np.testing.assert_allclose([own["body_x"], own["body_y"]], LATTICE.to_map(*centre[:2]), atol=0.1)
    assert own["body_z"] == pytest.approx(1000 + 4 * centre[2])
    assert own["body_is_cut"]


def test_the_levels_nest_and_all_is_drawn(data):
    coarse, fine = (data["geobodies"][f"level_{n}"].values.ravel() for n in (3, 9))
    assert (len(set(coarse)), len(set(fine)), len(set(zip(coarse, fine, strict=True)))) == (3, 9, 9)
    drawn = Drawn("geobodies", data)
    assert all(drawn.says(f"The geobody {name},") for name in data["geobodies"]["set"].values)
    assert drawn.shows(data["geobodies"]["front_contrast"])
    assert Drawn("segmentation", data).says("12 regions")


def test_another_pick_does_not_segment_again(data, tables, folder):
    before = set(folder.glob("store/**/segmentation/*"))
    other = run(tables | {"geobodies": [BODIES[2] | {"regions": 4}]}, folder, "geobodies")["geobodies"]
    assert (other.sizes["body"], set(folder.glob("store/**/segmentation/*"))) == (4, before)
    assert before


def test_a_body_leaves_as_a_mask_a_closed_surface_and_a_table(data, tmp_path):
    export, mask = exports_of(data)["geobodies.grown"], data["geobodies"]["grown"].values
    for suffix in (".sgy", ".vtu", ".csv", ".ts"):
        export.writers[suffix](tmp_path / f"a{suffix}", export.dataset)
    with segyio.open(str(tmp_path / "a.sgy")) as file:
        assert np.array_equal(segyio.tools.cube(file), mask)
    mesh = meshio.read(tmp_path / "a.vtu")
    enclosed = np.linalg.det((mesh.points - mesh.points.mean(axis=0))[mesh.cells_dict["triangle"]]).sum() / 6
    assert abs(enclosed) == pytest.approx(mask.sum() * 25 * 25 * 4, rel=0.01)
    assert pd.read_csv(tmp_path / "a.csv")["samples"].tolist() == [mask.sum()]
    assert (tmp_path / "a.ts").read_text().count("TRGL") == len(mesh.cells_dict["triangle"])


def test_salt_with_its_own_velocity_deepens_what_lies_below_it(data, tables, folder):
    conversion = {"velocity": "intervals", "velocity_below_m_per_s": 2000}
    conversion["bodies"] = [{"name": "grown", "velocity_m_per_s": 4500}]
    depth = run(tables | {"depth_conversion": conversion}, folder, "depth_conversion")["conversion"]["converted_z"]
    salt_ms = np.trapezoid(1.0 * (data["geobodies"]["grown"].values > 0), dx=4)
    np.testing.assert_allclose(depth[:, :, -1], float(depth["z"][-1]) + 1.25 * salt_ms, atol=0.01)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"window": {"memory_limit_gb": 0.01}}, r"72 x 72 x 80 samples at once, which needs 0\.0\d+ GB"),
        ({"window": {"inline_range": [100, 110]}}, "its window"),
        ({"attributes": ["chaos", "envelope"]}, "add it to attributes.include"),
        ({"outside": [pick(1, 1, 1)]}, "no use for outside"),
        ({"seeds": []}, "needs seeds"),
    ],
)
def test_a_bad_body_is_refused_before_anything_runs(tables, folder, body, message):
    with pytest.raises(InputError, match=message):
        check_study(study_of(tables | {"geobodies": [BODIES[1] | body]}, folder), folder, "geobodies")
