"""Stocks and experiments. Nothing here knows a file format."""
