"""Stage `storage_matching`: one leakage model's permeabilities and the CO2's modulus, matched to the surveys."""

import numpy as np
from pydantic import Field
from scipy import ndimage
from scipy.special import ndtr

from updip.datasets.storage import PlumesDataset, StorageGridDataset
from updip.datasets.time_lapse import EvidenceDataset, RankingDataset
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
from updip.tasks.storage.storage_member import Draw
from updip.tasks.storage.storage_parameters import StorageFlow
from updip.tasks.storage.storage_seismic import Earth

_BLOCKS = 8  # Each way. They are few, since neighbouring columns share the model's errors.
_POOR_MISFIT = 4
_FAR_DEVIATE = 3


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
    earth = Earth.of(context)
    ranking = RankingDataset(context.inputs["ranking"].open())
    flow = StorageFlow.model_validate(PlumesDataset(context.inputs["plumes"].open()).parameters)
    name = parameters.model or ranking.best_model
    model = next(each for each in flow.models if each.name == name).model_copy(update={"members": parameters.members})
    evidence = gather_evidence(context, earth)
    data = _measurements(parameters, EvidenceDataset(evidence.open()), StorageGridDataset(earth.grid.open()).column_m)

    # The states are standard normal numbers over (parameter, member). The last row stands for the CO2's modulus.
    members = list(range(parameters.members))
    prior = [draw_member(context, flow, model, member) for member in members]
    modulus_deviates = np.random.default_rng(context.seed()).standard_normal(len(members))
    states = np.vstack([np.transpose([draw.deviates for draw in prior]), modulus_deviates])

    misfits = []
    for iteration, inflation in enumerate([*inflations(parameters.iterations), None]):
        draws = {member: Draw(states[:-1, member].copy(), prior[member].holes) for member in members}
        results = simulate_members(context, f"iteration {iteration}, member", flow, model, draws)
        members = list(results)
        moduli = _log_uniform(states[-1, members], *earth.settings.co2_bulk_modulus_gpa)
        plumes = list(results.values())
        predicted = context.compute(_predict, earth, evidence, plumes, moduli, ranking.visible_thickness_m)
        misfits.append(float(np.median(np.mean(data.residuals(predicted) ** 2, axis=0))))
        if inflation:  # The last round only runs the matched members.
            rng = np.random.default_rng(context.seed(iteration))
            states[:, members] = es_mda_update(states[:, members], predicted, data, inflation, rng)

    stored = context.scratch("matched_plumes", PlumesDataset.build_matched(stack(results), name, moduli, misfits).data)
    matched = PlumesDataset(stored.open())
    figures: dict[str, float | str] = {
        "Median misfit before (1 is a match)": misfits[0],
        "Median misfit after": misfits[-1],
        "CO2 modulus, P90 / P50 / P10 (GPa)": " / ".join(f"{case:.2g}" for case in p90_p50_p10(moduli)),
        **mass_figures(matched, ""),
    }
    warnings = plume_warnings(matched, flow)
    if misfits[-1] > _POOR_MISFIT:
        warnings.append(f"The surveys are not matched: the median misfit is {misfits[-1]:.1f}, where 1 is a match.")
    if np.abs(states[:-1, members].mean(axis=1)).max() > _FAR_DEVIATE:
        warnings.append(f"The match moves a permeability far beyond the spread of {name}. Do not trust its range.")
    return Outcome({"matched_plumes": stored}, figures, warnings, {"model": name})


def _log_uniform(deviates: np.ndarray, least: float, greatest: float) -> np.ndarray:
    """Map standard normal numbers to values whose logarithm is spread evenly between two bounds."""
    return np.asarray(least * (greatest / least) ** ndtr(deviates))


def _block_means(maps: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Average maps over (date, i, j) in blocks, counting only the columns in which the pull-down was measured."""
    is_known = np.isfinite(measured)
    date, i, j = np.nonzero(is_known)
    blocks = [np.digitize(index, np.linspace(index.min(), index.max() + 1, _BLOCKS + 1)) for index in (i, j)]
    number = np.unique(np.column_stack([date, *blocks]), axis=0, return_inverse=True)[1].ravel()
    return np.bincount(number, maps[is_known]) / np.bincount(number)


def _measurements(parameters: StorageMatching, evidence: EvidenceDataset, column_m: float) -> Measurements:
    """List the pull-down of blocks, and then for points on each outline their distance from the plume's edge: zero."""
    values = []
    errors = []
    if evidence.has_pull_down:
        delays = _block_means(evidence.pull_down, evidence.pull_down)
        values.append(delays)
        errors.append(np.hypot(parameters.pull_down_error_ms, parameters.pull_down_error_share * delays))
    if evidence.has_outlines:
        points = evidence.edges[:, 0].size
        error_in_columns = (parameters.outline_error_m or column_m) / column_m
        values.append(np.zeros(points))
        errors.append(np.full(points, error_in_columns))
    return Measurements(np.concatenate(values), np.concatenate(errors))


def _predict(earth: Earth, source: Source, plumes: list[Source], moduli: np.ndarray, least_m: float) -> np.ndarray:
    """Give what each member has for the readings of `_measurements`, over (reading, member)."""
    evidence = EvidenceDataset(source.open())
    grid = StorageGridDataset(earth.grid.open())
    columns = []
    for plume, modulus in zip(plumes, moduli, strict=True):
        saturation = plume.open()["saturation"].load()
        parts = []
        if evidence.has_pull_down:
            delays = earth.pull_down(saturation.sel(date=evidence.dates).values, np.array([modulus]))[0]
            parts.append(_block_means(delays, evidence.pull_down))
        for number, area in enumerate(pooled_areas(grid, evidence, saturation, least_m)):
            distance = distance_outside(area)
            parts.append(ndimage.map_coordinates(distance, evidence.edges[number], order=1, mode="nearest"))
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
