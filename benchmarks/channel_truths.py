"""Fields of channels that break the inversion's assumptions, and how honest its ensembles of them are."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from updip.flows.study.file import build_study
from updip.flows.workflow import plan_jobs, stages_until
from updip.numerics.inversion.chain_diagnostics import block_means
from updip.tasks.runtime.store.entries import Entry, Store

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))

from channel_field import SAND_RANGE, in_layers, write_field

UNSEEN_SEED = 3200
RANK_BINS = 4


def invert_truth(number: int, count: int) -> dict[str, np.ndarray]:
    """Run one of `count` fields from its files, and give the shares of sand in blocks, over ([member], block)."""
    rng = np.random.default_rng(UNSEEN_SEED + number)
    sand_fraction = np.interp((number + 0.5) / count, [0, 1], SAND_RANGE)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        field = write_field(folder, sand_fraction, rng)
        study = build_study(field.tables, [f"seed={number}"], "the study", folder)
        entries: dict[str, Entry] = {}
        for name, planned in plan_jobs(study, Store(folder / "store"), stages_until("inversion", study)).items():
            (job := planned.after(entries)).run()
            entries[name] = job.result
        members = entries["inversion"].sources()["facies"].open()["facies"].values
    truth = in_layers(field.sand, members.shape[3])
    return {"members": np.array([block_means(each) for each in members]), "truth": block_means(truth)}


def honesty(results: list[dict[str, np.ndarray]]) -> dict[str, float]:
    """Score the ensembles. The reservoir's thickness is the same everywhere, so a share of sand is net sand."""
    members = np.array([each["members"] for each in results])
    truth = np.array([each["truth"] for each in results])
    error = np.sqrt(np.mean((members.mean(axis=1) - truth) ** 2))
    ratio = error / np.sqrt(members.var(axis=1, ddof=1).mean())
    net_sand = members.mean(axis=2)
    true_net_sand = truth.mean(axis=1)
    p90, p10 = np.percentile(net_sand, [10, 90], axis=1)
    figures = {
        "block_error_over_spread": max(ratio, 1 / ratio),
        "block_error_over_spread_signed": ratio,
        "block_error": error,
        "net_sand_coverage": np.mean((p90 <= true_net_sand) & (true_net_sand <= p10)),
        "net_sand_range_kept": np.mean(p10 - p90) / (0.8 * np.ptp(SAND_RANGE)),  # The prior is even over its range.
        "net_sand_bias": np.mean(net_sand.mean(axis=1) - true_net_sand),
    }
    # An honest ensemble puts the truth equally often in each quarter of its members. Ties are split.
    for name, (of_members, true) in {"block": (members, truth), "net_sand": (net_sand, true_net_sand)}.items():
        rank = ((of_members < true[:, None]).mean(axis=1) + (of_members <= true[:, None]).mean(axis=1)) / 2
        counts, _ = np.histogram(rank, RANK_BINS, (0, 1))
        figures |= {f"{name}_ranks_in_quarter_{n}": count / rank.size for n, count in enumerate(counts, 1)}
    return {name: float(value) for name, value in figures.items()}
