"""Models of channels and lobes, and a user's image, with each body given the zone's own rock types."""

import numpy as np

from updip.numerics.errors import InputError
from updip.numerics.geostats.channels import ChannelGeometry, channel_model
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.lobes import LobeGeometry, lobe_model
from updip.numerics.geostats.overbank import crevasse_cells, levee_cells
from updip.numerics.geostats.variograms import Variogram
from updip.tasks.facies.scenario_images import image_on_cells
from updip.tasks.facies.zone_scenario import ZoneScenario

# The size of the training image that is drawn for a scenario of bodies.
_IMAGE_COLUMNS = 160
_LEAST_IMAGE_LAYERS = 32
_LEAST_IMAGE_SHARE = 0.02  # Direct sampling can only draw a facies that its image holds.
_BODY_SHARE_LIMITS = (0.02, 0.9)
_SPLAY_LENGTH_IN_WIDTHS = 1.5
_LEAST_SPLAY_COLUMNS = 3
_PATCH_CELLS = (16, 16, 4)  # The ranges of the field that divides an element among several rock types.


def training_image(case: ZoneScenario, rng: np.random.Generator) -> np.ndarray:
    """Make the image, in the case's codes, from which direct sampling draws its models."""
    shares = case.shares(None)
    if case.scenario.training_image:
        return _own_image(case, shares, rng)
    shape = (_IMAGE_COLUMNS, _IMAGE_COLUMNS, max(2 * case.shape[2], _LEAST_IMAGE_LAYERS))
    shares = np.maximum(shares, _LEAST_IMAGE_SHARE)
    return body_model(case, shape, shares / shares.sum(), rng)


def body_model(
    case: ZoneScenario, shape: tuple[int, int, int], shares: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw channels or lobes with these shares of the codes. They know nothing of the wells or the trends."""
    scenario = case.scenario
    in_bodies, in_background = body_codes(case)
    fraction = float(np.clip(shares[in_bodies].sum(), *_BODY_SHARE_LIMITS))
    split = tuple((shares[in_bodies] / shares[in_bodies].sum()).tolist())
    direction = (scenario.azimuth_degrees, scenario.azimuth_spread_degrees)
    steps = case.steps[:2, :2]
    layer_m = case.steps[2, 2]
    if scenario.lobe_length_m and scenario.lobe_width_m and scenario.lobe_thickness_m:
        sizes = (scenario.lobe_length_m, scenario.lobe_width_m, scenario.lobe_thickness_m)
        bodies = lobe_model(shape, steps, layer_m, LobeGeometry(fraction, *sizes, *direction, split), rng)
    else:
        assert scenario.channel_width_m
        assert scenario.channel_thickness_m
        size = (scenario.channel_width_m, scenario.channel_thickness_m)
        geometry = ChannelGeometry(fraction, *size, *direction, scenario.sinuosity, scenario.stacking, shares=split)
        bodies = channel_model(shape, steps, layer_m, geometry, rng)

    is_body = bodies > 0
    codes = np.where(is_body, in_bodies[bodies - 1], -1).astype(np.int8)
    if scenario.crevasse_facies and scenario.channel_width_m:
        code = case.names.index(scenario.crevasse_facies)
        width_columns = scenario.channel_width_m / case.box.lattice.spacing.mean()
        length = max(_SPLAY_LENGTH_IN_WIDTHS * width_columns, _LEAST_SPLAY_COLUMNS)
        codes[crevasse_cells(is_body, codes < 0, shares[code], length, rng)] = code
    if scenario.levee_facies:
        code = case.names.index(scenario.levee_facies)
        codes[levee_cells(is_body, codes < 0, shares[code], rng)] = code
    _divide(codes, codes < 0, in_background, shares, rng)
    return codes


def body_codes(case: ZoneScenario) -> tuple[np.ndarray, np.ndarray]:
    """List the codes that fill the bodies, which are the reservoir rocks, and those that lie around them."""
    scenario = case.scenario
    is_free = ~np.isin(case.names, [str(scenario.levee_facies), str(scenario.crevasse_facies)])
    in_bodies = np.flatnonzero(is_free & case.is_sand)
    in_background = np.flatnonzero(is_free & ~case.is_sand)
    if not (in_bodies.size and in_background.size):
        raise InputError(
            f"The scenario {scenario.name!r} needs reservoir rock for its bodies and other rock around them, but the "
            f"zone {case.box.zone_names[case.zone]} holds {', '.join(case.names)}. "
            'Change the zone\'s facies, or use geology = "plurigaussian".'
        )
    return in_bodies, in_background


def _own_image(case: ZoneScenario, shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    scenario = case.scenario
    substitutions = case.names[case.logged_types.size :]
    image = image_on_cells(scenario, case.steps[:2, :2], case.steps[2, 2], substitutions)
    elements = [np.array([case.names.index(name)]) for name in scenario.facies_codes]
    if not elements:
        in_bodies, in_background = body_codes(case)
        elements = [in_background, in_bodies[in_bodies < case.logged_types.size]]
    elements += [np.array([case.names.index(name)]) for name in substitutions]
    codes = np.zeros(image.shape, np.int8)
    for value, of_element in enumerate(elements):
        _divide(codes, image == value, of_element, np.maximum(shares, _LEAST_IMAGE_SHARE), rng)
    lacking = np.setdiff1d(np.arange(case.logged_types.size), codes)
    if lacking.size:
        raise InputError(
            f"{scenario.training_image}: holds no {case.names[lacking[0]]!r} on the zone's cells. Add it to "
            "facies_codes, or take it off the zone's facies."
        )
    return codes


def _divide(
    codes: np.ndarray, cells: np.ndarray, among: np.ndarray, shares: np.ndarray, rng: np.random.Generator
) -> None:
    """Give some cells to several codes, in patches and in proportion to their shares."""
    if among.size == 1 or not cells.any():
        codes[cells] = among[0]
        return
    field = GaussianModel.of(codes.shape, Variogram(_PATCH_CELLS, "matern")).draw(rng)[cells]
    edges = np.quantile(field, shares[among].cumsum()[:-1] / shares[among].sum())
    codes[cells] = among[np.searchsorted(edges, field)]
