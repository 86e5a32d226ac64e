"""Stage `screening`: how probable each geological scenario is, given the patterns in the seismic."""

import zlib
from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr
from pydantic import Field, field_validator

from updip.numerics.errors import InputError
from updip.numerics.geostats.channels import channel_model
from updip.numerics.geostats.direct_sampling import UNKNOWN, Sampler, simulate_facies
from updip.numerics.geostats.training_images import stack_images
from updip.numerics.scenarios.pattern_histograms import count_patterns, pyramid_distances
from updip.numerics.scenarios.probabilities import screen_scenarios
from updip.numerics.scenarios.synthetic_surveys import synthetic_survey
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.scenario_parameters import Scenario
from updip.tasks.zone_model import ZoneSources, cell_size

_IMAGE_COLUMNS = 160
_IMAGE_AXES = ("image_i", "image_j", "image_k")


class Screening(Parameters):
    """The comparison of geological scenarios with the seismic."""

    scenarios: tuple[Scenario, ...] = ()
    """By default, narrow and wide channels in four directions."""
    models_per_scenario: int = Field(40, ge=8, le=500)
    """How many synthetic surveys stand for each scenario."""

    @field_validator("scenarios")
    @classmethod
    def _have_their_own_names(cls, scenarios: tuple[Scenario, ...]) -> tuple[Scenario, ...]:
        if len({each.name for each in scenarios}) < len(scenarios):
            raise ValueError("two scenarios have the same name")
        return scenarios


def run(parameters: Screening, context: Context) -> Outcome:
    sources = ZoneSources.of(context.inputs)
    scenarios = _completed(parameters.scenarios, sources)
    # Seeded by name, so that adding a scenario leaves the others cached.
    arguments = {
        n: (
            sources,
            each.model_copy(update={"prior_weight": 1}),
            parameters.models_per_scenario,
            context.seed(zlib.crc32(each.name.encode())),
        )
        for n, each in enumerate(scenarios)
    }
    simulated = context.fan_out("scenario", _simulate, arguments)
    prior = np.array([each.prior_weight for each in scenarios])
    stored = context.step(
        "compare", _compare, sources, simulated, [each.name for each in scenarios], prior / prior.sum()
    )
    result = stored.open()
    figures = {f"P({each.name})": float(p) for each, p in zip(scenarios, result["probability"].values, strict=True)}
    figures["Synthetic surveys misclassified (%)"] = 100 * result.attrs["misclassified"]
    figures["Isolation of the real survey (over 1.5 falsifies)"] = result.attrs["isolation"]
    warnings = [] if parameters.scenarios else ["The study gives no scenarios, so generic channels were screened."]
    for each, image in zip(scenarios, result["training_image"], strict=True):
        if image.shape[2] == 1 or image[0, 0, 1] < 0:
            warnings.append(f"The training image of {each.name!r} has one layer, so its models' layers are unrelated.")
    if result.attrs["falsified"]:
        warnings.append(
            "The scenarios are falsified: the seismic's patterns lie outside those of every one of them. Their prior "
            "probabilities are kept, and the facies models rest on geology that the data does not support."
        )
    return Outcome({"scenarios": stored}, figures, warnings, {"scenarios": [each.model_dump() for each in scenarios]})


def _completed(scenarios: tuple[Scenario, ...], sources: ZoneSources) -> list[Scenario]:
    """Fill in what the study left to the data, and refuse channels that the cells cannot show."""
    zone = sources.zone.open()
    steps, layer = cell_size(zone)
    column = float(np.linalg.norm(steps, axis=1).max())
    generic = [
        Scenario(
            name=f"{size} {azimuth:03d}",
            channel_width_m=round(columns * column),
            channel_thickness_m=round(max(share * zone.sizes["k"], 2) * layer, 1),
            azimuth_degrees=azimuth,
            azimuth_spread_degrees=15,
        )
        for size, columns, share in (("narrow", 5, 0.15), ("wide", 12, 0.3))
        for azimuth in (0, 45, 90, 135)
    ]
    for each in scenarios:
        if (each.channel_width_m or np.inf) < 1.5 * column or (each.channel_thickness_m or np.inf) < layer:
            raise InputError(
                f"The channels of scenario {each.name!r} are too small for cells of {column:.0f} m by {layer:.1f} m. "
                "Enlarge them, lower zone.traces_per_column or raise zone.layers."
            )
    logged = float(np.clip(sources.rock_physics.open()["proportion"].values[1], 0.05, 0.85))
    return [
        each if each.training_image else each.model_copy(update={"sand_fraction": each.sand_fraction or logged})
        for each in scenarios or generic
    ]


def _simulate(sources: ZoneSources, scenario: Scenario, models: int, seed: np.random.SeedSequence) -> xr.Dataset:
    """A scenario's training image, and the pattern histograms of its synthetic surveys."""
    zone, rng = sources.zone.load(), np.random.default_rng(seed)
    seismic, (steps, layer) = sources.seismic(zone), cell_size(zone)
    image_shape = _IMAGE_COLUMNS, _IMAGE_COLUMNS, max(2 * seismic.layers, 32)
    shape = zone.sizes["i"], zone.sizes["j"], seismic.layers
    if scenario.training_image:
        image = scenario.image_on(steps, layer)
        draw = partial(simulate_facies, Sampler.of(image), np.full(shape, UNKNOWN), rng)
    else:
        image = channel_model(image_shape, steps, layer, scenario.geometry(), rng)
        draw = partial(channel_model, shape, steps, layer, scenario.geometry(), rng)
    histograms = []
    for _ in range(models):
        survey = synthetic_survey(seismic, draw(), rng)
        histograms.append(count_patterns(survey, seismic.reliable))
    return xr.Dataset(
        {
            "training_image": (_IMAGE_AXES, image),
            "histograms": (("model", "pyramid_level", "plane", "pattern"), np.array(histograms)),
            "example": (("i", "j", "level"), survey.astype(np.float32)),
        }
    )


def _compare(sources: ZoneSources, simulated: Mapping[int, Source], names: list[str], prior: np.ndarray) -> xr.Dataset:
    seismic = sources.seismic(sources.zone.load())
    observed = seismic.observed
    every = xr.concat([each.load().drop_vars("training_image") for each in simulated.values()], "scenario")
    images = stack_images([each.open()["training_image"].values for each in simulated.values()])
    every["training_image"] = (("scenario", *_IMAGE_AXES), images)
    models = every["histograms"].values.reshape(-1, *every["histograms"].shape[2:])
    scenario = np.repeat(np.arange(len(names)), every.sizes["model"])
    distances = pyramid_distances(np.concatenate([models, [count_patterns(observed, seismic.reliable)]]))
    verdict = screen_scenarios(distances, scenario, prior)
    return (
        every.drop_vars("histograms")
        .assign(
            prior=("scenario", prior),
            probability=("scenario", verdict.probability),
            model_position=(("scenario", "model", "axis"), verdict.coordinates[:-1, :2].reshape(len(names), -1, 2)),
            observed_position=("axis", verdict.coordinates[-1, :2]),
            observed=(("i", "j", "level"), observed.astype(np.float32)),
        )
        .assign_coords(scenario=names)
        .assign_attrs(misclassified=verdict.misclassified, isolation=verdict.isolation, falsified=verdict.falsified)
    )


STAGE = Stage("screening", run, needs=("well_tie", "rock_physics", "zone"), seeded=True)
