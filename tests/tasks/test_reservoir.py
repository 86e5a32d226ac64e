"""The stages from the well tie to the forecast, on the small demonstration field."""

from functools import wraps

import numpy as np
import pytest
import xarray as xr

from updip.formats.grid_dataset import faults_from_dataset
from updip.numerics.errors import InputError
from updip.report.truth_scores import score_against_truth
from updip.tasks import inversion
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


def test_the_match_lowers_the_misfit(computed):
    misfit = computed.data["posterior"]["median_misfit"].values
    assert misfit[-1] < 0.7 * misfit[0]


def test_a_grown_ensemble_keeps_its_members_down_to_their_simulations(computed, rerun):
    grown = rerun("inversion.members=7", until="simulation")
    for stage in ("inversion", "gridding", "upscaling", "simulation"):
        before, after = (set(each.entries[stage].manifest()["pieces"]) for each in (computed, grown))
        assert len(after - before) == (2 if stage == "inversion" else 1)


def test_a_study_of_only_seismic_and_one_well_runs_on_defaults_and_says_what_it_assumed(demo_copy, rerun):
    text = demo_copy.read_text()
    first = text.index("[[wells]]")
    demo_copy.write_text('[seismic]\npath = "inputs/survey.sgy"\n' + text[first : text.index("[[wells]]", first + 1)])
    bench = rerun(
        "inversion.members=2", "simulation.forecast_years=1", "screening.models_per_scenario=8", study=demo_copy
    )
    assert "history_matching" not in bench.entries
    assert "names no reservoir" in bench.warnings("well_tie")
    assert "generic channels" in bench.warnings("screening")
    assert "five-spot" in bench.warnings("simulation")
    assert (bench.data["prior"]["value"].sel(vector="FOPT")[:, -1] > 0).all()


def test_a_withheld_member_gives_the_history_and_leaves_the_ensemble(demo_copy, rerun):
    demo_copy.write_text(demo_copy.read_text().replace('[production]\npath = "inputs/production.csv"', ""))
    bench = rerun("history_matching.withheld_member=1", "history_matching.withheld_history_years=1", study=demo_copy)
    posterior = bench.data["posterior"].load()
    assert posterior["member"].values.tolist() == [0, 2, 3, 4, 5]
    assert posterior.attrs["history_end"] == "2021-01-01"
    seen, true = (posterior[name].sel(vector="WWIR:I1")[1:] for name in ("history", "withheld"))
    np.testing.assert_allclose(seen[:12], true[:12], rtol=0.2)
    assert seen[12:].isnull().all()
    assert "trial" in bench.warnings("history_matching")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("zone.top_horizon=999", "must be a horizon that passes a well"),
        ("rock_physics.sand_gamma_ray_api=1", "no sand"),
        ("screening.scenarios.0.channel_width_m=20", "too small for cells"),
        ("simulation.oil_water_contact_m=100", "leaves no oil"),
    ],
)
def test_settings_that_contradict_the_data_are_refused(rerun, override, message):
    with pytest.raises(InputError, match=message):
        rerun(override)


def test_a_chain_that_fails_costs_only_its_own_members(rerun, monkeypatch):
    advance = inversion._advance

    @wraps(advance)
    def fail_once(chain, start, previous, sweeps, seed):
        if seed.spawn_key[-1] == 1:
            raise ArithmeticError("diverged")
        return advance(chain, start, previous, sweeps, seed)

    monkeypatch.setattr(inversion, "_advance", fail_once)
    smaller = "inversion.chains=2", "inversion.members=4", "inversion.burn_in_sweeps=1", "inversion.sweeps_per_member=1"
    with pytest.raises(MembersFailedError, match="2 of 4 finished and 4 are needed; member 1"):
        rerun(*smaller, until="inversion")
    bench = rerun(*smaller, "least_members=2", until="upscaling")
    assert list(bench.entries["inversion"].manifest()["failed_members"]) == ["member 1", "member 3"]
    assert {tuple(each["member"].values) for each in bench.data.values() if "member" in each.dims} == {(0, 2)}
