"""Stage `spread_sources`: how much of the ensemble's spread comes from structure, from scenario and from the rest."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.ensemble import EnsembleDataset
from updip.datasets.plan import PlanDataset
from updip.datasets.rock import RockDataset
from updip.numerics.matching.variance_shares import variance_shares
from updip.tasks.geomodel.member_rock import rock_of_scores
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.member_calibration import upscale_like
from updip.tasks.simulation.member_simulation import simulate_plan, with_deviates

_SOURCES = ("structure", "scenario", "properties")
_SHARED_INPUTS = ("grid", "rock_statistics", "fine_plan", "coarse_grid", "plan")
_FEW_MEMBERS = 20


def run(_: Parameters, context: Context) -> Outcome:
    inputs = context.inputs
    prior = EnsembleDataset(inputs["prior"].load())
    shared = {name: inputs[name] for name in _SHARED_INPUTS}
    arguments = {
        member: (shared, inputs["rock"].member(member), inputs["simulation_rock"].member(member))
        for member in prior.members
    }
    runs = context.fan_out("member", _simulate_on_mapped_structure, arguments, context.least_members)
    members = list(runs)

    plan = PlanDataset(inputs["plan"].open())
    history_end = str(plan.dates[plan.history_periods])
    on_own = _quantities(EnsembleDataset(prior.data.sel(member=members)), history_end)
    on_mapped = _quantities(EnsembleDataset(stack(runs).load()), history_end)
    scenarios = inputs["facies"].open()["scenario"].sel(member=members).values
    shares = {name: variance_shares(on_own[name], on_mapped[name], scenarios) for name in on_own}

    found = xr.Dataset(
        {
            "share": (("quantity", "source"), np.array(list(shares.values()))),
            "value": (("quantity", "member"), list(on_own.values()), {"units": "m3"}),
            "value_on_mapped_structure": (("quantity", "member"), list(on_mapped.values()), {"units": "m3"}),
        },
        {"quantity": list(on_own), "source": list(_SOURCES), "member": members},
    )
    figures: dict[str, float | str] = {}
    for name, row in shares.items():
        figures[f"{name}: {' / '.join(_SOURCES)} (%)"] = " / ".join(f"{100 * share:.0f}" for share in row)
    warnings = []
    if len(members) < _FEW_MEMBERS:
        warnings.append(f"With {len(members)} members, the shares of the spread are rough.")
    return Outcome({"spread_sources": found}, figures, warnings)


def _simulate_on_mapped_structure(inputs: Mapping[str, Source], fine_rock: Source, simulated: Source) -> xr.Dataset:
    """Run a member with its own facies, properties and uncertain keys, but with the grid's depths and faults."""
    cells = fine_rock.open()
    before = RockDataset(simulated.load())
    statistics = inputs["rock_statistics"].load()
    fine = rock_of_scores(inputs["grid"].open(), statistics, cells["rock_type"].values, cells["score"].values)
    rock = with_deviates(upscale_like(inputs, fine, before), before.deviates)
    return simulate_plan(inputs["coarse_grid"].load(), rock, inputs["plan"].load())[["value"]]


def _quantities(ensemble: EnsembleDataset, history_end: str) -> dict[str, np.ndarray]:
    return {
        "Oil in place": ensemble.oil_in_place.values,
        "Oil to come": ensemble.oil_after(history_end).values,
        "Water produced": ensemble.at_end("FWPT").values,
    }


STAGE = Stage(
    "spread_sources",
    run,
    needs=("inversion", "gridding", "structural_uncertainty", "upscaling", "simulation"),
    gives=("spread_sources",),
)
