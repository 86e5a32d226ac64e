"""Stage `toy`: three stages that compute next to nothing, for tests of how runs, results and commands behave.

They borrow tables of the real study. `read` takes numbers from the file of `[seismic]`, `scale` multiplies them by
`precondition.sigma_traces`, and `draw` adds noise for each of `inversion.members`.
"""

import numpy as np
import xarray as xr

from updip.numerics.errors import InputError
from updip.report.drawing import Picture, panels
from updip.tasks.runtime.datasets import stack
from updip.tasks.runtime.stage import Outcome, Stage

STUDY = """
[seismic]
path = "numbers.txt"

[inversion]
members = 3
"""


def read(parameters, _context):
    try:
        numbers = np.loadtxt(parameters.path)
    except ValueError:
        raise InputError(f"{parameters.path.name}: holds words.") from None
    return Outcome({"numbers": xr.Dataset({"value": ("item", numbers)})})


def scale(parameters, context):
    scaled = context.inputs["numbers"].load() * parameters.sigma_traces
    warnings = ["The numbers were more than doubled."] if parameters.sigma_traces > 2 else []
    return Outcome({"scaled": scaled}, {"Sum of the scaled numbers": float(scaled["value"].sum())}, warnings)


def noisy(source, seed):
    return source.load() + np.random.default_rng(seed).normal()


def draw(parameters, context):
    arguments = {number: (context.inputs["scaled"], context.seed(number)) for number in range(parameters.members)}
    return Outcome({"draws": stack(context.fan_out("member", noisy, arguments))})


def write_mean(path, data):
    path.write_text(f"{float(data['draws']['value'].mean())}")


def pictures(data):
    figure, _ = panels(1, 1, 0.5)
    figure.set_layout_engine("none")
    return [Picture(f"Drawn from {' and '.join(data)}.", figure)]


STAGES = [
    Stage("read", read, table="seismic", gives=("numbers",)),
    Stage("scale", scale, table="precondition", needs=("read",), gives=("scaled",)),
    Stage(
        "draw",
        draw,
        table="inversion",
        seeded=True,
        needs=("scale",),
        gives=("draws",),
        result_files={"mean.txt": write_mean},
    ),
]
