"""Which library handles the `.nc` files depends on the Python. These hold with either."""

import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from assess.results.netcdf import netcdf_bytes, read_netcdf

STORED = Path(__file__).parent / "fixtures" / "format-1" / "results" / "posterior.nc"


def test_groups_labels_and_order_survive_in_a_file_that_xarray_opens(tmp_path):
    names = [f"q_{i}" for i in range(12, 0, -1)]
    draws = xr.Dataset({name: ("draw", [i, np.nan]) for i, name in enumerate(names)})
    flags = xr.Dataset({"diverging": ("fleet", [True, False])}, {"fleet": ["tokt øst", "b"]})
    tree = xr.DataTree.from_dict({"posterior": draws.assign_attrs(name="Bacalhau à"), "b": flags})
    (path := tmp_path / "draws.nc").write_bytes(netcdf_bytes(tree))
    with xr.open_datatree(path) as opened:
        for read in (opened, read_netcdf(path.read_bytes())):
            xr.testing.assert_identical(read, tree)
            assert list(read["posterior"].data_vars) == names


@pytest.mark.skipif(sys.version_info >= (3, 15), reason="netCDF4 writes the time into its files")
def test_the_same_arrays_give_the_same_bytes_a_second_later():
    flat = xr.Dataset({f"x{i}": ("draw", np.arange(9999.0)) for i in range(12)}, attrs={"a": 1})
    both = flat, xr.DataTree.from_dict({"posterior": flat, "prior": flat})
    first = list(map(netcdf_bytes, both))
    time.sleep(1.1)  # HDF5 counts whole seconds
    assert list(map(netcdf_bytes, both)) == first
    xr.testing.assert_identical(read_netcdf(first[0]).to_dataset(), flat)


def test_the_draws_of_the_first_release_open_whole():
    draws = read_netcdf(STORED.read_bytes())["posterior"]
    assert (len(draws.data_vars), draws.attrs["name"]) == (23, "Simulated cod")
    assert draws["ssb"].shape == (1, 100, 40) and (draws["ssb"] > 0).all()
    assert float(draws["ofl"].sum()) == pytest.approx(5011624.208608315, rel=1e-12)
