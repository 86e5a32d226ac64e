"""Where the zones meet within the reservoir, and how each is divided into layers.

A boundary is held as its share of the way down through the reservoir, since that runs on across faults.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.datasets.zone import ZoneDataset
from updip.numerics.errors import InputError
from updip.numerics.grids.layering import Layering, layer_boundaries
from updip.numerics.structure.surface_fitting import fit_surface
from updip.tasks.facies.marker_tie import at_markers, tie_to_markers
from updip.tasks.facies.zone_horizons import ENDS
from updip.tasks.facies.zone_parameters import GridZone
from updip.tasks.imports.well_placement import top_number
from updip.tasks.runtime.datasets import Source
from updip.tasks.structure.horizon_keys import HorizonKey, horizon_number
from updip.tasks.structure.seeded_tracking import Markers

_THINNEST = 1e-6
_SMOOTHING_COLUMNS = 1.5
_SHARE_TOLERANCE = 0.1  # A pick further than this share of the thickness from the fit counts as a bad one.
_LEAST_DEFAULT_LAYERS = 3  # In one of several zones.


@dataclass(frozen=True)
class ZoneBases:
    """Finds the bases of a reservoir's zones, from horizons and from the wells' tops."""

    zone: ZoneDataset
    wells: WellsDataset
    ties: TiesDataset
    horizons: Source | None

    def markers(self, part: GridZone) -> Markers | None:
        """Give the wells' markers at a zone's base, if it names any."""
        if part.base_well_top is None:
            return None
        number = top_number(self.wells.data, part.base_well_top, f"The zone {part.name}")
        return Markers.of(self.wells, self.ties, self.wells.top_depth[:, number]).of_steep_wells()

    def share(self, part: GridZone, top: np.ndarray, thickness: np.ndarray, in_depth: bool) -> np.ndarray:
        """Map a zone's base. `top` and `thickness` are the reservoir's, tied to the wells in depth or on the seismic.

        Without a horizon it follows the isochores of the wells, scaled to the reservoir's thickness.
        """
        zone = self.zone
        share = np.zeros(top.shape)
        if part.base_horizon is not None:
            share = self._share_of_horizon(part.base_horizon, f"The zone {part.name}")
        markers = self.markers(part)
        if markers is None:
            return share
        below_top = (markers.depth if in_depth else markers.level) - at_markers(zone.data, top, markers, zone.faults)
        in_wells = below_top / np.maximum(at_markers(zone.data, thickness, markers, zone.faults), _THINNEST)
        if not ((in_wells > 0) & (in_wells < 1)).any():
            raise InputError(
                f"The zone {part.name} ends at the top {part.base_well_top!r}, which is in no well's reservoir."
            )
        return share + tie_to_markers(zone.data, share, replace(markers, depth=in_wells), zone.faults).correction

    def layer_shares(self, parts: Sequence[GridZone], usual_layers: int) -> tuple[np.ndarray, np.ndarray]:
        """Divide the box. Give the layers' boundaries as shares over (i, j, boundary), and each layer's zone."""
        thickness = np.maximum(self.zone.base_time - self.zone.top_time, _THINNEST)[:, :, None]
        shares = [np.zeros(thickness.shape[:2]), *self._inner_shares(parts[:-1]), np.ones(thickness.shape[:2])]
        horizons = thickness * np.dstack(shares)
        ties = self.ties.data
        in_wells_m = (ties["reservoir_base_depth"] - ties["reservoir_top_depth"]).mean()
        m_per_ms = float(in_wells_m / (ties["reservoir_base_time"] - ties["reservoir_top_time"]).mean())

        layerings = []
        for part, zone_ms in zip(parts, np.diff(horizons).clip(_THINNEST).mean(axis=(0, 1)), strict=True):
            layer_ms = thickness.mean() / usual_layers
            if part.layer_m:
                layer_ms = part.layer_m / m_per_ms
            elif len(parts) > 1:
                layer_ms = min(layer_ms, zone_ms / _LEAST_DEFAULT_LAYERS)
            layerings.append(Layering(layer_ms, part.layering, part.erodes))
        try:
            boundaries, layer_zone = layer_boundaries(horizons, layerings)
        except ValueError as error:
            raise InputError(f"[[zones]]: {error}. Raise its layer_m.") from None
        return boundaries / thickness, layer_zone

    def _inner_shares(self, parts: Sequence[GridZone]) -> list[np.ndarray]:
        if not parts:
            return []
        zone = self.zone
        tied = []
        for end, surface in zip(ENDS, (zone.top_time, zone.base_time), strict=True):
            markers = Markers.of(self.wells, self.ties, self.ties.marker_depth(end)).of_steep_wells()
            tie = tie_to_markers(zone.data, surface, replace(markers, depth=markers.level), zone.faults)
            tied.append(surface + tie.correction)
        top, base = tied
        return [self.share(part, top, base - top, in_depth=False) for part in parts]

    def _share_of_horizon(self, key: HorizonKey, subject: str) -> np.ndarray:
        assert self.horizons
        zone = self.zone
        horizons = self.horizons.open()
        time = horizons["position"][horizon_number(horizons, key, subject)].sel(zone.traces).values
        thickness = zone.base_time - zone.top_time
        share = (time - zone.top_time) / np.where(thickness > 0, thickness, np.nan)
        share[zone.faults.touched] = np.nan  # There the horizon and the zone may lie in different fault blocks.
        if not ((share > 0) & (share < 1)).any():
            raise InputError(f"{subject} ends at horizon {key}, which is nowhere within the reservoir.")
        return fit_surface(share, _SMOOTHING_COLUMNS, _SHARE_TOLERANCE)


def check_order(wells: WellsDataset, parts: Sequence[GridZone]) -> None:
    """Refuse zones whose tops come in another order in the wells, and tops that no well has."""
    named = [part for part in parts if part.base_well_top]
    depths = [
        wells.top_depth[:, top_number(wells.data, str(part.base_well_top), f"The zone {part.name}")] for part in named
    ]
    for number, thickness in enumerate(np.diff(depths, axis=0) if named else ()):
        if (thickness < 0).sum() > (thickness > 0).sum():
            raise InputError(
                f"In most wells the base of {named[number + 1].name} lies above that of {named[number].name}. "
                "List the zones from the top down."
            )
