"""The mistakes that users make with their own arrays. Each gets an InputError or the right answer."""

from dataclasses import replace

import numpy as np
import pytest

from small_models import FLUIDS, Box
from updip.numerics import (
    InputError,
    geobodies,
    geostats,
    grids,
    inversion,
    matching,
    scenarios,
    seismic,
    simulation,
    storage,
    structure,
)
from updip.numerics.grids import meshes
from updip.numerics.simulation import ader
from updip.numerics.synthetic.faulted_cube import FaultedCube

RNG = np.random.default_rng(0)
ONES, CUBE, POINTS = np.ones(4), RNG.random((4, 4, 4)), RNG.random((4, 2))
DATA, ENSEMBLE = matching.Measurements(ONES, ONES), RNG.random((4, 6))
BOX, WAVELET = Box((2, 2, 1), (10, 10, 10)), inversion.Wavelet.ricker(30)
WELL = BOX.well(0, 0, 100)
NO_FAULTS = structure.FaultFaces(*np.zeros((2, 4, 4), int))
PILLARS, DEPTHS = 10.0 * np.indices((5, 5)).transpose(1, 2, 0), np.tile(np.arange(5.0), (4, 4, 1))
GRID, EDGES = grids.grid_from_columns(PILLARS, DEPTHS, NO_FAULTS, CUBE > 0), [np.array([0, 2, 4])] * 3
ROCK, VARIOGRAM = np.array([CUBE] * 3), geostats.Variogram((1.0, 1.0))
FORWARD = inversion.Convolution(WAVELET, 4.0 * np.arange(4), 4.0 * np.arange(4))
WEIGHTS = inversion.InversionWeights(1.0, (), 0.1, 10.0, 1.0, 1.0, 0.5)
COLUMN = inversion.WellColumn(ONES, np.zeros((2, 4)), np.array([2.0, 8.0]))
ZONE = inversion.ZoneSeismic(CUBE, DEPTHS[..., :4], 4 + 0 * CUBE[0], CUBE[0] > 0, 4, WAVELET, (0, -0.2), 0.1, None)
PROBLEM = inversion.InversionProblem(ZONE, 1 * (CUBE > 0.5), np.full((4, 4, 4), -1), 0.5)
TIMES = np.arange(100.0)
TIE = inversion.WellAndSeismic(TIMES, 1 + RNG.random(100), TIMES[::4], RNG.random(25), RNG.random((3, 25)))
ACROSS = inversion.LinearVelocity(1500, 0.5), 0 * CUBE, np.zeros(3), np.ones(3)

