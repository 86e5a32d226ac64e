import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from updip.flows import load_study
from updip.flows.running.preflight import check_study

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("page", ["study", "atlas", "python", "keyword"])
def test_the_generated_pages_are_current(page):
    script = runpy.run_path(str(ROOT / f"docs/make_{page}_reference.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["reference"]()


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md"), *(ROOT / "examples").glob("*/README.md")]
    links = [page.parent / target for page in pages for target in re.findall(r"\]\(([^)#]+)", page.read_text())]
    assert len(links) > 10
    assert [link for link in links if not link.exists()] == []


@pytest.mark.system
def test_the_f3_example_ties_its_well_and_finds_a_zone_that_passes_through_its_markers(
    public_data, tmp_path, workbench
):
    runpy.run_path(str(ROOT / "examples/f3/prepare.py"))["prepare"](public_data, tmp_path / "inputs")
    study = load_study(shutil.copy(ROOT / "examples/f3/study.toml", tmp_path))
    check_study(study, tmp_path)
    workbench.run_study(study, until="zone")
    ties, zone = workbench.data["ties"].isel(well=0), workbench.data["zone"]
    assert ties["correlation"] > 0.45
    assert abs(zone["well_top_time"][0] - ties["reservoir_top_time"]) < 4
    assert zone["reliable"].mean() > 0.8
    assert np.abs(np.diff(zone["top_time"], axis=0)).mean() < 1


def test_the_clinoforms_of_f3_prograde_and_their_impedance_resembles_the_independent_one(
    public_data, tmp_path, workbench
):
    example = ROOT / "examples/f3_clinoforms"
    runpy.run_path(str(example / "prepare.py"))["prepare"](public_data, tmp_path / "inputs")
    study = load_study(shutil.copy(example / "study.toml", tmp_path))
    check_study(study, tmp_path, "impedance")
    workbench.run_study(study, until="impedance")
    assert (workbench.data["impedance"]["progradation"][:-1] > 500).all()
    for stage, name in (("import_seismic", "seismic"), ("impedance", "impedance")):
        (tmp_path / f"{name}.zarr").symlink_to(workbench.entries[stage].sources()[name].path)
    figures, _ = runpy.run_path(str(example / "compare.py"))["compare"](public_data, tmp_path)
    assert figures["reference_detail_correlation"] > figures["reference_background_detail_correlation"] + 0.2
