"""The linear regressions, by statsmodels."""
