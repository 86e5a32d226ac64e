import numpy as np

from updip.report import scenes


def test_a_grid_of_one_porosity_is_coloured_from_zero_and_a_thinned_one_says_so(computed, monkeypatch):
    grid, wells = computed.data["grid"], computed.data["zone"]
    porosity = np.where(grid["active"], 0.2, np.nan)
    whole = scenes.grid_scene(grid, porosity, wells)
    outside = whole["figure"]["data"][0]
    assert (outside["cmin"], outside["cmax"]) == (0, 0.2)
    assert "gaps" not in whole["caption"]
    monkeypatch.setattr(scenes, "_MOST_FACES", 100)
    assert "gaps are not the grid's" in scenes.grid_scene(grid, porosity, wells)["caption"]
