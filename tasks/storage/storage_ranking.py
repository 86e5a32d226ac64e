"""Stage `storage_ranking`: the leakage models in the order in which they explain the surveys."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from updip.datasets.storage import PlumesDataset, StorageGridDataset
from updip.datasets.time_lapse import EvidenceDataset, RankingDataset
from updip.datasets.typed import Datasets
from updip.formats.storage_csv import write_ranking
from updip.numerics.errors import InputError
from updip.numerics.storage.comparison import envelope, overlap, pattern_difference
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.storage.storage_evidence import gather_evidence, pooled_areas
from updip.tasks.storage.storage_seismic import Earth

_POOR_MISFITS = {"volume": 0.25, "pattern": 0.75, "seismic": 1.1, "outline": 0.5}
_LARGEST_MISTIE_MS = 24
_CLOSE_RATIO = 1.1


class StorageRanking(Parameters):
    """The weights of the [ranking](methods/storage.md#ranking). What no survey measures is left out."""

    volume_weight: float = Field(1, ge=0)
    """Of the relative error in pull-down volume."""
    pattern_weight: float = Field(1, ge=0)
    """Of the difference between the patterns of the pull-down maps."""
    seismic_weight: float = Field(1, ge=0)
    """Of that between the seismic differences."""
    outline_weight: float = Field(1, ge=0)
    """Of what the plume and its outline do not share."""
    visible_thickness_m: float = Field(0.5, gt=0)
    """A layer's plume ends where its CO2 would fill the pores of less rock than this."""


def run(parameters: StorageRanking, context: Context) -> Outcome:
    earth = Earth.of(context)
    evidence = gather_evidence(context, earth)
    source = context.inputs["plumes"]
    plumes = PlumesDataset(source.open())
    pull_down = context.inputs["modelled_pull_down"]
    arguments = {
        member: (parameters, earth, evidence, source.member(member), pull_down.member(member))
        for member in plumes.members
    }
    results = context.fan_out("member", score_member, arguments)
    scores = xr.concat([result.load() for result in results.values()], "member")
    scores = scores.assign_coords(member=plumes.members, model=("member", plumes.models))

    # A model ranks by its best member, since the truth need only be one of the plumes that it can give.
    table = scores[["score", "modulus"]].to_dataframe().reset_index()
    leaders = table.sort_values("score", kind="stable").drop_duplicates("model")
    order = leaders["model"].tolist()
    scores["rank"] = "member", [order.index(model) + 1 for model in plumes.models.tolist()]

    ranking = RankingDataset.build(scores, EvidenceDataset(evidence.open()), parameters.visible_thickness_m)
    best_misfits = scores["misfit"].sel(member=leaders["member"].iloc[0]).values.tolist()
    misfits = dict(zip(ranking.criteria, best_misfits, strict=True))
    return Outcome({"ranking": ranking}, _figures(leaders, misfits), _warnings(leaders, misfits, earth.settings.moduli))


def _figures(leaders: pd.DataFrame, misfits: dict[str, float]) -> dict[str, float | str]:
    """`leaders` has the best member of each model in order, and `misfits` are those of the first."""
    figures: dict[str, float | str] = {}
    for rank, leader in enumerate(leaders.itertuples(), 1):
        label = f"{rank}. {leader.model}: its best member's score (0 is a match)"
        figures[label] = f"{leader.score:.3f} (member {leader.member})"
    if "volume" in misfits:
        figures["The best member's CO2 modulus (GPa)"] = float(leaders["modulus"].iloc[0])
    if "outline" in misfits:
        figures["Its overlap with the outlines (intersection over union)"] = 1 - misfits["outline"]
    return figures


def _warnings(leaders: pd.DataFrame, misfits: dict[str, float], moduli: np.ndarray) -> list[str]:
    warnings = [
        f"Even the best member fits the {name} poorly: {value:.2f}, where 0 is a match. "
        "The truth may be none of the models."
        for name, value in misfits.items()
        if value > _POOR_MISFITS[name]
    ]
    if len(leaders) > 1 and leaders["score"].iloc[1] <= _CLOSE_RATIO * leaders["score"].iloc[0]:
        first, second = leaders["model"].iloc[:2]
        warnings.append(f"The surveys do not tell {first} from {second}: their scores are within 10%.")
    has_pull_down = "volume" in misfits
    if has_pull_down and moduli.size > 1 and leaders["modulus"].iloc[0] in moduli[[0, -1]]:
        warnings.append("The best member needs a CO2 modulus at the end of its range, so the fit is forced.")
    if has_pull_down and "seismic" not in misfits:
        warnings.append("No monitor cube covers the aquifer's times, so the ranking leaves out the seismic difference.")
    return warnings


def score_member(
    parameters: StorageRanking, earth: Earth, source: Source, plume: Source, pull_down: Source
) -> xr.Dataset:
    """Measure each misfit that the evidence allows, and weigh them into one score."""
    evidence = EvidenceDataset(source.load())
    saturation = plume.open()["saturation"].load()
    misfits: dict[str, float] = {}
    modulus = np.nan
    if evidence.has_pull_down:
        # One modulus serves all dates: that at which the pull-down volumes add up to the measured ones.
        tabulated = pull_down.open()["pull_down"].sel(date=evidence.dates).values
        excess = np.nansum(tabulated - evidence.pull_down, axis=(1, 2, 3))  # It falls as the CO2 stiffens.
        modulus = float(np.interp(0, -excess, earth.settings.moduli))
        misfits |= _pull_down_misfits(earth, evidence, saturation, modulus)
        misfits |= _seismic_misfit(earth, evidence, saturation, modulus)

    maps = {}
    if evidence.has_outlines:
        grid = StorageGridDataset(earth.grid.open())
        areas = pooled_areas(grid, evidence, saturation, parameters.visible_thickness_m)
        overlaps = [overlap(area, covered) for area, covered in zip(areas, evidence.covered, strict=True)]
        misfits["outline"] = 1 - float(np.mean(overlaps))
        maps["plume"] = ("outline", "i", "j"), areas

    weights = [getattr(parameters, f"{name}_weight") for name in misfits]
    if not any(weights):
        raise InputError(f"storage_ranking gives no weight to what the surveys measure: {', '.join(misfits)}.")
    values = list(misfits.values())
    variables = {"score": np.average(values, weights=weights), "modulus": modulus, "misfit": ("criterion", values)}
    return xr.Dataset({**variables, **maps}, {"criterion": list(misfits)})


def _pull_down_misfits(
    earth: Earth, evidence: EvidenceDataset, saturation: xr.DataArray, modulus: float
) -> dict[str, float]:
    measured = evidence.pull_down
    modelled = earth.pull_down(saturation.sel(date=evidence.dates).values, np.array([modulus]))[0]
    missed_volume = np.abs(np.nansum(modelled - measured, axis=(1, 2))).sum()
    measured_volume = np.abs(np.nansum(measured, axis=(1, 2))).sum()
    patterns = [pattern_difference(own, other) for own, other in zip(modelled, measured, strict=True)]
    return {"volume": missed_volume / max(measured_volume, 1e-9), "pattern": float(np.mean(patterns))}


def _seismic_misfit(
    earth: Earth, evidence: EvidenceDataset, saturation: xr.DataArray, modulus: float
) -> dict[str, float]:
    """Compare envelopes at the best bulk shift, so that neither the wavelet's phase nor a small mistie matters."""
    measured = evidence.strength()
    if not measured.sizes["date"]:
        return {}
    time = measured["z"].values
    base = earth.traces(np.zeros(saturation.shape[1:]), modulus, time)
    on_dates = saturation.sel(date=measured["date"].values).values
    modelled = np.array([envelope(earth.traces(on_date, modulus, time) - base) for on_date in on_dates])
    reach = int(_LARGEST_MISTIE_MS / (time[1] - time[0]))
    shifts = range(-reach, reach + 1)
    return {"seismic": min(pattern_difference(np.roll(modelled, shift, -1), measured.values) for shift in shifts)}


def _write_table(path: Path, data: Datasets) -> None:
    write_ranking(path, data["ranking"])


STAGE = Stage(
    "storage_ranking",
    run,
    group="storage",
    table="storage_ranking",
    needs=("storage_grid", "storage_flow", "storage_seismic", "time_lapse"),
    gives=("ranking",),
    result_files={"ranking.csv": _write_table},
)
