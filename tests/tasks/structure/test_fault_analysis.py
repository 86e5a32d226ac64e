import numpy as np
import pytest

from updip.datasets.survey import as_volume
from updip.flows.study.model import Study
from updip.formats.segy.writing import write_segy
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice
from updip.numerics.synthetic.faulted_cube import FaultedCube

STEPS = np.array([[0, 25.0], [25, 0]])


@pytest.fixture(scope="module")
def analyse(computed, tmp_path_factory):
    """F1 strikes north and dips east. F2 is shallow, strikes west, and is a reverse fault."""
    i, j, z = np.indices((48, 56, 120))
    age = z - 5.0 * (j > 14 + 0.2 * z) + 3.0 * ((i > 20 + 0.1 * z) & (z < 52))
    trace = FaultedCube.draw(6, 0, (1, 1, 140), 0).amplitude[0, 0]
    cube = np.interp(age + 10, range(140), trace / np.sqrt(np.convolve(trace**2, np.hanning(25), "same")))
    cube += 0.1 * cube.std() * np.random.default_rng(0).standard_normal(cube.shape)
    path = tmp_path_factory.mktemp("faults") / "a.sgy"
    write_segy(path, as_volume(cube, np.arange(48), np.arange(56), 4.0 * np.arange(120), Lattice(np.ones(2), STEPS)))

    def run(ant_tracking=None, **keys):
        bench = type(computed)(path.parent / "store")
        bench.run_study(Study(seismic={"path": path}, ant_tracking=ant_tracking or {}, fault_analysis=keys))
        return bench

    return run


def test_each_fault_has_its_strike_dip_area_throw_and_heave(analyse):
    faults = analyse().data["faults"]
    assert faults["name"].values.tolist() == ["F1", "F2"]
    np.testing.assert_allclose((faults["strike"] + 10) % 360, [10, 280], atol=2)
    np.testing.assert_allclose(faults["dip"], np.degrees(np.arctan([1, 2])), atol=2)
    np.testing.assert_allclose(faults["throw"], [20, -12], atol=0.6)
    np.testing.assert_allclose(faults["heave"], [25, -7.5], atol=1.2)
    np.testing.assert_allclose(np.nanmedian(faults["vertex_heave"][faults["vertex_fault"].values == 1]), 25, atol=1.5)
    assert faults["area"][0] == pytest.approx(48 * 25 * 120 * 5 * np.sqrt(2), rel=0.12)
    assert len(set(faults["system"].values)) == 2
    assert faults["pheromone"].max() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ({"drop": ["f1"]}, [2]),
        ({"least_samples": 4000}, [1]),
        ({"least_area_m2": 7e5}, [1]),
        ({"least_length_m": 1330}, [2]),
        ({"least_throw": 16}, [1]),
        ({"least_confidence": 0.99}, []),
        ({"strike_sectors_degrees": [[70, 110]]}, [2]),
        ({"dip_range_degrees": [30, 50]}, [1]),
        ({"top_horizon": 32}, [1]),
        ({"top_horizon": 2, "base_horizon": 5}, [1, 2]),
    ],
    ids=str,
)
def test_filters_remove_faults_and_the_rest_keep_their_numbers(analyse, keys, kept):
    bench = analyse(**keys)
    faults = bench.data["faults"]
    assert faults["fault"].values.tolist() == np.unique(faults["fault_id"])[1:].tolist() == kept
    assert np.unique(faults["vertex_fault"]).tolist() == kept
    assert ("remove every fault" in bench.warnings("fault_analysis")) == (not kept)


def test_systems_can_be_named_and_a_merge_of_unlike_faults_is_warned_of(analyse):
    systems = [{"name": "North", "strike_degrees": [160, 20]}]
    assert analyse(systems=systems).data["faults"]["system"].values.tolist() == ["North", ""]
    merged = analyse(merge=[[2, 1]])
    assert np.array_equal(merged.data["faults"]["fault_id"], analyse().data["faults"]["fault_id"] > 0)
    assert "do not lie on one surface" in merged.warnings("fault_analysis")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"drop": [7]}, "names 7, which is not among the 2 faults"),
        ({"drop": [1], "merge": [[1, 2]]}, "F1 twice"),
        ({"top_horizon": 5, "base_horizon": 2}, "Swap them"),
    ],
)
def test_what_cannot_be_done_is_refused(analyse, keys, message):
    with pytest.raises(InputError, match=message):
        analyse(**keys)


@pytest.mark.parametrize(
    ("keys", "dips"),
    [
        ({"strike_sectors_degrees": [[160, 20]]}, [45]),
        ({"dip_range_degrees": [55, 90]}, [63]),
        ({"preset": "aggressive", "second_pass": "passive", "attribute": "variance"}, [45, 63]),
    ],
    ids=str,
)
def test_the_ants_keys_reach_them(analyse, keys, dips):
    np.testing.assert_allclose(analyse(keys).data["faults"]["dip"], dips, atol=5)
