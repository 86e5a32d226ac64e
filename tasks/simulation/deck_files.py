"""The files of a deck's run that ResInsight opens: EGRID, INIT, UNRST, RFT and the summary."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from updip.formats.decks.reading import Deck
from updip.formats.eclipse.egrid import write_egrid
from updip.formats.eclipse.result_files import ResultFiles
from updip.formats.eclipse.summary import write_deck_summary
from updip.numerics.simulation.black_oil.model import BlackOilState
from updip.numerics.simulation.units import DAY, MILLIDARCY

_UNIT_NAMES = {"m3": "SM3", "bar": "BARSA", "psia": "PSIA", "stb": "STB", "Mscf": "MSCF", "day": "DAY", "rb": "RB"}


class DeckFiles:
    """Writes them as a run goes on, under the deck's own name."""

    def __init__(self, deck: Deck, folder: Path) -> None:
        self._deck = deck
        self._phases = tuple(deck.model.phases)
        self.files = ResultFiles(
            folder / deck.path.stem, deck.rock.grid.active, self._phases, deck.units.name == "METRIC", deck.start
        )
        for suffix in (".UNRST", ".RFT"):  # These grow, so an earlier attempt must leave nothing in them.
            self.files.path(suffix).unlink(missing_ok=True)
        self._write_grid()

    def _write_grid(self) -> None:
        rock = self._deck.rock
        units = self._deck.units
        grid = rock.grid
        if rock.map_axes is not None:
            on_y, origin, on_x = rock.map_axes
            axes = np.array([on_x - origin, on_y - origin])
            pillars = grid.pillars.copy()
            pillars[..., :2] = origin + pillars[..., :2] @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
            grid = replace(grid, pillars=pillars)
        write_egrid(self.files.path(".EGRID"), grid)

        arrays = {"DEPTH": rock.depth / units.length, "PORO": rock.porosity, "NTG": rock.net_to_gross}
        for axis, sizes, permeability, faces in zip(
            "XYZ", rock.sizes, rock.permeability, rock.neighbour_transmissibility(), strict=True
        ):
            arrays[f"D{axis}"] = sizes / units.length
            arrays[f"PERM{axis}"] = permeability / MILLIDARCY
            arrays[f"TRAN{axis}"] = faces / units.transmissibility
        arrays |= {name: np.nan_to_num(values, nan=1).astype(int) for name, values in self._deck.regions.items()}
        active = grid.active
        self.files.write_init(
            rock.pore_volume[active] / units.liquid, {name: values[active] for name, values in arrays.items()}
        )

    def has_state_at(self, step: int, first_step: int = 0) -> bool:
        """Tell whether a report step goes into the UNRST file. The first and the last always do."""
        return step in (first_step, len(self._deck.schedule)) or step in self._deck.output.state_steps

    def wants(self, step: int, first_step: int = 0) -> bool:
        """Tell whether anything is written after so many report steps."""
        return self.has_state_at(step, first_step) or step in self._deck.output.surveys

    def add(self, step: int, state: BlackOilState, first_step: int = 0) -> None:
        """Write what is asked for of the state after so many report steps."""
        deck = self._deck
        units = deck.units
        days = deck.schedule[step - 1].end_time / DAY if step else 0.0
        basics = {"PRESSURE": state.pressure / units.pressure, "SWAT": state.water, "SGAS": state.gas}
        if self.has_state_at(step, first_step):
            arrays: dict[str, np.ndarray] = {**basics, "SOIL": state.oil}
            if state.dissolved_gas.any():
                arrays["RS"] = state.dissolved_gas * units.liquid / units.gas
            if state.vaporised_oil.any():
                arrays["RV"] = state.vaporised_oil * units.gas / units.liquid
            self.files.add_state(
                step, days, arrays | {f"{name[:7]}F": values for name, values in state.tracers.items()}
            )
        for well, cells in deck.output.surveys.get(step, {}).items():
            self.files.add_survey(well, days, cells, {"DEPTH": deck.model.depth / units.length, **basics})

    def write_summary(self, summary: pd.DataFrame) -> None:
        """Write the table of `summary.csv` as SMSPEC and UNSMRY."""
        units: Mapping[str, str] = {
            name: "/".join(_UNIT_NAMES.get(part, part) for part in self._deck.units.of_vector(name)[1].split("/"))
            for name in summary.columns
        }
        write_deck_summary(
            self.files.path(".SMSPEC"),
            summary,
            units,
            self._deck.start,
            self._deck.rock.grid.shape,
            self.files.is_metric,
        )
