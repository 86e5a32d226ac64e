"""`report.html`: one page that needs no other file and no network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from plotly.offline import get_plotlyjs

from updip.report.contents import View
from updip.report.headline import Forecast, Rows
from updip.report.templating import fill
from updip.report.truth_scores import Score


@dataclass(frozen=True)
class Section:
    """All that the report says about one stage."""

    name: str
    status: str
    error: str | None = None
    purpose: str = ""
    figures: Mapping[str, float | str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    pictures: Sequence[tuple[str, bytes]] = ()
    """Captions with PNG images. If the stage gives the forecast, the first shows it."""
    views: Sequence[View] = ()


@dataclass(frozen=True)
class Report:
    """All that the page of a run shows."""

    title: str
    sections: Sequence[Section]
    inputs: Mapping[str, tuple[str, str]]
    """The name and the XXH3 hash of each file, by its study key."""
    seed: int | None = None
    forecast: Forecast | None = None
    volumes: Rows = field(default_factory=dict)
    scores: Sequence[Score] = ()

    def html(self) -> str:
        """Write the page, as one file that needs no other."""
        is_matched = self.forecast and self.forecast.matched_to
        leading = ("history_matching",) if is_matched else ("simulation", "deck_members")
        has_views = any(section.views for section in self.sections)
        return fill(
            "page.html",
            **vars(self),
            # The later a stage, the more directly its warnings bear on the forecast.
            warnings=[(section.name, text) for section in reversed(self.sections) for text in section.warnings],
            today=date.today(),
            lead=[each for section in self.sections if section.name in leading for each in section.pictures[:1]],
            versions={name: version for section in self.sections for name, version in section.versions.items()},
            plotly=get_plotlyjs() if has_views else "",
        )
