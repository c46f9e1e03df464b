"""Standardising a logbook's catch rates into an index of abundance, by generalised linear models."""

FAMILY_NAMES = ("lognormal", "delta-lognormal", "delta-gamma", "tweedie", "negative-binomial")
