"""One member's production by either engine, as Eclipse-style summary vectors."""

import logging
import tempfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from updip.formats.decks.unit_systems import METRIC
from updip.formats.decks.writing import Case, write_deck
from updip.formats.grid_dataset import CELLS
from updip.numerics.errors import InputError
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.stepping import simulate
from updip.numerics.simulation.units import DAY
from updip.tasks.member_case import initial_state, member_case
from updip.tasks.opm_flow import FlowError, FlowRefusalError, run_flow
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation_parameters import Simulation

_log = logging.getLogger(__name__)
Vectors = dict[str, np.ndarray]
"""In SI, from the start on."""


def simulate_member(grid: Source, rock: Source, plan: Source, periods: int | None = None) -> xr.Dataset:
    """`simulate_plan` on stored datasets."""
    return simulate_plan(grid.load(), rock.load(), plan.load(), periods)


def simulate_plan(grid: xr.Dataset, rock: xr.Dataset, plan: xr.Dataset, periods: int | None = None) -> xr.Dataset:
    """Run the plan, or its first periods, and return `value` over (date, vector). Rates are the periods' averages."""
    parameters, case = Simulation.model_validate(plan.attrs["parameters"]), member_case(grid, rock, plan, periods)
    if parameters.engine == "opm-flow":
        found, dataset = _by_flow(case, parameters), xr.Dataset()
    else:
        initial = initial_state(grid, case.model, case.equilibrium)
        longest = parameters.longest_step_days and parameters.longest_step_days * DAY
        result = simulate(case.model, initial, case.schedule, parameters.method, longest)
        found, dataset = result.vectors(), _diagnostics(result, case, plan)
    vectors = _reported(found, np.array([0, *(period.end_time for period in case.schedule)]), parameters)
    _log.info("Produced %.4g m3 of oil in %d days", vectors["FOPT"][-1], case.schedule[-1].end_time / DAY)
    factors, units = zip(*map(METRIC.of_vector, vectors), strict=True)
    dataset["value"] = ("date", "vector"), np.column_stack(list(vectors.values())) / factors
    dates = plan["date"].values[: len(case.schedule) + 1]
    return dataset.assign_coords(date=dates, vector=list(vectors), unit=("vector", [each or "1" for each in units]))


def member_warnings(results: Mapping[int, Source]) -> list[str]:
    """One example of each kind of warning that the members' simulations gave."""
    texts = [(member, text) for member, each in results.items() for text in each.open().attrs.get("warnings", ())]
    kinds = Counter(text[:20] for _, text in texts)
    examples = {text[:20]: (member, text) for member, text in reversed(texts)}
    return [f"In {kinds[kind]} of {len(results)} members, such as {m}: {text}" for kind, (m, text) in examples.items()]


def _diagnostics(result: Production, case: Case, plan: xr.Dataset) -> xr.Dataset:
    dataset = xr.Dataset(attrs={"warnings": result.warnings} if result.warnings else {})
    if (paths := result.paths) is not None:
        names, injects, active = plan["well"].values, plan["injects"].values, case.grid.grid.active
        allocation = xr.DataArray(
            paths.allocation * DAY, {"injector": list(result.wells), "producer": list(result.wells)}
        )
        allocation = allocation.reindex(
            injector=names[injects].tolist(), producer=names[~injects].tolist(), fill_value=0
        )
        days = np.full(active.shape, np.nan, np.float32)
        days[active] = paths.from_injector / DAY
        dataset["allocation"] = allocation.assign_attrs(units="m3/day")
        dataset["time_of_flight"] = CELLS, days, {"units": "days"}
    return dataset


def _by_flow(case: Case, parameters: Simulation) -> Vectors:
    """Flow reports nothing at the start, so the oil then in place is that at the first report with what had left."""
    with tempfile.TemporaryDirectory(prefix="updip-flow-") as folder:
        write_deck(deck := Path(folder) / "MEMBER.DATA", case)
        options = f"--solver-max-time-step-in-days={parameters.longest_step_days or 31}", "--enable-tuning=false"
        try:
            summary, closures = run_flow(deck, parameters.time_limit_minutes, *options)
        except FlowRefusalError as error:
            raise InputError(f"simulation{'.black_oil.props' * bool(case.black_oil)}: {error}") from None
    if closures:
        raise FlowError(f"A well was closed that the plan keeps open. {closures[0]}")
    if summary.sizes["date"] != len(case.schedule):
        raise FlowError(f"OPM Flow reported {summary.sizes['date']} of {len(case.schedule)} periods.")
    wells, vectors = {short: name for name, short in case.deck_names().items()}, {}
    for name, values in zip(summary["vector"].values.tolist(), summary.values.T, strict=True):
        keyword, _, well = name.partition(":")
        values = values * case.units.of_vector(name)[0]
        values = np.r_[np.nan, np.where(values > 0, values, np.nan)] if keyword in ("WBHP", "FPR") else np.r_[0, values]
        vectors[f"{keyword}:{wells[well]}" if well else keyword] = values
    vectors["FOIP"][0] = vectors["FOIP"][1] + vectors["FOPT"][1]
    return vectors


def _reported(found: Vectors, times: np.ndarray, parameters: Simulation) -> Vectors:
    gas = ["GP"] if parameters.black_oil else []

    def flows(prefix: str, kinds: list[str], suffix: str = "") -> Vectors:
        """A well that never opens has no vectors of its own."""
        totals = {kind: found.get(f"{prefix}{kind}T{suffix}", np.zeros(times.size)) for kind in kinds}
        rates = {f"{kind}R": np.r_[0, np.diff(total) / np.diff(times)] for kind, total in totals.items()}
        vectors = {**{f"{kind}T": total for kind, total in totals.items()}, **rates}
        if "OP" in totals:
            vectors["WCT"] = rates["WPR"] / np.maximum(rates["OPR"] + rates["WPR"], 1e-30)
        return {f"{prefix}{name}{suffix}": values for name, values in vectors.items()}

    vectors = flows("F", ["OP", "WP", "WI", *gas, *["GI"] * len(gas)]) | {name: found[name] for name in ("FPR", "FOIP")}
    for well in parameters.wells:
        kinds = [f"{well.injects[0].upper()}I"] if well.role == "injector" else ["OP", "WP", *gas]
        vectors |= flows("W", kinds, f":{well.name}")
        vectors[f"WBHP:{well.name}"] = found.get(f"WBHP:{well.name}", np.full(times.size, np.nan))
    return vectors
