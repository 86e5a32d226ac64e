"""Stretch and squeeze on three real wells."""

import numpy as np

from updip.flows.study.file import load_study

WELL = """[[wells]]
name = "{name}"
logs = "{folder}/{name}_logs.las"
trajectory = "{folder}/{name}.track"
checkshots = "{folder}/{name}_checkshots.txt"
"""


def test_only_the_well_that_gains_more_than_chance_is_stretched(public_data, workbench, tmp_path):
    text = f'[seismic]\npath = "{public_data}/f3/well_line.sgy"\n'
    text += "[well_tie]\nwindow_ms = [600, 1200]\nlargest_stretch_ms = 16\n"
    text += "".join(WELL.format(name=name, folder=public_data / "f3/wells") for name in ("F02-1", "F03-4", "F06-1"))
    (tmp_path / "study.toml").write_text(text)
    workbench.run_study(load_study(tmp_path / "study.toml"), "well_tie")

    ties = workbench.data["ties"].load()
    stretched = ties.sel(well="F03-4")
    assert stretched["correlation"] > 0.7 > stretched["chance_correlation"] > 0.45
    assert 4 < np.abs(stretched["stretch"]).max() <= 16
    assert np.abs(ties["stretch"].sel(well="F02-1")).max() < 1e-6
    assert "F02-1 is not stretched" in workbench.warnings("well_tie")
    assert "velocity" in workbench.entries["well_tie"].manifest()["figures"]["Stretch of F03-4"]
