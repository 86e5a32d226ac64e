"""The stages from the well tie to the forecast, on the small demonstration field."""

from functools import wraps

import numpy as np
import pytest
import xarray as xr

from drawings import Drawn
from updip.datasets.grid import faults_from_dataset
from updip.numerics.errors import InputError
from updip.report.cells import well_row
from updip.report.truth_scores import score_against_truth
from updip.tasks.facies import asr_chains
from updip.tasks.runtime.faults import MembersFailedError


@pytest.fixture(scope="module")
def truth(small_demo):
    return xr.open_zarr(small_demo.parent / "truth.zarr", consolidated=False).load()


@pytest.mark.parametrize(
    ("stage", "measure", "low", "high"),
    [
        ("precondition", "Difference", 0, 0.95),
        ("attributes", "Median error", 0, 0.1),
        ("ant_tracking", "Share of the true", 0.9, 1),
        ("ant_tracking", "Share of the found", 0.9, 1),
        ("well_tie", "Correlation", 0.95, 1),
        ("zone", "RMS error of the top", 0, 3.5),
        ("zone", "RMS error of the base", 0, 3.5),
        ("inversion", "Brier", 0, 0.6),
        ("gridding", "RMS error", 0, 5),
        ("upscaling", "Error", -20, 20),
        ("history_matching", "Error", -20, 20),
    ],
)
def test_each_stage_comes_near_the_truth(computed, truth, stage, measure, low, high):
    scores = score_against_truth(computed.data, truth)
    [score] = [each for each in scores if each.stage == stage and each.measure.startswith(measure)]
    assert low <= score.value <= high


def test_only_columns_beside_a_fault_are_far_from_the_true_top(computed, truth):
    zone = computed.data["zone"]
    error = np.abs(zone["top_time"].values - truth["top_time"].values[1::2, 1::2])
    assert error[~faults_from_dataset(zone).touched].max() < 3


def test_the_tie_finds_the_hidden_checkshot_error(computed):
    np.testing.assert_allclose(computed.data["ties"]["shift"], -3, atol=1.5)


def test_the_extracted_faults_split_the_grid_and_the_horizons_shape_it(computed):
    zone, grid = computed.data["zone"], computed.data["grid"]
    top = grid["corners"].values[:, :, 0, :, :, 0]
    step = np.abs(top[:, 1:, :, 0] - top[:, :-1, :, 1]).max(axis=2)
    faulted = zone["fault_j"].values[:, :-1] > 0
    assert np.median(step[faulted]) > 10
    assert step[~faulted].max() < 1e-9
    assert np.corrcoef(top.mean(axis=(2, 3)).ravel(), zone["top_time"].values.ravel())[0, 1] > 0.85


def test_every_member_honours_the_wells_and_its_facies_become_its_rock(computed):
    data = computed.data
    wells, facies = data["zone"]["well_facies"].values, data["facies"]["facies"].values
    assert (wells >= 0).sum() == 7 * 12
    assert (facies[:, wells >= 0] == wells[wells >= 0]).all()
    assert np.array_equal(data["rock"]["permeability_i"] > 10, facies == 1)


def test_upscaling_conserves_each_members_pore_volume(computed):
    data = computed.data
    fine, coarse = (
        (data[f"{n}rock"]["porosity"] * data[f"{n}grid"]["bulk_volume"]).sum(("i", "j", "k")) for n in ("", "coarse_")
    )
    np.testing.assert_allclose(coarse, fine, rtol=1e-6)


def test_the_probabilities_choose_the_training_images(rerun):
    facies = rerun("screening.scenarios.2.prior_weight=1e300", until="inversion").data["facies"]
    assert set(facies["scenario"].values.tolist()) == {"wide, east"}


