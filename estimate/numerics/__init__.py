"""Compilation, band algebra, optimisers and mixtures. Nothing here knows of fish."""
