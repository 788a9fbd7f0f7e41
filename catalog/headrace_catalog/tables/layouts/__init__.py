"""The ways in which files lay out time series. Each module finds the runs of values in one."""
