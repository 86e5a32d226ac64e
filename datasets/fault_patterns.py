"""Patterns of fault traces that fit the seismic."""

from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset


class FaultPatternsDataset(TypedDataset):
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
    def pixel_traces(self) -> float:
        """The distance between the pixels' centres, in traces."""
        return self.data.attrs["pixel_traces"]

    @property
    def first_trace(self) -> list[int]:
        """The indices in the survey of the slab's first inline and crossline."""
        return self.data.attrs["first_trace"]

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

    @property
    def tracked(self) -> np.ndarray:
        """Whether ant tracking found a fault across each edge."""
        return self.data["tracked"].values
