from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from small_models import START, STIFF, Box, schedule
from updip.numerics.simulation import ConvergenceError, Corey, Fluids, Period, State, multigrid, simulate
from updip.numerics.simulation.units import BAR, DAY


@pytest.fixture(scope="module")
def rough():
    rock = np.exp(np.random.default_rng(0).normal(4, 2.5, (12, 12, 6)))
    return Box(rock.shape, (30, 30, 3), rock)


def test_both_fluids_are_conserved_and_targets_met_through_changes_of_control(rough):
    well = rough.well
    periods = [
        Period(400 * DAY, [well(0, 0, 600, "water", water=90), well(11, 11, 60, liquid=40), well(2, 9, 50, oil=20)]),
        Period(500 * DAY, [well(11, 11, 120, liquid=500)]),
        Period(2000 * DAY, [well(0, 0, 600, "water", water=400), well(11, 11, 120), well(2, 9, 150, water=20)]),
    ]
    result = simulate(rough.model, rough.at_rest(1015), periods)
    assert result.mass_balance_error < 1e-13
    assert result.overfill.max() < 1e-4
    assert result.injected[1, 0, 0] == pytest.approx(90 * 400)
    assert result.produced[1, 1].sum() == pytest.approx(40 * 400)
    assert result.produced[1, 2, 1] == pytest.approx(20 * 400)
    assert result.rate[3, 2, 0] * DAY == pytest.approx(20)
    assert result.well_pressure[2, 1] == 120 * BAR
    assert np.isnan(result.well_pressure[2, [0, 2]]).all()
    assert (result.produced[2, 2] == result.produced[1, 2]).all()
    assert ((result.final.saturation > 0.19) & (result.final.saturation <= 1)).all()


def test_streamlines_agree_with_finite_volumes_in_rough_rock(rough):
    wells = rough.well(0, 0, 900, "water", water=100), rough.well(11, 11, 190), rough.well(2, 9, 190)
    periods = schedule(range(100, 2001, 100), *wells)
    lines, volumes = (simulate(rough.model, rough.at_rest(), periods, each) for each in ("streamline", "finite-volume"))
    np.testing.assert_allclose(lines.vectors()["FOPT"], volumes.vectors()["FOPT"], rtol=0.05)
    assert lines.mass_balance_error < 0.01


@pytest.mark.parametrize("crossflow", [True, False])
def test_wells_whose_limits_are_on_the_wrong_side_of_the_reservoir_pressure_do_not_flow(crossflow):
    box = Box((5, 5, 2), (50, 50, 5))
    wells = (replace(each, crossflow=crossflow) for each in (box.well(0, 0, 150, "water"), box.well(4, 4, 250)))
    result = simulate(box.model, box.at_rest(), schedule([100], *wells))
    assert not result.produced.any()
    assert not result.injected.any()
    np.testing.assert_allclose(result.in_place[1], result.in_place[0], rtol=1e-13)


@pytest.mark.parametrize(("crossflow", "left_bar"), [(True, 0), (False, 20)])
def test_a_stopped_well_levels_two_sealed_layers_only_by_crossflow(crossflow, left_bar):
    box = Box((3, 3, 2), (50, 50, 1))
    model = box.changed(transmissibility=box.model.transmissibility * (box.model.axis < 2))
    start = State(START + np.tile([20 * BAR, 0], 9), np.full(18, 0.2))
    result = simulate(model, start, schedule([300], replace(box.well(1, 1, 10, oil=0), crossflow=crossflow)))
    assert (result.final.pressure[0] - result.final.pressure[1]) / BAR == pytest.approx(left_bar, abs=0.1)
    assert not result.produced.any()
    assert result.mass_balance_error < 1e-12


def test_incompressible_fluids_between_two_rates_end_on_a_pressure_limit():
    box = Box((6, 6, 1), (50, 50, 5), fluids=STIFF)
    wells = box.well(0, 0, 400, "water", water=20), box.well(5, 5, 100, liquid=50)
    result = simulate(box.model, box.at_rest(), schedule([200], *wells))
    assert result.produced[1].sum() == pytest.approx(20 * 200, rel=2e-3)
    assert result.well_pressure[1, 1] == 100 * BAR


def test_shutting_in_fluids_that_hardly_compress_leaves_the_pressure_where_it_was(rough):
    phases = (replace(each, compressibility=1e-13) for each in (STIFF.wetting, STIFF.non_wetting))
    box = Box(rough.shape, rough.size, rough.permeability_md, Fluids(*phases))
    periods = [*schedule([900], box.well(0, 0, 260, "water"), box.well(11, 11, 150)), Period(1000 * DAY)]
    result = simulate(box.model, box.at_rest(), periods)
    assert result.field_pressure[2] == pytest.approx(result.field_pressure[1], abs=5 * BAR)


def test_strong_capillarity_in_thin_layers_needs_no_short_steps():
    rock = np.exp(np.random.default_rng(1).normal(6, 1, (12, 1, 30)))
    box = Box(rock.shape, (10, 10, 0.05), rock, curves=Corey(capillary_pressure=2 * BAR))
    wells = box.well(0, 0, 400, "water", water=0.1), box.well(11, 0, 199)
    result = simulate(box.model, box.at_rest(), schedule([3000], *wells))
    assert result.steps < 300
    # Each column is at rest: its capillary pressure falls by the difference in the fluids' weights.
    table, column = box.model.curves[0], result.final.saturation.reshape(12, 30)[8]
    capillary = np.interp(column, table.saturation, table.capillary_pressure)
    assert capillary[0] - capillary[-1] == pytest.approx(200 * 9.81 * 1.45, rel=0.05)


def test_a_step_that_cannot_be_solved_fails_with_its_time_place_and_reason(monkeypatch):
    box = Box((3, 1, 1), (50, 50, 5))
    monkeypatch.setattr(multigrid.LinearSolver, "solve", lambda *_: None)
    with pytest.raises(ConvergenceError, match=r"on day 0, the pressure did not converge in cell \(3, 1, 1\).*W2-0"):
        simulate(box.model, box.at_rest(), schedule([100], box.well(2, 0, 100, oil=1)))


def test_the_solver_meets_its_tolerance_when_the_matrix_changes_under_it():
    rng, solver = np.random.default_rng(0), None
    for _ in range(3):
        model = Box((20, 20, 5), (1, 1, 1), np.exp(rng.normal(35, 2, (20, 20, 5)))).model
        solver = solver or multigrid.LinearSolver(model.first, model.second, 2000)
        forward, backward = -model.transmissibility, -1.1 * model.transmissibility
        rows, columns = np.r_[model.first, model.second], np.r_[model.second, model.first]
        links = sparse.coo_array((np.r_[forward, backward], (rows, columns)), (2000, 2000))
        diagonal, right = 1e-3 - links.sum(axis=0), rng.standard_normal(2000)
        solution = solver.solve(multigrid.Matrix(diagonal, forward, backward), right, np.full(2000, 1e-6), np.inf)
        assert np.abs(links @ solution + diagonal * solution - right).max() < 2e-6