MISTAKES = {
    "predicted must be an array over": lambda: DATA.log_likelihood(ONES),
    "need their times": lambda: matching.Measurements(ONES, ONES, series=np.zeros(4, int)),
    "inflation must be": lambda: matching.es_mda_update(ENSEMBLE, ENSEMBLE, DATA, -1, RNG),
    "localisation must be one of": lambda: matching.es_mda_update(ENSEMBLE, ENSEMBLE, DATA, 1, RNG, "distance"),
    "a place for each parameter": lambda: matching.es_mda_update(
        ENSEMBLE, ENSEMBLE, DATA, 1, RNG, matching.Nearness(POINTS[:2], POINTS, np.arange(4), 1.0)
    ),
    "none NaN": lambda: matching.resample_members(np.array([-9, np.nan, 0]), RNG),
    "viscosity must be": lambda: replace(FLUIDS.wetting, viscosity=-1e-3),
    "axis must be from 0 to 2": lambda: BOX.changed(axis=BOX.model.axis + 2),
    "depth must be finite": lambda: BOX.changed(depth=np.nan * ONES),
    "needs Fluids.connate_water": lambda: BOX.changed(connate_water=0.2),
    "a row of integers": lambda: replace(WELL, cells=ONES > 0, index=ONES),
    "voidage of W0-0": lambda: replace(WELL, voidage_of={"liquid": 1.0}),
    "share must be an array over": lambda: simulation.Aquifer(np.arange(4), ONES[:1], 1e-9, 1e-3, 1000),
    "slices must be": lambda: simulation.Equilibrium(1000, 2e7, 1100, slices=0),
    "region must be": lambda: simulation.equilibrate(BOX.model, [simulation.Equilibrium(1000, 2e7, 1100)], region=-1),
    "permeability must be finite": lambda: simulation.peaceman_index(np.full((3, 1), np.nan), np.ones((3, 1)), 0.1),
    "two triangles at most": lambda: ader.Triangulation.of(np.eye(3, 2, -1), np.tile(np.arange(3), (3, 1))),
    "active must be an array over": lambda: ader.Triangulation.of_squares(np.ones((2, 3), bool), periodic=True),
    "active must be of the type bool": lambda: replace(GRID, active=1 * GRID.active),
    "block must be": lambda: grids.block_edges((4, 4), (2, -2)),
    "edges of each axis": lambda: grids.power_mean(CUBE, CUBE, [np.arange(3)] * 3, 1),
    "values must be finite and at least 0": lambda: grids.power_mean(-CUBE, CUBE, EDGES, 0),
    "sizes must be": lambda: grids.upscale_permeability(ROCK, -ROCK, EDGES),
    "clay must be from 0 to 1": lambda: grids.gouge_multipliers(GRID, ROCK, 100 * CUBE),
    "style must be one of": lambda: grids.Layering(1, "parallel"),
    "thickness must be": lambda: grids.Layering(-1),
    "spacing must be": lambda: meshes.hexagonal_lattice(np.array([9, 9]), -1),
    "kind must be one of": lambda: geostats.Variogram((1.0,), "Spherical"),
    "trend must be one of": lambda: geostats.krige(POINTS, ONES, POINTS, VARIOGRAM, "linear"),
    "targets must be an array over": lambda: geostats.krige(POINTS, ONES, POINTS[:, :1], VARIOGRAM),
    "must have one shape": lambda: geostats.collocate(ONES, ONES, ONES[:, None], 0.5),
    "all of them finite": lambda: geostats.NormalScores.of_sample(np.array([1, 2, np.nan])),
    "add up to 1": lambda: geostats.ChannelGeometry(0.3, 100, 5, 0, shares=(1, 1)),
    "preference must be": lambda: geostats.simulate_facies(
        PROBLEM.sampler, PROBLEM.well_facies, RNG, np.full((4, 4, 4, 2), np.nan)
    ),
    "is_exact must be of the type bool": lambda: geostats.b_spline_surface(
        POINTS, ONES, 0.2, 1, np.array([1, 0, 0, 0])
    ),
    "from the top down": lambda: inversion.calibrate_sonic(TIMES, 2000 + TIMES, TIMES[::-9], TIMES[::-9]),
    "NaN in its gaps": lambda: inversion.calibrate_sonic(TIMES, np.r_[-999.25, 2000 + TIMES[1:]], TIMES, TIMES),
    "NaN in their gaps": lambda: inversion.backus_average(np.r_[-999.25, ONES], np.ones(5), 3),
    "which rise": lambda: inversion.Wavelet(WAVELET.lag_ms[::-1], WAVELET.amplitude),
    "wavelet must be one of": lambda: inversion.tie_wells([TIE], 4, 32, wavelet="Ricker"),
    "one sample interval": lambda: inversion.tie_wells([TIE, replace(TIE, time_ms=TIMES[:50:2])], 4, 32),
    "give two slopes": lambda: inversion.invert_grid(CUBE, CUBE, FORWARD, WEIGHTS, [CUBE[..., :2]] * 2),
    "seismic must be finite": lambda: inversion.invert_grid(np.nan * CUBE, CUBE, FORWARD, WEIGHTS),
    "guides_ms must be an array over": lambda: inversion.background_model(
        [COLUMN], TIMES[:4], POINTS, POINTS[:3], 8, 9
    ),
    "well_facies must be an array over": lambda: replace(PROBLEM, well_facies=np.full((4, 4, 5), -1)),
    "a contrast for each": lambda: replace(PROBLEM, training_image=(3 * CUBE).astype(int)),
    "method must be one of": lambda: replace(PROBLEM, method="ASR"),
    "reliable must be of the type bool": lambda: replace(ZONE, reliable=1 * ZONE.reliable),
    "facies must be from 0 to 1": lambda: ZONE.synthetic(PROBLEM.well_facies),
    "in one place": lambda: inversion.refracted_times(POINTS, POINTS, *ACROSS),
    "velocity must be finite and above 0": lambda: storage.pull_down_ms(ONES, -ONES, 2000),
    "not counts": lambda: scenarios.pyramid_distances(100 * CUBE),
    "amplitudes finite": lambda: scenarios.Describer.of(np.where(CUBE > 0.1, CUBE, np.nan), ZONE.reliable),
    "accepted must be": lambda: scenarios.rejection_probabilities(ONES, np.arange(4) // 2, ONES[:2], -1),
    "section must be one of": lambda: seismic.AttributeSettings(section="Inline"),
    "must be odd": lambda: seismic.AttributeSettings(window_samples=10),
    "slopes must not be NaN": lambda: seismic.Orientation(np.nan * CUBE, CUBE),
    "position must be an array over": lambda: seismic.along_horizon(CUBE, ONES[None]),
    "track_deviation must be": lambda: structure.extract_faults(CUBE, None, structure.AntControls(track_deviation=9.0)),
    "fault_id must be an array over": lambda: structure.measure_displacement(
        CUBE, structure.Faults([], np.zeros((2, 2, 2), "i4"))
    ),
    "strike must be finite": lambda: structure.find_systems(np.array([10, np.nan]), ONES[:2]),
    "rows of three integers": lambda: geobodies.travel_times(CUBE, np.ones((3, 2), int)),
    "must hold times": lambda: geobodies.travel_times(CUBE, CUBE > 0.5),
    "stack must be finite": lambda: geobodies.edge_stopping_speed(np.nan * ROCK),
    "inside must be of the type bool": lambda: geobodies.segment(ROCK, inside=1 * (CUBE > 0.2)),
    "without a gap": lambda: geobodies.body_surfaces(2 * (CUBE > 0.5)),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_refused_with_its_cause(message):
    with pytest.raises(InputError, match=message):
        MISTAKES[message]()


TRACE = np.rint(3e4 * WAVELET(4 * np.arange(64) - 128)).astype(np.int16)
LOG = np.array([2000, 3001, 2502, 3503, 2200], np.int32)
BRINE, GAS = inversion.PoreFluid(2.5e9, 1030), inversion.PoreFluid(1e8, 200)

OF_INTEGERS = {
    "backus_average": (LOG, lambda log: inversion.backus_average(log, log, 3)),
    "substitute_fluid": (LOG[1:4], lambda log: inversion.substitute_fluid(log, log / 2, log, 0.3, 37e10, (BRINE, GAS))),
    "Convolution": (np.array([15, 16, 15, 15]), FORWARD),
    "deform": (LOG[None], lambda each: matching.deform(each, each, np.full(5, 0.5), np.random.default_rng(0))),
    "measure_time_shift": (TRACE, lambda each: storage.measure_time_shift(each, np.roll(each, 1), slice(9, 55), -3, 3)),
    "along_horizon": (np.array([[[200, 100]]], np.uint8), lambda each: seismic.along_horizon(each, np.array([[0.5]]))),
    "between_horizons": (
        TRACE[None, None],
        lambda each: seismic.between_horizons(each, np.array([[9]]), np.array([[40]]), "maximum"),
    ),
    "Image.at": (np.eye(2, dtype=int), lambda each: meshes.Image(each).at(POINTS)),
}


@pytest.mark.parametrize("name", OF_INTEGERS)
def test_integers_give_what_floats_give(name):
    values, method = OF_INTEGERS[name]
    expected = method(values.astype(float))
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(method(values), expected, rtol=1e-5)


def test_a_large_mesh_with_scipys_32_bit_indices_has_the_same_edges():
    mesh = ader.Triangulation.of_squares(np.ones((2, 2), bool))
    # Among 2**17 points, the keys of the edges from points 2**15 apart would be alike in 32 bits.
    number = np.array([0, 2**17 - 1, 1, 2**15, 2, 3, 4, 5, 6])
    points = np.zeros((2**17, 2))
    points[number] = mesh.points
    found = ader.Triangulation.of(points, number[mesh.triangles].astype(np.int32))
    assert found.edges.max() == mesh.edges.max() == 15


def test_a_wavelet_need_not_be_centred_on_its_lags():
    turned, lags = WAVELET.rotated(40), np.arange(-20.0, 21)
    longer = inversion.Wavelet(np.arange(-64, 100.1, 0.5), turned(np.arange(-64, 100.1, 0.5)))
    assert longer.phase_degrees == pytest.approx(40, abs=1)
    np.testing.assert_allclose(longer.autocorrelation(lags), turned.autocorrelation(lags), atol=1e-9)


def test_layers_are_grouped_by_the_cells_that_have_a_weight():
    values = np.array([[1, 1, 1, 5], [-np.inf, 2, 2, 2]])
    assert grids.group_layers(values, 1.0 * np.isfinite(values), 2).tolist() == [0, 3, 4]


def test_traces_of_nan_are_dead_and_their_edge_is_no_fault():
    cube = FaultedCube.draw(0, 0.1, (48, 48, 64), 0).amplitude
    cube[30:] = np.nan
    assert not structure.extract_faults(cube).meshes
    assert structure.find_extrema(cube).index[:, 0].max() == 29
    assert np.isnan(cube[30:]).all()
