"""Arrays in, arrays out: Numba kernels and the dask passes over chunks."""
