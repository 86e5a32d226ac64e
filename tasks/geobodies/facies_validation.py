"""How well the facies are predicted on sections that the network has not seen."""

import numpy as np
import xarray as xr

from updip.numerics.geobodies.classifiers import train_facies
from updip.tasks.geobodies.facies_picks import PickedSamples

_MOST_FOLDS, _GUARD_SAMPLES, _POOR = 5, 4, 0.7


def validate(picks: PickedSamples, features: np.ndarray, neurons: int, seed: np.random.SeedSequence) -> np.ndarray:
    """Counts over (picked, predicted). Neighbouring picks are nearly the same, so whole sections are withheld.

    Picks close to a withheld section do not train either, and a facies with none left is not judged in that turn.
    """
    (sections, own), rng = picks.sections, np.random.default_rng(seed)
    counts = np.zeros((picks.facies.max() + 1,) * 2, int)
    for fold in np.array_split(np.arange(len(sections)), min(len(sections), _MOST_FOLDS)):
        trains = np.all([np.abs(picks.index[:, axis] - at) > _GUARD_SAMPLES for axis, at in sections[fold]], axis=0)
        known, facies = np.unique(picks.facies[trains], return_inverse=True)
        if known.size > 1 and (judged := np.isin(own, fold) & np.isin(picks.facies, known)).any():
            found = train_facies(features[trains], facies, rng, neurons).probabilities(features[judged])
            np.add.at(counts, (picks.facies[judged], known[found.argmax(axis=1)]), 1)
    return counts


def judge(confusion: xr.DataArray) -> tuple[dict[str, float | str], list[str]]:
    counts, figures, warnings = confusion.values, dict[str, float | str](), []
    for n, name in enumerate(confusion["picked"].values.tolist()):
        if not counts[n].any():
            warnings.append(f"The facies {name} is not validated. Pick it on two sections that lie apart.")
            continue
        figures[f"{name}: right on withheld sections (%)"] = 100 * (right := counts[n, n] / counts[n].sum())
        if right < _POOR:
            other = confusion["predicted"].values[np.where(np.arange(len(counts)) == n, -1, counts[n]).argmax()]
            warnings.append(
                f"On withheld sections only {right:.0%} of {name} is recognised; it is most often taken for {other}."
            )
    return figures, warnings
