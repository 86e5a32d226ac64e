"""The plan that all members of an ensemble share: their wells, report dates and controls.

A study from seismic makes its own plan, and a study from a deck keeps the deck's text. Both are stored under the name
`plan`, and `open_plan` gives the class that fits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.regions import RegionsDataset
from updip.datasets.typed import TypedDataset

_PROPS_PARTS = ("props", "curves")


class Completion(NamedTuple):
    """The cells to which one well is open."""

    cells: np.ndarray
    """Their indices, over (perforation, ijk)."""
    lengths: np.ndarray
    """The well's length along each axis of each cell, in m, over (axis, perforation)."""


class Controls(NamedTuple):
    """What the wells are held to, over (period, well)."""

    rates: np.ndarray
    """The targets, in m3/day. 0 shuts a well, and infinity leaves it to its pressure limit."""
    pressure_limits: np.ndarray
    """The bottom-hole pressures at the datum, in bar: a producer's lowest and an injector's highest."""


@dataclass(frozen=True)
class PlanWells:
    """The wells of a plan, in the plan's order."""

    names: Sequence[str]
    x: Sequence[float]
    y: Sequence[float]
    injects: Sequence[bool]

    def variables(self) -> dict[str, Any]:
        """Give the wells as variables of a plan."""
        return {
            "x": ("well", self.x, {"units": "m"}),
            "y": ("well", self.y, {"units": "m"}),
            "injects": ("well", self.injects),
        }


class PlanDataset(TypedDataset):
    """What both kinds of plan have.

    Stored form: `x`, `y` (m) and `injects` over (well); `rate` (period, well); the coordinates `well` and `date`, where
    period n runs from date n to date n + 1; and the attributes `parameters`, `history_periods` and perhaps `warnings`.
    """

    @property
    def well_names(self) -> list[str]:
        """The wells' names, in the plan's order."""
        return list(self.data["well"].values.tolist())

    @property
    def positions(self) -> np.ndarray:
        """Each well's mean easting and northing, in m, over (well, xy)."""
        return np.column_stack([self.data["x"].values, self.data["y"].values])

    @property
    def injects(self) -> np.ndarray:
        """Whether each well is an injector."""
        return self.data["injects"].values

    @property
    def is_shut(self) -> np.ndarray:
        """Whether a well is shut, over (period, well)."""
        return self.data["rate"].values <= 0

    @property
    def dates(self) -> np.ndarray:
        """The start, and the end of each period."""
        return self.data["date"].values

    @property
    def history_periods(self) -> int:
        """The number of periods in which the wells follow the rates of a production history."""
        return int(self.data.attrs["history_periods"])

    @property
    def initial_pressure_bar(self) -> float:
        """The pressure from which drawdown is counted: that at a study's datum, or the mean of a deck's cells."""
        pressure: float = self.data.attrs["parameters"]["initial_pressure_bar"]
        return pressure

    @property
    def warnings(self) -> list[str]:
        """What making the plan left in doubt."""
        return list(self.data.attrs.get("warnings", []))

    def with_warnings(self, warnings: list[str]) -> Self:
        """Record what making the plan left in doubt."""
        return type(self)(self.data.assign_attrs(warnings=warnings))


