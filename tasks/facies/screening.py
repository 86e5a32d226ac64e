"""Stage `screening`: how probable each geological scenario is, given the patterns in the seismic."""

import zlib
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from pydantic import Field, field_validator

from updip.datasets.typed import Datasets
from updip.formats.exports import Export, Exports
from updip.formats.gslib import write_gslib
from updip.numerics.errors import InputError
from updip.numerics.geostats.channels import channel_model
from updip.numerics.geostats.direct_sampling import Sampler, simulate_facies
from updip.numerics.geostats.neighbourhoods import UNKNOWN
from updip.numerics.geostats.training_images import resample_image, stack_images, unpadded
from updip.numerics.lattice import Lattice
from updip.numerics.scenarios.descriptors import Describer, Descriptor
from updip.numerics.scenarios.distances import pyramid_distances
from updip.numerics.scenarios.probabilities import FALSIFYING_RATIO, rejection_probabilities, screen_scenarios
from updip.numerics.scenarios.synthetic_surveys import synthetic_survey
from updip.tasks.facies.scenario_parameters import Scenario
from updip.tasks.facies.zone_model import ZoneSources, cell_size
from updip.tasks.rock_physics.rock_parameters import RockPhysics
from updip.tasks.rock_physics.rock_physics import facies_contrasts
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_IMAGE_COLUMNS = 160
_IMAGE_AXES = ("image_i", "image_j", "image_k")


class Screening(Parameters):
    """[The comparison](methods/screening.md) of geological scenarios with the seismic."""

    scenarios: tuple[Scenario, ...] = ()
    """By default, narrow and wide channels in four directions."""
    models_per_scenario: int = Field(40, ge=8, le=500)
    """How many synthetic surveys stand for each scenario."""
    descriptor: Descriptor = "haar"
    """How the patterns in a survey are counted."""

    @field_validator("scenarios")
    @classmethod
    def _have_their_own_names(cls, scenarios: tuple[Scenario, ...]) -> tuple[Scenario, ...]:
        names = [each.name for scenario in scenarios for each in scenario.sampled(np.random.default_rng(0))]
        if len(set(names)) < len(names):
            raise ValueError("two scenarios have the same name")
        return scenarios


def run(parameters: Screening, context: Context) -> Outcome:
    def seed(scenario: Scenario, *position: int) -> np.random.SeedSequence:
        """By name, so that adding a scenario leaves the others cached."""
        return context.seed(zlib.crc32(scenario.name.encode()), *position)

    sources = ZoneSources.of(context.inputs)
    given = [each for own in parameters.scenarios for each in own.sampled(np.random.default_rng(seed(own, 0)))]
    scenarios, settings = _completed(given, sources), (parameters.models_per_scenario, parameters.descriptor)
    arguments = {
        n: (sources, each.model_copy(update={"prior_weight": 1}), *settings, seed(each))
        for n, each in enumerate(scenarios)
    }
    simulated = context.fan_out("scenario", _simulate, arguments)
    prior, names = np.array([each.prior_weight for each in scenarios]), [each.name for each in scenarios]
    stored = context.step("compare", _compare, sources, simulated, names, prior / prior.sum(), parameters.descriptor)
    result = stored.open()
    figures = {f"P({name})": float(p) for name, p in zip(names, result["probability"].values, strict=True)}
    figures["Synthetic surveys misclassified (%)"] = 100 * result.attrs["misclassified"]
    figures[f"Isolation of the real survey (over {FALSIFYING_RATIO} falsifies)"] = result.attrs["isolation"]
    warnings = [] if parameters.scenarios else ["The study gives no scenarios, so generic channels were screened."]
    derived = {"scenarios": [each.model_dump(mode="json") for each in scenarios]}
    return Outcome({"scenarios": stored}, figures, warnings + _warnings(result), derived)


def _warnings(result: xr.Dataset) -> list[str]:
    warnings = [
        f"The training image of {str(name)!r} has one layer, so its models' layers are unrelated."
        for name, image in zip(result["scenario"].values, result["training_image"], strict=True)
        if image.shape[2] == 1 or image[0, 0, 1] < 0
    ]
    best = result.isel(scenario=int(np.argmax(result["probability"].values)))
    if result.attrs["falsified"]:
        warnings.append(
            "The scenarios are falsified: the seismic's patterns lie outside those of every one of them. Their prior "
            "probabilities are kept, and the facies models rest on geology that the data does not support."
        )
    elif best["rejection_probability"] < best["probability"] / 4:
        warnings.append(
            f"Scenario {best['scenario'].item()!r} has a probability of {float(best['probability']):.2f}, but only "
            f"{float(best['rejection_probability']):.2f} by rejection sampling. Raise screening.models_per_scenario, "
            "or try another screening.descriptor."
        )
    return warnings


def _completed(scenarios: list[Scenario], sources: ZoneSources) -> list[Scenario]:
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


