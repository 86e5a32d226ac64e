"""Stage `storage_ranking`: the leakage models in the order in which they explain the surveys."""

from pathlib import Path

import numpy as np
import xarray as xr
from pydantic import Field

from updip.datasets.typed import Datasets
from updip.formats.storage_csv import write_ranking
from updip.numerics.errors import InputError
from updip.numerics.storage.comparison import overlap, pattern_difference
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.storage.storage_evidence import envelope, gather_evidence, pooled_areas
from updip.tasks.storage.storage_seismic import Earth

_POOR = {"volume": 0.25, "pattern": 0.75, "seismic": 1.1, "outline": 0.5}
_LARGEST_MISTIE_MS, _CLOSE = 24, 1.1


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
    earth, plumes, delays = Earth.of(context), context.inputs["plumes"], context.inputs["modelled_pull_down"]
    evidence, members = gather_evidence(context, earth), plumes.open()["member"].values.tolist()
    arguments = {m: (parameters, earth, evidence, plumes.member(m), delays.member(m)) for m in members}
    found = xr.concat([each.load() for each in context.fan_out("member", score_member, arguments).values()], "member")
    found = found.assign_coords(member=members, model=("member", plumes.open()["model"].values))
    table = found[["score", "modulus"]].to_dataframe().reset_index().sort_values("score", kind="stable")
    leaders = table.drop_duplicates("model")
    found["rank"] = "member", [leaders["model"].tolist().index(each) + 1 for each in found["model"].values.tolist()]
    best = found.sel(member=leaders["member"].iloc[0])
    figures: dict[str, float | str] = {
        f"{n}. {row.model}: its best member's score (0 is a match)": f"{row.score:.3f} (member {row.member})"
        for n, row in enumerate(leaders.itertuples(), 1)
    }
    misfits = dict(zip(found["criterion"].values.tolist(), best["misfit"].values.tolist(), strict=True))
    if "volume" in misfits:
        figures["The best member's CO2 modulus (GPa)"] = float(best["modulus"])
    if "outline" in misfits:
        figures["Its overlap with the outlines (intersection over union)"] = 1 - misfits["outline"]
    warnings = [
        f"Even the best member fits the {name} poorly: {value:.2f}, where 0 is a match. "
        "The truth may be none of the models."
        for name, value in misfits.items()
        if value > _POOR[name]
    ]
    if len(leaders) > 1 and leaders["score"].iloc[1] <= _CLOSE * leaders["score"].iloc[0]:
        warnings.append("The surveys do not tell {} from {}: their scores are within 10%.".format(*leaders["model"]))
    if "volume" in misfits and (moduli := earth.settings.moduli).size > 1 and best["modulus"].item() in moduli[[0, -1]]:
        warnings.append("The best member needs a CO2 modulus at the end of its range, so the fit is forced.")
    known = evidence.open()
    if "strength" in known and "seismic" not in misfits:
        warnings.append("No monitor cube covers the aquifer's times, so the ranking leaves out the seismic difference.")
    found = found.merge(known.drop_dims("z", errors="ignore").load())
    return Outcome(
        {"ranking": found.assign_attrs(visible_thickness_m=parameters.visible_thickness_m)}, figures, warnings
    )


def score_member(parameters: StorageRanking, earth: Earth, source: Source, plume: Source, delays: Source) -> xr.Dataset:
    """One modulus serves all dates: that at which the pull-down volumes add up to the measured ones."""
    evidence, saturation, misfits, modulus = source.load(), plume.open()["saturation"].load(), {}, np.nan
    if "measured" in evidence:
        measured, modelled = evidence["measured"].values, delays.open()["pull_down"].sel(date=evidence["date"]).values
        excess, moduli = np.nansum(modelled - measured, axis=(1, 2, 3)), earth.settings.moduli
        modulus = float(np.interp(0, -excess, moduli))
        modelled = earth.pull_down(saturation.sel(date=evidence["date"]).values, np.array([modulus]))[0]
        miss, whole = (np.abs(np.nansum(each, axis=(1, 2))).sum() for each in (modelled - measured, measured))
        misfits = {
            "volume": miss / max(whole, 1e-9),
            "pattern": np.mean([*map(pattern_difference, modelled, measured)]),
        }
        misfits |= _seismic_misfit(earth, evidence, saturation, modulus)
    areas = pooled_areas(earth.grid.open(), evidence, saturation, parameters.visible_thickness_m)
    if areas:
        misfits["outline"] = 1 - float(np.mean([*map(overlap, areas, evidence["covered"].values)]))
    weights = [getattr(parameters, f"{name}_weight") for name in misfits]
    if not any(weights):
        raise InputError(f"storage_ranking gives no weight to what the surveys measure: {', '.join(misfits)}.")
    score = np.average(list(misfits.values()), weights=weights)
    found = xr.Dataset({"score": score, "modulus": modulus, "misfit": ("criterion", list(misfits.values()))})
    return found.assign_coords(criterion=list(misfits)).assign(
        {"plume": (("outline", "i", "j"), areas)} if areas else {}
    )


def _seismic_misfit(earth: Earth, evidence: xr.Dataset, saturation: xr.DataArray, modulus: float) -> dict[str, float]:
    """Of envelopes, at the best bulk shift, so that neither the wavelet's phase nor a small mistie matters."""
    if not (dates := evidence["date"].values[np.isfinite(evidence["strength"].values).any(axis=(1, 2, 3))]).size:
        return {}
    time, measured = evidence["z"].values, evidence["strength"].sel(date=dates).values
    base = earth.traces(0 * saturation.values[0], modulus, time)
    modelled = np.array(
        [envelope(earth.traces(each, modulus, time) - base) for each in saturation.sel(date=dates).values]
    )
    reach = int(_LARGEST_MISTIE_MS / (time[1] - time[0]))
    return {"seismic": min(pattern_difference(np.roll(modelled, n, -1), measured) for n in range(-reach, reach + 1))}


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
