"""Every attribute by name, computed so that those asked for together share their work."""

import difflib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.seismic.atlas_entry import Attribute
from updip.numerics.seismic.atlas_inputs import AttributeSettings, Inputs
from updip.numerics.seismic.atlas_of_sections import OF_SECTIONS
from updip.numerics.seismic.atlas_of_volumes import OF_VOLUMES
from updip.numerics.seismic.live_traces import live_traces
from updip.numerics.seismic.reflector_shape import Sampling

ATLAS: dict[str, Attribute] = OF_VOLUMES | OF_SECTIONS


def compute_attributes(
    amplitude: np.ndarray,
    names: Iterable[str],
    settings: AttributeSettings | None = None,
    sampling: Sampling | None = None,
    live: np.ndarray | None = None,
) -> dict[str, np.ndarray]:
    """The named attributes of an (inline, crossline, z) volume or a (trace, z) line, each in that shape.

    One with several parts gives a variable for each, such as `gabor_1`. Without a mask of `live` traces, those that
    hold only zeros or NaN are dead.
    """
    shape = np.shape(amplitude)
    if len(shape) == 2:
        amplitude, live = np.asarray(amplitude)[None], None if live is None else np.asarray(live)[None]
    settings = for_shape(settings or AttributeSettings(), np.shape(amplitude))
    found = each_attribute(amplitude, names, settings, sampling or Sampling(), live)
    return {name: values.reshape(shape) for name, values in found}


def each_attribute(
    amplitude: np.ndarray,
    names: Iterable[str],
    settings: AttributeSettings,
    sampling: Sampling,
    live: np.ndarray | None,
) -> Iterator[tuple[str, np.ndarray]]:
    """One variable at a time, so that a caller need not hold them all."""
    entries = {name: entry_of(name) for name in names}
    inputs = Inputs(live_traces(amplitude, live), settings, sampling, "thinned" in entries)
    is_live = inputs.traces.live[:, :, None]
    for name, entry in entries.items():
        computed = entry.compute(inputs)
        for variable, values in zip(
            entry.variables(name, settings), computed if entry.parts else [computed], strict=True
        ):
            values = np.asarray(values, np.float32)
            yield variable, values if is_live.all() else np.where(is_live, values, entry.blank)


def entry_of(name: str) -> Attribute:
    if name not in ATLAS:
        nearest = difflib.get_close_matches(name, ATLAS, n=1, cutoff=0)[0]
        raise ArgumentError(f"there is no attribute {name!r}. Did you mean {nearest}?")
    return ATLAS[name]


def for_shape(settings: AttributeSettings, shape: tuple[int, ...]) -> AttributeSettings:
    """A 2D line is its own section."""
    if 1 in shape[:2]:
        return replace(settings, section="inline" if shape[0] == 1 else "crossline")
    return settings


def attributes_halo(names: Iterable[str], settings: AttributeSettings) -> tuple[int, int, int]:
    """A block with this much around it gives exactly what the whole volume gives."""
    i, j, z = np.array([entry_of(name).halo(settings) for name in names]).max(axis=0).tolist()
    return i, j, z
