"""A user's training image: read from its file, and brought to a zone's cells and rock types."""

from collections.abc import Collection

import numpy as np

from updip.formats.gslib import read_gslib
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.geostats.training_images import resample_image
from updip.tasks.facies.scenario_parameters import Scenario

_LEAST_COLUMNS = 16
_MOST_CELLS = 50_000_000
_MOST_LISTED_CODES = 10
_SAND = 1
_FIRST_SUBSTITUTION = 2


def read_image(scenario: Scenario, substitutions: Collection[str] = ()) -> np.ndarray:
    """Read the image over (east, north, down), with 1 for the logged sand, 2 and up for these, and 0 for all else.

    If the scenario has `facies_codes`, those count from 0 in their order, and the substitutions follow them.
    """
    assert scenario.training_image
    _, upwards = read_gslib(scenario.training_image, Notes())
    values = upwards[:, :, ::-1]
    image = np.isin(values, scenario.sand_codes or [1]).astype(np.int8)
    for code, value in enumerate(scenario.facies_codes.values()):
        image[values == value] = code
    for code, name in enumerate(substitutions, len(scenario.facies_codes) or _FIRST_SUBSTITUTION):
        image[values == scenario.substitution_codes.get(name)] = code

    codes = np.unique(values).tolist()
    substitution_codes = set(scenario.substitution_codes.values())
    if scenario.facies_codes:
        is_clear = sorted([*scenario.facies_codes.values(), *substitution_codes]) == codes
        remedy = "Give each of them once, in facies_codes"
    else:
        # Taking 1 for sand is safe only if the one other value is 0.
        is_clear = bool(scenario.sand_codes) or set(codes) - substitution_codes == {0, 1}
        is_clear &= bool((image == _SAND).any() and not image.all())
        remedy = "Set sand_codes to those that are sand"
    if not (is_clear and substitution_codes <= set(codes)):
        listed = ", ".join(f"{code:g}" for code in codes[:_MOST_LISTED_CODES])
        if len(codes) > _MOST_LISTED_CODES:
            listed += ", ..."
        if substitution_codes:
            remedy += ", and substitution_codes to others"
        raise InputError(f"{scenario.training_image}: has the values {listed}. {remedy}.")
    return image


def image_on_cells(
    scenario: Scenario, steps: np.ndarray, layer_m: float, substitutions: Collection[str] = ()
) -> np.ndarray:
    """Turn and resample the image to cells with these map steps (axis, xy) and this thickness, in metres."""
    image = read_image(scenario, substitutions)
    image_cell_m = scenario.image_cell_m or float(np.sqrt(abs(np.linalg.det(steps))))
    cos = np.cos(np.radians(scenario.azimuth_degrees))
    sin = np.sin(np.radians(scenario.azimuth_degrees))
    # The size of one of the zone's cells, counted in the image's.
    map_steps = steps @ [[cos, sin], [-sin, cos]] / image_cell_m
    layer_step = layer_m / (scenario.image_layer_m or layer_m) if image.shape[2] > 1 else 1
    if image.size / abs(np.linalg.det(map_steps)) / layer_step > _MOST_CELLS:
        raise InputError(
            f"{scenario.training_image}: would fill over {_MOST_CELLS:,} of the zone's cells. Lower image_cell_m."
        )
    image = resample_image(image, map_steps, layer_step)
    if min(image.shape[:2]) < _LEAST_COLUMNS or image.all() or not image.any():
        raise InputError(
            f"{scenario.training_image}: covers {image.shape[0]} x {image.shape[1]} of the zone's columns, and needs "
            f"{_LEAST_COLUMNS} each way with both facies. Raise image_cell_m."
        )
    return image
