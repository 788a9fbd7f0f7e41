"""Kernels over the river network, held as flat arrays."""
