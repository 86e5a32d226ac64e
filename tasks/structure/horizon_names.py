"""What a table that names a horizon needs of the rest of the study."""

from collections.abc import Iterable, Sequence

from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.structure.horizon_keys import HorizonKey
from updip.tasks.structure.named_parameters import NamedHorizon


def horizon_stages(named_horizons: Sequence[NamedHorizon]) -> list[str]:
    """List the stages that give the horizons and their names."""
    return ["extrema", "named_horizons"] if named_horizons else ["extrema"]


def check_horizon_names(
    place: str, keys: Iterable[HorizonKey | None], horizons: Sequence[Horizon], named_horizons: Sequence[NamedHorizon]
) -> None:
    """Refuse a name that no horizon of the study has. `place` says where the study uses it."""
    known = {each.name_or_stem.casefold() for each in horizons}
    known |= {each.name.casefold() for each in named_horizons}
    table = "[[horizons]]" if horizons else "[[named_horizons]]"
    for key in keys:
        if isinstance(key, str) and key.casefold() not in known:
            raise ValueError(f"{place} names the horizon {key!r}, which is not among the {table}")
