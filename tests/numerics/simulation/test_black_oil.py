"""The black-oil engine against finite differences, published tables, closed forms and the two-phase engine."""

from dataclasses import replace

import numpy as np
import pytest

from black_oil_decks import GAS_CAP, LIVE, OPEN_WIDE, PHASES, YEAR, lift_table, write_case
from small_decks import GAS, ROCK, WATER, WELLS, write_deck
from updip.formats.decks.reading import read_deck
from updip.formats.notes import Notes
from updip.numerics.simulation import ConvergenceError, simulate
from updip.numerics.simulation.black_oil.aquifers import infinite_influence
from updip.numerics.simulation.black_oil.correlations import CorrelatedFluid
from updip.numerics.simulation.black_oil.cpr import CprSolver, multiply
from updip.numerics.simulation.black_oil.equilibration import initial_imbalance
from updip.numerics.simulation.black_oil.pvt import GAS as GAS_PHASE
from updip.numerics.simulation.black_oil.pvt import OIL, fluid_state, pack_pvt
from updip.numerics.simulation.black_oil.recorder import Recorder
from updip.numerics.simulation.black_oil.simulator import Simulator
from updip.numerics.simulation.units import BAR, DAY

PSI = 6894.757
SCF_PER_STB = 0.1781076


@pytest.fixture
def deck_of(tmp_path):
    return lambda *arguments, **sections: read_deck(write_case(tmp_path, *arguments, **sections), Notes())


def run(deck, periods=None):
    simulator = Simulator(deck.model, deck.initial, deck.schedule[:periods])
    recorder = Recorder(simulator)
    for _ in simulator.run():
        recorder.record()
    return simulator, recorder


@pytest.mark.parametrize(
    "case", ["wet gas", "Stone 1", "Stone 2", "three end points", "hysteresis", "compaction", "slow vaporisation"]
)
def test_the_jacobian_is_the_derivative_of_the_residuals(deck_of, case):
    """The wells hold their rates, so their own equations take part too."""
    gentle = "WCONPROD\n P2 OPEN ORAT 20 4* 20 /\n/\nWCONINJE\n I1 GAS OPEN RATE 9000 1* 900 /\n/\nTSTEP\n 9 /\n"
    deck = deck_of(case, "2005 OIL /", "2005 OIL 3* NO /")
    last = deck_of(case, "2005 OIL /", "2005 OIL 3* NO /", SCHEDULE=WELLS + gentle).schedule[0]
    simulator, _ = run(
        replace(
            deck, schedule=[*deck.schedule[:5], replace(last, end_time=160 * DAY, exchange=deck.schedule[0].exchange)]
        )
    )
    newton = simulator.newton
    layout = newton.layout
    unknowns = simulator.cells.unknowns
    rng = np.random.default_rng(1)
    # The cells are moved off the kinks that they rest on, such as a turning point or a table's row.
    scale = np.column_stack([np.full(len(unknowns), 1e4), np.full(len(unknowns), 1e-3), 1e-3 * np.abs(unknowns[:, 2])])
    scale[~layout.is_mixed[: len(unknowns)], 1:] = 0
    start = unknowns + scale * rng.uniform(-1, 1, scale.shape) * [1, 0.1, 0.1]
    direction = scale * rng.uniform(-1, 1, scale.shape)

    def residuals(step):
        unknowns[:] = start + step * direction
        newton.evaluate()
        simulator.wells.solve()
        newton.assemble(simulator.aquifers.sources(0, DAY), 10 * DAY)
        return newton.jacobian.rows[: layout.size, 0].copy(), simulator.wells.bores.pressure.copy()

    (high, high_pressure), (low, low_pressure) = residuals(1e-5), residuals(-1e-5)
    residuals(0)
    vector = np.zeros(layout.size)
    entry = layout.entry[: len(unknowns)]
    for which in range(3):
        has_it = scale[:, 1] > 0 if which else slice(None)
        vector[entry[has_it] + which] = direction[has_it, which]
    is_free = simulator.wells.terms.stiffness == 0
    vector[layout.entry[len(unknowns) :]] = is_free * (high_pressure - low_pressure) / 2e-5
    image = np.zeros(layout.size)
    multiply(newton.jacobian, layout, vector, image)
    assert is_free.any()
    assert newton.layout is layout
    np.testing.assert_allclose(image, (high - low) / 2e-5, rtol=1e-3, atol=1e-5 * np.abs(image).mean())


