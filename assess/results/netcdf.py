"""Labelled arrays as the bytes of a netCDF-4 file, and back again."""

import struct
import sys
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import xarray as xr

# h5py has no wheel for Python 3.15. netCDF4 is installed only there: xarray prefers it for the
# user's own calls too, and on Windows it cannot open a file in a folder with an accent in its name.
_ENGINE: Literal["h5netcdf", "netcdf4"] = "h5netcdf" if sys.version_info < (3, 15) else "netcdf4"


def netcdf_bytes(arrays: "xr.Dataset | xr.DataTree") -> bytes:
    """Made in memory, since the HDF5 library crashes on a full disk."""
    content = bytes(arrays.to_netcdf(engine=_ENGINE))
    return _undated(content) if _ENGINE == "netcdf4" else content


def read_netcdf(content: bytes) -> "xr.DataTree":
    import xarray as xr

    with xr.open_datatree(content, engine=_ENGINE) as tree:
        return tree.load()


def _undated(content: bytes) -> bytes:
    """In memory, netCDF4 dates the root's header. The same run must give the same bytes."""
    (start,) = struct.unpack_from("<Q", content, 36)
    head = b"OHDR\x02\x20"  # version 2, with four times and a length of one byte
    if not content.startswith(head, start):
        return content
    end = start + 23 + content[start + 22]
    header = head + bytes(16) + content[start + 22 : end]
    return content[:start] + header + struct.pack("<I", _checksum(header)) + content[end + 4 :]


def _checksum(data: bytes) -> int:
    """Jenkins's lookup3 hash, with which HDF5 ends a header."""
    mask = 0xFFFFFFFF

    def rotated(word: int, bits: int) -> int:
        return (word << bits | word >> (32 - bits)) & mask

    a = b = c = 0xDEADBEEF + len(data)
    blocks = list(struct.iter_unpack("<3I", data + bytes(-len(data) % 12)))
    for n, (x, y, z) in enumerate(blocks, 1):
        a, b, c = (a + x) & mask, (b + y) & mask, (c + z) & mask
        if n < len(blocks):
            for bits in (4, 6, 8, 16, 19, 4):
                a, b, c = b, (c + b) & mask, ((a - c) & mask) ^ rotated(c, bits)
    for bits in (14, 11, 25, 16, 4, 14, 24):
        a, b, c = b, ((c ^ b) - rotated(b, bits)) & mask, a
    return b
