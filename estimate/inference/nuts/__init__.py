"""Sampling with PyMC and nutpie."""
