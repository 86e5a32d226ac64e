"""The rock types in the logs, their distributions, and what an impedance says of them."""

import numpy as np

from updip.datasets.tie import TiesDataset
from updip.numerics.inversion.rock_types import RockType, predict_rock
from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, facies_style, panels, plain


def pictures(data: Data) -> list[Picture]:
    rock, ties, wells = (data[name].load() for name in ("rock_physics", "ties", "wells"))
    inside = TiesDataset(ties).in_reservoir(wells)
    velocity, density, count = ties["velocity"].values, ties["density"].values, rock.sizes["type"]
    types = [RockType(*(rock[f"type_{name}"].values[n] for name in RockType.__annotations__)) for n in range(count)]
    ends = np.array([each.mean.sum() + 3 * np.sqrt(each.covariance.sum()) * np.array([-1, 1]) for each in types])
    levels, turn = np.linspace(ends.min(), ends.max(), 200), np.linspace(0, 2 * np.pi, 60)
    probability, has_gamma_ray = predict_rock(types, levels).probability, np.isfinite(wells["gamma_ray"].values)
    bins = np.histogram_bin_edges(wells["gamma_ray"].values[inside & has_gamma_ray], 40)
    figure, [(gamma_ray, crossplot), (bayes, transform)] = panels(2, 2, 3.4)
    for n, (name, kind) in enumerate(zip(rock["type"].values, types, strict=True)):
        own = inside & (rock["well_type"].values == n)
        colour = facies_style()["cmap"](int(rock["type_is_sand"][n])) if count == 2 else LINE_COLOURS[n % 8]
        gamma_ray.hist(wells["gamma_ray"].values[own & has_gamma_ray], bins, color=colour, alpha=0.8)
        crossplot.plot(velocity[own], density[own], ".", color=colour, markersize=2)
        ellipse = kind.mean[:, None] + 2 * np.linalg.cholesky(kind.covariance) @ [np.cos(turn), np.sin(turn)]
        crossplot.plot(*np.exp(ellipse), color=colour)
        bayes.plot(np.exp(levels) / 1e6, probability[n], color=colour, label=plain(name))
        transform.plot(
            velocity[own] * density[own] / 1e6, wells["porosity"].values[own], ".", color=colour, markersize=2
        )
        transform.plot(np.exp(ends[n]) / 1e6, kind.porosity_line[0] + kind.porosity_line[1] * ends[n], color=colour)
    gamma_ray.set(xlabel="Gamma ray (API)", ylabel="Samples")
    crossplot.set(xlabel="Velocity (m/s)", ylabel="Density (kg/m³)")
    bayes.set(xlabel="Impedance (million kg/m²/s)", ylabel="Probability")
    transform.set(xlabel="Impedance (million kg/m²/s)", ylabel="Porosity")
    bayes.legend()
    caption = (
        "The reservoir's log samples by rock type, with ellipses at two deviations; and what an exact impedance says."
    )
    return [Picture(caption, figure)]
