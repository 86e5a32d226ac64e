"""What the atlas knows about an attribute."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from updip.numerics.seismic.atlas_inputs import AttributeSettings, Inputs

Halo = Sequence[int] | np.ndarray


@dataclass(frozen=True)
class Attribute:
    """An entry of the atlas describes one attribute, and says how to compute it."""

    family: str
    units: str
    meaning: str
    compute: Callable[[Inputs], np.ndarray | Iterable[np.ndarray]]
    """Gives one volume, or one for each of its `parts`."""
    halo: Callable[[AttributeSettings], Halo]
    """How far from a sample the amplitudes can affect it, along each axis."""
    parts: Callable[[AttributeSettings], Iterable[object]] | None = None
    """Gives the suffixes of its variables, if it has several."""
    blank: float = 0
    """Its value on dead traces, which is that of unbroken layers wherever another would pass for a fault."""
    reads: Literal["volume", "sections", "traces"] = "volume"
    """Those that read alike share their work, and have halos of one shape."""
    needs_map: bool = False

    def variables(self, name: str, settings: AttributeSettings) -> list[str]:
        """Return the names of the variables that the attribute gives."""
        return [f"{name}_{part}" for part in self.parts(settings)] if self.parts else [name]
