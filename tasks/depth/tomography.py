"""Stage `tomography`: a volume of velocities from a table of travel times."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, MAP_AXES, as_volume
from updip.formats.notes import Notes
from updip.formats.travel_times import TravelTimes
from updip.numerics.errors import InputError
from updip.numerics.inversion.reflection_tomography import Layer, Section, invert_reflections
from updip.numerics.inversion.refraction_tomography import fit_background, invert_refractions
from updip.numerics.lattice import Lattice
from updip.numerics.velocities.backgrounds import VolumeVelocities
from updip.numerics.velocities.sections import LineFrame, blend_sections
from updip.tasks.depth.conversion_parameters import FASTEST_M_PER_S, SLOWEST_M_PER_S
from updip.tasks.depth.tomography_parameters import Tomography
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.stage import Outcome, Stage

_LEAST_RAYS = 20
_MOST_CROOKED = 0.02  # How far a station may lie off its line, as a share of the line's length.
_USUAL_UNKNOWNS = 600
# The inversion of a line holds a dense matrix of rays by unknowns.
_MOST_UNKNOWNS = 5000
_MOST_MATRIX_ENTRIES = 1e8
_LARGEST_CHANGE = 0.2  # Both methods linearise about their background, which fails for a larger share than this.


@dataclass(frozen=True)
class _Result:
    """What either kind of rays gives."""

    volume: VolumeVelocities
    background: np.ndarray
    """The velocities that the inversion started from, in a shape that broadcasts to the volume's."""
    first_residual: np.ndarray
    """Each ray's picked time less that in the background, in seconds."""
    residual: np.ndarray
    """The same in the volume."""
    figures: dict[str, float | str]


def run(parameters: Tomography, context: Context) -> Outcome:
    return context.compute(_invert, parameters)


def _invert(parameters: Tomography) -> Outcome:
    notes = Notes()
    rays = parameters.read(notes)
    try:
        result = _reflected(parameters, rays) if parameters.rays == "reflected" else _refracted(parameters, rays)
    except ValueError as error:
        raise InputError(f"{parameters.path}: {error}. Check the table, and tomography.rays.") from None
    stored = _dataset(result, rays)

    velocity = stored["velocity"].values
    if not SLOWEST_M_PER_S <= velocity.min() <= velocity.max() <= FASTEST_M_PER_S:
        raise InputError(
            f"{parameters.path}: gives velocities from {velocity.min():.0f} to {velocity.max():.0f} m/s. "
            "Check its units and its picks, or raise tomography.picking_error_ms."
        )
    first_rms = float(np.sqrt((stored["first_residual"] ** 2).mean()))
    last_rms = float(np.sqrt((stored["residual"] ** 2).mean()))
    if last_rms > max(2 * parameters.picking_error_ms, 0.1 * first_rms):
        notes.warn(f"The tomography leaves {last_rms:.2g} ms of the times unexplained. Look for bad picks.")
    changes = np.abs(velocity / stored["background"].values - 1)[result.volume.covered]
    change = float(np.quantile(changes, 0.99))
    if change > _LARGEST_CHANGE:
        notes.warn(f"Velocities depart by up to {change:.0%} from the background, and the method assumes little.")
    if parameters.rays == "reflected":
        notes.warn("Reflections show only the mean of a velocity that changes with depth alone. Tie depths to wells.")
    figures = result.figures | {
        "Rays": rays.time.size,
        "RMS residual of the background (ms)": first_rms,
        "RMS residual (ms)": last_rms,
    }
    return Outcome({"tomography": stored}, figures, notes.warnings, {"assumed": notes.assumed})


def _offsets(rays: TravelTimes) -> np.ndarray:
    return np.linalg.norm(rays.receiver - rays.source, axis=1)


def _dataset(result: _Result, rays: TravelTimes) -> xr.Dataset:
    """Lay the result out like a survey in depth, so that it can be shown and exported like one."""
    volume = result.volume
    shape = volume.velocity.shape
    rows, columns, _ = shape
    like_a_survey = as_volume(
        volume.velocity, 1 + np.arange(rows), 1 + np.arange(columns), volume.depth, volume.lattice
    )
    variables = {
        "live": (MAP_AXES, np.ones((rows, columns), bool)),
        "covered": (AXES, volume.covered),
        "velocity": (AXES, volume.velocity.astype(np.float32), {"units": "m/s"}),
        "background": (AXES, np.broadcast_to(result.background, shape).astype(np.float32), {"units": "m/s"}),
        "first_residual": ("ray", 1000 * result.first_residual, {"units": "ms"}),
        "residual": ("ray", 1000 * result.residual, {"units": "ms"}),
        "offset": ("ray", _offsets(rays), {"units": "m"}),
    }
    return xr.Dataset(variables, like_a_survey.coords).assign_coords(z=("z", volume.depth, {"units": "m"}))


