"""A zone's model, and the geologies that draw one from a training image."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS
from updip.numerics.geostats.direct_sampling import Sampler, simulate_facies
from updip.numerics.geostats.neighbourhoods import UNKNOWN
from updip.numerics.inversion.facies_problem import InversionProblem
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.tasks.facies.body_models import body_model
from updip.tasks.facies.zone_scenario import ZoneScenario


class ZoneModel(NamedTuple):
    """One zone's cells in one member."""

    rock_type: np.ndarray
    log_impedance: np.ndarray
    """The logarithm of impedance over shale's."""
    porosity_score: np.ndarray | None = None
    """The normal score of porosity, in a model without facies."""


@dataclass(frozen=True)
class ImagePrior:
    """Direct sampling from a training image, which may be one of channels or of lobes."""

    case: ZoneScenario
    shares: np.ndarray
    image: np.ndarray
    sampler: Sampler | None = None
    """The image made ready for the zone, if many priors are to share that."""

    @cached_property
    def local_shares(self) -> np.ndarray:
        """The share of each code, over (i, j, k, code)."""
        return self.case.local_shares(self.shares)

    def draw(self, rng: np.random.Generator) -> ZoneModel:
        """Draw bodies as they are, unless they must follow a trend."""
        case = self.case
        if not (case.scenario.training_image or case.has_trend):
            return model_of(case, body_model(case, case.shape, self.shares, rng))
        sampler = (self.sampler or Sampler.of(self.image, case.shape)).leaning_towards(self._shares_of_image)
        return model_of(case, simulate_facies(sampler, np.full(case.shape, UNKNOWN), rng))

    @property
    def _shares_of_image(self) -> np.ndarray:
        """The local shares, without the last substitutions if the image holds none of them."""
        shares = self.local_shares[..., : self.image.max() + 1]
        return shares / shares.sum(axis=3, keepdims=True)

    def problem(self, seismic: ZoneSeismic, settings: Mapping[str, Any]) -> InversionProblem:
        """Pose the zone's problem for the samplers of an image. `settings` are further arguments of that."""
        case = self.case
        seismic = replace(seismic, contrasts=tuple(case.contrasts.tolist()))
        sand_fraction = min(float(self.shares @ case.is_sand), 1)
        return InversionProblem(
            seismic,
            self.image,
            case.well_codes,
            sand_fraction,
            local_proportions=self._shares_of_image,
            **settings,
        )


def model_of(case: ZoneScenario, codes: np.ndarray) -> ZoneModel:
    """Give cells the rock types and the impedances of their codes."""
    return ZoneModel(case.types.astype(np.int8)[codes], case.contrasts[codes])


def stored_models(models: Sequence[ZoneModel]) -> xr.Dataset:
    """Join the zones' models from the top down. `porosity_score` is NaN in the zones that have facies."""
    scores = [
        np.full(each.rock_type.shape, np.nan, np.float32) if each.porosity_score is None else each.porosity_score
        for each in models
    ]
    return xr.Dataset(
        {
            "rock_type": (CELLS, np.dstack([each.rock_type for each in models])),
            "porosity_score": (CELLS, np.dstack(scores)),
        }
    )
