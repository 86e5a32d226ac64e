import numpy as np
import pytest

from updip.numerics.simulation.saturation_height import SaturationHeight, SaturationSamples


def test_logs_of_another_law_give_their_hydrocarbons_and_their_two_contacts():
    """The logs follow Skelt and Harrison's exponential, which is not the form that is fitted."""
    rng = np.random.default_rng(0)
    depth = rng.uniform(1950, 2020, 1500)
    compartment, rock_type = rng.integers(2, size=(2, depth.size))
    porosity = rng.uniform(0.15, 0.3, depth.size)
    height = np.maximum(np.array([2010, 1995])[compartment] - depth, 1e-6)
    true = 1 - np.array([0.9, 0.65])[rock_type] * np.exp(-np.array([1.5, 5])[rock_type] / height)
    samples = SaturationSamples(
        depth, compartment, rock_type, porosity, 0 * depth + 3, true + rng.normal(0, 0.04, depth.size)
    )
    function, levels = SaturationHeight.fit(samples, 2, np.array([[1990, 2020], [1990, 2020], [1900, 1910.0]]))

    np.testing.assert_allclose(levels, [2010, 1995, 1905], atol=1.5)
    fitted = function.water(rock_type, samples.quality, levels[compartment] - depth)
    assert porosity @ (1 - fitted) == pytest.approx(porosity @ (1 - true), rel=0.01)
    assert np.sqrt(np.mean((fitted - true) ** 2)) < 0.03
