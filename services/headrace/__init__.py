"""Run-of-river hydropower from an elevation model and sparse river records."""