@pytest.mark.parametrize("case", ["wet gas", "initial water", "two end points", "threshold pressure"])
def test_a_model_at_rest_stays_at_rest(deck_of, case):
    deck = deck_of(case, "2040 100 /", "2040 115 /", SCHEDULE=YEAR)
    state = run(deck)[0].state()
    np.testing.assert_allclose(state.pressure, deck.initial.pressure, atol=0.05 * BAR)
    np.testing.assert_allclose(state.water, deck.initial.water, atol=2e-3)


def test_only_the_threshold_holds_two_regions_apart(deck_of):
    deck = deck_of("threshold pressure", SCHEDULE=YEAR)
    assert initial_imbalance(deck.model, deck.initial).max() > 20 * BAR
    state = run(replace(deck, model=replace(deck.model, threshold_pressure=None)))[0].state()
    assert np.abs(state.pressure - deck.initial.pressure).max() > 10 * BAR


def test_tilted_slices_find_the_oil_above_a_sharp_contact_in_dipping_cells(deck_of):
    """The contact cuts a wedge off each cell that it crosses, which fine sampling of the cells measures."""
    sharp = "SWOF\n 0.2 0 1 0\n 1 1 0 0 /\nSGOF\n 0 0 1 0\n 0.8 1 0 0 /\n"
    props = LIVE["PROPS"].partition("SWOF")[0] + sharp
    tilted, level = (
        deck_of(PROPS=props, SOLUTION=GAS_CAP.replace("2036 0.02 2008 0 1 1 0", f"2016 0 1900 0 1 1 {slices}"))
        for slices in (20, -20)
    )
    corners = tilted.rock.grid.corners[tilted.rock.grid.active]
    shares = np.random.default_rng(0).random((3, 4000))
    weights = np.stack([1 - shares, shares], axis=-1)
    is_above = np.einsum("pa,pb,pc,nabc->np", *weights, corners) < 2016
    errors = [np.abs(deck.initial.oil - 0.8 * is_above.mean(axis=1)).max() for deck in (tilted, level)]
    assert errors[0] < 0.6 * errors[1]


GAS_AND_WATER = {
    "RUNSPEC": "WATER\nGAS\nTABDIMS\n/\nEQLDIMS\n/\n",
    "PROPS": WATER + GAS + ROCK + "SWFN\n 0.2 0 0.5\n 0.5 0.1 0.1\n 1 1 0 /\nSGFN\n 0 0 0\n 0.1 0 0\n 0.8 0.9 0 /\n",
    "SOLUTION": "EQUIL\n 2010 200 2025 0 /\n",
    "SCHEDULE": WELLS + "WCONPROD\n 'P*' OPEN GRAT 2* 20000 2* 60 /\n/\n" + YEAR,
}


@pytest.mark.parametrize(
    ("sections", "names"), [({}, ["FOPT", "FWPT", "FWIP"]), (GAS_AND_WATER, ["FPR", "FGIP", "FWIP"])]
)
def test_two_phases_flow_as_in_the_two_phase_engine(tmp_path, sections, names):
    path = write_deck(tmp_path, **sections)
    two = read_deck(path, Notes())
    theirs = simulate(two.model, two.initial, two.schedule, longest_step=4 * DAY).vectors()
    ours = run(read_deck(path, Notes(), fully_implicit=True))[1].vectors()
    for name in names:
        np.testing.assert_allclose(ours[name], theirs[name], atol=0.01 * theirs[name].max())


def test_the_pvt_tables_return_their_own_rows(deck_of):
    pvt = pack_pvt(deck_of("wet gas").model.fluids, True, True)
    oil = fluid_state(pvt, 0, OIL, np.array([150, 400, 450]) * BAR, np.array([np.inf, 85, 115]))
    np.testing.assert_allclose(
        [oil.ratio, 1 / oil.shrinkage, oil.viscosity * 1e3], [[85, 85, 115], [1.26, 1.21, 1.28], [0.85, 1.1, 0.95]]
    )
    gas = fluid_state(pvt, 0, GAS_PHASE, 200 * BAR, np.array([np.inf, 0]))
    np.testing.assert_allclose([gas.ratio, 1 / gas.shrinkage], [[1.8e-4, 0], [0.0052, 0.0051]])


def test_the_infinite_aquifer_has_the_known_limits():
    """Early it is 2 sqrt(t / pi) - t / 2, and late (ln t + 0.80907) / 2."""
    influence = infinite_influence()
    assert influence.at(1e-3) == pytest.approx(2 * np.sqrt(1e-3 / np.pi) - 0.5e-3, rel=1e-3)
    assert influence.at(1e5) == pytest.approx((np.log(1e5) + 0.80907) / 2, rel=1e-4)


