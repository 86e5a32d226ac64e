"""What can be found wrong with a CO2 storage study before any simulation."""

from collections.abc import Collection

from updip.flows.study.model import Study
from updip.formats.notes import Notes
from updip.tasks.simulation.opm_flow import find_flow
from updip.tasks.storage.storage_evidence import outline_shares
from updip.tasks.storage.storage_grid import build_grid, layer_number
from updip.tasks.storage.storage_member import feeder_areas, injector_cell


def check_storage(study: Study, stages: Collection[str]) -> None:
    grid = build_grid(study.storage_grid) if study.storage_grid and "storage_grid" in stages else None
    if grid is not None and (flow := study.storage_flow) and "storage_flow" in stages:
        feeder_areas(grid, flow)
        study.storage_seismic.sand(grid.attrs["porosity"], flow.fluids)
        for well in flow.injectors:
            injector_cell(grid, well)
        if flow.engine == "opm-flow":
            find_flow()
    if (surveys := study.time_lapse) and "time_lapse" in stages:
        surveys.check_surveys()
        for horizon in filter(None, (surveys.base_horizon, *(each.horizon for each in surveys.monitors))):
            horizon.read(Notes())
        for outline in (each for monitor in surveys.monitors for each in monitor.outlines):
            rings = outline.rings(Notes())
            if grid is not None:
                layer_number(grid, outline.layer, f"The outline {outline.path.name}")
                outline_shares(grid, rings, outline.path.name)
