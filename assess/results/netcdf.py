"""Labelled arrays as the bytes of a netCDF-4 file, and back again."""

import sys
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import xarray as xr

# h5py has no wheel for Python 3.15. netCDF4 is installed only there: xarray prefers it for the
# user's own calls too, and on Windows it cannot open a file in a folder with an accent in its name.
_ENGINE: Literal["h5netcdf", "netcdf4"] = "h5netcdf" if sys.version_info < (3, 15) else "netcdf4"


def netcdf_bytes(arrays: "xr.Dataset | xr.DataTree") -> bytes:
    """Made in memory, since the HDF5 library crashes on a full disk."""
    return bytes(arrays.to_netcdf(engine=_ENGINE))


def read_netcdf(content: bytes) -> "xr.DataTree":
    import xarray as xr

    with xr.open_datatree(content, engine=_ENGINE) as tree:
        return tree.load()