def test_ranges_give_scenarios_by_latin_hypercube_and_the_seismic_refuses_the_wrong_rock(rerun):
    channels = "channel_thickness_m=14, azimuth_degrees=15"
    ranges = "{samples=4, channel_width_m=[200, 600], stacking=['isolated', 'multi_lateral']}"
    faint = f"{{name='faint', channel_width_m=350, {channels}, sand_contrast_percent=-2}}"
    scenarios = f"screening.scenarios=[{{name='some', {channels}, ranges={ranges}}}, {faint}]"
    bench = rerun(scenarios, "screening.models_per_scenario=16", until="screening")
    drawn, result = bench.entries["screening"].manifest()["derived"]["scenarios"][:4], bench.data["scenarios"]
    assert sorted(each["channel_width_m"] // 100 for each in drawn) == [2, 3, 4, 5]
    assert sorted(each["stacking"] for each in drawn) == ["isolated"] * 2 + ["multi_lateral"] * 2
    np.testing.assert_allclose(result["prior"], [0.125] * 4 + [0.5])
    assert result["probability"].sel(scenario="faint") < 0.05
    np.testing.assert_allclose(result["confusion"].sum("found_scenario"), 1)


def test_a_fluid_that_no_well_met_is_a_rock_of_the_models(rerun):
    gas = "rock_physics.substitutions=[{name='gas', bulk_modulus_gpa=0.05, density_kg_per_m3=150}]"
    wet = "{name='some gas', channel_width_m=350, channel_thickness_m=14, substitution_shares={gas=0.4}}"
    bench = rerun(gas, f"screening.scenarios=[{wet}]", "inversion.members=2", until="gridding")
    ensemble, image = bench.data["facies"].load(), bench.data["scenarios"]["training_image"].values
    assert (image == 2).sum() / (image > 0).sum() == pytest.approx(0.4, abs=0.03)
    assert np.array_equal(ensemble["facies"], ensemble["rock_code"] > 0)
    assert 0 < ensemble["rock_probability"].sel(rock="gas").mean() < 0.2
    assert Drawn("inversion", bench.data).shows(
        ensemble["rock_probability"].sel(rock="gas")[well_row(bench.data["zone"])]
    )


@pytest.mark.parametrize(
    ("method", "warning"),
    [("rejection", "best of its trials"), ("whole_asr", "explain little"), ("local", "not samples")],
)
def test_the_published_samplers_run_from_a_study_and_say_that_they_fall_short(rerun, method, warning):
    sweeps = "inversion.burn_in_sweeps=5", "inversion.sweeps_per_member=5"
    bench = rerun(f"inversion.method='{method}'", "inversion.members=3", *sweeps, until="inversion")
    wells = bench.data["zone"]["well_facies"].values
    assert (bench.data["facies"]["facies"].values[:, wells >= 0] == wells[wells >= 0]).all()
    assert warning in bench.warnings("inversion")
    assert np.isnan(bench.data["facies"].attrs["r_hat"])


def test_the_match_lowers_the_misfit(computed):
    misfit = computed.data["posterior"]["median_misfit"].values
    assert misfit[-1] < 0.7 * misfit[0]


def test_a_grown_ensemble_keeps_its_members_down_to_their_simulations(computed, rerun):
    grown = rerun("inversion.members=7", until="simulation")
    for stage in ("inversion", "gridding", "upscaling", "simulation"):
        before, after = (set(each.entries[stage].manifest()["pieces"]) for each in (computed, grown))
        assert len(after - before) == {"inversion": 3, "simulation": 2}.get(stage, 1)


@pytest.mark.system
def test_a_study_of_only_seismic_and_one_well_runs_on_defaults_and_says_what_it_assumed(demo_copy, rerun):
    text = demo_copy.read_text()
    first = text.index("[[wells]]")
    demo_copy.write_text('[seismic]\npath = "inputs/survey.sgy"\n' + text[first : text.index("[[wells]]", first + 1)])
    bench = rerun(
        "inversion.members=2", "simulation.forecast_years=1", "screening.models_per_scenario=8", study=demo_copy
    )
    assert "history_matching" not in bench.entries
    assert "names no reservoir" in bench.warnings("well_tie")
    assert "proposed from its logs" in bench.warnings("screening")
    assert "five-spot" in bench.warnings("simulation")
    assert (bench.data["prior"]["value"].sel(vector="FOPT")[:, -1] > 0).all()


def test_a_withheld_member_gives_the_history_and_leaves_the_ensemble(demo_copy, rerun):
    demo_copy.write_text(demo_copy.read_text().replace('[production]\npath = "inputs/production.csv"', ""))
    bench = rerun("history_matching.withheld_member=1", "history_matching.withheld_history_years=1", study=demo_copy)
    posterior = bench.data["posterior"].load()
    assert posterior["member"].values.tolist() == [0, 2, 3, 4, 5]
    assert posterior.attrs["history_end"] == "2021-01-01"
    seen = bench.data["observations"].to_dataframe().query("name == 'WWIR:I1'")["observed"]
    np.testing.assert_allclose(seen, posterior["withheld"].sel(vector="WWIR:I1")[1:13], rtol=0.2)
    assert "trial" in bench.warnings("history_matching")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("zone.top_horizon=999", "must be a horizon that passes a well"),
        ("rock_physics.sand_gamma_ray_api=1", "no sand"),
        ("screening.scenarios.0.channel_width_m=20", "too small for cells"),
        ("screening.scenarios.0.substitution_shares={oil=0.5}", "names 'oil'"),
        ("screening.scenarios.0.ranges={sinuosity=[1.5, 1.2]}", "sinuosity must rise"),
        ("screening.scenarios.0.ranges={sand_fraction=[0.2, 0.4]}", "both a value and a range"),
        ("simulation.oil_water_contact_m=100", "leaves no oil"),
    ],
)
def test_settings_that_contradict_the_data_are_refused(rerun, override, message):
    with pytest.raises(InputError, match=message):
        rerun(override)


def test_a_chain_that_fails_costs_only_its_own_members(rerun, monkeypatch):
    advance = asr_chains.advance_chain

    @wraps(advance)
    def fail_once(chain, start, previous, sweeps, seed):
        if seed.spawn_key[-1] == 1:
            raise ArithmeticError("diverged")
        return advance(chain, start, previous, sweeps, seed)

    monkeypatch.setattr(asr_chains, "advance_chain", fail_once)
    smaller = "inversion.chains=2", "inversion.members=4", "inversion.burn_in_sweeps=1", "inversion.sweeps_per_member=1"
    with pytest.raises(MembersFailedError, match="2 of 4 finished and 4 are needed; member 1"):
        rerun(*smaller, until="inversion")
    bench = rerun(*smaller, "least_members=2", until="upscaling")
    assert list(bench.entries["inversion"].manifest()["failed_members"]) == ["member 1", "member 3"]
    assert {tuple(each["member"].values) for each in bench.data.values() if "member" in each.dims} == {(0, 2)}