class StudyPlanDataset(PlanDataset):
    """All that a simulation of a study's own model needs besides the grid and the rock.

    It adds `pressure_limit` (period, well; bar), and for each perforation `perforated_well`, `perforated_cell` (axis)
    and `perforated_length` (axis; m). `rate` is in m3/day. The attribute `parameters` is the table `[simulation]` with
    no blanks left; `props` and perhaps `curves` are there for black oil, `engine` for OPM Flow, and `lift_tables` if
    any well has one. It also holds the variables of a `RegionsDataset`.
    """

    @classmethod
    def build(
        cls,
        wells: PlanWells,
        completions: Sequence[Completion],
        dates: pd.DatetimeIndex,
        controls: Controls,
        parameters: Mapping[str, Any],
        *,
        history_periods: int = 0,
        props: Sequence[str] = (),
        engine_version: str | None = None,
        lift_tables: Mapping[str, str] | None = None,
    ) -> Self:
        """Lay out the wells, with a completion for each, and their controls in each period."""
        counts = [len(completion.cells) for completion in completions]
        cells = np.concatenate([completion.cells for completion in completions])
        lengths = np.concatenate([completion.lengths for completion in completions], axis=1)
        variables = {
            **wells.variables(),
            "rate": (("period", "well"), controls.rates, {"units": "m3/day"}),
            "pressure_limit": (("period", "well"), controls.pressure_limits, {"units": "bar"}),
            "perforated_well": ("perforation", np.repeat(np.arange(len(counts)), counts)),
            "perforated_cell": (("perforation", "axis"), cells),
            "perforated_length": (("axis", "perforation"), lengths, {"units": "m"}),
        }
        attributes: dict[str, Any] = {"parameters": parameters, "history_periods": history_periods}
        attributes |= dict(zip(_PROPS_PARTS, props, strict=False))
        if engine_version is not None:
            attributes["engine"] = engine_version
        if lift_tables:
            attributes["lift_tables"] = dict(lift_tables)
        return cls(xr.Dataset(variables, {"well": list(wells.names), "date": dates}, attributes))

    @property
    def parameters(self) -> dict[str, Any]:
        """The table `[simulation]` as JSON."""
        return dict(self.data.attrs["parameters"])

    @property
    def props(self) -> list[str]:
        """The text of each file of the PROPS section. Only a plan for black oil has any."""
        return [self.data.attrs[name] for name in _PROPS_PARTS if name in self.data.attrs]

    @property
    def regions(self) -> RegionsDataset:
        """The compartments on its grid, and what else the members' start needs."""
        return RegionsDataset(self.data)

    @property
    def lift_tables(self) -> dict[str, str]:
        """The text of each well's lift table, by the well's name."""
        return dict(self.data.attrs.get("lift_tables", {}))

    @property
    def engine_version(self) -> str | None:
        """The name and version of the simulator, unless it is Updip's own."""
        return self.data.attrs.get("engine")

    @property
    def controls(self) -> Controls:
        """The wells' rates and pressure limits."""
        return Controls(self.data["rate"].values, self.data["pressure_limit"].values)

    @property
    def perforated_wells(self) -> np.ndarray:
        """The number of each perforation's well."""
        return self.data["perforated_well"].values

    @property
    def perforations(self) -> list[tuple[int, ...]]:
        """Each perforation as (well, i, j, k), by which another plan on the same grid can recognise it."""
        rows = np.column_stack([self.perforated_wells, self.data["perforated_cell"].values])
        return [tuple(row) for row in rows.tolist()]

    def completion(self, well_number: int) -> Completion:
        """Give the cells to which one well is open."""
        own = self.perforated_wells == well_number
        return Completion(self.data["perforated_cell"].values[own], self.data["perforated_length"].values[:, own])

    def with_past_limits_of(self, other: "StudyPlanDataset") -> Self:
        """Take over another plan's pressure limits in the history. That plan's wells must be this one's first."""
        past = other.controls.pressure_limits[: other.history_periods]
        data = self.data.copy(deep=True)
        data["pressure_limit"].values[: past.shape[0], : past.shape[1]] = past
        return type(self)(data)


class DeckPlanDataset(PlanDataset):
    """An imported deck, to which each member adds its own rock.

    It adds `deck` (byte), the deck's text with its includes. `rate` is 1 while a well is open and 0 otherwise. The
    attribute `parameters` holds `engine`, `time_limit_minutes` and `initial_pressure_bar`; `shape` is the grid's; and
    `assumed` and `warnings` are the reader's notes.
    """

    @classmethod
    def build(
        cls,
        wells: PlanWells,
        dates: pd.DatetimeIndex,
        is_open: np.ndarray,
        text: bytes,
        *,
        grid_shape: Sequence[int],
        engine: str,
        time_limit_minutes: float,
        initial_pressure_bar: float,
        notes: Mapping[str, list[str]],
    ) -> Self:
        """Lay out a deck's text, with its wells and whether each is open over (period, well)."""
        variables = {
            **wells.variables(),
            "rate": (("period", "well"), is_open.astype(float)),
            "deck": ("byte", np.frombuffer(text, np.uint8)),
        }
        parameters = {
            "engine": engine,
            "time_limit_minutes": time_limit_minutes,
            "initial_pressure_bar": initial_pressure_bar,
        }
        attributes = {"parameters": parameters, "history_periods": 0, "shape": list(grid_shape), **notes}
        return cls(xr.Dataset(variables, {"well": list(wells.names), "date": dates}, attributes))

    @property
    def text(self) -> str:
        """The deck, with its includes in place."""
        return str(self.data["deck"].values.tobytes().decode())

    @property
    def engine(self) -> str:
        """The simulator that runs it, as the study names it."""
        return str(self.data.attrs["parameters"]["engine"])

    @property
    def time_limit_minutes(self) -> float:
        """How long one member may run."""
        minutes: float = self.data.attrs["parameters"]["time_limit_minutes"]
        return minutes

    @property
    def grid_shape(self) -> tuple[int, ...]:
        """The number of the deck's cells along i, j and k."""
        return tuple(self.data.attrs["shape"])

    @property
    def assumed(self) -> list[str]:
        """What the deck left unsaid, and the reader settled."""
        return list(self.data.attrs["assumed"])


def open_plan(data: xr.Dataset) -> StudyPlanDataset | DeckPlanDataset:
    """Wrap a stored `plan` in the class of its kind. No other code may tell the kinds apart by their variables."""
    if "deck" in data:
        return DeckPlanDataset(data)
    return StudyPlanDataset(data)
