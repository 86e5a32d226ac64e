"""Rock types, the impedance inversion and what it feeds, on the small demonstration field."""

import numpy as np
import pytest
import xarray as xr

from drawings import Drawn, middle
from updip.numerics.errors import InputError
from updip.report.truth_scores import score_against_truth
from updip.tasks.rock_physics import impedance, well_tie
from updip.tasks.rock_physics.rock_parameters import RockPhysics
from updip.tasks.rock_physics.rock_physics import STAGE
from updip.tasks.runtime.blocks.halos import chunks_of
from updip.tools.export_formats import exports_of

GRID = "impedance.sample_interval_ms=2"
GAS = "rock_physics.substitutions=[{name='gas sand', bulk_modulus_gpa=0.05, density_kg_per_m3=150}]"


@pytest.fixture(scope="module")
def truth(small_demo):
    return xr.open_zarr(small_demo.parent / "truth.zarr", consolidated=False).load()


def test_cut_offs_and_clusters_find_the_same_sand_and_gas_softens_it(computed, rerun):
    rules = "[{name='clean', is_sand=true, gamma_ray_api=[0, 70]}, {name='rest', is_sand=false}]"
    usual, depth, ties = (
        computed.data["rock_physics"]["well_facies"],
        computed.data["wells"]["depth"],
        computed.data["ties"],
    )
    inside = (depth > ties["reservoir_top_depth"]) & (depth < ties["reservoir_base_depth"])
    for override in ("rock_physics.clusters=3", f"rock_physics.rock_types={rules}"):
        data = rerun(override, GAS, until="rock_physics").data
        rock = data["rock_physics"]
        assert (rock["well_facies"] == usual).where(inside).mean() > 0.97
        level = rock["type_mean"].sum("log").values
        assert level[-1] < level[:-1][rock["type_is_sand"].values[:-1]].min() - 0.05
        assert rock["type_proportion"].sum() == pytest.approx(1)
    assert Drawn("rock_physics", data).shows(ties["velocity"].where(inside & (rock["well_type"] == 0)))


def test_a_facies_log_gives_the_rock_types(computed, workbench):
    wells = computed.data["wells"].load().drop_encoding()
    codes = xr.where(wells["measured_depth"] % 10 < 3, 7.0, 2.0).where(wells["well"] != "P1")
    workbench.give("import_wells", wells=wells.assign(facies_code=codes))
    workbench.give("well_tie", ties=computed.data["ties"].load().drop_encoding())
    rules = [{"name": "a", "is_sand": True, "codes": [7]}, {"name": "b", "is_sand": False}]
    workbench.run(STAGE, RockPhysics(rock_types=rules))
    found = workbench.data["rock_physics"]["well_facies"].where(wells["depth"].notnull())
    assert (found.sel(well="P1").fillna(-1) == -1).all()
    assert ((found == 1) == (codes == 7)).where(wells["depth"].notnull(), True).all()
    assert "differ less in impedance" in workbench.warnings("rock_physics")


def test_the_cube_beats_its_background_at_withheld_wells_and_predicts_the_true_sand(rerun, truth):
    data = rerun(GRID, until="rock_prediction").data
    result = data["impedance"]
    assert result["blind_correlation"].mean() > max(result["blind_background_correlation"].mean() + 0.1, 0.7)
    sand, facies = data["rock_prediction"]["sand_probability"].values, truth["facies"].values
    share = ((result["z"] - truth["top_time"]) / (truth["base_time"] - truth["top_time"])).values
    share = np.moveaxis(share, 0, -1)
    true = np.take_along_axis(facies, (share.clip(0, 0.999) * facies.shape[2]).astype(int), axis=2)
    inside = (share > 0) & (share < 1) & np.isfinite(sand)
    assert inside.sum() > 0.8 * ((share > 0) & (share < 1)).sum()
    assert np.mean((sand - true)[inside] ** 2) < 0.75 * true[inside].var()
    drawn = Drawn("impedance", data)
    assert drawn.shows(middle(result["impedance"]) / 1e6)
    assert drawn.shows(result["well_blind"][0] / 1e6)
    assert Drawn("rock_prediction", data).shows(middle(data["rock_prediction"]["sand_probability"]))
    assert {"impedance.impedance", "rock_prediction.porosity"} <= exports_of(data).keys()


