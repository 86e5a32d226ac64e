"""A study with gas, groups, lift tables and economic limits, on Updip's own engine and on OPM Flow."""

import re

import numpy as np
import pytest

from black_oil_decks import lift_table
from drawings import Drawn
from updip.flows.study.file import load_study
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.simulation.deck_simulation import by_flow, by_updip
from updip.tasks.simulation.flow_program import CHOICE_VARIABLE, PACKAGE
from updip.tasks.simulation.member_simulation import member_of

OIL_TARGET = 60
LIVE_OIL = (
    "simulation.live_oil={{oil_gravity_api=35, gas_gravity=0.75, gas_oil_ratio_m3_per_m3=100, temperature_c=70{}}}"
)


@pytest.fixture(scope="module")
def gas_study(computed, small_demo, tmp_path_factory):
    """The small field with a gas cap over its crest, and with limits on its forecast."""
    grid = computed.data["grid"]
    crest = float(grid["corners"].values[grid["active"].values].min())
    study = tmp_path_factory.mktemp("gas") / "study.toml"
    (study.parent / "inputs").symlink_to(small_demo.parent / "inputs")
    (study.parent / "lift.inc").write_text(lift_table().replace(" 1 2000 ", f" 1 {crest:.0f} "))
    study.write_text(re.sub(r"^truth = .*", "", small_demo.read_text(), flags=re.MULTILINE))
    wells = load_study(small_demo).simulation.wells
    producer = next(number for number, well in enumerate(wells) if well.role == "producer")
    overrides = [
        "simulation.forecast_years=1",
        LIVE_OIL.format(f", gas_oil_contact_m={crest + 12:.0f}"),
        f"simulation.groups=[{{oil_rate_m3_per_day={OIL_TARGET}, voidage_replacement=1}}]",
        "simulation.economics={most_water_cut=0.99}",
        f'simulation.wells.{producer}.lift_table="lift.inc"',
        f"simulation.wells.{producer}.tubing_pressure_limit_bar=10",
    ]
    return study, overrides


@pytest.mark.system
def test_gas_reaches_the_volumes_the_forecast_and_the_report(rerun, gas_study):
    study, overrides = gas_study
    data = (
        rerun(*overrides, until="simulation", study=study).data | rerun(*overrides, until="volumes", study=study).data
    )
    curves = data["prior"]["value"]
    volumes = data["volumes"].sum(["zone", "block"])
    assert (volumes["free_gas"] > 0).all()
    np.testing.assert_allclose(volumes["gas"] - volumes["free_gas"], 100 * volumes["oil"], rtol=0.1)
    np.testing.assert_allclose(curves.sel(vector="FGIP")[:, 0], volumes["gas"], rtol=0.03)
    np.testing.assert_allclose(curves.sel(vector="FOPR")[:, -1], OIL_TARGET, rtol=1e-3)
    in_history = curves.sel(vector="FOPR")[:, data["plan"].attrs["history_periods"]]
    assert (in_history > 2 * OIL_TARGET).all()
    assert Drawn("simulation", data).shows(np.median(curves.sel(vector="FGOR").values, axis=0)[1:])
    assert len(Drawn("volumes", data).pictures) == 3


def test_its_deck_gives_the_same_in_updip_and_in_flow(rerun, gas_study, tmp_path, opm_flow, monkeypatch):
    study, overrides = gas_study
    data = rerun(*overrides, until="simulation", study=study).data
    rock = data["simulation_rock"].isel(member=0)
    member_of(data["coarse_grid"], rock, data["plan"]).write_deck(tmp_path / "MEMBER.DATA")
    monkeypatch.setenv(CHOICE_VARIABLE, PACKAGE)
    flow = by_flow(tmp_path / "MEMBER.DATA", Notes(), None, 5)
    assert flow.figures["Engine"].startswith(PACKAGE)
    for summary, tolerance in ((by_updip(tmp_path / "MEMBER.DATA", Notes()).summary, 0.002), (flow.summary, 0.03)):
        for name in ("FOPT", "FGPT", "FWIT"):
            assert summary[name].iloc[-1] == pytest.approx(
                float(data["prior"]["value"].sel(vector=name)[0, -1]), rel=tolerance
            )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([LIVE_OIL.format(""), "simulation.oil.viscosity_cp=3"], "live_oil replaces oil"),
        ([LIVE_OIL.format(", gas_oil_contact_m=9000")], "gas_oil_contact_m lies below"),
        (
            [
                LIVE_OIL.format(", critical_gas=0.3, residual_oil_to_gas=0.5"),
                "simulation.relative_permeability.connate_water=0.3",
            ],
            "no room for gas",
        ),
        (["simulation.groups=[{gas_reinjection=1}]"], "a limit on gas needs"),
        (['simulation.groups=[{name="NORTH"}]'], "give a name and wells"),
        (["simulation.wells.0.tubing_pressure_limit_bar=20"], "both lift_table and"),
        (["simulation.economics={most_water_cut=0.9}", 'simulation.method="streamline"'], "streamlines leave out"),
    ],
)
def test_keys_that_do_not_fit_together_are_refused(small_demo, overrides, message):
    with pytest.raises(InputError, match=message):
        load_study(small_demo, overrides)
