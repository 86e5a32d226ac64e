"""Stage `precondition`: suppress noise before attributes are measured."""

from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from updip.datasets.survey import SurveyDataset
from updip.numerics.seismic.gaussian import gaussian_radius, gaussian_smooth
from updip.numerics.seismic.layer_parallel import layer_parallel_halo, layer_parallel_smooth
from updip.numerics.seismic.structure_tensor import WINDOW_SIGMA, estimate_orientation, orientation_halo
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.survey_checks import check_is_large_enough
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.sample_traces import spread_traces

_LARGEST_OFFSET = 0.5  # Of the mean amplitude from zero, in standard deviations.


class Precondition(Parameters):
    """Smoothing of the seismic."""

    method: Literal["layer_parallel", "gaussian", "none"] = "layer_parallel"
    """`layer_parallel` follows the reflectors; `gaussian` is faster but dims dipping ones."""
    sigma_traces: float = Field(1.0, gt=0, le=8)
    """The lateral standard deviation of the filter. More removes more noise, and blurs faults and channel edges."""
    sigma_samples: float = Field(0.5, ge=0, le=8)
    """The vertical standard deviation, for `gaussian` only."""
    preserve_faults: bool = False
    """Whether `layer_parallel` stops where the layers break."""

    @property
    def halo(self) -> list[int]:
        """How far the filter reads along each axis."""
        if self.method == "gaussian":
            return [gaussian_radius(sigma) for sigma in self.gaussian_sigma]
        smoothing_halo = layer_parallel_halo(self.sigma_traces, self.preserve_faults)
        return np.add(orientation_halo(WINDOW_SIGMA), smoothing_halo).tolist()

    @property
    def gaussian_sigma(self) -> tuple[float, float, float]:
        """The standard deviation of the `gaussian` method along each axis."""
        return self.sigma_traces, self.sigma_traces, self.sigma_samples


def run(parameters: Precondition, context: Context) -> Outcome:
    source = context.inputs["seismic"]
    warnings = context.compute(_doubts, source)
    if parameters.method == "none":
        return Outcome({"conditioned": source}, {"Energy removed (%)": 0}, warnings)

    survey = SurveyDataset(source.open())
    chunks = chunks_of(source, "amplitude")
    blocks = blocks_of(survey.shape, chunks, parameters.halo)
    smoothed = map_blocks(partial(_smooth, parameters, source), blocks)
    conditioned = survey.data.assign(amplitude=smoothed.volume("amplitude", chunks))
    stored, sums = context.scratch_with({"conditioned": conditioned}, smoothed.sums())
    return Outcome(stored, {"Energy removed (%)": 100 * sums["removed"] / sums["energy"]}, warnings)


def _doubts(source: Source) -> list[str]:
    """Warn if the samples do not look like reflections."""
    traces = spread_traces(source.open()).astype(float)
    if abs(traces.mean()) <= _LARGEST_OFFSET * traces.std():
        return []
    return [
        f"The seismic has a mean of {traces.mean():.3g} and a deviation of {traces.std():.3g}, where reflections swing "
        "about zero. If it is impedance, an attribute or unsigned integers, its horizons and ties will be wrong."
    ]


def _smooth(parameters: Precondition, source: Source, block: Block) -> Iterator[tuple[str, np.ndarray | float]]:
    """Give a block's smoothed amplitude, and its share of the energy before and of that which was removed."""
    amplitude = block.read(source, "amplitude")
    live = block.read(source, "live")
    if parameters.method == "gaussian":
        smooth = gaussian_smooth(amplitude, parameters.gaussian_sigma, live)
    else:
        orientation = estimate_orientation(amplitude, WINDOW_SIGMA, live)
        smooth = layer_parallel_smooth(
            amplitude, orientation, parameters.sigma_traces, live, parameters.preserve_faults
        )
    yield "amplitude", smooth
    yield "energy", _energy(amplitude[block.core])
    yield "removed", _energy(amplitude[block.core] - smooth[block.core])


def _energy(amplitude: np.ndarray) -> float:
    return float(np.square(amplitude, dtype=float).sum())


def _check_inputs(seismic: Seismic) -> None:
    check_is_large_enough(seismic.scan())


STAGE = Stage(
    "precondition",
    run,
    table="precondition",
    needs=("import_seismic",),
    check_inputs=_check_inputs,
    gives=("conditioned",),
)
