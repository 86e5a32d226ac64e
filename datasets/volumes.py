"""The volumes in place."""

import xarray as xr

from updip.datasets.typed import TypedDataset

CHAIN = {
    "gross_rock": "Gross rock volume",
    "net_rock": "Net rock volume",
    "net_pores": "Net pore volume",
    "hydrocarbon_pores": "Hydrocarbon pore volume",
    "stoiip": "STOIIP",
    "giip": "GIIP",
}
"""The usual chain of volumes above the free-water level, with their labels."""

BY_BLOCK = ("rock", "sand", "pores", "oil", "gas", "free_gas")
"""The volumes of the whole grid, with its water leg."""


class VolumesDataset(TypedDataset):
    """What each member holds before production, in m3. Oil and gas are at the surface.

    - Over (member, zone, compartment), the volumes of `CHAIN`. Only a model with gas has `giip`, which is all its gas.
    - Over (member, zone, block): `rock`, `pores`, `oil` and, if the grid has facies, `sand`; and with gas, all the
      `gas` and the `free_gas`. `block_number` (i, j) is each column's index along `block`.
    - The variables of a `RegionsDataset`.

    The dataset `matched_volumes` has only the chain, on the simulation grid, and with `prior_` before each name the
    same for the member that each came from.
    """

    def chain(self, prefix: str = "") -> dict[str, xr.DataArray]:
        """Sum each volume of the chain that it has over the zones and the compartments."""
        return {name: self.data[prefix + name].sum(("zone", "compartment")) for name in CHAIN if name in self.data}

    def factors(self, prefix: str = "") -> dict[str, xr.DataArray]:
        """Give the factors whose product is each member's STOIIP."""
        gross, net, pores, hydrocarbons, oil = (each.clip(1e-30) for each in list(self.chain(prefix).values())[:5])
        return {
            "Gross rock volume": gross,
            "Net-to-gross": net / gross,
            "Porosity": pores / net,
            "Hydrocarbon saturation": hydrocarbons / pores,
            "Shrinkage, and gas caps": oil / hydrocarbons,
        }
