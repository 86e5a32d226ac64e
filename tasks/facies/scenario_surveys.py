"""The synthetic surveys of each scenario, and their comparison with the real one."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
import xarray as xr
from scipy import linalg

from updip.datasets.grid import CELLS
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.zone import LEVELS, ZoneDataset
from updip.numerics.geostats.direct_sampling import Sampler
from updip.numerics.geostats.training_images import stack_images
from updip.numerics.scenarios.descriptors import Describer, Descriptor
from updip.numerics.scenarios.distances import pyramid_distances
from updip.numerics.scenarios.probabilities import rejection_probabilities, screen_scenarios
from updip.numerics.scenarios.synthetic_surveys import noisy_survey
from updip.tasks.facies.body_models import training_image
from updip.tasks.facies.field_priors import FIELD_GEOLOGIES, FieldPrior
from updip.tasks.facies.scenario_parameters import Scenario
from updip.tasks.facies.zone_elastics import ZoneElastics
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.facies.zone_priors import ImagePrior, ZoneModel
from updip.tasks.facies.zone_scenario import ZoneScenario
from updip.tasks.runtime.datasets import Source

_IMAGE_AXES = ("image_i", "image_j", "image_k")
_SURROUNDING_MODELS = 8


class _Models:
    """Unconditional models of one scenario, each with its own proportions."""

    def __init__(self, case: ZoneScenario, rng: np.random.Generator) -> None:
        self.case = case
        self._rng = rng
        self.image = None if case.scenario.geology in FIELD_GEOLOGIES else training_image(case, rng)

    def __iter__(self) -> Iterator[ZoneModel]:
        case = self.case
        rng = self._rng
        fields = FieldPrior(case)
        while self.image is None:
            yield fields.draw(case.shares(rng), rng)
        sampler = Sampler.of(self.image, case.shape)
        while True:
            yield ImagePrior(case, case.shares(rng, self.image), self.image, sampler).draw(rng)


def surrounding_models(
    sources: ZoneSources, proportions: Source, zone: int, scenarios: Sequence[Scenario], seed: np.random.SeedSequence
) -> xr.Dataset:
    """Draw a few models of one zone, from all its scenarios. The other zones are screened among them."""
    rng = np.random.default_rng(seed)
    chosen = rng.permutation(len(scenarios))[:_SURROUNDING_MODELS]
    cases = [ZoneScenario.of(scenarios[number], zone, sources, proportions) for number in chosen]
    turns = islice(cycle([iter(_Models(case, rng)) for case in cases]), _SURROUNDING_MODELS)
    models = [next(each) for each in turns]
    names = ("rock_type", "log_impedance")
    return xr.Dataset({name: (("model", *CELLS), [getattr(each, name) for each in models]) for name in names})


def simulate_scenario(
    sources: ZoneSources,
    proportions: Source,
    zone: int,
    scenario: Scenario,
    surroundings: Mapping[int, Source],
    count: int,
    descriptor: Descriptor,
    seed: np.random.SeedSequence,
) -> xr.Dataset:
    """Make a scenario's training image, and the pattern histograms of its synthetic surveys.

    `surroundings` holds models of the other zones, by their numbers.
    """
    rng = np.random.default_rng(seed)
    case = ZoneScenario.of(scenario, zone, sources, proportions)
    elastics = ZoneElastics.of(sources)
    seismic = elastics.seismic
    around = {number: source.load() for number, source in surroundings.items()}
    models = _Models(case, rng)
    describe = Describer.of(seismic.observed, seismic.reliable, descriptor)
    histograms = []
    for model in islice(models, count):
        of_zones = {zone: model}
        for number, others in around.items():
            chosen = rng.integers(_SURROUNDING_MODELS)
            of_zones[number] = ZoneModel(others["rock_type"].values[chosen], others["log_impedance"].values[chosen])
        traces = elastics.draw_traces([of_zones[number] for number in sorted(of_zones)], rng)
        survey = noisy_survey(seismic, traces, rng)
        histograms.append(describe(survey))

    return xr.Dataset(
        {
            "type_image": (_IMAGE_AXES, model.rock_type if models.image is None else case.types[models.image]),
            "type_contrast": ("type", case.type_contrasts),
            "histograms": (("model", "pyramid_level", "bin"), np.array(histograms)),
            "example": (LEVELS, survey.astype(np.float32)),
        },
        coords={"type": case.rock.type_names},
    )


def compare_scenarios(
    sources: ZoneSources,
    simulated: Sequence[Source],
    scenarios: Sequence[Scenario],
    zones: np.ndarray,
    descriptor: Descriptor,
) -> xr.Dataset:
    """Build the dataset `scenarios` from the results of `simulate_scenario`. `zones` holds each one's zone."""
    rock = RockPhysicsDataset(sources.rock_physics.load())
    box = ZoneDataset(sources.zone.load())
    # The images may differ in shape, so they are stacked apart from the rest.
    images = stack_images([source.open()["type_image"].values for source in simulated])
    joined = xr.concat([source.load().drop_vars("type_image") for source in simulated], "scenario")
    seismic = sources.seismic(box.data)
    observed = Describer.of(seismic.observed, seismic.reliable, descriptor)(seismic.observed)

    weights = np.array([scenario.prior_weight for scenario in scenarios])
    histograms = joined["histograms"].values
    verdicts = [_screen_zone(histograms[zones == zone], observed, weights[zones == zone]) for zone in np.unique(zones)]
    of_zones = xr.concat([each.drop_dims("scenario") for each in verdicts], "zone")
    for verdict in verdicts:  # Each zone has a map of its own. They are laid so that the real survey has one place.
        verdict["model_position"] += verdicts[0]["observed_position"] - verdict["observed_position"]
    of_scenarios = xr.concat([each.drop_vars([*of_zones, "confusion"]) for each in verdicts], "scenario")

    shift = joined["type_contrast"].values[:, rock.sand_types[0]] - rock.type_contrasts[rock.sand_types[0]]
    contrasts = np.array(list(rock.facies_contrasts.values()))
    names = [scenario.name for scenario in scenarios]
    result = (
        joined.drop_vars("histograms")
        .merge(of_scenarios)
        .assign(
            type_image=(("scenario", *_IMAGE_AXES), images),
            training_image=(("scenario", *_IMAGE_AXES), np.where(images < 0, images, rock.rock_codes[images])),
            contrast=(("scenario", "rock"), contrasts + np.outer(shift, np.arange(contrasts.size) > 0)),
            scenario_zone=("scenario", zones),
            confusion=(("scenario", "found_scenario"), linalg.block_diag(*(each["confusion"] for each in verdicts))),
            observed_position=verdicts[0]["observed_position"],
            is_zone_falsified=of_zones["falsified"],
            observed=(LEVELS, seismic.observed.astype(np.float32)),
        )
    )
    coordinates = {
        "scenario": names,
        "found_scenario": names,
        "rock": list(rock.facies_contrasts),
        "zone": box.zone_names,
    }
    return result.assign_coords(coordinates).assign_attrs(
        settings=[_stored_form(scenario) for scenario in scenarios],
        misclassified=float(of_zones["misclassified"].mean()),
        isolation=float(of_zones["isolation"].max()),
        falsified=bool(of_zones["falsified"].any()),
        map_dimensions=int(of_zones["map_dimensions"].max()),
    )


