"""Stage `import_production`: the history of rates and pressures."""

from pathlib import Path

from updip.formats.production_csv import read_production
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage


class Production(Parameters):
    """The production history. Without one, a study gives a prior forecast."""

    path: Path
    """A CSV file with a row for each well and date."""


def run(parameters: Production, context: Context) -> Outcome:
    stored = context.step("read production", read_production, parameters.path)
    production = stored.open()
    dates = production["date"].values.astype("datetime64[D]")
    warnings = [f"The column {name!r} of the history is not used." for name in production.attrs["ignored_columns"]]
    return Outcome(
        {"production": stored}, {"Wells": production.sizes["well"], "Dates": f"{dates[0]} to {dates[-1]}"}, warnings
    )


STAGE = Stage("import_production", run)
