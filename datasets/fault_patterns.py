"""Patterns of fault traces that fit the seismic."""

from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset
from updip.numerics.structure.hexagons import Hexagons, covering_hexagons
from updip.numerics.structure.pattern_evidence import Evidence

_EVIDENCE_DIMENSIONS = (("edge",), ("edge", "state", "step"), ("pair", "end"), ("pair", "well_step"))


class OnHexagons(TypedDataset):
    """A slab of the survey that is covered by an image of hexagonal pixels."""

    @property
    def pixel_traces(self) -> float:
        """The distance between the pixels' centres, in traces."""
        return self.data.attrs["pixel_traces"]

    @property
    def first_trace(self) -> list[int]:
        """The indices in the survey of the slab's first inline and crossline."""
        return self.data.attrs["first_trace"]

    @property
    def tracked(self) -> np.ndarray:
        """Whether ant tracking found a fault across each edge."""
        return self.data["tracked"].values


class PatternSlab(OnHexagons):
    """What the chains of the stage `fault_patterns` start from, as its first step stores it.

    It has `amplitude` (inline, crossline, level), its `middle` (inline, crossline), `tracked` (edge), the tables of
    `Evidence` and perhaps `surface` (pixel). The attributes are `pixel_traces` and `first_trace`.
    """

    @classmethod
    def build(cls, variables: xr.Dataset, evidence: Evidence, pixel_traces: float, first_trace: list[int]) -> Self:
        """Complete the variables with the evidence and the attributes."""
        tables = dict(zip(Evidence._fields, zip(_EVIDENCE_DIMENSIONS, evidence, strict=True), strict=True))
        return cls(variables.assign(tables).assign_attrs(pixel_traces=pixel_traces, first_trace=first_trace))

    @property
    def map_shape(self) -> tuple[int, ...]:
        """The numbers of inlines and crosslines."""
        return self.data["middle"].shape

    @property
    def sample_interval(self) -> float:
        """The step of `level`, in the unit of the survey's `z`."""
        level = self.data["level"].values
        return float(level[1] - level[0])

    @property
    def image(self) -> Hexagons:
        """The pixels and their edges."""
        return covering_hexagons(self.map_shape, self.pixel_traces)

    @property
    def evidence(self) -> Evidence:
        """What the seismic and the wells say about each edge."""
        return Evidence(*(np.ascontiguousarray(self.data[name].values) for name in Evidence._fields))

    @property
    def surface(self) -> np.ndarray | None:
        """The samples by which the followed horizon lies below the middle, at each pixel. A level slab has none."""
        return self.data["surface"].values if "surface" in self.data else None


class FaultPatternsDataset(OnHexagons):
    """The dataset `fault_patterns`: draws on an image of hexagonal pixels, in a slab of the survey.

    - The image: `pixel_index` (pixel, axis) and `edge_index` (edge, end, axis), in fractional trace indices of the
      whole survey.
    - The draws: `faulted` (chain, draw, edge), `log_density` (chain, draw), and `height` (chain, draw, pixel), which is
      the horizon below the slab's middle in the unit of the survey's `z`.
    - (edge): `probability`, and `tracked`, which says where ant tracking found a fault.
    - The slab: `amplitude` and `unfaulted` (inline, crossline, level), `middle` and `fault_probability`
      (inline, crossline).

    The attributes are `pixel_traces`, `first_trace`, `r_hat` and `largest_throw`.
    """

    @classmethod
    def build(
        cls, variables: xr.Dataset, pixel_traces: float, first_trace: list[int], r_hat: float, largest_throw: float
    ) -> Self:
        """Complete the variables with the attributes."""
        return cls(
            variables.assign_attrs(
                pixel_traces=pixel_traces, first_trace=first_trace, r_hat=r_hat, largest_throw=largest_throw
            )
        )

    @property
    def largest_throw(self) -> float:
        """The largest throw that was sought, in the unit of the survey's `z`."""
        return self.data.attrs["largest_throw"]

    @property
    def r_hat(self) -> float:
        """Gelman and Rubin's statistic of the chains, which is 1 when they have converged."""
        return self.data.attrs["r_hat"]

    @property
    def pixel_index(self) -> np.ndarray:
        """The pixels' centres, over (pixel, axis)."""
        return self.data["pixel_index"].values

    @property
    def edge_index(self) -> np.ndarray:
        """The ends of the edges between pixels, over (edge, end, axis)."""
        return self.data["edge_index"].values

    @property
    def probability(self) -> np.ndarray:
        """The share of the draws in which each edge is a fault."""
        return self.data["probability"].values
