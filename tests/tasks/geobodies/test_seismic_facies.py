"""Facies on a cube of three known textures."""

import numpy as np
import pytest
from textured_surveys import pick, picked_classes, study_of, survey

from drawings import Drawn, middle
from updip.flows.running.preflight import check_study
from updip.numerics.errors import InputError
from updip.numerics.geobodies import texture_features
from updip.numerics.synthetic.textures import TexturedCube
from updip.tasks.geobodies import seismic_facies
from updip.tasks.runtime.blocks.halos import blocks_of

NAMES = ("parallel", "chaotic", "prograding")
CUBE = TexturedCube.draw(50, NAMES, (32, 40, 96))


@pytest.fixture
def facies(workbench, tmp_path):
    def run(**table):
        study = study_of(survey(CUBE, tmp_path) | {"seismic_facies": table}, tmp_path)
        check_study(study, tmp_path, "seismic_facies")
        workbench.run_study(study, "seismic_facies")
        return workbench.data["seismic_facies"]

    return run


def test_two_sections_teach_the_textures_of_the_whole_cube(facies, workbench):
    found = facies(classes=picked_classes(CUBE, NAMES, (8, 24)))
    assert (found["facies"].values - 1 == CUBE.facies).mean() > 0.88
    np.testing.assert_allclose(sum(found[f"probability_{name}"].values for name in NAMES), 1, atol=1e-5)
    assert np.trace(found["confusion"].values) > 0.8 * found["confusion"].sum() > 5000
    assert workbench.warnings("seismic_facies") == ""
    drawn = Drawn("seismic_facies", workbench.data)
    assert drawn.shows(middle(found["facies"]))
    assert drawn.shows(found["confusion"] / found["confusion"].sum("predicted"))


def test_picks_that_disagree_between_sections_fail_the_validation(facies, workbench):
    first, second = (picked_classes(CUBE, NAMES, (i,)) for i in (8, 24))
    facies(classes=[a | {"polygons": a["polygons"] + b["polygons"]} for a, b in zip(first, second[::-1], strict=True)])
    assert "of parallel is recognised; it is most often taken for prograding" in workbench.warnings("seismic_facies")


def test_a_table_of_points_on_one_section_trains_but_does_not_validate(facies, workbench, tmp_path):
    for n, name in enumerate(NAMES):
        rows = [",".join(map(str, pick(16, *each))) for each in np.argwhere(CUBE.facies[16] == n)[::7]]
        (tmp_path / f"{name}.csv").write_text("\n".join(["inline,crossline,twt_ms", *rows, ""]))
    found = facies(classes=[{"name": name, "path": f"{name}.csv"} for name in NAMES])
    assert (found["facies"].values - 1 == CUBE.facies).mean() > 0.8
    assert workbench.warnings("seismic_facies").count("is not validated") == 3


def test_clusters_follow_the_textures(facies):
    found = facies(clusters=5)["facies"].values
    assert sum(np.bincount(CUBE.facies[found == n]).max() for n in range(1, 6)) > 0.7 * found.size


def test_features_in_blocks_are_those_of_the_whole_cube():
    amplitude, sigma = np.random.default_rng(0).standard_normal((8, 120, 20)).astype("f"), (2, 2, 1)
    names, whole = seismic_facies.SeismicFacies().attributes, texture_features(amplitude, sigma=sigma)
    halo = seismic_facies.features_halo(names, sigma, amplitude.shape)
    for block in blocks_of(amplitude.shape, (8, 40, 20), halo):
        own = texture_features(amplitude[block.whole], sigma=sigma, part=block.core)
        np.testing.assert_allclose(own, whole[block.own], atol=2e-3)


SQUARE = [pick(8, j, k) for j, k in ((0, 0), (9, 0), (9, 9), (0, 9))]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"polygons": [SQUARE]}, "are another's too"),
        ({"polygons": [[*SQUARE, pick(9, 5, 5)]]}, "must share their inline"),
        ({"points": [pick(8, 5, 500)]}, "facies b"),
        ({}, "give polygons, points"),
    ],
)
def test_bad_picks_are_refused_before_anything_runs(facies, workbench, other, message):
    with pytest.raises(InputError, match=message):
        facies(classes=[{"name": "a", "polygons": [SQUARE]}, {"name": "b", **other}])
    assert not workbench.entries
