"""Which rivers a forecast warns of: thresholds, probabilities, water levels and sites at risk."""
