"""What a table that names the volume to mesh or to flood needs of the rest of the study."""

from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.seismic.attribute_parameters import Attributes

_STAGE_OF_VOLUME = {"amplitude": "precondition", "impedance": "impedance", None: "rock_prediction"}
"""No name stands for the porosity that is predicted from impedance. Any other name is an attribute's."""


def stage_of_volume(name: str | None) -> str:
    """Name the stage that gives a volume."""
    return _STAGE_OF_VOLUME.get(name, "attributes")


def check_volume_name(table: str, name: str | None, attributes: Attributes, impedance: Impedance | None) -> None:
    """Refuse a volume that the study does not compute."""
    if name in ("impedance", None) and not impedance:
        raise ValueError(f"{table} needs [impedance], or another volume")
    if name not in (*_STAGE_OF_VOLUME, *attributes.variables):
        raise ValueError(f"{table} names {name}. Name amplitude or impedance, or add it to attributes.include")