def _refracted(parameters: Tomography, rays: TravelTimes) -> _Result:
    """Fit a velocity that grows evenly with depth, and invert for the departures from it."""
    offsets = _offsets(rays)
    if not offsets.all():
        raise ValueError("a source and its receiver are at one place")
    background = fit_background(rays.source, rays.receiver, rays.time)
    error_seconds = parameters.picking_error_ms / 1000
    found = invert_refractions(rays.source, rays.receiver, rays.time, background, error_seconds, parameters.iterations)

    depth = found.steps[2] * np.arange(found.covered.shape[2])
    slowness = background.slowness(depth)
    lattice = Lattice(found.origin[:2], np.diag(found.steps[:2]))
    volume = VolumeVelocities(lattice, depth, 1 / (slowness + found.perturbation), found.covered)
    figures: dict[str, float | str] = {
        "Background at the surface (m/s)": background.surface,
        "Its growth with depth (m/s per m)": background.gradient,
        "Iterations": len(found.misfits) - 1,
    }
    return _Result(volume, 1 / slowness, rays.time - background.times(offsets), found.residual, figures)


def _reflected(parameters: Tomography, rays: TravelTimes) -> _Result:
    """Invert each line alone, and blend the sections into a volume."""
    stations = np.array([rays.source, rays.receiver])  # Over (end, ray, xy).
    sections = []
    frames = []
    first_residual = np.zeros(rays.time.size)
    residual = np.zeros(rays.time.size)
    figures: dict[str, float | str] = {}
    for name in dict.fromkeys(rays.line.tolist()):
        on_line = rays.line == name
        frame = LineFrame.through(stations[:, on_line].reshape(-1, 2))
        along, across = np.moveaxis(frame.coordinates(stations[:, on_line]), -1, 0)
        if on_line.sum() < _LEAST_RAYS or np.abs(across).max() > _MOST_CROOKED * np.ptp(along):
            raise ValueError(
                f"the line {name!r} needs {_LEAST_RAYS} rays in one straight line; a column can name lines"
            )
        section = _invert_line(parameters, along, rays.time[on_line])
        sections.append(section)
        frames.append(frame)

        layer = section.layer
        first_residual[on_line] = rays.time[on_line] - layer.times(*along)
        residual[on_line] = section.residual
        dip = abs(np.degrees(layer.dip))
        figures[f"Line {name}".strip()] = f"{layer.velocity:.0f} m/s down to {layer.depth:.0f} m, dipping {dip:.1f}°"
    volume, background = blend_sections(sections, frames, stations.reshape(-1, 2))
    return _Result(volume, background, first_residual, residual, figures)


def _invert_line(parameters: Tomography, along: np.ndarray, time: np.ndarray) -> Section:
    """Invert the rays whose sources and receivers lie at the distances `along` (end, ray) on one line."""
    source, receiver = along
    layer = Layer.fit(source, receiver, time, parameters.reflector == "dipping")
    length = np.ptp(along)
    depth = layer.base(along).max()
    cell = parameters.cell_m or np.sqrt(length * depth / _USUAL_UNKNOWNS)
    unknowns = (length / cell + 4) * (depth / cell + 4)  # Cubic splines need a few more than there are cells.
    if unknowns > min(_MOST_UNKNOWNS, _MOST_MATRIX_ENTRIES / time.size):
        raise InputError(
            f"{parameters.path}: a line of {time.size} rays has {unknowns:.0f} unknowns. Raise tomography.cell_m."
        )
    return invert_reflections(source, receiver, time, layer, cell, parameters.picking_error_ms / 1000)


def _check_inputs(tomography: Tomography) -> None:
    tomography.read(Notes())


STAGE = Stage("tomography", run, table="tomography", check_inputs=_check_inputs, gives=("tomography",))