def test_a_tracer_is_conserved(deck_of):
    simulator, recorder = run(deck_of("tracer"))
    in_place = simulator.state().tracers["SEA"] @ simulator.newton.amounts[:, 0]
    injected, produced = (recorder.of_group(f"T{way}TSEA", "FIELD")[-1] for way in "IP")
    assert injected == pytest.approx(2 * 250 * 360)
    assert produced > 0.02 * injected
    assert in_place + produced == pytest.approx(injected, rel=1e-5)


def test_a_valve_takes_the_pressure_that_bernoulli_gives(deck_of):
    """One connection injects water through one valve, so the loss is density x velocity^2 / (2 Cv^2)."""
    well = "WELSPECS\n I1 G 10 3 2030 WATER /\n/\nCOMPDAT\n I1 2* 5 5 OPEN 1* 50 0.2 /\n/\n"
    segments = (
        "WELSEGS\n I1 2030 0 1* INC HF- /\n 2 2 1 1 0.01 0 0.2 0 /\n/\nCOMPSEGS\n I1 /\n 10 3 5 1 0.008 0.01 /\n/\n"
    )
    rest = "WCONINJE\n I1 WATER OPEN RATE 86.4 1* 900 /\n/\nTSTEP\n 1 /\n"
    open_bore, choked = (
        run(deck_of(SCHEDULE=well + segments + valve + rest))[1].vectors()["WBHP:I1"][-1]
        for valve in ("", "WSEGVALV\n I1 2 0.8 4e-5 /\n/\n")
    )
    velocity = 1e-3 * 1.02 / 4e-5
    assert choked - open_bore == pytest.approx(1030 / 1.02 * velocity**2 / (2 * 0.8**2), rel=0.005)


def test_a_subgroup_keeps_its_own_limit_and_its_guide_rate_sets_its_share(deck_of):
    wells = WELLS.replace("P1 G", "P1 NORTH").replace("P2 G", "P2 SOUTH") + OPEN_WIDE
    guided = "GCONPROD\n FIELD ORAT 40 /\n NORTH FLD 5* YES 1 OIL /\n SOUTH FLD 5* YES 3 OIL /\n/\nTSTEP\n 5 /\n"
    limited = "GCONPROD\n SOUTH ORAT 12 4* YES 3 OIL /\n/\nGEFAC\n SOUTH 0.5 /\n/\nTSTEP\n 5 /\n"
    _, recorder = run(deck_of(SCHEDULE=wells + guided + limited))
    rates = np.array([recorder.of_group("OPR", name)[1:] for name in ("FIELD", "NORTH", "SOUTH")]) * DAY
    np.testing.assert_allclose(rates, [[40, 40], [10, 34], [30, 12]], rtol=1e-4)


def test_a_well_that_cannot_lift_is_closed_until_a_test_finds_the_pressure_back(deck_of):
    producer = "WCONPROD\n P1 OPEN ORAT 150 4* 50 11 1 /\n/\nWTEST\n P1 100 P /\n/\nTSTEP\n 4*30 /\n"
    flood = "WCONINJE\n I1 WATER OPEN RATE 200 1* 300 /\n/\n" + YEAR
    simulator, recorder = run(deck_of(RUNSPEC=PHASES, SCHEDULE=lift_table() + WELLS + producer + flood))
    closed, opened = simulator.events[:2]
    assert "cannot lift" in closed.text
    assert "opened again" in opened.text
    assert (opened.time - closed.time) / DAY % 100 == pytest.approx(0, abs=0.01)
    flowing = recorder.vectors()["WOPR:P1"] > 0
    assert 0 < flowing.sum() < flowing.size - 1
    assert np.nanmin(recorder.vectors()["WTHP:P1"][flowing]) == pytest.approx(11 * BAR, rel=0.06)


def test_a_group_below_its_least_rate_is_closed(deck_of):
    schedule = WELLS + "WCONPROD\n 'P*' OPEN BHP 5* 150 /\n/\nGECON\n FIELD 10 /\n/\n" + YEAR
    simulator, recorder = run(deck_of(SCHEDULE=schedule))
    rates = recorder.vectors()["FOPR"] * DAY
    assert sorted(event.well for event in simulator.events) == ["P1", "P2"]
    assert rates[-1] == 0
    assert not ((rates > 0) & (rates < 9)).any()


