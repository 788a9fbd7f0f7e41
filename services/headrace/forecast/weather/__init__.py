"""The weather so far and the members of a forecast, for each sub-basin of a fitted model."""
