"""Write the Egg deck, its realisations as include files, and noisy observations of OPM Flow's run of the base case."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from updip.formats.eclipse.grdecl import write_array

START, HISTORY_DAYS = pd.Timestamp("2011-06-15"), 1800
NOISE_SHARE, INITIAL_BAR, LEAST_ERRORS = 0.05, 400, {"WOPR": 0.5, "WWPR": 0.5, "WBHP": 0.2}


def true_run(source: Path) -> pd.DataFrame:
    return pd.read_csv(source / "reference_opm_flow.csv", index_col=0).rename(columns=lambda name: name.split("[")[0])


def prepare(source: Path, folder: Path, seed: int = 1) -> None:
    (folder / "realisations").mkdir(parents=True, exist_ok=True)
    for path in (*source.glob("*.INC"), source / "Egg_Model_ECL.DATA"):
        shutil.copyfile(path, folder / path.name)
    for n, values in enumerate(np.load(source / "permx_100_realisations.npz")["permx_md"]):
        with (folder / f"realisations/{n}.inc").open("w") as file:
            for keyword, factor in (("PERMX", 1), ("PERMY", 1), ("PERMZ", 0.1)):
                write_array(file, keyword, factor * values.ravel(), ".6g")
    history = true_run(source).loc[:HISTORY_DAYS].filter(regex="^(W[OW]PR|WBHP:INJ)")
    table = history.rename_axis(index="day", columns="vector").stack().rename("true").reset_index()
    keyword = table["vector"].str[:4]
    # A pressure's error is a share of its rise above the initial one.
    size = (table["true"] - INITIAL_BAR * (keyword == "WBHP")).abs()
    error = np.maximum(NOISE_SHARE * size, keyword.map(LEAST_ERRORS))
    value = np.maximum(table["true"] + error * np.random.default_rng(seed).standard_normal(len(table)), 0)
    dates = (START + pd.to_timedelta(table["day"], "D")).dt.date
    rows = pd.DataFrame({"date": dates, "vector": table["vector"], "value": value, "error": error})
    rows.to_csv(folder / "observations.csv", index=False, float_format="%.3f")


if __name__ == "__main__":
    target = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("inputs")
    prepare(Path(os.environ["UPDIP_DATA"]) / "egg", target)
