"""The ensemble of facies models as one dataset."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS
from updip.datasets.rock_physics import UNDIVIDED, RockPhysicsDataset
from updip.datasets.zone import LEVELS, ZoneDataset
from updip.numerics.inversion.chain_diagnostics import LEAST_TELLING_DRAWS, convergence
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.runtime.datasets import Source

_OF_BURN_INS = ("burn_in_correlation", "prior_correlation", "withheld_cells", "withheld_error", "withheld_prior_error")


def collect_members(
    sources: ZoneSources,
    scenarios: Source,
    starts: Mapping[int, Source],
    members: Mapping[int, Source],
    scenarios_of_chain: np.ndarray,
) -> xr.Dataset:
    """Build the dataset `facies` from the chains' burn-ins and their members, each by its number.

    `scenarios_of_chain` is over (chain, zone).
    """
    models = [source.open().drop_vars("state", errors="ignore").load() for source in members.values()]
    ensemble = xr.concat(models, "member").assign_coords(member=list(members))
    rock = RockPhysicsDataset(sources.rock_physics.load())
    box = ZoneDataset(sources.zone.load())
    chain = np.array(list(members)) % len(scenarios_of_chain)
    zone_scenario = scenarios.open()["scenario"].values[scenarios_of_chain[chain]]
    rock_type = ensemble["rock_type"].values
    type_names = rock.type_names
    if (rock_type == len(type_names)).any():
        type_names.append(UNDIVIDED)
    else:
        ensemble = ensemble.drop_vars("porosity_score")
    codes = rock.rock_codes[rock_type]
    rock_probability = _probabilities(codes, len(rock.facies_contrasts))
    sand = 1 - rock_probability[0]

    seismic = sources.seismic(box.data)
    synthetic = seismic.anomaly(ensemble["traces"].values.mean(axis=0))
    opened = [source.open() for source in starts.values()]
    burn_ins = xr.concat([each[[name for name in _OF_BURN_INS if name in each]] for each in opened], "chain_number")

    facies = ensemble.drop_vars(["block_sand", "traces"]).assign(
        facies=(("member", *CELLS), (codes > 0).astype(np.int8)),
        chain=("member", chain),
        scenario=("member", [" + ".join(names) for names in zone_scenario.tolist()]),
        zone_scenario=(("member", "zone"), zone_scenario),
        sand_probability=(CELLS, sand),
        sand_variance=(CELLS, sand * (1 - sand)),
        rock_probability=(("rock", *CELLS), rock_probability),
        type_probability=(("type", *CELLS), _probabilities(rock_type, len(type_names))),
        type_share=(("member", "zone", "type"), [_type_shares(box, each, len(type_names)) for each in rock_type]),
        synthetic=(LEVELS, synthetic.astype(np.float32)),
        observed=(LEVELS, seismic.observed.astype(np.float32)),
    )
    facies = facies.merge(burn_ins.load())
    if len(rock_probability) > 2:  # Without substitutions, the codes would only repeat `facies`.
        facies["rock_code"] = (("member", *CELLS), codes)
    coordinates = {
        "chain_number": list(starts),
        "rock": list(rock.facies_contrasts),
        "type": type_names,
        "zone": box.zone_names,
    }
    mixing = _convergence(ensemble["block_sand"].values, chain)
    return facies.assign_coords(coordinates).assign_attrs(mixing)


def _probabilities(codes: np.ndarray, count: int) -> np.ndarray:
    """Give the share of the members that have each code, over (code, i, j, k)."""
    return np.array([(codes == code).mean(axis=0, dtype=np.float32) for code in range(count)])


def _type_shares(box: ZoneDataset, rock_type: np.ndarray, count: int) -> np.ndarray:
    """Measure one member's share of each rock type, over (zone, type)."""
    volume = np.diff(box.boundaries_ms) * box.data["active"].values[:, :, None]
    zones = len(box.zone_names)
    totals = np.bincount((box.layer_zone * count + rock_type).ravel(), volume.ravel(), zones * count).reshape(zones, -1)
    return totals / np.maximum(totals.sum(axis=1, keepdims=True), 1e-30)


def _convergence(block_sand: np.ndarray, chain: np.ndarray) -> dict[str, float]:
    """Find the worst chain's split R-hat, and the least zone's effective size. They are NaN if the chains are short.

    Each chain has a target of its own, so its halves can only be compared with each other. `block_sand` is over
    (member, step, zone, block), and NaN where there is no such step or block.
    """
    measures = []
    for number in np.unique(chain):
        steps = np.concatenate(block_sand[chain == number])
        steps = steps[np.isfinite(steps[:, 0, 0])]
        if len(steps) < LEAST_TELLING_DRAWS:
            return {"r_hat": np.nan, "effective_size": np.nan}
        measures.append([convergence(zone[None, :, np.isfinite(zone[0])]) for zone in steps.swapaxes(0, 1)])
    r_hats, sizes = np.moveaxis(np.array(measures), 2, 0)
    return {"r_hat": float(r_hats.max()), "effective_size": float(sizes.sum(axis=0).min())}
