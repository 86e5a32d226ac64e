"""The tables `[[plans]]`."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from updip.formats.eclipse.deck_text import DeckText
from updip.formats.notes import Notes
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.simulation.planned_wells import PlannedWell

BASE = "base"
"""The name of the study's own plan."""


class ChangedWell(PlannedWell):
    """A new well, or one of the study's. Keys that are left out, and empty lists, then stay as the study has them."""

    control: Literal["surface", "oil", "reservoir"] | None = None  # type: ignore[assignment]
    """What the rate measures: `surface`, `oil` or `reservoir`."""
    injects: Literal["water", "gas"] | None = None  # type: ignore[assignment]
    """For an injector: `water` or `gas`."""
    radius_m: float | None = Field(None, gt=0, le=1)  # type: ignore[assignment]
    """Of the bore, in the history too."""
    skin: float | None = Field(None, ge=-3, le=100)  # type: ignore[assignment]
    """The extra, dimensionless pressure drop at the bore, in the history too."""
    crossflow: bool | None = None  # type: ignore[assignment]
    """Whether fluid may pass from one layer to another through the bore."""

    def _check(self) -> None:
        PlannedWell.model_construct(**self.given)._check()

    @property
    def given(self) -> dict[str, Any]:
        """The keys that it sets. A new place replaces the whole of the old one."""
        place = {"x_m": None, "y_m": None, "path_m": ()} if self.points else {}
        return place | {key: value for key, value in self if value != type(self).model_fields[key].default}


class DevelopmentPlan(Parameters):
    """Another way to go on after the history, for [comparison](methods/history-matching.md#the-forecast)."""

    name: Name
    """For the report and the results."""
    wells: tuple[ChangedWell, ...] = ()
    deck: Path | None = None
    """In a study without seismic: the whole deck with another schedule, on the same dates."""

    @model_validator(mode="after")
    def _differs(self) -> Self:
        if bool(self.wells) == bool(self.deck) or self.name == BASE:
            raise ValueError(f"give either wells or a deck, and another name than {BASE!r}")
        return self


class DevelopmentPlans(Parameters):
    """All plans of a study, with the files that their decks include, so that the cache notices a change in those."""

    plans: tuple[DevelopmentPlan, ...]
    includes: tuple[Path, ...] = ()

    @classmethod
    def of(cls, plans: tuple[DevelopmentPlan, ...]) -> Self:
        """Find the includes of the plans' decks, so that their contents enter the stage's key."""
        decks = [plan.deck for plan in plans if plan.deck]
        includes = [path for deck in decks for path in DeckText(deck, Notes()).included()]
        return cls(plans=plans, includes=tuple(includes))
