"""A flat zone of five rock types with a vertical trend, on which any geology can be drawn without a study."""

from functools import partial

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, COLUMNS
from updip.datasets.proportions import ProportionsDataset
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.zone import ZoneDataset
from updip.formats.gslib import write_gslib
from updip.tasks.facies.body_models import training_image
from updip.tasks.facies.field_priors import FIELD_GEOLOGIES, FieldPrior
from updip.tasks.facies.scenario_parameters import Scenario
from updip.tasks.facies.zone_priors import ImagePrior
from updip.tasks.facies.zone_scenario import ZoneScenario

NAMES = ["mud", "coal", "silt", "splay", "sand"]
AT_TOP = [0.45, 0.15, 0.15, 0.15, 0.10]
AT_BASE = [0.15, 0.05, 0.10, 0.20, 0.50]
COLUMN_M = 50
LAYER_M = 2
SCENARIOS = {
    "plurigaussian": {
        "geology": "plurigaussian",
        "range_m": 1000,
        "cross_range_m": 500,
        "vertical_range_m": 10,
        "rule": [["mud", "coal"], ["silt", "splay"], "sand"],
    },
    "channels": {"channel_width_m": 300, "channel_thickness_m": 8, "levee_facies": "silt", "crevasse_facies": "splay"},
    "lobes": {"geology": "lobes", "lobe_length_m": 1500, "lobe_width_m": 800, "lobe_thickness_m": 8},
}


def vertical_curve(layers):
    return np.linspace(AT_TOP, AT_BASE, layers)


def plain_case(shape, keys, local=None, well_type=None):
    """A scenario with these keys. By default the shares follow the vertical curve, and there is no well."""
    local = np.broadcast_to(vertical_curve(shape[2]) if local is None else local, (*shape, len(NAMES)))
    x, y = COLUMN_M * np.indices(shape[:2], float)
    box = xr.Dataset(
        {
            "top_time": (COLUMNS, 0 * x),
            "base_time": (COLUMNS, 0 * x + LAYER_M * shape[2]),
            "layer_share": ((*COLUMNS, "boundary"), np.tile(np.linspace(0, 1, shape[2] + 1), (*shape[:2], 1))),
            "layer_zone": ("k", np.zeros(shape[2], int)),
            "well_type": (CELLS, np.full(shape, -1) if well_type is None else well_type),
            "well_porosity": (CELLS, np.full(shape, np.nan)),
            "well_zone_velocity": ("well", [2000.0]),
        },
        {"x": (COLUMNS, x), "y": (COLUMNS, y), "zone": ["plain"]},
    )
    shares = local.mean(axis=(0, 1, 2))
    is_sand = ("type", [False, False, True, True, True])
    rock = xr.Dataset(
        {
            "type_is_sand": is_sand,
            "type_is_substitution": ("type", [False] * 5),
            "type_proportion": ("type", shares),
            "type_mean": (("type", "log"), [[0.0], [-0.3], [-0.05], [-0.1], [-0.2]]),
            "proportion": ("facies", [shares[:2].sum(), shares[2:].sum()]),
        },
        {"type": NAMES},
    )
    proportions = xr.Dataset(
        dict.fromkeys(("least", "likeliest", "greatest"), (("zone", "type"), [shares])), {"type": NAMES}
    ).assign(
        is_present=(("zone", "type"), [[True] * 5]),
        is_given=("zone", [True]),
        is_sand=is_sand,
        local=((*CELLS, "type"), local),
    )
    scenario = Scenario.model_validate({"name": "plain", **keys})
    return ZoneScenario(scenario, 0, ZoneDataset(box), RockPhysicsDataset(rock), ProportionsDataset(proportions))


def prior_of(case, rng):
    """A function that draws a model with the likeliest proportions."""
    if case.scenario.geology in FIELD_GEOLOGIES:
        return partial(FieldPrior(case).draw, case.shares(None))
    return ImagePrior(case, case.shares(None), training_image(case, rng)).draw


def banded_image_keys(folder):
    """Write a training image of wavy bands in equal shares, which no scenario's own bodies resemble."""
    i, j, k = np.indices((120, 120, 30))
    bands = (j / 9 + k / 2.5 + 1.2 * np.sin(i / 9 + k / 3)).astype(int) % 5
    write_gslib(folder / "bands.gslib", "facies", bands)
    return {"training_image": folder / "bands.gslib", "facies_codes": {name: n for n, name in enumerate(NAMES)}}


def layer_shares(rock_type):
    """The share of each rock type, over (layer, type)."""
    return np.stack([(rock_type == n).mean(axis=(0, 1)) for n in range(len(NAMES))], axis=1)
