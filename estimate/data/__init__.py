"""Stocks and experiments, and the one loader at which every file format ends."""
