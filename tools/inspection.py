"""`updip inspect`: what Updip reads from one file, and what it assumed."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from updip.datasets.survey import SurveyReference
from updip.datasets.typed import units_of
from updip.datasets.wells import LOG_UNITS
from updip.flows.running.preflight import check_study
from updip.flows.study.file import build_study, load_study
from updip.flows.study.model import Study
from updip.flows.workflow import possible_stages
from updip.formats.decks.reading import BlackOilDeck, read_deck
from updip.formats.eclipse.summary import read_summary
from updip.formats.gslib import read_gslib
from updip.formats.notes import Notes
from updip.formats.segy.layout import SAMPLE_FORMATS
from updip.formats.segy.samples import clean_traces
from updip.formats.surfaces.faults import read_faults
from updip.formats.surfaces.gridded import GriddedSurface
from updip.formats.wells.checkshots import read_checkshots
from updip.formats.wells.perforations import read_perforations
from updip.formats.wells.site import UnplacedError
from updip.formats.wells.tops import read_tops
from updip.formats.wells.trajectory import read_trajectory
from updip.numerics.errors import InputError
from updip.numerics.grids.geometry import cell_volumes, corner_points
from updip.numerics.simulation.units import DAY
from updip.tasks.imports.import_production import History, read_history
from updip.tasks.imports.import_wells import read_logs, site_of
from updip.tools.file_kinds import KINDS, find_kind

Facts = dict[str, Any]
_BLOCK_SAMPLES = 8_000_000
_MOST_LISTED_VALUES = 20
_UNNAMED = "any"
_WELL_FILES = ("logs", "trajectory", "checkshots", "tops", "perforations")
_TABLE_BY_KIND = {"horizon": "horizons", "summary": "production", "training-image": "seismic"}
"""The table of a study that takes a kind of file, where the two names differ."""


def inspect_file(path: Path, kind: str | None = None, overrides: Sequence[str] = ()) -> Facts:
    """Give facts about a file that suit JSON. `overrides` set the keys that its table has in a study."""
    notes = Notes()
    if kind not in (None, *KINDS):
        raise InputError(f"--as {kind}: there is no such kind. Choose from {', '.join(KINDS)}.")
    kind = kind or find_kind(path, notes)
    if kind == "study":
        study = load_study(path, overrides)
        check_study(study, path.parent)
        facts: Facts = {"name": study.name, "stages": list(possible_stages(study))}
    elif kind == "deck":
        facts = _deck(path, notes)
    else:
        facts = _READERS[kind](path, _settings(path, kind, overrides), notes)
    return {"file": str(path), "kind": kind, **facts, **notes.as_attributes()}


def _settings(path: Path, kind: str, overrides: Sequence[str]) -> Study:
    """Build a study around the file, so that its settings are checked as they would be in one."""
    document: dict[str, Any] = {"seismic": {"path": path}}
    table = _TABLE_BY_KIND.get(kind, kind)
    if kind in _WELL_FILES:
        document["wells"] = [{"name": _UNNAMED, "logs": path}]
        prefix = "wells.0."
    elif table in ("horizons", "faults"):
        document[table] = [{"path": path}]
        prefix = f"{table}.0."
    else:
        document[table] = {"path": path}
        prefix = f"{table}."
    full_overrides = [each if each.startswith((prefix, "seismic.")) else prefix + each for each in overrides]
    return build_study(document, full_overrides, str(path), Path())


def _span(values: Any) -> list[float] | None:
    """Give the least and the greatest finite value, without the noise of their last digits."""
    known = np.asarray(values, float)[np.isfinite(values)]
    if not known.size:
        return None
    return [float(f"{each:.10g}") for each in (known.min(), known.max())]


def _date_span(dates: np.ndarray) -> Facts:
    days = dates.astype("datetime64[D]").astype(str)
    return {"dates": days.size, "first_date": days[0], "last_date": days[-1]}


def _seismic(_path: Path, study: Study, notes: Notes) -> Facts:
    survey = study.cube.scan()
    inlines, crosslines, samples = survey.shape
    width = min(max(_BLOCK_SAMPLES // samples, 1), crosslines)
    rows = max(_BLOCK_SAMPLES // (samples * width), 1)
    live = 0
    unreadable = 0
    squares = 0.0
    for i, j in product(range(0, inlines, rows), range(0, crosslines, width)):
        count, energy = clean_traces(survey.read(slice(i, i + rows), slice(j, j + width)))
        live += int((energy > 0).sum())
        unreadable += int(count.sum())
        squares += energy.sum()

    notes.assumed += survey.notes.assumed
    notes.warnings += survey.notes.warnings
    if unreadable:
        notes.warn(f"{unreadable} samples are NaN or infinite, and are read as zero.")
    coordinates = survey.coordinates()
    layout = survey.layout
    byte_order = "big" if layout.order == ">" else "little"
    return {
        "shape": list(survey.shape),
        "live_traces": live,
        "z_first": float(survey.z[0]),
        "z_step": survey.z_step,
        "z_unit": survey.z_unit,
        "rms": float(np.sqrt(squares / max(live * samples, 1))),
        "inlines": survey.inlines[[0, -1]].tolist(),
        "crosslines": survey.crosslines[[0, -1]].tolist(),
        "line_number_bytes": survey.header_bytes and list(survey.header_bytes),
        "x_m": _span(coordinates["x"][1]),
        "y_m": _span(coordinates["y"][1]),
        "spacing_m": survey.lattice and survey.lattice.spacing.round(3).tolist(),
        "samples": f"{8 * layout.sample_bytes}-bit {SAMPLE_FORMATS[layout.code]}, {byte_order}-endian",
    }


def _logs(_path: Path, study: Study, notes: Notes) -> Facts:
    logs = read_logs(study.wells[0], notes)
    used = {
        name: {
            "curve": source,
            "samples": int(np.isfinite(logs.curves[name]).sum()),
            "range": _span(logs.curves[name]),
            "unit": LOG_UNITS[name],
        }
        for name, source in logs.sources.items()
    }
    return {
        "well": logs.well,
        "rows": logs.measured_depth.size,
        "measured_depth_m": _span(logs.measured_depth),
        "kelly_bushing_m": logs.kelly_bushing_m,
        "head": logs.position,
        "curves": logs.mnemonics,
        "logs": used,
    }


def _well_table(read: Callable[..., Any], key: str, path: Path, study: Study, notes: Notes) -> Any:
    """Read one of a well's tables. Without the well's other files, its head may have to stand in as the origin."""
    well = study.wells[0]
    site = site_of(well, SurveyReference(study.cube.crs, datum_elevation_m=study.cube.datum_elevation_m))
    site = replace(site, name=None if well.name == _UNNAMED else well.name)
    columns = getattr(well, key)
    try:
        return read(path, notes, site, columns)
    except UnplacedError:
        notes.assume(
            f"{path.name}: counts from the well's head, which is put at zero here. "
            "A study takes that from the LAS header, or head_x, head_y and kelly_bushing_m."
        )
    site = replace(site, head=site.head or (0, 0))
    with suppress(UnplacedError):
        return read(path, notes, site, columns)
    return read(path, notes, replace(site, kelly_bushing_m=0), columns)


def _trajectory(path: Path, study: Study, notes: Notes) -> Facts:
    well, _ = _well_table(read_trajectory, "trajectory_columns", path, study, notes)
    return {f"{name}_m": _span(values) for name, values in vars(well).items()}


def _checkshots(path: Path, study: Study, notes: Notes) -> Facts:
    shots = _well_table(read_checkshots, "checkshot_columns", path, study, notes)
    velocity = round(2000 * np.ptp(shots.depth) / np.ptp(shots.time), 1)
    depth = "measured_depth_m" if shots.is_measured else "depth_m"
    return {
        "rows": shots.depth.size,
        depth: _span(shots.depth),
        "two_way_time_ms": _span(shots.time),
        "average_velocity_m_per_s": velocity,
    }


def _tops(path: Path, study: Study, notes: Notes) -> Facts:
    tops = _well_table(read_tops, "tops_columns", path, study, notes)
    kind_of_depth = "measured_depth_m" if tops.is_measured else "depth_m"
    return {kind_of_depth: {name: round(depth, 4) for name, depth in tops.depths.items()}}


def _perforations(path: Path, study: Study, notes: Notes) -> Facts:
    intervals = _well_table(read_perforations, "perforation_columns", path, study, notes)
    return {"measured_depth_m": intervals.round(4).tolist(), "open_length_m": round(np.diff(intervals).sum(), 4)}


def _production(_path: Path, study: Study, notes: Notes) -> Facts:
    assert study.production
    history = read_history(History.of(study.production, set()))
    notes.assumed += history.assumed
    notes.warnings += history.warnings
    facts = {"wells": history["well"].values.tolist(), **_date_span(history["date"].values)}
    for name, readings in history.items():
        if readings.count():
            facts[str(name)] = {
                "values": int(readings.count()),
                "range": _span(readings.values),
                "mean": float(f"{float(readings.mean()):.7g}"),
                "unit": units_of(readings),
            }
    return facts


def _horizon(_path: Path, study: Study, notes: Notes) -> Facts:
    horizon = study.horizons[0].read(notes)
    if isinstance(horizon, GriddedSurface):
        x, y = horizon.lattice.to_map(*np.nonzero(np.isfinite(horizon.values)))
        facts = {"shape": list(horizon.values.shape), "spacing": horizon.lattice.spacing.round(3).tolist()}
        return facts | {"picks": x.size, "x": _span(x), "y": _span(y), "z": _span(horizon.values)}
    places: dict[str, Any] = {}
    if horizon.lines is not None:
        places |= {"inline": _span(horizon.lines[:, 0]), "crossline": _span(horizon.lines[:, 1])}
    if horizon.points is not None:
        places |= {"x": _span(horizon.points[:, 0]), "y": _span(horizon.points[:, 1])}
    return {"picks": horizon.z.size, **places, "z": _span(horizon.z), "z_unit": horizon.z_unit}


def _faults(path: Path, _study: Study, notes: Notes) -> Facts:
    faults = read_faults(path, notes)
    points = np.concatenate([each.points for each in faults])
    return {
        "faults": [each.name for each in faults],
        "points": len(points),
        **dict(zip("xyz", map(_span, points.T), strict=True)),
    }


def _grid(_path: Path, study: Study, notes: Notes) -> Facts:
    assert study.grid
    content = study.grid.read(notes)
    active = content.grid.active
    points = corner_points(content.grid)
    return {
        "shape": list(content.grid.shape),
        "active_cells": int(active.sum()),
        "bulk_volume_m3": float(cell_volumes(points)[active].sum()),
        **{name: _span(points[active][..., n]) for n, name in enumerate(("x_m", "y_m", "depth_m"))},
        "properties": {name: _span(values[active]) for name, values in content.properties.items()},
        "faults": content.fault_names,
    }


def _image(path: Path, _study: Study, notes: Notes) -> Facts:
    name, values = read_gslib(path, notes)
    codes, counts = np.unique(values, return_counts=True)
    shares = {f"{code:g}": count / values.size for code, count in zip(codes, counts.tolist(), strict=True)}
    return {
        "variable": name,
        "shape": list(values.shape),
        "range": _span(codes),
        "shares": shares if codes.size <= _MOST_LISTED_VALUES else None,
    }


def _deck(path: Path, notes: Notes) -> Facts:
    deck = read_deck(path, notes)
    return {
        "shape": list(deck.rock.grid.shape),
        "active_cells": deck.model.size,
        "pore_volume_m3": float(deck.model.pore_volume.sum()),
        "units": deck.units.name,
        "phases": list(deck.model.phases),
        "engine": "fully implicit" if isinstance(deck, BlackOilDeck) else "two-phase",
        "wells": deck.well_names,
        "start": str(deck.start.date()),
        "report_steps": len(deck.schedule),
        "days": deck.schedule[-1].end_time / DAY,
    }


def _summary(path: Path, _study: Study, _notes: Notes) -> Facts:
    summary = read_summary(path)
    last_values = {}
    for name, value in zip(summary["vector"].values.tolist(), summary.values[-1], strict=True):
        last_values[name] = float(f"{value:.10g}") if np.isfinite(value) else None
    return {**_date_span(summary["date"].values), "last_values": last_values}


_READERS: dict[str, Callable[[Path, Study, Notes], Facts]] = {
    "seismic": _seismic,
    "logs": _logs,
    "trajectory": _trajectory,
    "checkshots": _checkshots,
    "tops": _tops,
    "perforations": _perforations,
    "production": _production,
    "horizon": _horizon,
    "faults": _faults,
    "grid": _grid,
    "training-image": _image,
    "summary": _summary,
}
