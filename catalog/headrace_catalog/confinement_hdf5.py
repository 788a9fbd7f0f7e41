"""Refuses a confined job the NetCDF-4 files that draw on other files.

HDF5 has three ways to do so: external links, external storage and virtual datasets. The NetCDF
library follows all three and shows none, so the HDF5 library that it has loaded is asked.
"""

import ctypes
import os
from ctypes import POINTER, c_char_p, c_int, c_int64, c_uint, c_void_p
from functools import cache, lru_cache
from pathlib import Path

from headrace_catalog.confinement import current
from headrace_catalog.confinement_places import shown
from headrace_catalog.errors import ForbiddenError
from headrace_catalog.loaded_libraries import library_behind

_Id = c_int64
# The values of HDF5's enumerations and defaults.
_DEFAULT, _HARD_LINK, _SOFT_LINK, _DATASET, _VIRTUAL, _NATIVE_ORDER = 0, 0, 1, 5, 3, 2
_Visitor = ctypes.CFUNCTYPE(c_int, _Id, c_char_p, POINTER(c_int), c_void_p)
_SIGNATURES = {
    "H5Eset_auto2": (c_int, _Id, c_void_p, c_void_p),
    "H5Fopen": (_Id, c_char_p, c_uint, _Id),
    "H5Fclose": (c_int, _Id),
    "H5Lvisit2": (c_int, _Id, c_int, c_int, _Visitor, c_void_p),
    "H5Oopen": (_Id, _Id, c_char_p, _Id),
    "H5Oclose": (c_int, _Id),
    "H5Iget_type": (c_int, _Id),
    "H5Dget_create_plist": (_Id, _Id),
    "H5Pget_layout": (c_int, _Id),
    "H5Pget_external_count": (c_int, _Id),
    "H5Pclose": (c_int, _Id),
}


def check_netcdf(url: str, path: Path) -> None:
    """`path` is the local copy of `url`. A damaged file raises ValueError."""
    if current() is None:
        return
    with path.open("rb") as file:
        is_classic = file.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05")
    if not is_classic and _draws_on_others(path, path.stat().st_ctime_ns):
        raise ForbiddenError(
            f"{shown(url)} takes its values from other files, which this server does not follow. "
            "Make it one file with nccopy, or with xarray's to_netcdf."
        )


@lru_cache(maxsize=256)
def _draws_on_others(path: Path, _changed_ns: int) -> bool:
    from xarray.backends.locks import HDF5_LOCK

    hdf5 = _library()
    links: list[tuple[bytes, int]] = []

    def note(_group: int, name: bytes, info: "ctypes._Pointer[c_int]", _data: int) -> int:
        links.append((name, info[0]))  # The kind of link is the first field.
        return 0

    with HDF5_LOCK:
        hdf5.H5Eset_auto2(_DEFAULT, None, None)
        file = _sound(hdf5.H5Fopen(os.fsencode(path), 0, _DEFAULT))
        try:
            _sound(hdf5.H5Lvisit2(file, _DEFAULT, _NATIVE_ORDER, _Visitor(note), None))
            if any(kind not in (_HARD_LINK, _SOFT_LINK) for _, kind in links):
                return True
            return any(_lies_elsewhere(file, name) for name, kind in links if kind == _HARD_LINK)
        finally:
            hdf5.H5Fclose(file)


def _lies_elsewhere(file: int, name: bytes) -> bool:
    hdf5 = _library()
    item = _sound(hdf5.H5Oopen(file, name, _DEFAULT))
    try:
        if hdf5.H5Iget_type(item) != _DATASET:
            return False
        storage = _sound(hdf5.H5Dget_create_plist(item))
        layout, outside = hdf5.H5Pget_layout(storage), hdf5.H5Pget_external_count(storage)
        hdf5.H5Pclose(storage)
        return _sound(layout) == _VIRTUAL or _sound(outside) > 0
    finally:
        hdf5.H5Oclose(item)


def _sound(answer: int) -> int:
    if answer < 0:
        raise ValueError("it is not a whole NetCDF file")
    return answer


@cache
def _library() -> ctypes.CDLL:
    from netCDF4 import _netCDF4

    return library_behind(_netCDF4, _SIGNATURES)
