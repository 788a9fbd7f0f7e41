"""Imported once before children are forked, so that no job waits for what they all need."""

from contextlib import suppress
from importlib import import_module

_IMPORTED_LATE = (
    "dask.array",
    "dask.threaded",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "matplotlib.figure",
    "pyarrow.parquet",
    "pyogrio",
    "rioxarray",
    "scipy.linalg",
    "xarray",
    "zarr",
)

for _name in _IMPORTED_LATE:
    with suppress(ImportError):
        import_module(_name)

# Numba fills its tables when the first kernel is loaded. A child does so itself if this fails.
with suppress(Exception):
    import_module("numba.core.registry").cpu_target.target_context.refresh()
