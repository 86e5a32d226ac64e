"""ASR against the sequential approach in 3D, as in §3.5 of Jeong's thesis. It writes one picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from updip.numerics.geostats import ChannelGeometry, Sampler, channel_model, simulate_facies
from updip.numerics.inversion import ZoneSeismic
from updip.numerics.posterior import draw_member, posterior_of_image
from updip.numerics.synthetic.thesis_sections import impedance_response
from updip.numerics.synthetic.thesis_surveys import SCATTER, TRACE_M, record_survey

CHANNELS = ChannelGeometry(0.3, width_m=300, thickness_m=8, azimuth_degrees=0, sinuosity=1.2)


def impedance_in_cells(seismic: ZoneSeismic) -> np.ndarray:
    """Read the band-limited impedance at the middle of each cell."""
    boundaries = seismic.cell_boundaries_ms
    middles = (boundaries[:, :, 1:] + boundaries[:, :, :-1]) / 2
    interpolate = np.vectorize(np.interp, signature="(k),(level),(level)->(k)")
    return interpolate(middles, seismic.level_ms, seismic.amplitude)


def sand_probability(impedance: np.ndarray, well_facies: np.ndarray, sand_fraction: float) -> np.ndarray:
    """Apply Bayes' rule in each cell, with the distributions of impedance that the wells show in shale and in sand."""
    shale, sand = (stats.norm(*stats.norm.fit(impedance[well_facies == code])).pdf(impedance) for code in (0, 1))
    return sand_fraction * sand / (sand_fraction * sand + (1 - sand_fraction) * shale + 1e-300)


def compare(shape: tuple[int, int, int] = (100, 100, 40), members: int = 20) -> tuple[dict[str, dict], Figure]:
    """Give each approach's share of wrong cells and its correlation with the data, and the picture."""
    rng = np.random.default_rng(2014)
    in_depth = channel_model(shape, TRACE_M * np.eye(2), 1, CHANNELS, rng)
    image = channel_model((shape[0] * 3 // 2, 2 * shape[1], 2 * shape[2]), TRACE_M * np.eye(2), 1, CHANNELS, rng)
    seismic, reference = record_survey(in_depth, impedance_response(), rng)
    wells = np.s_[shape[0] // 4 :: shape[0] // 2, shape[1] // 4 :: shape[1] // 2]
    well_facies = np.full(shape, -1, np.int8)
    well_facies[wells] = reference[wells]

    impedance = impedance_in_cells(seismic)
    soft_data = sand_probability(impedance, well_facies, float(image.mean()))
    sampler = Sampler.of(image, shape).leaning_towards(np.stack([1 - soft_data, soft_data], axis=-1))
    posterior = posterior_of_image(seismic, image, well_facies, SCATTER, (TRACE_M, TRACE_M))
    ensembles = {
        "Sequential": np.array([simulate_facies(sampler, well_facies, rng) for _ in range(members)]),
        "ASR": np.array([draw_member(posterior, rng) for _ in range(members)]),
    }
    figures = {
        name: {
            "wrong cells": float((models != reference).mean()),
            "correlation with the data": float(np.mean([seismic.correlation(each) for each in models])),
        }
        for name, models in ensembles.items()
    }

    shown = {"Reference": reference, "Impedance": impedance, "Soft data": soft_data}
    for name, models in ensembles.items():
        shown |= {f"{name}: one model": models[0], f"{name}: mean of {members}": models.mean(axis=0)}
    figure = Figure(figsize=(2.3 * len(shown), 4), layout="constrained")
    panels = figure.subplots(2, len(shown), height_ratios=[2, 1])
    for (plan, section), (title, values) in zip(panels.T, shown.items(), strict=True):
        style = {"cmap": "RdBu_r"} if title == "Impedance" else {"cmap": "cividis", "vmin": 0, "vmax": 1}
        plan.imshow(values[:, :, shape[2] // 2].T, origin="lower", **style)
        section.imshow(values[:, shape[1] // 2].T, aspect="auto", **style)
        plan.set(title=title, xticks=[], yticks=[])
        section.set(xticks=[], yticks=[])
    panels[0, 0].set_ylabel("Middle layer")
    panels[1, 0].set_ylabel("Section")
    return figures, figure


if __name__ == "__main__":
    results = Path(__file__).with_name("results")
    results.mkdir(exist_ok=True)
    scores, drawn = compare()
    drawn.savefig(results / "sequential.png", dpi=80)
    for approach, measures in scores.items():
        print(f"{approach}:", ", ".join(f"{name} {value:.3f}" for name, value in measures.items()))
