"""One file per method. Each takes data and settings, and returns a Fit."""
