"""What defines one chain of facies models, whichever sampler runs it."""

from dataclasses import dataclass

import numpy as np

from updip.datasets.facies import ScenariosDataset
from updip.datasets.proportions import ProportionsDataset
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.zone import ZoneDataset
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.facies.scenario_parameters import Scenario
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.facies.zone_scenario import ZoneScenario
from updip.tasks.runtime.datasets import Source


@dataclass(frozen=True)
class Chain:
    """All that a chain's problem depends on. The size of the ensemble is left out, so that it can grow."""

    number: int
    sources: ZoneSources
    scenarios: Source
    proportions: Source
    scenario_numbers: tuple[int, ...]
    """The scenario of each zone."""
    prior_seed: np.random.SeedSequence
    """The seed of what the chain keeps from start to end, such as its wavelet."""
    settings: Inversion
    """The stage's parameters, with the numbers of members, chains and sweeps at their defaults."""

    def cases(self, box: ZoneDataset, rock: RockPhysicsDataset) -> list[tuple[ZoneScenario, np.ndarray]]:
        """List each zone's scenario, with its training image in the zone's codes."""
        scenarios = ScenariosDataset(self.scenarios.open())
        proportions = ProportionsDataset(self.proportions.load())
        cases = []
        for zone, number in enumerate(self.scenario_numbers):
            scenario = Scenario.model_validate(scenarios.settings(number))
            case = ZoneScenario(scenario, zone, box, rock, proportions)
            cases.append((case, case.codes_of(scenarios.type_image(number))))
        return cases
