"""Stage `spread_sources`: how much of the ensemble's spread comes from structure, from scenario and from the rest."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.ensemble import later_oil
from updip.numerics.matching.variance_shares import variance_shares
from updip.tasks.geomodel.member_rock import rock_of_scores
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.member_calibration import upscale_like
from updip.tasks.simulation.member_simulation import simulate_plan

_SOURCES = ("structure", "scenario", "properties")
_SHARED = ("grid", "rock_statistics", "fine_plan", "coarse_grid", "plan")
_FEW_MEMBERS = 20


def run(_: Parameters, context: Context) -> Outcome:
    inputs, prior, plan = context.inputs, context.inputs["prior"].load(), context.inputs["plan"].open()
    shared = {name: inputs[name] for name in _SHARED}
    arguments = {
        m: (shared, inputs["rock"].member(m), inputs["simulation_rock"].member(m))
        for m in prior["member"].values.tolist()
    }
    mapped = stack(context.fan_out("member", _on_mapped_structure, arguments, context.least_members)).load()
    end = str(plan["date"].values[plan.attrs["history_periods"]])
    own, same = (_quantities(each, end) for each in (prior.sel(member=mapped["member"]), mapped))
    scenario = inputs["facies"].open()["scenario"].sel(member=mapped["member"]).values
    shares = np.array([variance_shares(own[name], same[name], scenario) for name in own])
    found = xr.Dataset(
        {
            "share": (("quantity", "source"), shares),
            "value": (("quantity", "member"), list(own.values()), {"units": "m3"}),
            "value_on_mapped_structure": (("quantity", "member"), list(same.values()), {"units": "m3"}),
        },
        {"quantity": list(own), "source": list(_SOURCES), "member": mapped["member"].values},
    )
    figures: dict[str, float | str] = {
        f"{name}: {' / '.join(_SOURCES)} (%)": " / ".join(f"{100 * each:.0f}" for each in row)
        for name, row in zip(own, shares, strict=True)
    }
    doubt = f"With {scenario.size} members, the shares of the spread are rough."
    return Outcome({"spread_sources": found}, figures, [doubt] * (scenario.size < _FEW_MEMBERS))


def _on_mapped_structure(inputs: Mapping[str, Source], own: Source, simulated: Source) -> xr.Dataset:
    cells, like = own.open(), simulated.load()
    fine = rock_of_scores(
        inputs["grid"].open(), inputs["rock_statistics"].load(), cells["facies"].values, cells["score"].values
    )
    rock = upscale_like(inputs, fine, like)
    rock = rock.assign(deviate=like["deviate"]) if "deviate" in like else rock
    return simulate_plan(inputs["coarse_grid"].load(), rock, inputs["plan"].load())[["value"]]


def _quantities(ensemble: xr.Dataset, history_end: str) -> dict[str, np.ndarray]:
    return {
        "Oil in place": ensemble["value"].sel(vector="FOIP").values[:, 0],
        "Oil to come": later_oil(ensemble, history_end).values,
        "Water produced": ensemble["value"].sel(vector="FWPT").values[:, -1],
    }


STAGE = Stage(
    "spread_sources",
    run,
    needs=("inversion", "gridding", "structural_uncertainty", "upscaling", "simulation"),
    gives=("spread_sources",),
)
