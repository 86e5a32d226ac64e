import numpy as np
import pytest
from typer.testing import CliRunner

from updip.deployments.cli import app
from updip.formats.gslib import read_gslib, write_gslib
from updip.formats.notes import Notes


def draw(folder, *options):
    return CliRunner().invoke(
        app, ["draw", str(folder / "image.gslib"), "--out", str(folder / "out"), *map(str, options)]
    )


@pytest.mark.parametrize(("row", "kind"), [([3, 3, 7, -2], "facies"), (np.arange(20) / 4, "a continuous variable")])
def test_models_keep_the_known_cells_and_the_images_values_and_overwrite_nothing(tmp_path, row, kind):
    image, known = np.tile(np.resize(row, 80)[None, :, None], (60, 1, 1)), np.full((6, 9, 1), -999.0)
    known[0] = image[0, 1:10]
    write_gslib(tmp_path / "image.gslib", "rock", image)
    write_gslib(tmp_path / "known.gslib", "rock", known)
    assert kind in draw(tmp_path, "--known", tmp_path / "known.gslib", "--count", 2).output
    np.testing.assert_allclose(read_gslib(tmp_path / "out/model_1.gslib", Notes())[1], image[:6, 1:10], atol=0.3)
    assert (tmp_path / "out/models.png").read_bytes().startswith(b"\x89PNG")
    again = draw(tmp_path)
    assert (again.exit_code, "exists already" in again.output) == (2, True)


def test_a_known_facies_that_the_image_lacks_and_an_empty_grid_are_refused(tmp_path):
    write_gslib(tmp_path / "image.gslib", "rock", np.eye(9)[:, :, None])
    write_gslib(tmp_path / "known.gslib", "rock", np.full((2, 2, 1), -1))
    assert "holds -1, which the image lacks" in draw(tmp_path, "--known", tmp_path / "known.gslib").output
    assert "at least one cell" in draw(tmp_path, "--size", 3, 0, 1).output
