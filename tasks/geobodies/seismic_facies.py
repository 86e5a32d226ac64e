"""Stage `seismic_facies`: the probability of each facies at every sample, from the seismic's texture."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import dask
import numpy as np
import xarray as xr

from updip.datasets.geobodies import probability_of
from updip.datasets.survey import SurveyDataset
from updip.datasets.typed import Datasets
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.geobodies.classifiers import Classifier, cluster_facies, train_facies
from updip.numerics.geobodies.features import feature_names, features_halo, texture_features
from updip.numerics.seismic.atlas import ATLAS
from updip.numerics.seismic.reflector_shape import Sampling
from updip.tasks.geobodies.facies_parameters import SeismicFacies
from updip.tasks.geobodies.facies_picks import PickedSamples
from updip.tasks.geobodies.facies_validation import judge, validate
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.horizon_keys import zone_limits
from updip.tasks.structure.horizon_names import check_horizon_names, horizon_stages
from updip.tasks.structure.named_parameters import NamedHorizon

_CLUSTERED_SAMPLES = 20_000
_KEPT_SAMPLES = 5000  # Of the training samples, for the report.
_METRES_PER_MS = 1.25  # That of 2,500 m/s. Only the attributes of dip and curvature depend on it.


@dataclass(frozen=True)
class _Texture:
    """Measures the features of the seismic's texture, block by block."""

    parameters: SeismicFacies
    seismic: Source
    sampling: Sampling

    def of(self, block: Block) -> np.ndarray:
        """Give the features of a block without its halo, over (inline, crossline, z, feature)."""
        amplitude = block.read(self.seismic, "amplitude")
        live = block.read(self.seismic, "live")
        sampling = self.sampling.within(*block.whole[:2])
        return texture_features(
            amplitude, self.parameters.attributes, self.parameters.sigma, live, sampling, block.core
        )

    def at(self, block: Block, index: np.ndarray) -> np.ndarray:
        """Give the features of some samples of a block, which are rows of indices in the whole survey."""
        within = index - [axis.start for axis in block.own]
        return self.of(block)[*within.T]


def run(parameters: SeismicFacies, context: Context) -> Outcome:
    source = context.inputs["seismic"]
    survey = SurveyDataset(source.open())
    names = parameters.names
    notes = Notes()
    texture = _Texture(parameters, source, _sampling(parameters, survey))
    chunks = chunks_of(source, "amplitude")
    blocks = blocks_of(survey.shape, chunks, features_halo(parameters.attributes, parameters.sigma, survey.shape))
    picks = PickedSamples.of(parameters.classes, survey.data, notes) if parameters.classes else None
    index = picks.index if picks else _scattered(parameters, context)

    context.say("measuring the texture at the training samples")
    features = _gathered(texture, blocks, index)
    classifier = context.compute(_fit, parameters, features, picks, context.seed(0))
    kept = np.sort(np.random.default_rng(context.seed(1)).permutation(len(index))[:_KEPT_SAMPLES])
    facies = picks.facies[kept] if picks else classifier.probabilities(features[kept]).argmax(axis=1)
    training = {
        "training_features": (("training", "feature"), features[kept]),
        "training_facies": ("training", facies + 1),
        "training_index": (("training", "axis"), index[kept]),
    }
    cube = xr.Dataset(training, {**survey.data.coords, "name": names, "feature": feature_names(parameters.attributes)})
    figures: dict[str, float | str] = {}
    warnings: list[str] = []
    if picks:
        counts = context.compute(validate, picks, features, parameters.neurons, context.seed(2))
        cube["confusion"] = xr.DataArray(counts, {"picked": names, "predicted": names})
        figures, warnings = judge(cube["confusion"])

    context.say("classifying")
    classified = map_blocks(partial(_classify, texture, classifier), blocks)
    cube["facies"] = classified.volume("facies", chunks, dtype="i1")
    for name in ("confidence", *map(probability_of, names)):
        cube[name] = classified.volume(name, chunks, {"units": "1"})
    stored, sums = context.scratch_with({"seismic_facies": cube}, classified.sums())
    total = sum(sums[f"samples of {name}"] for name in names)
    shares = {f"{name}: share of the survey (%)": 100 * sums[f"samples of {name}"] / total for name in names}
    return Outcome(stored, shares | figures, notes.warnings + warnings, {"assumed": notes.assumed})