def test_tiles_leave_no_seams(computed, rerun, workbench, monkeypatch):
    whole = np.log(rerun(GRID, until="impedance").data["impedance"]["impedance"].values)
    monkeypatch.setattr(impedance, "_TILE_SAMPLES", 80_000)
    monkeypatch.setattr(impedance, "_MOST_BLIND_WELLS", 1)
    workbench.entries = {name: computed.entries[name] for name in impedance.STAGE.needs}
    workbench.run(impedance.STAGE, impedance.Impedance(sample_interval_ms=2))
    tiled = workbench.data["impedance"]["impedance"]
    assert chunks_of(workbench.entries["impedance"].sources()["impedance"], "impedance")[0] < 30
    assert np.abs(np.log(tiled.values) - whole).max() < 0.2 * np.diff(whole, axis=0).std()


@pytest.mark.system
def test_the_impedance_can_stand_in_for_the_seismic_and_guides_the_porosity(rerun, truth):
    data = rerun(GRID, "inversion.data=impedance", until="gridding").data
    [brier] = [each.value for each in score_against_truth(data, truth) if each.measure.startswith("Brier")]
    assert brier < 0.7
    plain = rerun(GRID, "inversion.data=impedance", "gridding.follow_impedance=false", until="gridding").data
    change = (data["rock"]["porosity"] - plain["rock"]["porosity"]).values
    sign = np.sign(data["rock_physics"].attrs["porosity_impedance_correlation"])
    level = np.broadcast_to(data["zone"]["log_impedance"].values, change.shape)
    is_sand = data["rock"]["facies"].values == 1

    def correlation_in_sand(first, second):
        members = zip(first, second, is_sand, strict=True)
        return np.mean([np.corrcoef(one[sand], other[sand])[0, 1] for one, other, sand in members])

    # Only the impedance's scatter within a rock type tells of porosity. The rest of it is taken up by the facies.
    guide = data["facies"]["porosity_guide"].values
    assert sign * correlation_in_sand(guide, level) > 0.2
    assert correlation_in_sand(change, guide) > 0.5
    kriged = rerun(GRID, "inversion.data=impedance", "gridding.interpolation=collocated", until="gridding").data["rock"]
    assert correlation_in_sand(kriged["score"].values[:, 0], guide) > 0.3


def test_layers_are_carried_between_the_guides_of_one_inline(computed, demo_copy, rerun):
    text = demo_copy.read_text()
    first, well = text.index("[[wells]]"), computed.data["wells"].isel(well=0, sample=0)
    seismic = computed.data["seismic"]
    inline = int(np.hypot(seismic["x"] - well["x"], seismic["y"] - well["y"]).min("crossline").idxmin())
    head = f'[seismic]\npath = "inputs/survey.sgy"\ninline_range = [{inline}, {inline}]\n'
    demo_copy.write_text(head + text[first : text.index("[[wells]]", first + 1)])
    bench = rerun("impedance.method=layers", until="impedance", study=demo_copy)
    assert bench.entries["impedance"].manifest()["figures"]["Correlation of synthetic and seismic"] > 0.9
    assert "no blind test" in bench.warnings("impedance")


@pytest.mark.parametrize(
    ("override", "until", "message"),
    [
        ("impedance.method=layers", "impedance", "need a 2D line"),
        ("impedance.window_ms=[0, 9000]", "impedance", "must lie within the seismic"),
        ("impedance.layer_ms=8", "impedance", "no use for layer_ms"),
        ("inversion.data=impedance", "inversion", r"needs an \[impedance\]"),
    ],
)
def test_what_cannot_be_inverted_is_refused(rerun, override, until, message):
    with pytest.raises(InputError, match=message):
        rerun(override, until=until)


def test_horizons_as_guides_carry_the_reservoir_across_the_faults(rerun, truth):
    named = "named_horizons=[{name='Top', well_top='Top Reservoir'}]"
    by_dip, by_horizon = (
        rerun(GRID, *more, until="impedance").data["impedance"]["reservoir_top_time"].values - truth["top_time"].values
        for more in ((), (named, "impedance.horizons=['Top']"))
    )
    assert np.abs(by_horizon).mean() < min(0.6 * np.abs(by_dip).mean(), 2)


def test_a_deviated_well_is_tied_to_the_traces_that_it_passes(computed, workbench):
    wells, seismic = computed.data["wells"].load().drop_encoding().isel(well=[0]), computed.data["conditioned"]
    is_deep = computed.data["ties"]["time"].values[0] > 1750
    for axis in "xy":
        wells[axis][0] = np.where(is_deep, seismic[axis].values[9, 30], seismic[axis].values[5, 7])
    workbench.give("import_wells", wells=wells)
    workbench.entries["precondition"] = computed.entries["precondition"]
    workbench.run(well_tie.STAGE, well_tie.WellTie())
    observed = workbench.data["ties"]["observed"][0]
    for times, trace in ((slice(1650, 1730), (5, 7)), (slice(1770, 1850), (9, 30))):
        np.testing.assert_allclose(observed.sel(z=times), seismic["amplitude"][trace].sel(z=times))
