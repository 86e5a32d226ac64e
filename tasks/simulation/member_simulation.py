"""One member's production by either engine, as Eclipse-style summary vectors."""

import logging
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, own_grid
from updip.formats.decks.copying import write_with_rock
from updip.formats.decks.reading import Deck, read_deck
from updip.formats.decks.unit_systems import METRIC, UnitSystem
from updip.formats.decks.writing import Case, write_deck
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.stepping import simulate
from updip.numerics.simulation.units import DAY
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.member_case import initial_state, member_case
from updip.tasks.simulation.opm_flow import FlowError, FlowRefusalError, run_flow
from updip.tasks.simulation.simulation_parameters import Simulation

_log = logging.getLogger(__name__)
Vectors = dict[str, np.ndarray]
"""In SI, from the start on."""


def simulate_member(
    grid: Source, rock: Source, plan: Source, periods: int | None = None, like: Source | None = None
) -> xr.Dataset:
    """`simulate_plan` on stored datasets, perhaps with the uncertain values of another rock."""
    cells = rock.load()
    if like and "deviate" in (other := like.open()):
        cells["deviate"] = other["deviate"].load()
    return simulate_plan(grid.load(), cells, plan.load(), periods)


def simulate_plan(grid: xr.Dataset, rock: xr.Dataset, plan: xr.Dataset, periods: int | None = None) -> xr.Dataset:
    """Run the plan, or its first periods, and return `value` over (date, vector). Rates are the periods' averages."""
    if "deck" in plan:
        return _of_deck(rock, plan, periods)
    parameters, case = Simulation.model_validate(plan.attrs["parameters"]), member_case(grid, rock, plan, periods)
    if parameters.engine == "opm-flow":
        found, dataset = _by_flow(case, parameters), xr.Dataset()
    else:
        initial = initial_state(own_grid(grid, rock), case.model, case.equilibrium)
        longest = parameters.longest_step_days and parameters.longest_step_days * DAY
        result = simulate(case.model, initial, case.schedule, parameters.method, longest)
        found, dataset = result.vectors(), _diagnostics(result, case, plan)
    injected = {well.name: well.injects if well.role == "injector" else None for well in parameters.wells}
    return _as_dataset(
        dataset, found, plan["date"].values[: len(case.schedule) + 1], injected, bool(parameters.black_oil)
    )


@contextmanager
def member_deck(rock: xr.Dataset, plan: xr.Dataset) -> Iterator[tuple[Path, Deck]]:
    """An imported deck with a member's rock, as a temporary file and as it is read."""
    with tempfile.TemporaryDirectory(prefix="updip-deck-") as folder:
        write_with_rock(path := Path(folder) / "MEMBER.DATA", plan["deck"].values.tobytes().decode(), rock)
        yield path, read_deck(path, Notes())


def _of_deck(rock: xr.Dataset, plan: xr.Dataset, periods: int | None) -> xr.Dataset:
    settings, dates = plan.attrs["parameters"], plan["date"].values[: periods and periods + 1]
    with member_deck(rock, plan) as (path, deck):
        if settings["engine"] == "opm-flow":
            summary, warnings = run_flow(path, settings["time_limit_minutes"])
            # Flow may also report between the deck's dates.
            days = [period.end_time / DAY for period in deck.schedule[:periods]]
            found = _in_si(summary[np.abs(summary["days"].values[:, None] - days).argmin(axis=0)], deck.units, {})
        else:
            result = simulate(deck.model, deck.initial, deck.schedule[:periods])
            found, warnings = result.vectors(), result.warnings
    injected = dict(
        zip(plan["well"].values.tolist(), np.where(plan["injects"].values, "water", "").tolist(), strict=True)
    )
    return _as_dataset(xr.Dataset(attrs={"warnings": warnings} if warnings else {}), found, dates, injected, False)


def _as_dataset(
    dataset: xr.Dataset, found: Vectors, dates: np.ndarray, injected: Mapping[str, str | None], has_gas: bool
) -> xr.Dataset:
    vectors = _reported(found, times := (dates - dates[0]) / np.timedelta64(1, "s"), injected, has_gas)
    _log.info("Produced %.4g m3 of oil in %d days", vectors["FOPT"][-1], times[-1] / DAY)
    factors, units = zip(*map(METRIC.of_vector, vectors), strict=True)
    dataset["value"] = ("date", "vector"), np.column_stack(list(vectors.values())) / factors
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
    return _in_si(summary, case.units, {short: name for name, short in case.deck_names().items()})


def _in_si(summary: xr.DataArray, units: UnitSystem, wells: Mapping[str, str]) -> Vectors:
    """Flow reports nothing at the start, so the oil then in place is that at the first report with what had left."""
    vectors = {}
    for name, values in zip(summary["vector"].values.tolist(), summary.values.T, strict=True):
        keyword, _, well = name.partition(":")
        values = values * units.of_vector(name)[0]
        values = np.r_[np.nan, np.where(values > 0, values, np.nan)] if keyword in ("WBHP", "FPR") else np.r_[0, values]
        vectors[f"{keyword}:{wells.get(well, well)}" if well else keyword] = values
    vectors["FOIP"][0] = vectors["FOIP"][1] + vectors["FOPT"][1]
    return vectors


def _reported(found: Vectors, times: np.ndarray, injected: Mapping[str, str | None], has_gas: bool) -> Vectors:
    gas = ["GP"] * has_gas

    def flows(prefix: str, kinds: list[str], suffix: str = "") -> Vectors:
        """A well that never opens has no vectors of its own."""
        totals = {kind: found.get(f"{prefix}{kind}T{suffix}", np.zeros(times.size)) for kind in kinds}
        rates = {f"{kind}R": np.r_[0, np.diff(total) / np.diff(times)] for kind, total in totals.items()}
        vectors = {**{f"{kind}T": total for kind, total in totals.items()}, **rates}
        if "OP" in totals:
            vectors["WCT"] = rates["WPR"] / np.maximum(rates["OPR"] + rates["WPR"], 1e-30)
        return {f"{prefix}{name}{suffix}": values for name, values in vectors.items()}

    vectors = flows("F", ["OP", "WP", "WI", *gas, *["GI"] * len(gas)]) | {name: found[name] for name in ("FPR", "FOIP")}
    for well, phase in injected.items():
        vectors |= flows("W", [f"{phase[0].upper()}I"] if phase else ["OP", "WP", *gas], f":{well}")
        vectors[f"WBHP:{well}"] = found.get(f"WBHP:{well}", np.full(times.size, np.nan))
    return vectors
