"""The synthetic surveys of each scenario, and their comparison with the real one."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.zone import LEVELS, ZoneDataset
from updip.numerics.geostats.channels import channel_model
from updip.numerics.geostats.direct_sampling import Sampler, simulate_facies
from updip.numerics.geostats.neighbourhoods import UNKNOWN
from updip.numerics.geostats.training_images import stack_images
from updip.numerics.scenarios.descriptors import Describer, Descriptor
from updip.numerics.scenarios.distances import pyramid_distances
from updip.numerics.scenarios.probabilities import rejection_probabilities, screen_scenarios
from updip.numerics.scenarios.synthetic_surveys import synthetic_survey
from updip.tasks.facies.scenario_images import image_on_cells
from updip.tasks.facies.scenario_parameters import Scenario
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.runtime.datasets import Source

# The size of the training image that is drawn for a scenario of channels.
_IMAGE_COLUMNS = 160
_LEAST_IMAGE_LAYERS = 32
_IMAGE_AXES = ("image_i", "image_j", "image_k")


def simulate_scenario(
    sources: ZoneSources, scenario: Scenario, models: int, descriptor: Descriptor, seed: np.random.SeedSequence
) -> xr.Dataset:
    """Make a scenario's training image, and the pattern histograms of its synthetic surveys."""
    rng = np.random.default_rng(seed)
    zone = ZoneDataset(sources.zone.load())
    rock = RockPhysicsDataset(sources.rock_physics.load())
    rock_names = list(rock.facies_contrasts)
    substitutions = rock_names[2:]
    contrasts = np.array(list(rock.facies_contrasts.values()))
    if scenario.sand_contrast_percent is not None:
        contrasts[1:] += np.log1p(scenario.sand_contrast_percent / 100) - contrasts[1]
    seismic = sources.seismic(zone.data, contrasts.tolist())

    steps = zone.lattice.steps
    layer_m = zone.mean_layer_m
    if scenario.training_image:
        image = image_on_cells(scenario, steps, layer_m, substitutions)
        draw_model = partial(simulate_facies, Sampler.of(image, zone.shape), np.full(zone.shape, UNKNOWN), rng)
    else:
        proportions = rock.data["type_proportion"]
        shares = {name: float(proportions.sel(type=name)) / rock.sand_fraction for name in substitutions}
        geometry = scenario.geometry(shares)
        image_shape = (_IMAGE_COLUMNS, _IMAGE_COLUMNS, max(2 * zone.shape[2], _LEAST_IMAGE_LAYERS))
        image = channel_model(image_shape, steps, layer_m, geometry, rng)
        draw_model = partial(channel_model, zone.shape, steps, layer_m, geometry, rng)

    describe = Describer.of(seismic.observed, seismic.reliable, descriptor)
    histograms = []
    for _ in range(models):
        survey = synthetic_survey(seismic, draw_model(), rng)
        histograms.append(describe(survey))
    return xr.Dataset(
        {
            "training_image": (_IMAGE_AXES, image),
            "contrast": ("rock", contrasts),
            "histograms": (("model", "pyramid_level", "bin"), np.array(histograms)),
            "example": (LEVELS, survey.astype(np.float32)),
        },
        coords={"rock": rock_names},
    )


def compare_scenarios(
    sources: ZoneSources, simulated: Mapping[int, Source], names: list[str], prior: np.ndarray, descriptor: Descriptor
) -> xr.Dataset:
    """Build the dataset `scenarios` from the results of `simulate_scenario`."""
    # The images may differ in shape, so they are stacked apart from the rest.
    images = stack_images([source.open()["training_image"].values for source in simulated.values()])
    joined = xr.concat([source.load().drop_vars("training_image") for source in simulated.values()], "scenario")
    models_per_scenario = joined.sizes["model"]
    histograms = joined["histograms"].values.reshape(-1, *joined["histograms"].shape[2:])
    scenario_of_model = np.repeat(np.arange(len(names)), models_per_scenario)

    seismic = sources.seismic(sources.zone.load())
    describe = Describer.of(seismic.observed, seismic.reliable, descriptor)
    # The real survey comes last.
    distances = pyramid_distances(np.concatenate([histograms, [describe(seismic.observed)]]))
    verdict = screen_scenarios(distances, scenario_of_model, prior)
    by_rejection = rejection_probabilities(distances[-1, :-1], scenario_of_model, prior, models_per_scenario // 2)

    positions = verdict.coordinates[:, :2]
    scenarios = joined.drop_vars("histograms").assign(
        training_image=(("scenario", *_IMAGE_AXES), images),
        prior=("scenario", prior),
        probability=("scenario", verdict.probability),
        rejection_probability=("scenario", by_rejection),
        confusion=(("scenario", "found_scenario"), verdict.confusion),
        model_position=(("scenario", "model", "axis"), positions[:-1].reshape(len(names), -1, 2)),
        observed_position=("axis", positions[-1]),
        observed=(LEVELS, seismic.observed.astype(np.float32)),
    )
    return scenarios.assign_coords(scenario=names, found_scenario=names).assign_attrs(
        misclassified=verdict.misclassified,
        isolation=verdict.isolation,
        falsified=verdict.falsified,
        map_dimensions=verdict.kernels.dimensions,
    )