def _sampling(parameters: SeismicFacies, survey: SurveyDataset) -> Sampling:
    """Give the survey's steps, or refuse an attribute that needs map coordinates if it has none."""
    metres_per_sample = survey.sample_interval * (_METRES_PER_MS if survey.is_in_time else 1)
    sampling = Sampling.of(survey.x, survey.y, survey.sample_interval, metres_per_sample)
    needing_map = [name for name in parameters.attributes if ATLAS[name].needs_map]
    if sampling.to_map is None and needing_map:
        raise InputError(f"seismic_facies.attributes names {needing_map[0]}, which needs map coordinates. Remove it.")
    return sampling


def _scattered(parameters: SeismicFacies, context: Context) -> np.ndarray:
    """Draw the samples to cluster, evenly from the live part of the zone, as rows of indices."""
    survey = SurveyDataset(context.inputs["seismic"].open())
    horizons = context.inputs["horizons"].open() if parameters.uses_horizons else xr.Dataset()
    top, base = zone_limits(horizons, survey.data, parameters.top_horizon, parameters.base_horizon, "[seismic_facies]")
    first = np.ceil(top.clip(0, survey.z.size))
    last = np.floor(base.clip(-1, survey.z.size - 1))
    counts = np.maximum(last - first + 1, 0) * survey.live
    if not counts.any():
        raise InputError("[seismic_facies] has no sample between its horizons. Choose others.")
    rng = np.random.default_rng(context.seed(3))
    traces = rng.choice(counts.size, _CLUSTERED_SAMPLES, p=counts.ravel() / counts.sum())
    i, j = np.unravel_index(traces, counts.shape)
    levels = first[i, j] + rng.integers(counts[i, j].astype(int))
    return np.column_stack([i, j, levels]).astype(int)


def _gathered(texture: _Texture, blocks: list[Block], index: np.ndarray) -> np.ndarray:
    """Measure the features at some samples. They are many times the seismic's size, so no volume of them is stored."""
    rows = []
    parts = []
    for block in blocks:
        start, stop = np.array([(axis.start, axis.stop) for axis in block.own]).T
        inside = np.flatnonzero(((index >= start) & (index < stop)).all(axis=1))
        if inside.size:
            rows.append(inside)
            parts.append(dask.delayed(partial(texture.at, block))(index[inside]))
    return np.concatenate(dask.compute(*parts))[np.argsort(np.concatenate(rows))]


def _fit(
    parameters: SeismicFacies, features: np.ndarray, picks: PickedSamples | None, seed: np.random.SeedSequence
) -> Classifier:
    if picks:
        return train_facies(features, picks.facies, np.random.default_rng(seed), parameters.neurons)
    try:
        return cluster_facies(features, len(parameters.names), np.random.default_rng(seed))
    except ValueError as error:
        raise InputError(f"[seismic_facies]: {error}. Lower clusters, or choose other attributes.") from None


def _classify(texture: _Texture, classifier: Classifier, block: Block) -> Iterator[tuple[str, np.ndarray | float]]:
    probabilities = classifier.probabilities(texture.of(block))
    live = block.read(texture.seismic, "live")[block.core[:2]]
    probabilities[~live] = np.nan
    facies = np.where(live[:, :, None], probabilities.argmax(axis=3) + 1, 0)
    yield "facies", facies.astype(np.int8)
    yield "confidence", probabilities.max(axis=3)
    for position, name in enumerate(texture.parameters.names):
        yield probability_of(name), probabilities[..., position]
        yield f"samples of {name}", int((facies == position + 1).sum())


def _also_needs(seismic_facies: SeismicFacies, named_horizons: tuple[NamedHorizon, ...]) -> list[str]:
    return horizon_stages(named_horizons) if seismic_facies.uses_horizons else []


def _check_tables(
    seismic_facies: SeismicFacies, horizons: tuple[Horizon, ...], named_horizons: tuple[NamedHorizon, ...]
) -> None:
    limits = (seismic_facies.top_horizon, seismic_facies.base_horizon)
    check_horizon_names("[seismic_facies]", limits, horizons, named_horizons)


def _check_inputs(seismic_facies: SeismicFacies, previews: Datasets) -> None:
    _sampling(seismic_facies, SurveyDataset(previews["seismic"]))
    if seismic_facies.classes:
        PickedSamples.of(seismic_facies.classes, previews["seismic"], Notes())


STAGE = Stage(
    "seismic_facies",
    run,
    group="interpretation",
    table="seismic_facies",
    seeded=True,
    needs=("import_seismic",),
    also_needs=_also_needs,
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("seismic_facies",),
)
