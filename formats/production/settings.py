"""What a production history cannot always show by itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from updip.formats.tables.table import TableSettings


@dataclass(frozen=True)
class ProductionSettings(TableSettings):
    """The study's `[production]` describes each."""

    units: str | None = None
    date_order: str | None = None
    dates_are: str | None = None
    rates_are: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    well_names: Sequence[str] = ()
    """The study's, whose letter case is taken."""
