"""The mathematics, with no data files and no output."""