def test_a_run_that_cannot_converge_names_the_day_and_the_cell(deck_of, monkeypatch):
    monkeypatch.setattr(CprSolver, "solve", lambda *_: None)
    with pytest.raises(ConvergenceError, match=r"on day \S+, the flow did not converge in cell \(\d+, \d+, \d+\)"):
        run(deck_of())


def test_the_correlations_are_near_the_measured_fluid_of_spe1():
    """Its oil of 53.66 lb/ft3 holds 1,270 scf/stb at 4,014.7 psia and 200 F, of a gas whose gravity is 0.792."""
    fluid = CorrelatedFluid(32.9, 0.792, 1270 * SCF_PER_STB, 366.5)
    assert fluid.bubble_point / PSI == pytest.approx(4014.7, rel=0.25)
    assert fluid.saturated_ratio(fluid.bubble_point) == pytest.approx(fluid.gas_oil_ratio)
    volume_factor, viscosity = fluid.oil_properties(fluid.gas_oil_ratio, 4014.7 * PSI, np.array([4014.7, 9014.7]) * PSI)
    np.testing.assert_allclose(volume_factor, [1.695, 1.579], rtol=0.05)
    np.testing.assert_allclose(viscosity * 1e3, [0.51, 0.74], rtol=0.3)
    gas_factor, gas_viscosity = fluid.gas_properties(np.array([14.7, 4014.7]) * PSI)
    assert gas_factor[0] == pytest.approx(366.5 / 288.7, rel=0.005)
    assert gas_factor[1] / (0.811e-3 / SCF_PER_STB) == pytest.approx(1, abs=0.1)
    assert gas_viscosity[1] * 1e3 == pytest.approx(0.0268, rel=0.1)


@pytest.mark.parametrize("fluid", [(12, 0.6, 15, 310), (35, 0.75, 120, 360), (55, 1.2, 400, 450), (45, 0.55, 300, 305)])
def test_correlated_oil_never_grows_under_pressure_above_its_bubble_point(fluid):
    correlated = CorrelatedFluid(*fluid)
    oil, gas = correlated.tables(2 * max(correlated.bubble_point, 300 * BAR))
    saturated = np.array([branch[0] for branch in oil.branches])
    taken_up = np.interp(saturated[1:, 0], gas.pressure, gas.volume_factor) * np.diff(oil.dissolved_gas)
    is_above = saturated[1:, 0] > correlated.bubble_point
    assert is_above.any()
    assert (np.diff(saturated[:, 1]) < taken_up)[is_above].all()


def test_a_small_well_has_its_own_pressure_beside_a_huge_aquifer(deck_of):
    """The aquifer's volume must not let a step pass that has not felt the well."""
    aquifer = "+AQUNUM\n 1 4 1 1 1e9 1e5 0.2 1e-9 2050 /\n/\nAQUCON\n 1 10 10 1 6 4 5 I+ /\n/\n"
    schedule = WELLS + "WCONINJE\n I1 WATER OPEN RATE 2 1* 900 /\n/\n" + YEAR
    closed, beside = (
        run(deck_of(SCHEDULE=schedule, **grid))[1].vectors()["WBHP:I1"] for grid in ({}, {"GRID": aquifer})
    )
    assert closed[-1] - closed[1] > 2 * BAR
    np.testing.assert_allclose(beside, closed, atol=0.02 * BAR)


def test_new_controls_open_a_well_that_a_limit_has_just_closed(deck_of):
    controls = "WCONPROD\n P2 OPEN ORAT {} 4* 50 /\n/\nTSTEP\n 1 /\n"
    schedule = WELLS + "WECON\n P2 10 /\n/\n" + controls.format(5) + controls.format(20)
    simulator, recorder = run(deck_of(SCHEDULE=schedule))
    assert len(simulator.events) == 1
    np.testing.assert_allclose(recorder.vectors()["WOPR:P2"] * DAY, [0, 5, 20])


@pytest.mark.parametrize("seed", [1, 3])
def test_cells_with_a_trace_of_pores_do_not_stop_a_run(deck_of, seed):
    deck = deck_of("wet gas")
    is_tiny = np.random.default_rng(seed).random(deck.model.size) < 0.3
    model = replace(deck.model, pore_volume=np.where(is_tiny, 1e-4, 1) * deck.model.pore_volume)
    _, recorder = run(replace(deck, model=model))
    assert recorder.balance_error < 1e-5
