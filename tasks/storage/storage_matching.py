"""Stage `storage_matching`: one leakage model's permeabilities and the CO2's modulus, matched to the surveys."""

import numpy as np
import xarray as xr
from pydantic import Field
from scipy import ndimage
from scipy.special import ndtr

from updip.numerics.matching.data_errors import Measurements
from updip.numerics.matching.es_mda import es_mda_update, inflations
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.numerics.storage.comparison import distance_outside
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.storage.storage_evidence import gather_evidence, pooled_areas
from updip.tasks.storage.storage_flow import draw_member, mass_figures, plume_warnings, simulate_members
from updip.tasks.storage.storage_parameters import StorageFlow
from updip.tasks.storage.storage_seismic import Earth

_BLOCKS, _POOR_MISFIT = 8, 4


class StorageMatching(Parameters):
    """A [history match](methods/storage.md#history-matching) to the surveys. It runs if this table is there."""

    model: Name | None = None
    """The leakage model. By default, the one that ranks first."""
    members: int = Field(24, ge=4, le=1000)
    """They are drawn anew from that model."""
    iterations: int = Field(4, ge=1, le=50)
    """Of ES-MDA. Each costs a simulation of every member."""
    pull_down_error_ms: float = Field(1, gt=0)
    """The standard deviation of the pull-down's mean over a block of the map."""
    pull_down_error_share: float = Field(0.1, ge=0, le=1)
    """Added in quadrature, as a share of it."""
    outline_error_m: float | None = Field(None, gt=0)
    """That of an outline's position. By default, the width of a column."""


def run(parameters: StorageMatching, context: Context) -> Outcome:
    earth, ranking = Earth.of(context), context.inputs["ranking"].open()
    flow = StorageFlow.model_validate(context.inputs["plumes"].open().attrs["parameters"])
    name = parameters.model or str(ranking["model"].values[ranking["rank"].values.argmin()])
    model = next(each for each in flow.models if each.name == name).model_copy(update={"members": parameters.members})
    evidence, members = gather_evidence(context, earth), list(range(parameters.members))
    data = _measurements(parameters, evidence.open(), earth.grid.open().attrs["column_m"])
    first, holes = zip(*(draw_member(context, flow, model, m) for m in members), strict=True)
    # The last row stands for the modulus.
    states = np.vstack([np.transpose(first), np.random.default_rng(context.seed()).standard_normal(len(members))])
    misfits = []
    for n, inflation in enumerate([*inflations(parameters.iterations), None]):
        draws = {m: (states[:-1, m].copy(), holes[m]) for m in members}
        members = list(results := simulate_members(context, f"iteration {n}, member", flow, model, draws))
        least, greatest = earth.settings.co2_bulk_modulus_gpa
        moduli = least * (greatest / least) ** ndtr(states[-1, members])
        plumes = list(results.values())
        predicted = context.compute(_predict, earth, evidence, plumes, moduli, ranking.attrs["visible_thickness_m"])
        misfits.append(float(np.median(np.mean(data.residuals(predicted) ** 2, axis=0))))
        if inflation:
            rng = np.random.default_rng(context.seed(n))
            states[:, members] = es_mda_update(states[:, members], predicted, data, inflation, rng)
    found = stack(results).assign(modulus=("member", moduli, {"units": "GPa"}), median_misfit=("iteration", misfits))
    stored = context.scratch("matched_plumes", found.assign_coords(model=("member", [name] * len(members))))
    figures: dict[str, float | str] = {
        "Median misfit before (1 is a match)": misfits[0],
        "Median misfit after": misfits[-1],
        "CO2 modulus, P90 / P50 / P10 (GPa)": " / ".join(f"{each:.2g}" for each in p90_p50_p10(moduli)),
    }
    warnings = plume_warnings(stored.open(), flow)
    if misfits[-1] > _POOR_MISFIT:
        warnings.append(f"The surveys are not matched: the median misfit is {misfits[-1]:.1f}, where 1 is a match.")
    if np.abs(states[:-1, members].mean(axis=1)).max() > 3:
        warnings.append(f"The match moves a permeability far beyond the spread of {name}. Do not trust its range.")
    return Outcome({"matched_plumes": stored}, figures | mass_figures(stored.open(), ""), warnings, {"model": name})


def _block_means(maps: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Over the measured columns of each date. Blocks are few, since neighbours share the model's errors."""
    date, i, j = np.nonzero(known := np.isfinite(measured))
    blocks = [np.digitize(each, np.linspace(each.min(), each.max() + 1, _BLOCKS + 1)) for each in (i, j)]
    number = np.unique(np.column_stack([date, *blocks]), axis=0, return_inverse=True)[1].ravel()
    return np.bincount(number, maps[known]) / np.bincount(number)


def _measurements(parameters: StorageMatching, evidence: xr.Dataset, column_m: float) -> Measurements:
    """The pull-down of blocks; then, from points on each outline, the distance to the plume's edge, which is zero."""
    delay = _block_means(*[evidence["measured"].values] * 2) if "measured" in evidence else np.zeros(0)
    errors = np.hypot(parameters.pull_down_error_ms, parameters.pull_down_error_share * delay)
    zeros = np.zeros(evidence["edge"][:, 0].size if "edge" in evidence else 0)
    return Measurements(np.r_[delay, zeros], np.r_[errors, zeros + (parameters.outline_error_m or column_m) / column_m])


def _predict(earth: Earth, source: Source, plumes: list[Source], moduli: np.ndarray, least_m: float) -> np.ndarray:
    evidence, columns = source.open(), []
    for plume, modulus in zip(plumes, moduli, strict=True):
        saturation, parts = plume.open()["saturation"].load(), []
        if "measured" in evidence:
            delay = earth.pull_down(saturation.sel(date=evidence["date"]).values, modulus[None])[0]
            parts.append(_block_means(delay, evidence["measured"].values))
        for n, area in enumerate(pooled_areas(earth.grid.open(), evidence, saturation, least_m)):
            parts.append(
                ndimage.map_coordinates(distance_outside(area), evidence["edge"].values[n], order=1, mode="nearest")
            )
        columns.append(np.concatenate(parts))
    return np.transpose(columns)


def _check_tables(storage_matching: StorageMatching, storage_flow: StorageFlow | None) -> None:
    model = storage_matching.model
    if storage_flow and model is not None and model not in [each.name for each in storage_flow.models]:
        raise ValueError(f"storage_matching.model is {model!r}, which is not among storage_flow.models")


STAGE = Stage(
    "storage_matching",
    run,
    group="storage",
    table="storage_matching",
    seeded=True,
    needs=("storage_grid", "storage_flow", "storage_seismic", "time_lapse", "storage_ranking"),
    check_tables=_check_tables,
    gives=("matched_plumes",),
)
