import numpy as np
import xarray as xr

from updip.tasks.runtime.datasets import Source, extend_dataset, write_dataset


def test_each_reader_has_its_own_values_and_sees_what_was_added(tmp_path):
    source = Source(tmp_path / "rock.zarr")
    write_dataset(xr.Dataset({"porosity": ("cell", [0.1, 0.2])}, attrs={"zones": ["upper"]}), source.path)
    first = source.open()
    first["porosity"].values[:] = 0
    first.attrs["zones"].append("lower")
    assert source.open()["porosity"].values.tolist() == [0.1, 0.2]
    assert source.open().attrs["zones"] == ["upper"]

    extend_dataset(source, xr.Dataset({"permeability": ("cell", np.ones(2))}))
    assert set(source.open()) == {"porosity", "permeability"}
