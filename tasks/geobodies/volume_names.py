"""What a table that names the volumes to segment needs of the rest of the study."""

from collections.abc import Iterable

from updip.datasets.geobodies import probability_of
from updip.tasks.geobodies.facies_parameters import SeismicFacies
from updip.tasks.seismic.attribute_parameters import Attributes


def facies_stages(volumes: Iterable[str]) -> list[str]:
    """List the stage that gives the probabilities of facies, if one of the volumes is such a probability."""
    return ["seismic_facies"] if any(name.startswith("probability_") for name in volumes) else []


def check_volume_names(
    table: str, volumes: Iterable[str], attributes: Attributes, seismic_facies: SeismicFacies | None
) -> None:
    """Refuse the name of a volume that the study does not compute."""
    known = ["amplitude", *attributes.variables]
    if seismic_facies:
        known.extend(map(probability_of, seismic_facies.names))
    for name in volumes:
        if name not in known:
            raise ValueError(
                f"{table} names {name}, which is not among {', '.join(known)}. "
                "Name one of those, or add it to attributes.include or [seismic_facies]"
            )
