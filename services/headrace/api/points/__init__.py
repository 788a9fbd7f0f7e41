"""Questions at a point of a prepared basin, answered at once and without a job."""
