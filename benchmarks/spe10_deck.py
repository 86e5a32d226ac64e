"""The deck of SPE10 model 2, with the two include files that its source lacks."""

import re
import shutil
from pathlib import Path

import numpy as np

from updip.formats.eclipse.grdecl import write_array

LAYERS, COLUMNS, RESERVOIR_RATE = 85, 60 * 220, 5000


def write_spe10(data: Path, folder: Path, layers: slice = slice(0, LAYERS)) -> Path:
    """All layers leave the deck as it is. Fewer get their share of the injection."""
    source, count = data / "spe10_model2", layers.stop - layers.start
    folder.mkdir(parents=True, exist_ok=True)
    arrays = {name: values[layers].ravel() for name, values in np.load(source / "spe10_model2.npz").items()}
    contents = {"PHI": {"PORO": "poro"}, "PERM": {"PERMX": "permx_md", "PERMY": "permx_md", "PERMZ": "permz_md"}}
    for suffix, keywords in contents.items():
        with (folder / f"SPE10MODEL2_{suffix}.INC").open("w") as file:
            for keyword, name in keywords.items():
                write_array(file, keyword, arrays[name], ".7g")
    deck = Path(shutil.copyfile(source / "SPE10_MODEL2.DATA", folder / "SPE10_MODEL2.DATA"))
    tops = shutil.copyfile(source / "SPE10MODEL2_TOPS.INC", folder / "SPE10MODEL2_TOPS.INC")
    if count < LAYERS:
        tops.write_text(f"TOPS\n{COLUMNS}*12000 /\n")
        text = re.sub(rf"\b{LAYERS}\b", str(count), deck.read_text()).replace(
            f"{LAYERS * COLUMNS}*", f"{count * COLUMNS}*"
        )
        deck.write_text(re.sub(rf"\b{RESERVOIR_RATE}\b", f"{RESERVOIR_RATE * count / LAYERS:.6g}", text))
    return deck
