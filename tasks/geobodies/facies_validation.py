"""How well the facies are predicted on sections that the network has not seen."""

import numpy as np
import xarray as xr

from updip.numerics.geobodies.classifiers import train_facies
from updip.tasks.geobodies.facies_picks import PickedSamples

_MOST_FOLDS = 5
_GUARD_SAMPLES = 4
_LEAST_RECALL = 0.7  # A facies that is recognised less often gets a warning.


def validate(picks: PickedSamples, features: np.ndarray, neurons: int, seed: np.random.SeedSequence) -> np.ndarray:
    """Count the picks over (picked, predicted). Neighbouring picks are nearly the same, so whole sections are withheld.

    Picks close to a withheld section do not train either, and a facies with none left is not judged in that turn.
    """
    sections, section_of_pick = picks.sections
    rng = np.random.default_rng(seed)
    facies_count = picks.facies.max() + 1
    counts = np.zeros((facies_count, facies_count), int)
    for fold in np.array_split(np.arange(len(sections)), min(len(sections), _MOST_FOLDS)):
        distances = [np.abs(picks.index[:, axis] - index) for axis, index in sections[fold]]
        is_training = np.min(distances, axis=0) > _GUARD_SAMPLES
        learnt, facies = np.unique(picks.facies[is_training], return_inverse=True)
        is_judged = np.isin(section_of_pick, fold) & np.isin(picks.facies, learnt)
        if learnt.size > 1 and is_judged.any():
            network = train_facies(features[is_training], facies, rng, neurons)
            predicted = learnt[network.probabilities(features[is_judged]).argmax(axis=1)]
            np.add.at(counts, (picks.facies[is_judged], predicted), 1)
    return counts


def judge(confusion: xr.DataArray) -> tuple[dict[str, float | str], list[str]]:
    """Turn the counts into a figure for each facies, and warnings about those that are poorly known."""
    figures: dict[str, float | str] = {}
    warnings = []
    for number, name in enumerate(confusion["picked"].values.tolist()):
        counts = confusion.values[number]
        if not counts.any():
            warnings.append(f"The facies {name} is not validated. Pick it on two sections that lie apart.")
            continue
        recall = counts[number] / counts.sum()
        figures[f"{name}: right on withheld sections (%)"] = 100 * recall
        if recall < _LEAST_RECALL:
            other = np.delete(confusion["predicted"].values, number)[np.delete(counts, number).argmax()]
            warnings.append(
                f"On withheld sections only {recall:.0%} of {name} is recognised; it is most often taken for {other}."
            )
    return figures, warnings
