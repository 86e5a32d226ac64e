"""Rejection sampling, ISR and ASR on sections, as in §3.4 of Jeong's thesis. It writes three pictures."""

import sys
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize

from updip.numerics.geostats import simulate_facies
from updip.numerics.inversion import InversionProblem, burn_in, continue_chain
from updip.numerics.posterior import draw_member, posterior_of_image
from updip.numerics.synthetic.thesis_sections import WAVELET, impedance_response
from updip.numerics.synthetic.thesis_surveys import SCATTER, TRACE_M, WELL_TRACES, thesis_section

CASES = {
    "impedance": (impedance_response(), False),
    "seismograms": (WAVELET, False),
    "oil_sand": (WAVELET, True),
}


@dataclass(frozen=True)
class Effort:
    trials: int = 1500
    """The models of the prior that rejection sampling tries."""
    proposals: int = 500
    """The length of each chain of ISR and of ASR as published."""
    chains: int = 4
    members: int = 20


def by_rejection(problem: InversionProblem, effort: Effort, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Accept models of the prior by their likelihood, with the noise raised until some twenty pass.

    With the true noise, only the best trial would.
    """
    prior = np.array([simulate_facies(problem.sampler, problem.well_facies, rng) for _ in range(effort.trials)])
    misfits = np.array([rms_error(problem, each) ** 2 for each in prior])
    excess = (misfits - misfits.min()) / misfits.std()
    wanted = min(effort.members, effort.trials / 2)
    sharpness = optimize.brentq(lambda factor: np.exp(-factor * excess).sum() - wanted, 0, 1000)
    return {"Prior": prior, "Rejection": prior[sharpness * excess <= rng.exponential(size=excess.size)]}


def by_whole_models(problem: InversionProblem, effort: Effort, rng: np.random.Generator) -> np.ndarray:
    """Run the published chains, and keep models from their second halves."""
    half = effort.proposals // 2
    every = max(half * effort.chains // effort.members, 1)
    models = []
    for _ in range(effort.chains):
        facies, likelihood, _ = burn_in(problem, half, rng)
        sweeps = continue_chain(problem, facies, likelihood, half, rng)
        models += [sweep.facies for sweep in islice(sweeps, every - 1, None, every)]
    return np.array(models)


def rms_error(problem: InversionProblem, facies: np.ndarray) -> float:
    """Measure a model's error in the data, as a share of the data."""
    seismic = problem.seismic
    return float(np.linalg.norm(seismic.synthetic(facies) - seismic.amplitude) / np.linalg.norm(seismic.amplitude))


def run_case(name: str, effort: Effort) -> tuple[dict[str, float], Figure]:
    """Give each method's share of wrong cells, and the picture."""
    wavelet, with_oil = CASES[name]
    rng = np.random.default_rng(2014)
    section = thesis_section(wavelet, rng, with_oil)
    seismic = section.seismic
    image = section.training_image

    def problem(method: str) -> InversionProblem:
        trace_share = None if name == "impedance" else 0.05
        sand = float((image > 0).mean())
        return InversionProblem(seismic, image, section.well_facies, sand, method=method, kept_trace_share=trace_share)

    ensembles = by_rejection(problem("rejection"), effort, rng)
    ensembles["ISR"] = by_whole_models(problem("isr"), effort, rng)
    ensembles["ASR as published"] = by_whole_models(problem("asr"), effort, rng)
    posterior = posterior_of_image(seismic, image, section.well_facies, SCATTER, (TRACE_M, TRACE_M))
    ensembles["Updip's ASR"] = np.array([draw_member(posterior, rng) for _ in range(effort.members)])

    wrong = {method: float((models != section.reference).mean()) for method, models in ensembles.items()}
    return wrong, picture(section.reference, seismic.amplitude, ensembles, 2 if with_oil else 1)


def picture(reference: np.ndarray, data: np.ndarray, ensembles: dict[str, np.ndarray], shown: int) -> Figure:
    """Show one model of each method, the probability of one facies, and its variance."""
    figure = Figure(figsize=(2.6 * (len(ensembles) + 1), 5.4), layout="constrained")
    (of_reference, of_data, unused), *columns = figure.subplots(3, len(ensembles) + 1).T
    facies_style = {"cmap": "cividis", "vmin": 0, "vmax": reference.max()}

    def show(axes, values, title, **style):
        axes.set(title=title, xticks=[], yticks=[])
        for trace in WELL_TRACES:
            axes.axvline(trace, color="red", lw=0.6)
        return axes.imshow(values[0].T, aspect="auto", interpolation="nearest", **style)

    show(of_reference, reference, "Reference, and the wells", **facies_style)
    show(of_data, data, "Data", cmap="RdBu_r")
    unused.set_axis_off()
    for column, (method, models) in zip(columns, ensembles.items(), strict=True):
        probability = (models == shown).mean(axis=0)
        show(column[0], models[-1], f"{method}: one model", **facies_style)
        means = show(column[1], probability, f"Mean of {len(models)}", cmap="cividis", vmin=0, vmax=1)
        variances = show(column[2], probability * (1 - probability), "Variance", cmap="magma", vmin=0, vmax=0.25)
    figure.colorbar(means, label="Probability of " + ("oil sand" if shown == 2 else "sand"))
    figure.colorbar(variances)
    return figure


if __name__ == "__main__":
    results = Path(__file__).with_name("results")
    results.mkdir(exist_ok=True)
    for case in sys.argv[1:] or CASES:
        wrong_shares, drawn = run_case(case, Effort())
        drawn.savefig(results / f"{case}.png", dpi=80)
        print(f"Wrong cells with {case}:", ", ".join(f"{key} {share:.1%}" for key, share in wrong_shares.items()))
