"""The rock types in the logs, their distributions, and what an impedance says of them."""

import numpy as np

from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.typed import Datasets
from updip.datasets.wells import WellsDataset
from updip.numerics.inversion.rock_types import RockType, predict_rock
from updip.report.drawing import LINE_COLOURS, Picture, facies_style, panels, plain


def pictures(data: Datasets) -> list[Picture]:
    rock = RockPhysicsDataset(data["rock_physics"].load())
    ties = TiesDataset(data["ties"].load())
    wells = WellsDataset(data["wells"].load())
    in_reservoir = ties.in_reservoir(wells.data)
    velocity = ties.data["velocity"].values
    density = ties.data["density"].values
    gamma_ray = wells.log("gamma_ray")
    has_gamma_ray = np.isfinite(gamma_ray)
    bins = np.histogram_bin_edges(gamma_ray[in_reservoir & has_gamma_ray], 40)

    types = rock.rock_types
    spans = np.array([_log_impedance_span(rock_type) for rock_type in types])
    log_impedance = np.linspace(spans.min(), spans.max(), 200)
    probability = predict_rock(types, log_impedance).probability

    figure, [(histogram, crossplot), (bayes, transform)] = panels(2, 2, 3.4)
    for n, (name, rock_type) in enumerate(zip(rock.data["type"].values, types, strict=True)):
        samples = in_reservoir & (rock.data["well_type"].values == n)
        if len(types) == 2:
            colour = facies_style()["cmap"](int(rock.data["type_is_sand"][n]))
        else:
            colour = LINE_COLOURS[n % len(LINE_COLOURS)]
        histogram.hist(gamma_ray[samples & has_gamma_ray], bins, color=colour, alpha=0.8)
        crossplot.plot(velocity[samples], density[samples], ".", color=colour, markersize=2)
        crossplot.plot(*_ellipse(rock_type), color=colour)
        bayes.plot(np.exp(log_impedance) / 1e6, probability[n], color=colour, label=plain(name))
        impedance = velocity[samples] * density[samples]
        transform.plot(impedance / 1e6, wells.log("porosity")[samples], ".", color=colour, markersize=2)
        intercept, slope, _ = rock_type.porosity_line
        transform.plot(np.exp(spans[n]) / 1e6, intercept + slope * spans[n], color=colour)
    histogram.set(xlabel="Gamma ray (API)", ylabel="Samples")
    crossplot.set(xlabel="Velocity (m/s)", ylabel="Density (kg/m³)")
    bayes.set(xlabel="Impedance (million kg/m²/s)", ylabel="Probability")
    transform.set(xlabel="Impedance (million kg/m²/s)", ylabel="Porosity")
    bayes.legend()
    caption = (
        "The reservoir's log samples by rock type, with ellipses at two deviations; and what an exact impedance says."
    )
    return [Picture(caption, figure)]


def _log_impedance_span(rock_type: RockType) -> np.ndarray:
    """Give the logarithms of impedance that lie three standard deviations below and above the type's mean."""
    return rock_type.mean.sum() + 3 * np.sqrt(rock_type.covariance.sum()) * np.array([-1, 1])


def _ellipse(rock_type: RockType) -> np.ndarray:
    """Trace the velocities and densities that lie two standard deviations from the type's mean."""
    angle = np.linspace(0, 2 * np.pi, 60)
    circle = np.array([np.cos(angle), np.sin(angle)])
    return np.exp(rock_type.mean[:, None] + 2 * np.linalg.cholesky(rock_type.covariance) @ circle)
