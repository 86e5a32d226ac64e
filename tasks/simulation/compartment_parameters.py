"""The `[[simulation.compartments]]` of a study."""

from pydantic import Field

from updip.tasks.facies.zone_parameters import Place
from updip.tasks.imports.input_keys import Name
from updip.tasks.simulation.fluid_parameters import Oil

ALL_OTHER_ROCK = "elsewhere"
"""The name of the compartment that holds what the study's own leave."""
WHOLE_FIELD = "field"
"""Its name in a study that has none."""


class Compartment(Place):
    """Fault blocks with [their own contacts, pressure and fluid](methods/volumes.md#compartments). What it leaves out
    is as in `[simulation]`, which also holds for all rock that is in no compartment."""

    name: Name
    """The name under which its volumes are reported."""
    zones: tuple[Name, ...] = ()
    """The zones that it spans. By default all."""
    oil_water_contact_m: float | None = None
    """The depth of its free-water level."""
    gas_oil_contact_m: float | None = None
    """It needs `live_oil` or `black_oil`. For gas on water, give the same depth as the other contact."""
    initial_pressure_bar: float | None = Field(None, gt=1)
    """Its pressure at the start, at the next key's depth."""
    initial_pressure_depth_m: float | None = None
    """The depth at which that pressure holds."""
    dissolved_gas_m3_per_m3: float | None = Field(None, ge=0)
    """The gas in its oil at the start. It needs `live_oil` or `black_oil`."""
    pvtnum: int | None = Field(None, ge=1)
    """The number of its fluid's tables in `black_oil.props`. By default the first."""
    oil: Oil | None = None
    """The compartment's own oil, in a study without gas."""
