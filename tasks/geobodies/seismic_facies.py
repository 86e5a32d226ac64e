"""Stage `seismic_facies`: the probability of each facies at every sample, from the seismic's texture."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import dask
import numpy as np
import xarray as xr

from updip.datasets.survey import sample_interval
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
from updip.tasks.structure.named_horizons import NamedHorizon

_CLUSTERED_SAMPLES, _KEPT_SAMPLES = 20_000, 5000
_METRES_PER_MS = 1.25


@dataclass(frozen=True)
class _Texture:
    parameters: SeismicFacies
    seismic: Source
    sampling: Sampling

    def of(self, block: Block) -> np.ndarray:
        """Without the halo."""
        amplitude, live = (block.read(self.seismic, name) for name in ("amplitude", "live"))
        sampling = self.sampling.within(*block.whole[:2])
        return texture_features(
            amplitude, self.parameters.attributes, self.parameters.sigma, live, sampling, block.core
        )

    def at(self, block: Block, index: np.ndarray) -> np.ndarray:
        return self.of(block)[*(index - [each.start for each in block.own]).T]


def check_attributes(parameters: SeismicFacies, survey: xr.Dataset) -> Sampling:
    interval = sample_interval(survey)
    metres = interval * (_METRES_PER_MS if survey["z"].units == "ms" else 1)
    sampling = Sampling.of(survey["x"].values, survey["y"].values, interval, metres)
    if sampling.to_map is None and (names := [each for each in parameters.attributes if ATLAS[each].needs_map]):
        raise InputError(f"seismic_facies.attributes names {names[0]}, which needs map coordinates. Remove it.")
    return sampling


def run(parameters: SeismicFacies, context: Context) -> Outcome:
    source, names, notes = context.inputs["seismic"], parameters.names, Notes()
    survey, chunks = source.open(), chunks_of(source, "amplitude")
    texture, shape = _Texture(parameters, source, check_attributes(parameters, survey)), survey["amplitude"].shape
    halo = features_halo(parameters.attributes, parameters.sigma, shape)
    picks = PickedSamples.of(parameters.classes, survey, notes) if parameters.classes else None
    index = picks.index if picks else _scattered(parameters, context)

    context.say("measuring the texture at the training samples")
    features = _gathered(texture, blocks_of(shape, chunks, halo), index)
    classifier = context.compute(_fit, parameters, features, picks, context.seed(0))
    kept = np.sort(np.random.default_rng(context.seed(1)).permutation(len(index))[:_KEPT_SAMPLES])
    facies = picks.facies[kept] if picks else classifier.probabilities(features[kept]).argmax(axis=1)
    described = xr.Dataset(
        {
            "training_features": (("training", "feature"), features[kept]),
            "training_facies": ("training", facies + 1),
            "training_index": (("training", "axis"), index[kept]),
        },
        {**survey.coords, "name": names, "feature": feature_names(parameters.attributes)},
    )
    figures, warnings = dict[str, float | str](), list[str]()
    if picks:
        counts = context.compute(validate, picks, features, parameters.neurons, context.seed(2))
        described["confusion"] = xr.DataArray(counts, {"picked": names, "predicted": names})
        figures, warnings = judge(described["confusion"])

    context.say("classifying")
    classified = map_blocks(partial(_classify, texture, classifier), blocks_of(shape, chunks, halo))
    described["facies"] = classified.volume("facies", chunks, dtype="i1")
    for name in ("confidence", *map(probability_of, names)):
        described[name] = classified.volume(name, chunks, {"units": "1"})
    stored, sums = context.scratch_with({"seismic_facies": described}, classified.sums())
    total = sum(sums[f"samples of {name}"] for name in names)
    shares = {f"{name}: share of the survey (%)": 100 * sums[f"samples of {name}"] / total for name in names}
    return Outcome(stored, shares | figures, notes.warnings + warnings, {"assumed": notes.assumed})


def probability_of(facies: str) -> str:
    """The name of its variable."""
    return f"probability_{facies}"


def _scattered(parameters: SeismicFacies, context: Context) -> np.ndarray:
    survey, rng = context.inputs["seismic"].open(), np.random.default_rng(context.seed(3))
    horizons = context.inputs["horizons"].open() if parameters.uses_horizons else xr.Dataset()
    top, base = zone_limits(horizons, survey, parameters.top_horizon, parameters.base_horizon, "[seismic_facies]")
    top, base = np.ceil(top.clip(0, survey.sizes["z"])), np.floor(base.clip(-1, survey.sizes["z"] - 1))
    if not (counts := np.maximum(base - top + 1, 0) * survey["live"].values).any():
        raise InputError("[seismic_facies] has no sample between its horizons. Choose others.")
    i, j = np.unravel_index(rng.choice(counts.size, _CLUSTERED_SAMPLES, p=counts.ravel() / counts.sum()), counts.shape)
    return np.column_stack([i, j, top[i, j] + rng.integers(counts[i, j].astype(int))]).astype(int)


def _gathered(texture: _Texture, blocks: list[Block], index: np.ndarray) -> np.ndarray:
    """Features take far more room than the seismic, so they are measured again for classifying, and never stored."""
    rows, parts = [], []
    for block in blocks:
        start, stop = np.array([(each.start, each.stop) for each in block.own]).T
        if (own := np.flatnonzero(((index >= start) & (index < stop)).all(axis=1))).size:
            rows.append(own)
            parts.append(dask.delayed(partial(texture.at, block))(index[own]))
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
    found, live = classifier.probabilities(texture.of(block)), block.read(texture.seismic, "live")[block.core[:2]]
    found[~live] = np.nan
    facies = np.where(live[:, :, None], found.argmax(axis=3) + 1, 0)
    yield "facies", facies.astype(np.int8)
    yield "confidence", found.max(axis=3)
    for n, name in enumerate(texture.parameters.names):
        yield probability_of(name), found[..., n]
        yield f"samples of {name}", int((facies == n + 1).sum())


def _also_needs(seismic_facies: SeismicFacies, named_horizons: tuple[NamedHorizon, ...]) -> list[str]:
    return horizon_stages(named_horizons) if seismic_facies.uses_horizons else []


def _check_tables(
    seismic_facies: SeismicFacies, horizons: tuple[Horizon, ...], named_horizons: tuple[NamedHorizon, ...]
) -> None:
    limits = (seismic_facies.top_horizon, seismic_facies.base_horizon)
    check_horizon_names("[seismic_facies]", limits, horizons, named_horizons)


def _check_inputs(seismic_facies: SeismicFacies, previews: Datasets) -> None:
    check_attributes(seismic_facies, previews["seismic"])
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
