"""The ways of carrying flows from gauges to other rivers."""
