"""Prefect flows and the study model: which stages run, in what order."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from updip.flows.deck_run import simulate_deck
    from updip.flows.study.file import load_study
    from updip.flows.study.model import Study
    from updip.flows.study_flows import (
        characterise_reservoir,
        demo,
        forecast_ensemble,
        forecast_from_voxels,
        interpret,
        match_history,
        measure_diffusion,
        mesh_seismic,
        rank_storage_models,
        run_study,
    )
    from updip.tasks.runtime.faults import RunCancelledError, StageFailedError

__all__ = [
    "RunCancelledError",
    "StageFailedError",
    "Study",
    "characterise_reservoir",
    "demo",
    "forecast_ensemble",
    "forecast_from_voxels",
    "interpret",
    "load_study",
    "match_history",
    "measure_diffusion",
    "mesh_seismic",
    "rank_storage_models",
    "run_study",
    "simulate_deck",
]
_MODULES = {
    "RunCancelledError": "tasks.runtime.faults",
    "StageFailedError": "tasks.runtime.faults",
    "Study": "flows.study.model",
    "load_study": "flows.study.file",
    "simulate_deck": "flows.deck_run",
}


def __getattr__(name: str) -> Any:
    # Prefect takes seconds to import, which a worker or a check of a study file need not spend.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"updip.{_MODULES.get(name, 'flows.study_flows')}"), name)