def _simulate(
    sources: ZoneSources, scenario: Scenario, models: int, descriptor: Descriptor, seed: np.random.SeedSequence
) -> xr.Dataset:
    """A scenario's training image, and the pattern histograms of its synthetic surveys."""
    zone, rock, rng = sources.zone.load(), sources.rock_physics.load(), np.random.default_rng(seed)
    logged = facies_contrasts(rock)
    contrasts, added = np.array([*logged.values()]), [*logged][2:]
    if scenario.sand_contrast_percent is not None:
        contrasts[1:] += np.log1p(scenario.sand_contrast_percent / 100) - contrasts[1]
    seismic, (steps, layer) = sources.seismic(zone, contrasts.tolist()), cell_size(zone)
    shape = zone.sizes["i"], zone.sizes["j"], seismic.layers
    if scenario.training_image:
        image = scenario.image_on(steps, layer, added)
        draw = partial(simulate_facies, Sampler.of(image, shape), np.full(shape, UNKNOWN), rng)
    else:
        shares = rock["type_proportion"] / rock["proportion"].values[1]
        geometry = scenario.geometry({name: float(shares.sel(type=name)) for name in added})
        image = channel_model((_IMAGE_COLUMNS, _IMAGE_COLUMNS, max(2 * shape[2], 32)), steps, layer, geometry, rng)
        draw = partial(channel_model, shape, steps, layer, geometry, rng)
    describe, histograms = Describer.of(seismic.observed, seismic.reliable, descriptor), []
    for _ in range(models):
        histograms.append(describe(survey := synthetic_survey(seismic, draw(), rng)))
    return xr.Dataset(
        {
            "training_image": (_IMAGE_AXES, image),
            "contrast": ("rock", contrasts),
            "histograms": (("model", "pyramid_level", "bin"), np.array(histograms)),
            "example": (("i", "j", "level"), survey.astype(np.float32)),
        },
        {"rock": [*logged]},
    )


def _compare(
    sources: ZoneSources, simulated: Mapping[int, Source], names: list[str], prior: np.ndarray, descriptor: Descriptor
) -> xr.Dataset:
    seismic = sources.seismic(sources.zone.load())
    observed = seismic.observed
    every = xr.concat([each.load().drop_vars("training_image") for each in simulated.values()], "scenario")
    images = stack_images([each.open()["training_image"].values for each in simulated.values()])
    every["training_image"] = (("scenario", *_IMAGE_AXES), images)
    models = every["histograms"].values.reshape(-1, *every["histograms"].shape[2:])
    scenario = np.repeat(np.arange(len(names)), every.sizes["model"])
    describe = Describer.of(observed, seismic.reliable, descriptor)
    distances = pyramid_distances(np.concatenate([models, [describe(observed)]]))
    verdict = screen_scenarios(distances, scenario, prior)
    by_rejection = rejection_probabilities(distances[-1, :-1], scenario, prior, every.sizes["model"] // 2)
    return (
        every.drop_vars("histograms")
        .assign(
            prior=("scenario", prior),
            probability=("scenario", verdict.probability),
            rejection_probability=("scenario", by_rejection),
            confusion=(("scenario", "found_scenario"), verdict.confusion),
            model_position=(("scenario", "model", "axis"), verdict.coordinates[:-1, :2].reshape(len(names), -1, 2)),
            observed_position=("axis", verdict.coordinates[-1, :2]),
            observed=(("i", "j", "level"), observed.astype(np.float32)),
        )
        .assign_coords(scenario=names, found_scenario=names)
        .assign_attrs(misclassified=verdict.misclassified, isolation=verdict.isolation, falsified=verdict.falsified)
        .assign_attrs(map_dimensions=verdict.kernels.dimensions)
    )


def _check_inputs(screening: Screening, rock_physics: RockPhysics) -> None:
    substitutions = {each.name: each.share_of_sand for each in rock_physics.substitutions}
    for scenario in screening.scenarios:
        scenario.shares(substitutions)
        if scenario.training_image:
            scenario.read_image(substitutions)


def _export(name: str, data: Datasets) -> Exports:
    """Export each scenario's training image, turned from the zone's axes to east and north."""

    def write(path: Path, scenario: xr.Dataset) -> None:
        steps = Lattice.fit(data["zone"]["x"], data["zone"]["y"]).steps
        cell_size = np.sqrt(abs(np.linalg.det(steps)))
        on_map = resample_image(unpadded(scenario["training_image"].values), np.linalg.inv(steps) * cell_size)
        write_gslib(path, "facies", on_map[:, :, ::-1])  # GSLIB counts its layers upwards.

    yield "training_image", Export(data[name], dict.fromkeys((".sgems", ".gslib"), write), "scenario")


STAGE = Stage(
    "screening",
    run,
    table="screening",
    seeded=True,
    needs=("well_tie", "rock_physics", "zone"),
    check_inputs=_check_inputs,
    gives=("scenarios",),
    exports={"scenarios": _export},
)
