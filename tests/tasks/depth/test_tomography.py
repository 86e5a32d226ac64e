"""From a table of times to velocities, and with those to depth."""

import numpy as np
import pandas as pd
import pytest
from travel_times import BACKGROUND, reflections

from drawings import Drawn
from updip.flows.running.preflight import check_study
from updip.flows.study.file import build_study
from updip.numerics.errors import InputError
from updip.numerics.inversion import Layer
from updip.tools.export_formats import exports_of

HEADINGS = "source_x", "source_y", "receiver_x", "receiver_y", "time_ms"


def write(path, source, receiver, seconds, **more):
    pd.DataFrame(np.column_stack([source, receiver, 1000 * seconds]), columns=HEADINGS).assign(**more).to_csv(
        path, index=False
    )
    return path


@pytest.fixture
def invert(workbench, tmp_path):
    def run(**table):
        study = build_study({"tomography": {"path": "times.csv", **table}}, (), "study", tmp_path)
        check_study(study, tmp_path)
        workbench.run_study(study)
        return workbench.data["tomography"]

    return run


def test_two_lines_of_reflections_convert_the_seismic_to_depth(computed, rerun, tmp_path):
    survey, parts = computed.data["seismic"], []
    middle = np.array([survey[axis].mean() for axis in "xy"])

    def slower(x, _):
        return 2e-5 * np.sin(x / 800)

    *ends, time = reflections(slower, Layer(2200, 2500), np.linspace(-5000, 5000, 41))
    for north in (-400, 400):
        parts.append([middle + np.column_stack([each, np.full(each.size, north)]) for each in ends])
    path = write(tmp_path / "times.csv", *np.hstack(parts), np.tile(time, 2), line=np.repeat(["A", "B"], time.size))
    table = f"tomography={{path='{path}', rays='reflected', picking_error_ms=0.1}}"
    bench = rerun(table, "depth_conversion.velocity=tomography", until="depth_conversion")
    true = float(survey["z"][48]) / 2000 / (1 / 2200 + slower(survey["x"].values - middle[0], 0))
    assert np.ptp(true) > 100
    np.testing.assert_allclose(bench.data["conversion"]["converted_z"][:, :, 48], true, atol=8)
    assert "No ray" not in bench.warnings("depth_conversion")


def test_diving_rays_give_their_velocity_without_any_seismic(invert, workbench, tmp_path):
    angles = 2 * np.pi / 12 * np.array(np.triu_indices(12, 1))
    ends = np.array([0.4, 0.7, 1])[:, None, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    source, receiver = ends.swapaxes(0, 1).reshape(2, -1, 2)
    write(
        tmp_path / "times.csv",
        *(3000 * each + [5e5, 6e6] for each in (source, receiver)),
        BACKGROUND.times(np.linalg.norm(source - receiver, axis=1)),
    )
    found = invert(rays="refracted")
    np.testing.assert_allclose(found["velocity"][40, 40], 1800 + found["z"], rtol=0.002)
    assert (float(found["x"].mean()), float(found["y"].mean())) == pytest.approx((5e5, 6e6), abs=1)
    assert Drawn("tomography", workbench.data).shows(found["residual"])
    export = exports_of(workbench.data)["tomography.velocity"]
    export.writers[".vti"](tmp_path / "a.vti", export.dataset)
    assert (tmp_path / "a.vti").stat().st_size > 1000


@pytest.mark.parametrize(
    ("old", "new", "rays", "message"),
    [
        ("time_ms", "time", "reflected", "gives no unit"),
        ("time_ms", "time_s", "reflected", "gives velocities from 2 to 2 m/s"),
        ("source_y", "height", "reflected", "needs the headings"),
        ("source_x", "source_x_ft", "reflected", "the same unit"),
        ("\n0.0,0.0,", "\n0.0,900.0,", "reflected", "one straight line"),
        ("", "", "refracted", "at one place"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(invert, tmp_path, old, new, rays, message):
    *ends, time = reflections(lambda x, z: 0 * x, Layer(2000, 1000), np.linspace(0, 3000, 11))
    path = write(tmp_path / "times.csv", *(np.column_stack([each, 0 * each]) for each in ends), time)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        invert(rays=rays)
