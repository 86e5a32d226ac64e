"""The stage `inversion` on a field that breaks its assumptions, from the field's files."""

import numpy as np
import pytest
from channel_field import in_layers, write_field

from drawings import Drawn
from updip.datasets.facies import FaciesDataset
from updip.flows.study.file import build_study

FEW = ("inversion.members=3", "screening.models_per_scenario=8", "inversion.burn_in_sweeps=20")


@pytest.fixture
def invert(workbench, tmp_path):
    def run(*overrides, until="inversion", **keys):
        field = write_field(tmp_path, 0.46, np.random.default_rng(11), traces=24, **keys)
        workbench.run_study(build_study(field.tables, [*FEW, *overrides], "the study", tmp_path), until)
        return field, FaciesDataset(workbench.data["facies"].load())

    return run


def test_the_members_find_the_net_sand_the_porosity_and_the_wells_that_they_had_not_seen(invert, workbench):
    field, ensemble = invert(until="gridding")
    data = ensemble.data
    sand = in_layers(field.sand, data.sizes["k"])
    assert ensemble.sand_fraction == pytest.approx(sand.mean(), abs=0.06)
    assert ensemble.withheld_wells.cells == 4 * data.sizes["k"]
    assert ensemble.withheld_wells.error < 0.7 * ensemble.withheld_wells.prior_error
    assert ensemble.prior_correlation < 0.3 < 0.65 < ensemble.correlation < data["rock_correlation"].mean()
    assert np.ptp(data["wavelet_phase"].values) > 2
    assert ensemble.convergence is None
    assert not workbench.warnings("inversion")

    is_sand = (sand == 1) & (data["sand_probability"].values == 1)
    porosity = workbench.data["rock"]["porosity"].mean("member").values
    assert np.corrcoef(porosity[is_sand], in_layers(field.porosity, data.sizes["k"])[is_sand])[0, 1] > 0.25
    drawn = Drawn("inversion", workbench.data)
    assert drawn.says("Withheld wells")
    assert drawn.shows((data["base_shift"] - data["top_shift"]).mean("member"))


def test_a_range_of_proportions_that_the_seismic_refutes_is_warned_of(invert, workbench):
    invert("zones.0.proportions.sand=[0.1, 0.2]", "inversion.members=2", "inversion.kept_share=0.2")
    assert "asks for more reservoir rock than the 1" in workbench.warnings("inversion")
    assert "does not use these keys of [inversion]: kept_share" in workbench.warnings("inversion")


def test_seismic_that_tells_nothing_is_warned_of_and_a_long_chain_has_an_r_hat(invert, workbench):
    long_chain = ("inversion.members=2", "inversion.chains=1", "inversion.sweeps_per_member=20")
    _, ensemble = invert("inversion.noise_inflation=1e6", *long_chain)
    assert "The seismic adds nothing" in workbench.warnings("inversion")
    assert "little more than 1 independent" in workbench.warnings("inversion")
    assert ensemble.withheld_wells.error > 0.2
    assert 0.9 < ensemble.convergence.r_hat < 1.3
