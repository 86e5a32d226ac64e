"""The small demonstration field with what an ordinary one has besides: an inner top, and logs of facies and water."""

import re
import shutil

import numpy as np

from updip.formats.notes import Notes
from updip.formats.wells.logs import Logs, read_log_file, write_las

UPPER_SHARE = 0.4
KELLY_BUSHING_M = 25
GOOD_POROSITY = 0.25
ZONES = """
[[zones]]
name = "upper"
base_well_top = "Middle"
barrier_multiplier = 0
barriers = [{ wells = ["P1"], multiplier = 0.25 }]

[[zones.scenarios]]
name = "rivers"
channel_width_m = 350
channel_thickness_m = 14
azimuth_degrees = 15

[[zones]]
name = "lower"
layer_m = 3
proportions = { "facies 1" = [0.55, 0.75] }

[[zones.scenarios]]
name = "belts"
geology = "plurigaussian"
range_m = 1500
cross_range_m = 600
azimuth_degrees = 15
"""


def logged_water(height, porosity):
    """Sand is wetter near the contact and where it is poorer, by a law that Updip does not fit."""
    return np.where(porosity > 0.1, 1 - 3.2 * porosity * np.exp(-2 / np.maximum(height, 1e-3)), 1)


def write_layered(demo_study, folder):
    """Code 1 is shale, 2 is fair sand and 3 is good sand."""
    shutil.copytree(demo_study.parent / "inputs", folder / "inputs")
    text = demo_study.read_text()
    contact = float(re.search(r"oil_water_contact_m = (\S+)", text)[1])
    for path in (folder / "inputs/wells").glob("*.las"):
        logs = read_log_file(path, Notes())
        curves = {name: values for name, values in logs.curves.items() if np.isfinite(values).any()}
        porosity = curves["porosity"]
        curves["facies_code"] = np.where(np.isnan(porosity), np.nan, 1 + np.digitize(porosity, [0.1, GOOD_POROSITY]))
        curves["water_saturation"] = logged_water(contact - logs.measured_depth + KELLY_BUSHING_M, porosity)
        write_las(path, path.stem, Logs(logs.measured_depth, curves))
        tops = path.with_name(f"{path.stem}_tops.txt")
        top, base = (float(line.split()[0]) for line in tops.read_text().splitlines())
        tops.write_text(f"{tops.read_text()}{top + UPPER_SHARE * (base - top):.2f} Middle\n")
    text = re.sub(r"^truth = .*", "", text, flags=re.MULTILINE)
    (folder / "study.toml").write_text(text + ZONES)
