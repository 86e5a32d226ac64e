"""The simulators behind one protocol: which of them runs a case, and when a run counts as failed."""

import shutil
import tempfile
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol

import numpy as np

from updip.formats.decks.unit_systems import UnitSystem
from updip.numerics.errors import InputError
from updip.numerics.fingerprint import cache_folder
from updip.numerics.simulation.black_oil.model import BlackOilModel, BlackOilState
from updip.numerics.simulation.black_oil.recorder import Recorder
from updip.numerics.simulation.black_oil.run_warnings import run_warnings
from updip.numerics.simulation.black_oil.schedule import FieldPeriod
from updip.numerics.simulation.black_oil.simulator import Simulator
from updip.numerics.simulation.model import ConvergenceError, Model, Period, State
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.stepping import Method, simulate
from updip.numerics.simulation.units import DAY
from updip.tasks.simulation.opm_flow import FlowError, FlowRefusalError, run_flow
from updip.tasks.simulation.summary_vectors import Vectors, vectors_from_flow

AnyMethod = Literal["finite-volume", "streamline", "fully-implicit"]
METHODS = ("finite-volume", "streamline", "fully-implicit")
LARGEST_BALANCE_ERROR = 1e-4
"""A fully implicit run that misses more of a component has failed."""
_SAME_DAY = 0.02  # Flow's summary is in single precision.


@dataclass(frozen=True)
class Settings:
    """How a case is to be run."""

    engine: str = "updip"
    method: AnyMethod = "finite-volume"
    longest_step_days: float | None = None
    step_scale: float = 1.0
    time_limit_minutes: float = 60.0

    @property
    def longest_step(self) -> float | None:
        """The longest time step in seconds, if one is set."""
        return self.longest_step_days * DAY if self.longest_step_days else None


@dataclass(frozen=True)
class FlowDeck:
    """A case as it was written for OPM Flow."""

    path: Path
    units: UnitSystem
    end_times: Sequence[float]
    """The times to report, in s."""
    well_names: Mapping[str, str] = field(default_factory=dict)
    """The case's name for each well that the deck had to rename."""
    origins: Mapping[int, str] = field(default_factory=dict)
    """The place in the user's own files of each line that came from one."""
    may_close_wells: bool = True
    """Whether Flow may close a well without the run counting as failed."""


class Case(Protocol):
    """What an engine can ask of a member. Each form is built only if it is asked for."""

    @property
    def beyond_two_phases(self) -> str:
        """What the two-phase engine lacks to run it, as in "has groups", or nothing."""

    def for_two_phases(self) -> tuple[Model, State, Sequence[Period]]:
        """Give the input of the two-phase engine."""

    def for_black_oil(self) -> tuple[BlackOilModel, BlackOilState, Sequence[FieldPeriod]]:
        """Give the input of the fully implicit engine."""

    def for_flow(self, folder: Path, /) -> FlowDeck:
        """Write a deck into a folder."""


@dataclass(frozen=True)
class Run:
    """What an engine gives."""

    vectors: Vectors
    warnings: list[str]
    production: Production | None = None
    """All that the two-phase engine gave, with its streamlines."""


class Engine(Protocol):
    """A simulator."""

    def run(self, case: Case) -> Run:
        """Run a case to its end, or raise `ConvergenceError` or `FlowError`."""


@dataclass(frozen=True)
class TwoPhaseEngine:
    """Sequential finite volumes or streamlines, which are the fastest where they suffice."""

    settings: Settings

    @property
    def method(self) -> Method:
        """Its method of transport."""
        return "streamline" if self.settings.method == "streamline" else "finite-volume"

    def run(self, case: Case) -> Run:
        """Run a case."""
        result = simulate(*case.for_two_phases(), self.method, self.settings.longest_step, self.settings.step_scale)
        return Run(result.vectors(), result.warnings, result)


@dataclass(frozen=True)
class BlackOilEngine:
    """The fully implicit engine of three phases."""

    settings: Settings

    def run(self, case: Case) -> Run:
        """Run a case."""
        simulator = Simulator(*case.for_black_oil(), self.settings.longest_step, self.settings.step_scale)
        recorder = Recorder(simulator)
        for _ in simulator.run():
            recorder.record()
        return Run(recorder.vectors(), self.judged(simulator, recorder))

    @staticmethod
    def judged(simulator: Simulator, recorder: Recorder) -> list[str]:
        """Give a finished run's warnings, or refuse a run that has lost or made fluid."""
        if not recorder.balance_error < LARGEST_BALANCE_ERROR:
            raise ConvergenceError(f"the run misses {recorder.balance_error:.2g} of a fluid in its material balance.")
        return run_warnings(simulator, recorder)


@dataclass(frozen=True)
class FlowEngine:
    """OPM Flow, in a process of its own."""

    settings: Settings

    @property
    def options(self) -> list[str]:
        """Flow's options for the settings."""
        days = self.settings.longest_step_days
        return [f"--solver-max-time-step-in-days={days}"] if days else []

    def run(self, case: Case) -> Run:
        """Run a case. If it fails, Flow's PRT file is kept."""
        with tempfile.TemporaryDirectory(prefix="updip-flow-") as folder:
            deck = case.for_flow(Path(folder))
            try:
                return self._run(deck)
            except FlowError as error:
                message = f"{error}{_keep_print_file(deck.path)}"
                raise (InputError if isinstance(error, FlowRefusalError) else FlowError)(message) from None

    def _run(self, deck: FlowDeck) -> Run:
        done = run_flow(deck.path, self.settings.time_limit_minutes, *self.options, origins=deck.origins)
        if done.closures and not deck.may_close_wells:
            raise FlowError(f"A well was closed that the plan keeps open. {done.closures[0]}")
        # Flow may also report between the case's dates.
        days = np.array(deck.end_times) / DAY
        distance = np.abs(done.summary["days"].values[:, None] - days)
        if distance.min(axis=0).max() > _SAME_DAY:
            raise FlowError(f"OPM Flow did not report day {days[distance.min(axis=0).argmax()]:g}.")
        vectors = vectors_from_flow(done.summary[distance.argmin(axis=0)], deck.units, deck.well_names)
        return Run(vectors, [*done.ignored, *done.closures])


def _keep_print_file(deck: Path) -> str:
    """Copy Flow's PRT file out of its temporary folder, and give a sentence that says where it is."""
    if not deck.with_suffix(".PRT").is_file():
        return ""
    kept = cache_folder() / "failed-flow-runs" / f"{uuid.uuid4().hex[:12]}.PRT"
    kept.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(deck.with_suffix(".PRT"), kept)
    return f" Its PRT file is kept as {kept}."


def choose_engine(settings: Settings, beyond_two_phases: str) -> TwoPhaseEngine | BlackOilEngine | FlowEngine:
    """Choose the simulator. Updip's own is the two-phase one, unless the case is beyond it or the settings say so."""
    if settings.engine == "opm-flow":
        return FlowEngine(settings)
    if beyond_two_phases and settings.method == "streamline":
        raise InputError(f"The model {beyond_two_phases}, which streamlines leave out. Use finite volumes.")
    if beyond_two_phases or settings.method == "fully-implicit":
        return BlackOilEngine(settings)
    return TwoPhaseEngine(settings)


def run_case(case: Case, settings: Settings) -> Run:
    """Run a member on the engine that suits it."""
    engine: Engine = choose_engine(settings, case.beyond_two_phases)
    return engine.run(case)
