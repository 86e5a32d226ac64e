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
    """Compute attributes by name. Those that are asked for together share their work.

    Parameters
    ----------
    amplitude : (inline, crossline, z) or (trace, z) array
        A volume or a 2D line. What is not finite counts as zero.
    names : iterable of str
        Keys of `ATLAS`, whose entries give each attribute's meaning and units.
    settings : AttributeSettings, optional
        The windows and thresholds.
    sampling : Sampling, optional
        What the indices stand for. Dip, azimuth and curvature need one with map coordinates.
    live : (inline, crossline) or (trace,) array of bool, optional
        The traces that hold data. By default those that hold only zeros or NaN are dead.

    Returns
    -------
    dict of float32 arrays in the shape of `amplitude`
        An attribute with several parts gives a variable for each, such as `gabor_1`.
    """
    shape = np.shape(amplitude)
    if len(shape) == 2:  # A line is a volume of one inline.
        amplitude = np.asarray(amplitude)[None]
        if live is not None:
            live = np.asarray(live)[None]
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
    """Compute attributes one variable at a time, so that a caller need not hold them all.

    Parameters
    ----------
    amplitude : (inline, crossline, z) array
    names, settings, sampling, live
        As for `compute_attributes`. The settings of a 2D line must have passed through `for_shape`.

    Yields
    ------
    variable : str
    values : (inline, crossline, z) float32 array
        Dead traces hold the attribute's `blank`.
    """
    entries = {name: entry_of(name) for name in names}
    inputs = Inputs(live_traces(amplitude, live), settings, sampling, needs_second_vector="thinned" in entries)
    is_live = inputs.traces.live[:, :, None]
    for name, entry in entries.items():
        computed = entry.compute(inputs)
        parts = computed if entry.parts else [computed]
        for variable, part in zip(entry.variables(name, settings), parts, strict=True):
            values = np.asarray(part, np.float32)
            if not is_live.all():
                values = np.where(is_live, values, entry.blank)
            yield variable, values


def entry_of(name: str) -> Attribute:
    """Look an attribute up in the atlas. An unknown name is refused with the nearest known one."""
    if name not in ATLAS:
        nearest = difflib.get_close_matches(name, ATLAS, n=1, cutoff=0)[0]
        raise ArgumentError(f"there is no attribute {name!r}. Did you mean {nearest}?")
    return ATLAS[name]


def for_shape(settings: AttributeSettings, shape: tuple[int, ...]) -> AttributeSettings:
    """Adapt the settings to a volume's shape: a 2D line is its own section, whichever way it runs."""
    if 1 in shape[:2]:
        return replace(settings, section="inline" if shape[0] == 1 else "crossline")
    return settings


def attributes_halo(names: Iterable[str], settings: AttributeSettings) -> tuple[int, int, int]:
    """Return the traces and samples that a block needs on each side to give exactly what the whole volume gives."""
    halos = np.array([entry_of(name).halo(settings) for name in names])
    inlines, crosslines, samples = halos.max(axis=0).tolist()
    return inlines, crosslines, samples
