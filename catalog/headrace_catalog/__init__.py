"""Everything that touches a file: readers, stores and the STAC catalog of runs."""