def _stored_form(scenario: Scenario) -> dict[str, Any]:
    """Give a scenario's keys. Its name and its image are stored beside them, and are left out."""
    settings = scenario.model_dump(mode="json", exclude_defaults=True, exclude={"prior_weight"}) | {"name": "stored"}
    return settings | {"training_image": "stored"} if scenario.training_image else settings


def _screen_zone(histograms: np.ndarray, observed: np.ndarray, weights: np.ndarray) -> xr.Dataset:
    """Weigh one zone's scenarios, whose histograms are over (scenario, model, ...)."""
    scenarios, models = histograms.shape[:2]
    scenario_of_model = np.repeat(np.arange(scenarios), models)
    prior = weights / weights.sum()
    # The real survey comes last.
    distances = pyramid_distances(np.concatenate([*histograms, [observed]]))
    verdict = screen_scenarios(distances, scenario_of_model, prior)
    by_rejection = rejection_probabilities(distances[-1, :-1], scenario_of_model, prior, models // 2)
    positions = verdict.coordinates[:, :2]
    return xr.Dataset(
        {
            "prior": ("scenario", prior),
            "probability": ("scenario", verdict.probability),
            "rejection_probability": ("scenario", by_rejection),
            "confusion": (("scenario", "found_scenario"), verdict.confusion),
            "model_position": (("scenario", "model", "axis"), positions[:-1].reshape(scenarios, models, 2)),
            "observed_position": ("axis", positions[-1]),
            "misclassified": verdict.misclassified,
            "isolation": verdict.isolation,
            "falsified": verdict.falsified,
            "map_dimensions": verdict.kernels.dimensions,
        }
    )
